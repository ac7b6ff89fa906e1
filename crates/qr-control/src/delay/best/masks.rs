//! The masks of an ordered system, priced by a minimum cut. An unbounded space is cut ever deeper
//! until what lies beyond is bounded.

use qr_core::internal::count_up_to;
use qr_core::{is_bounded, total};

use crate::balanced::by_class::{PRICING, WeighedMask, mixture};
use crate::balanced::closure::{Problem, simplify};
use crate::constrained::{Column, Mixed, Objective, Oracle, Priced, optimise};
use crate::delay::best::terms::Terms;
use crate::delay::best::truncation::{Means, Truncation};
use crate::evaluate::evaluate_balanced;
use crate::evaluate::lattice::{is_hopeless, levels};
use crate::metrics::TOLERANCE;
use crate::policy::mask::Mask;
use crate::pool::first_come::FirstCome;
use crate::{BestFound, Error, Policy, Solution, pool};

/// The most macrostates whose chances of being late are computed.
const MAX_STATES: usize = 3_000_000;
/// The same for a truncation, which comes after smaller ones and may still prove nothing.
const MAX_TRUNCATED_STATES: usize = 1_500_000;
/// A first-come pool is first cut at this many customers for each server: no policy worth having
/// shows in less, so a pool that is too large is refused at once.
const FIRST_DEPTH_PER_SERVER: f64 = 1.5;
/// Past this many states, a truncation stops growing once the mask found no longer changes.
const ENOUGH_STATES: usize = 300_000;
/// The same under overload, where no depth bounds the weight of the tail.
const ENOUGH_STATES_OVERLOADED: usize = 20_000;
/// A mask that spends less of its time at the truncation's edge is tried without that edge.
const RARELY: f64 = 1e-9;
/// That trial may take this many times the states of the truncation.
const OPEN_STATES: usize = 10;

/// The best balanced policy of a system that serves in order of arrival.
pub(super) fn best(terms: &Terms<'_>) -> Result<BestFound, Error> {
    let model = terms.model;
    let mut depths: Box<dyn Iterator<Item = u32>> =
        if is_bounded(model.classes(), |x| model.contains(x)) {
            Box::new(std::iter::empty())
        } else {
            Box::new(depths(terms)?)
        };
    let truncation = truncate(terms, depths.next())?;
    let overloaded = Policy::admit_all().overload(model).is_some();
    let mut oracle = Masks {
        terms,
        truncation,
        depths,
        tolerance: if terms.constraints.is_empty() { TOLERANCE } else { PRICING * TOLERANCE },
        enough_states: if overloaded { ENOUGH_STATES_OVERLOADED } else { ENOUGH_STATES },
    };
    let mut optimum = optimise(&mut oracle, &terms.constraints, terms.scale)?;
    optimum.solution.states = oracle.truncation.lattice.space.len();
    if !optimum.proved && model.pool().as_ref().and_then(FirstCome::of).is_some() {
        // The best of all policies bounds the balanced ones, and may do so more closely.
        let bound =
            pool::upper_bound(model, terms.rewards, &terms.promises).unwrap_or(f64::INFINITY);
        let Solution { gain_bounds, metrics, .. } = &mut optimum.solution;
        gain_bounds.upper = gain_bounds.upper.min(bound.max(metrics.gain));
    }
    Ok(optimum)
}

/// The levels at which an unbounded space is cut, in turn.
fn depths(terms: &Terms<'_>) -> Result<impl Iterator<Item = u32> + use<>, Error> {
    let least = terms.model.pool().and_then(|pool| {
        let queue = FirstCome::of(&pool)?;
        let load = pool.arrival_rates().iter().sum::<f64>() / queue.service_rate;
        Some((FIRST_DEPTH_PER_SERVER * load.min(queue.servers.into())) as u32)
    });
    let (least, mut depths) = (least.unwrap_or(0), levels(terms.model.classes(), terms.rewards)?);
    let first = depths.next().map(|first| first.max(least));
    Ok(first.into_iter().chain(depths.skip_while(move |&level| level <= least)))
}

fn truncate<'a>(terms: &'a Terms<'a>, level: Option<u32>) -> Result<Truncation<'a>, Error> {
    let kept =
        |x: &[u32]| level.is_none_or(|top| total(x) <= u64::from(top)) && terms.model.contains(x);
    let limit = if level.is_some() { MAX_TRUNCATED_STATES } else { MAX_STATES };
    count_up_to(terms.model.classes(), &kept, limit).ok_or_else(|| too_large(limit))?;
    Truncation::new(terms, level)
}

fn too_large(limit: usize) -> Error {
    qr_core::Error::too_large("macrostates with delays", limit).into()
}

struct Masks<'a> {
    terms: &'a Terms<'a>,
    truncation: Truncation<'a>,
    /// The levels still to cut at.
    depths: Box<dyn Iterator<Item = u32>>,
    /// The relative tolerance of each priced search.
    tolerance: f64,
    enough_states: usize,
}

struct Plan {
    /// The mask within its truncation.
    closed: WeighedMask,
    /// Its rules alone, if the truncation's edge hardly matters to it.
    open: Option<WeighedMask>,
    gain: f64,
    misses: Vec<f64>,
}

/// The best mask of one truncation.
struct Cut {
    mask: Mask,
    means: Means,
    value: f64,
    /// A bound on every mask, of any depth.
    upper: f64,
    /// Whether the states left out add next to nothing to that bound.
    deep_enough: bool,
    last_useful_level: f64,
}

