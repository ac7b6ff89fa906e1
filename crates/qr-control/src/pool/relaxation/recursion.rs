//! The best use of the levels, by a backward recursion.
//!
//! Let `p(m)` be the law of the level and `u_i(m) ≤ p(m)` the share of class `i` admitted there.
//! Partial balance, summed over a level, is `s(m) p(m) = Σ a_i b_i u_i(m − b_i)`. Over rejecting
//! everyone, a policy gains `Σ ν_i r_i u_i`. That is a linear program, and `g` bounds it if
//!
//! ```text
//! V(m) = −g + Σ_i max(0, ν_i r_i(m) + a_i b_i V(m + b_i) / s(m + b_i))
//! ```
//!
//! ends with `V(0) ≤ 0`. Where it ends above 0, admitting for the positive terms beats `g`.

use qr_core::{Pool, checkpoint, effort};

use super::tail::Tail;
use crate::Error;
use crate::constrained::Costs;
use crate::policy::reservation::Gate;
use crate::pool::law::depth::{level_limit, too_many_levels};
use crate::pool::problem::Problem;

/// The first truncation is this far past the level at which customers start to be slowed.
const FIRST_MARGIN: usize = 64;
/// A gain that still creeps up this far past it, as at a load of exactly 1, is only bounded.
const LAST_MARGIN: usize = 1 << 18;
/// The same under limits, where the recursion is solved at dozens of prices.
const LAST_MARGIN_IF_LIMITED: usize = 1 << 16;
/// The work of all the passes of a bisection over one level, and what each class adds to it.
const LEVEL_WORK: f64 = 400.0;
const CLASS_WORK: f64 = 120.0;
/// A truncation is deep enough once the levels past it can add no more than this share.
const DEEP_ENOUGH: f64 = 1e-13;
/// The rounding in one term of the recursion, for each unit of the size of its parts.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// Whom to admit at each level, and a bound on what any rule is worth to the objective.
pub(super) struct Root {
    pub(super) gates: Vec<Gate>,
    pub(super) upper: f64,
    /// What the gates add to rejecting everyone.
    pub(super) surplus: f64,
}

/// Deepens the truncation until the bound meets its best rule, or that rule is worth `enough`.
pub(super) fn solve(problem: &Problem<'_>, costs: &Costs, enough: f64) -> Result<Root, Error> {
    // The bound on the tail needs a speed that no longer falls, or bends.
    let (classes, base) =
        (problem.pool.classes(), problem.unhindered().max(problem.end_of_curve()));
    let (limit, ceiling) = (level_limit(classes), problem.ceiling().unwrap_or(usize::MAX));
    if ceiling.min(base + FIRST_MARGIN) > limit {
        return Err(too_many_levels(classes).into());
    }
    let last = if problem.constraints.is_empty() { LAST_MARGIN } else { LAST_MARGIN_IF_LIMITED };
    let deepest = if ceiling <= limit { ceiling } else { limit.min(base + last) };
    let (rejecting_all, mut margin) = (problem.rejecting_all(costs), FIRST_MARGIN);
    loop {
        let top = deepest.min(base + margin);
        effort::spend(top as f64 * (LEVEL_WORK + CLASS_WORK * classes as f64))?;
        let mut recursion = Recursion::new(problem, costs, top);
        let tail = if top == ceiling { None } else { Tail::from(problem, costs, top + 1) };
        let [surplus, above] = recursion.truncated_root()?;
        let near = above * (1.0 + DEEP_ENOUGH);
        let is_last = top == deepest || surplus + rejecting_all > enough;
        let bound = match &tail {
            None if top == ceiling => Some((above, f64::NEG_INFINITY)),
            None if is_last || ceiling > limit => Some((f64::INFINITY, 0.0)),
            Some(tail) if recursion.holds(near, tail.value(near)) => Some((near, tail.value(near))),
            Some(tail) if is_last => Some(recursion.whole_root(tail, near)?),
            _ => None,
        };
        if let Some((gain, beyond)) = bound {
            let rounding = recursion.rounding(problem, costs, gain, beyond);
            let upper = gain + rejecting_all + rounding + ROUNDING * rejecting_all.abs();
            return Ok(Root { gates: recursion.gates(surplus), upper, surplus });
        }
        tracing::debug!("solving by level: {top} levels are not enough");
        // A short truncation may be the rule itself, so it grows gently at first.
        margin *= if margin < 16 * FIRST_MARGIN { 2 } else { 4 };
    }
}

struct Class {
    width: usize,
    /// `a b`.
    units: f64,
    /// `ν r` at each level; −∞ where there is no room.
    worths: Vec<f64>,
}

struct Recursion<'a> {
    pool: &'a Pool,
    classes: Vec<Class>,
    /// `1 / s(m)`.
    slowness: Vec<f64>,
    /// `V(m) / s(m)` in the last pass, and the `V` that it took for the levels past the top.
    values: Vec<f64>,
    beyond: f64,
}

