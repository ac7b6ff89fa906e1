//! How many levels must be summed, and a bound on what the rest adds.

use qr_core::{Error, Overload, Weight};

use super::control::{Control, least};

/// The most levels of a pool that are listed.
pub const MAX_LEVELS: usize = 2_000_000;
/// The most pairs of a level and a class, which keeps one table of them to 80 MB.
const MAX_ENTRIES: usize = 10_000_000;
/// The most that the levels left out may add to the mean level, and so to the probability.
pub(super) const NEGLIGIBLE: f64 = 1e-20;
/// A ceiling this near is summed to, so that the tiniest blocking keeps its digits.
const NEAR: usize = 4_096;
/// Makes 0.1 + 0.7 against 0.8 count as the load of 1 that was meant.
const FULL_LOAD: f64 = 1.0 - 1e-14;

/// What lies past the last level listed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::pool) enum Beyond {
    /// At most this much is added to the mean level.
    AtMost(f64),
    /// Each level is this many times as likely as the one before, and admits as the last does.
    Geometric(f64),
}

#[derive(Clone, Copy, Debug)]
pub(in crate::pool) struct Depth {
    pub(in crate::pool) top: usize,
    pub(super) beyond: Beyond,
}

/// The most levels for this many classes.
pub(in crate::pool) fn level_limit(classes: usize) -> usize {
    MAX_LEVELS.min(MAX_ENTRIES / classes.max(1))
}

pub(in crate::pool) fn too_many_levels(classes: usize) -> Error {
    Error::too_large("levels", level_limit(classes))
}

/// A count that a Poisson variable passes with probability under e⁻⁹⁰, by Bernstein's inequality.
pub(in crate::pool) fn far_count(mean: f64) -> f64 {
    (mean + 14.0 * mean.sqrt() + 60.0).ceil()
}

/// `Σ_{k ≥ 1} ratio^k (level + k)`.
pub(super) fn geometric_levels(level: usize, ratio: f64) -> f64 {
    ratio / (1.0 - ratio) * (level as f64 + 1.0 / (1.0 - ratio))
}

impl Depth {
    /// The top, unless a tail that matters lies past it.
    pub(in crate::pool) fn last(self) -> Option<usize> {
        matches!(self.beyond, Beyond::AtMost(_)).then_some(self.top)
    }

    /// Enough levels, or a nearby ceiling.
    pub(super) fn of(control: &Control<'_>) -> Result<Self, Error> {
        let (enough, limit) = (Self::enough(control)?, level_limit(control.pool.classes()));
        let near = control.ceiling().filter(|&top| top <= limit.min(enough.top + NEAR) as u64);
        Ok(near.map_or(enough, |top| Self { top: top as usize, beyond: Beyond::AtMost(0.0) }))
    }

    /// The fewest levels that are shown to be enough.
    pub(in crate::pool) fn enough(control: &Control<'_>) -> Result<Self, Error> {
        if control.pool.counts_customers() {
            Self::by_ratios(control)
        } else {
            Self::on_link(control)
        }
    }

    /// Each count is at most the Poisson variable that it would be on a link without end.
    fn on_link(control: &Control<'_>) -> Result<Self, Error> {
        let pool = control.pool;
        let units = |class: usize| far_count(pool.loads()[class]) * f64::from(pool.widths()[class]);
        let far = control.admitted().map(units).sum::<f64>() as u64;
        let top = least(control.ceiling(), Some(far)).unwrap_or(far);
        if top > level_limit(pool.classes()) as u64 {
            return Err(too_many_levels(pool.classes()));
        }
        let omitted = if top == far { NEGLIGIBLE } else { 0.0 };
        Ok(Self { top: top as usize, beyond: Beyond::AtMost(omitted) })
    }

    /// Follows a birth–death chain whose ratios are no less than those of the pool. Its tail is then
    /// the heavier, and lies under the geometric one of the least speed that is still to come.
    fn by_ratios(control: &Control<'_>) -> Result<Self, Error> {
        let (pool, ceiling, inflow) = (control.pool, control.ceiling(), Inflow::new(control));
        if ceiling.is_none() {
            inflow.require_stable(pool.top_speed())?;
        }
        let last = ceiling.and_then(|ceiling| u32::try_from(ceiling).ok());
        let (mut weight, mut sum) = (Weight::ONE, Weight::ONE);
        for level in 0..=level_limit(pool.classes()) {
            let reached = |beyond| Ok(Self { top: level, beyond });
            if ceiling == Some(level as u64) {
                return reached(Beyond::AtMost(0.0));
            }
            let (next, load) = (level as u32 + 1, inflow.at(level as u64));
            let [slowest, fastest] = pool.speed_range(next, last);
            let ratio = load / slowest;
            if ratio < 1.0 {
                let is_steady = slowest == fastest && inflow.is_constant_from(level as u64);
                if is_steady && ceiling.is_none() {
                    return reached(Beyond::Geometric(ratio));
                }
                let omitted = weight.over(sum) * geometric_levels(level, ratio);
                if omitted <= NEGLIGIBLE {
                    return reached(Beyond::AtMost(omitted));
                }
            }
            weight = weight * (load / pool.speed(next));
            sum += weight;
        }
        Err(too_many_levels(pool.classes()))
    }
}

/// A bound, which falls with the level, on the load that is admitted there.
struct Inflow {
    /// The levels at which gates end, in order, each with the load that may enter until then.
    steps: Vec<(u64, f64)>,
    /// The classes with no limit of any kind, and their load.
    unlimited: (Vec<usize>, f64),
    /// The load of the classes with no cap, and the sum of the other classes' caps.
    uncapped: (f64, u64),
}

impl Inflow {
    fn new(control: &Control<'_>) -> Self {
        let load = |class: usize| control.pool.loads()[class] * control.thinning[class];
        let end = |class: usize| control.gates[class].end().unwrap_or(u64::MAX);
        let mut steps: Vec<_> = control.admitted().map(|class| (end(class), load(class))).collect();
        steps.sort_by_key(|&(end, _)| end);
        (1..steps.len()).rev().for_each(|k| steps[k - 1].1 += steps[k].1);
        let uncapped = || control.admitted().filter(|&class| control.max[class].is_none());
        let unlimited = || uncapped().filter(|&class| end(class) == u64::MAX);
        let caps = control.admitted().filter_map(|class| control.max[class]).map(u64::from).sum();
        Self {
            steps,
            unlimited: (unlimited().collect(), unlimited().map(load).sum()),
            uncapped: (uncapped().map(load).sum(), caps),
        }
    }

    /// Past the sum of the caps, the uncapped classes make up at least the rest of the level.
    fn at(&self, level: u64) -> f64 {
        let step = self.steps.get(self.steps.partition_point(|&(end, _)| end <= level));
        let (gated, (load, caps)) = (step.map_or(0.0, |&(_, load)| load), self.uncapped);
        if caps == 0 || level < caps {
            return gated;
        }
        gated.min(load * (level + 1) as f64 / (level + 1 - caps) as f64)
    }

    fn is_constant_from(&self, level: u64) -> bool {
        self.uncapped.1 == 0 && self.steps.iter().all(|&(end, _)| end <= level || end == u64::MAX)
    }

    fn require_stable(&self, top_speed: f64) -> Result<(), Error> {
        match self.unlimited.1 / top_speed {
            load @ FULL_LOAD.. => {
                Err(Error::Unstable(Overload::new(self.unlimited.0.clone(), load)))
            }
            _ => Ok(()),
        }
    }
}