impl Masks<'_> {
    /// The tolerance as an amount of the objective, near `value`.
    fn width(&self, objective: &Objective<'_>, value: f64) -> f64 {
        (self.tolerance * value.abs()).max(1e-13 * self.terms.scale_of(objective)).max(1e-295)
    }

    fn cut(&self, objective: &Objective<'_>) -> Result<Cut, Error> {
        let (lattice, rates) = (&self.truncation.lattice, self.truncation.rates(objective));
        let problem =
            Problem { space: &lattice.space, weights: lattice.weights(), rewards: &rates };
        let rounding = 1e-14 * self.terms.scale_of(objective);
        let found = problem.solve(|value| (0.03 * self.width(objective, value)).max(rounding))?;
        let width = self.width(objective, found.gain);
        let mask = simplify(&problem, &found, 0.1 * width);
        let (upper, last_useful_level) = self.truncation.extend(objective, found.upper);
        Ok(Cut {
            means: self.truncation.means(&mask),
            mask,
            value: found.gain,
            upper: upper + self.truncation.allowance(objective),
            deep_enough: upper - found.upper <= 0.2 * width,
            last_useful_level,
        })
    }

    /// Moves to the next truncation, unless that is of no use or too large. `settled` says whether
    /// the best mask has stopped changing: if it has not, a system that is too large has no answer.
    fn deepen(&mut self, cut: &Cut, settled: bool) -> Result<bool, Error> {
        let Truncation { lattice, level: Some(level), .. } = &self.truncation else {
            return Ok(false);
        };
        let states = lattice.space.len();
        if settled && states > self.enough_states && cut.last_useful_level.is_infinite() {
            return Ok(false);
        }
        if !settled && is_hopeless(&lattice.space, lattice.weights(), *level, cut.last_useful_level)
        {
            return Err(too_large(MAX_TRUNCATED_STATES));
        }
        tracing::info!(
            "at most {level} customers, {states} states: [{}, {}]",
            cut.value,
            cut.upper
        );
        let next = self.depths.next().ok_or_else(|| too_large(MAX_TRUNCATED_STATES));
        match next.and_then(|level| truncate(self.terms, Some(level))) {
            Ok(deeper) => self.truncation = deeper,
            Err(
                error
                @ (Error::Core(qr_core::Error::TooLarge { .. }) | Error::NoExactDelays { .. }),
            ) => {
                self.depths = Box::new(std::iter::empty());
                return if settled { Ok(false) } else { Err(error) };
            }
            Err(other) => return Err(other),
        }
        Ok(true)
    }

    fn column(&self, Cut { mask, means, .. }: Cut) -> Column<Plan> {
        let Means { weight, gain, misses, at_edge } = means;
        let closed = match at_edge.and(self.truncation.level) {
            Some(level) => mask.capped(level),
            None => mask.clone(),
        };
        let open = at_edge.is_some_and(|share| share < RARELY).then(|| (mask.into(), weight));
        let plan = Plan { closed: (closed.into(), weight), open, gain, misses: misses.clone() };
        Column { plan, gain, misses }
    }

    /// The mixture with no rule that only marks a truncation's edge, if it does as well.
    fn mix_open(&self, parts: &[(&Plan, f64)]) -> Option<Mixed> {
        parts.iter().find(|(plan, _)| plan.open.is_some())?;
        let open: Vec<_> = parts
            .iter()
            .map(|&(plan, share)| (plan.open.as_ref().unwrap_or(&plan.closed), share))
            .collect();
        let (policy, Terms { model, rewards, scale, .. }) = (mixture(&open).ok()?, self.terms);
        let max_states =
            OPEN_STATES * self.truncation.lattice.space.len().max(ENOUGH_STATES_OVERLOADED);
        let (evaluation, _) = evaluate_balanced(*model, rewards, &policy, max_states).ok()?;
        let (mixed, _) = self.terms.assess(policy, evaluation).ok()?;
        let mean = |value: &dyn Fn(&Plan) -> f64| -> f64 {
            parts.iter().map(|(plan, share)| share * value(plan)).sum()
        };
        let gain = mean(&|plan| plan.gain);
        let kept = |(row, miss): (usize, &f64)| *miss <= mean(&|plan| plan.misses[row]) + 1e-12;
        let loss = gain - mixed.evaluation.gain_bounds.lower;
        (loss <= (0.3 * TOLERANCE * gain.abs()).max(3e-13 * scale)
            && mixed.misses.iter().enumerate().all(kept))
        .then_some(mixed)
    }
}

impl Oracle for Masks<'_> {
    type Plan = Plan;

    fn price(&mut self, objective: &Objective<'_>) -> Result<Priced<Plan>, Error> {
        let mut last_value = f64::NEG_INFINITY;
        loop {
            let cut = self.cut(objective)?;
            let width = self.width(objective, cut.value);
            let settled = cut.value - last_value <= width
                || cut.means.at_edge.is_none_or(|share| share < RARELY);
            let done = cut.deep_enough || cut.value - width > objective.enough;
            if done || !self.deepen(&cut, settled)? {
                return Ok(Priced { upper: cut.upper, column: self.column(cut) });
            }
            last_value = cut.value;
        }
    }

    fn mix(&mut self, parts: &[(&Plan, f64)]) -> Result<Mixed, Error> {
        if let Some(open) = self.mix_open(parts) {
            return Ok(open);
        }
        let closed: Vec<_> = parts.iter().map(|&(plan, share)| (&plan.closed, share)).collect();
        let policy = mixture(&closed)?;
        let evaluation = crate::evaluate(self.terms.model, self.terms.rewards, &policy)?;
        Ok(self.terms.assess(policy, evaluation)?.0)
    }
}