impl<'a> Recursion<'a> {
    fn new(problem: &'a Problem<'_>, costs: &Costs, top: usize) -> Self {
        let (pool, ceiling) = (&problem.pool, problem.ceiling().unwrap_or(usize::MAX));
        let class = |class: usize| {
            let width = pool.widths()[class] as usize;
            let mut worths = problem.worths(costs, class, top + 1);
            let is_barred = pool.max()[class] == Some(0) || width > ceiling;
            let fitting = if is_barred { 0 } else { (ceiling - width).min(top) + 1 };
            worths[fitting..].fill(f64::NEG_INFINITY);
            Class { width, units: pool.loads()[class] * width as f64, worths }
        };
        Self {
            pool,
            classes: (0..pool.classes()).map(class).collect(),
            slowness: (0..=top).map(|level| 1.0 / pool.speed(level.max(1) as u32)).collect(),
            values: vec![0.0; top + 1],
            beyond: 0.0,
        }
    }

    /// `a b V(m + b) / s(m + b)`.
    #[inline]
    fn sequel(&self, class: &Class, level: usize) -> f64 {
        let next = level + class.width;
        match self.values.get(next) {
            _ if class.width == 0 => 0.0,
            Some(value) => class.units * value,
            None => class.units * self.beyond / self.pool.speed(next.min(u32::MAX as usize) as u32),
        }
    }

    /// Runs the recursion, and tells whether `gain` is a bound. An overflow errs towards "no".
    fn holds(&mut self, gain: f64, beyond: f64) -> bool {
        self.beyond = beyond;
        for level in (0..self.values.len()).rev() {
            let term = |class: &Class| (class.worths[level] + self.sequel(class, level)).max(0.0);
            let value = self.classes.iter().map(term).sum::<f64>() - gain;
            self.values[level] = value * self.slowness[level];
        }
        self.values[0] <= 0.0
    }

    /// Two floats side by side: a gain that is reached within the truncation, and one that bounds it.
    fn truncated_root(&mut self) -> Result<[f64; 2], Error> {
        bisect(0.0, |gain| self.holds(gain, f64::NEG_INFINITY))
    }

    /// The least gain above `failing` that bounds the whole pool, and the tail's value for it.
    fn whole_root(&mut self, tail: &Tail, failing: f64) -> Result<(f64, f64), Error> {
        let [_, gain] = bisect(failing, |gain| self.holds(gain, tail.value(gain)))?;
        Ok((gain, tail.value(gain)))
    }

    /// The rule that gains at least `gain` within the truncation.
    fn gates(&mut self, gain: f64) -> Vec<Gate> {
        self.holds(gain, f64::NEG_INFINITY);
        let gate = |class: &Class| {
            let pays =
                |(level, worth): (usize, &f64)| f64::from(worth + self.sequel(class, level) >= 0.0);
            Gate::of(&class.worths.iter().enumerate().map(pays).collect::<Vec<_>>())
        };
        self.classes.iter().map(gate).collect()
    }

    /// How far the bound `gain` may be off. For any `V`, no policy gains more than the largest
    /// error in the recursion, so errors do not add up over the levels.
    fn rounding(&mut self, problem: &Problem<'_>, costs: &Costs, gain: f64, beyond: f64) -> f64 {
        if gain == f64::INFINITY {
            return 0.0;
        }
        self.holds(gain, beyond);
        let values =
            self.values.iter().zip(&self.slowness).map(|(value, slow)| (value / slow).abs());
        let largest =
            values.chain(Some(beyond.abs()).filter(|v| v.is_finite())).fold(0.0, f64::max);
        let term_size = |(k, class): (usize, &Class)| {
            let parts =
                class.worths.iter().enumerate().map(|(m, worth)| (worth, self.sequel(class, m)));
            let sizes = parts.map(|(worth, sequel)| (worth + sequel, worth.abs() + sequel.abs()));
            let counted =
                sizes.filter(|&(term, size)| size.is_finite() && term >= -ROUNDING * size);
            let amounts = costs.rewards.class(k);
            let each =
                [amounts.admission_reward, amounts.completion_reward, amounts.rejection_cost]
                    .into_iter()
                    .chain([costs.late[k], costs.slow[k]]);
            let cancelled = each.map(f64::abs).sum::<f64>() * self.pool.arrival_rates()[k];
            let largest = counted.map(|(_, size)| size + cancelled).fold(0.0, f64::max);
            largest * problem.most_admitted(k)
        };
        let terms: f64 = self.classes.iter().enumerate().map(term_size).sum();
        ROUNDING * terms + (ROUNDING + f64::EPSILON * self.classes.len() as f64) * (gain + largest)
    }
}

/// The last float from `low` on at which `holds` fails, and the next. Halving the range of their
/// bits takes 63 steps whatever the scale. If `holds(low)`, both are `low`.
fn bisect(low: f64, mut holds: impl FnMut(f64) -> bool) -> Result<[f64; 2], Error> {
    if holds(low) {
        return Ok([low; 2]);
    }
    let (mut low, mut high) = (low.to_bits(), f64::INFINITY.to_bits());
    while high - low > 1 {
        checkpoint()?;
        let middle = low.midpoint(high);
        *if holds(f64::from_bits(middle)) { &mut high } else { &mut low } = middle;
    }
    Ok([low, high].map(f64::from_bits))
}
