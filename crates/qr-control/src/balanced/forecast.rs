//! Whether any truncation within the limit on macrostates can prove a policy best.
//!
//! A proof comes in one of three ways: the gain rises to a bound that holds at every depth; holding
//! costs make the states beyond the truncation worthless; or their weight is negligible. The search
//! is hopeless when all three are out of reach. A wrong forecast could cost a proof, but never
//! gives a wrong bound.

use qr_core::{Weight, total};

use crate::balanced::ceiling::Ceiling;
use crate::balanced::search::Search;
use crate::evaluate::lattice::{Lattice, is_hopeless};
use crate::evaluate::reach::{FORECAST_FROM, deeper_levels, least_weights};
use crate::{Error, pool};

/// A tail is too heavy only once its bound is sure to pass the tolerance this many times over.
const SAFETY: f64 = 1e3;
/// A system that needs thousands of states holds at least this many customers on average.
const LEAST_OCCUPANCY: f64 = 1e-3;
/// A gap whose rate of decay has been falling is assumed to decay this much faster from now on.
const OPTIMISM: f64 = 1.25;

/// The best gain of one truncation.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) level: u32,
    pub(super) states: usize,
    pub(super) gain: f64,
}

/// The states times the depth of the truncation at `level`, if it grows as in the last two `steps`.
/// A cut's time can grow as that product, but with one class it is linear in the states.
pub(super) fn work_at(level: u32, steps: &[Step], classes: usize) -> f64 {
    let (&[.., before, last], 2..) = (steps, classes) else { return level.into() };
    let deeper = |level: u32, than: Step| f64::from(level) / f64::from(than.level);
    let dimension = (last.states as f64 / before.states as f64).log(deeper(last.level, before));
    last.states as f64 * deeper(level, last).powf(dimension) * f64::from(level)
}

pub(super) struct Forecast<'a> {
    search: &'a Search<'a>,
    ceiling: &'a Ceiling<'a>,
    /// The depths within the limit, from where the first forecast was made.
    levels: Option<Vec<u32>>,
    /// A pool's own bound, which is close to the best gain at any size.
    by_level: Option<f64>,
}

impl<'a> Forecast<'a> {
    pub(super) fn new(search: &'a Search<'a>, ceiling: &'a Ceiling<'a>) -> Self {
        Self { search, ceiling, levels: None, by_level: None }
    }

    /// Whether no truncation deeper than `lattice`, the last of `steps`, can bring a proof.
    pub(super) fn is_hopeless(
        &mut self,
        lattice: &Lattice<'_>,
        steps: &[Step],
        upper: f64,
        is_still: bool,
    ) -> Result<bool, Error> {
        let (model, space) = (self.search.model, &lattice.space);
        let Some(&Step { level, gain, .. }) = steps.last().filter(|_| space.len() >= FORECAST_FROM)
        else {
            return Ok(false);
        };
        let overloaded = self.ceiling.overloaded;
        // This estimate looks at the weights alone, so it is not held against a gain that has converged.
        if !overloaded
            && !is_still
            && is_hopeless(space, lattice.weights(), level, self.ceiling.last_useful_level(gain))
        {
            return Ok(true);
        }
        let within_limit = || deeper_levels(space.classes(), &|x| model.contains(x), level);
        let mut levels = self.levels.get_or_insert_with(within_limit).clone();
        let work = |deeper| work_at(deeper, steps, space.classes());
        levels.retain(|&deeper| deeper > level && work(deeper) <= self.search.max_work);
        let Some(&deepest) = levels.last() else { return Ok(true) };
        let by_level =
            || pool::upper_bound(model, self.search.rewards, &[]).unwrap_or(f64::INFINITY);
        let best_possible = upper.min(*self.by_level.get_or_insert_with(by_level));
        if self.may_rise_to_bound(steps, deepest, best_possible) {
            return Ok(false);
        }
        Ok(overloaded || !self.may_bound_tail(&levels, gain, best_possible)?)
    }

    /// Whether the gain may, by the `deepest` level, be enough or meet the bound that holds there.
    fn may_rise_to_bound(&self, steps: &[Step], deepest: u32, best_possible: f64) -> bool {
        let &[.., first, second, last] = steps else { return true };
        let (search, bound) = (self.search, self.ceiling.without_tail(deepest, last.gain));
        let (target, tolerance) = (bound.min(search.enough), search.share(1.0, last.gain));
        // The overall bound leaves holding costs out.
        let unpaid = LEAST_OCCUPANCY * self.ceiling.least_holding_cost();
        if target - tolerance > best_possible.min(self.ceiling.overall - unpaid)
            || target.is_infinite()
        {
            return false;
        }
        let gap = |step: Step| target - step.gain;
        let span = |from: Step, to: Step| f64::from(to.level - from.level);
        let decay = |from: Step, to: Step| (gap(from) / gap(to)).ln() / span(from, to);
        let ahead = f64::from(deepest - last.level);
        let least_gap = if self.is_saturated(first.level, deepest)
            && decay(second, last) < decay(first, second)
        {
            gap(last) * (-OPTIMISM * decay(second, last) * ahead).exp()
        } else {
            gap(last) - OPTIMISM * (last.gain - second.gain) / span(second, last) * ahead
        };
        least_gap <= tolerance
    }

    /// Whether the servers are as busy at `level` as they get, so that returns only diminish.
    fn is_saturated(&self, level: u32, deepest: u32) -> bool {
        let model = self.search.model;
        let growth = |level| model.least_growth(&vec![1.0; model.classes()], level);
        growth(level).is_some() && growth(level) == growth(deepest)
    }

    /// Whether, at one of `levels`, the states beyond may be worthless or light enough for
    /// [`Ceiling::beyond`]. It divides the weight of the edge by that of its lightest mask, which
    /// is no heavier than the heaviest state of any one class.
    fn may_bound_tail(&self, levels: &[u32], gain: f64, best_possible: f64) -> Result<bool, Error> {
        let (model, deepest) = (self.search.model, levels[levels.len() - 1]);
        let counted = self.classes_that_matter(deepest + 1, best_possible);
        let thinning: Vec<f64> = counted.iter().map(|&count| f64::from(count > 0)).collect();
        // With one class, the forecast would cost as much as the search.
        let edges = (counted.len() > 1).then(|| least_weights(model, &thinning, deepest)).flatten();
        let Some(edges) = edges else { return Ok(true) };
        let mut lightest: Vec<Option<Weight>> = vec![None; levels.len()];
        for class in (0..counted.len()).filter(|&class| counted[class] > 0) {
            let alone =
                Lattice::new(model, |x| x[class] <= deepest && total(x) == u64::from(x[class]))?;
            for (lightest, &level) in lightest.iter_mut().zip(levels) {
                let heaviest = alone.weights()[..=level as usize]
                    .iter()
                    .copied()
                    .fold(Weight::ONE, Weight::max);
                *lightest = Some(lightest.filter(|&other| other < heaviest).unwrap_or(heaviest));
            }
        }
        let scale =
            if best_possible.is_finite() { best_possible.abs().max(gain.abs()) } else { gain };
        let allowed = SAFETY * self.search.share(1.0, scale) / self.ceiling.offered_reward();
        Ok(levels.iter().zip(lightest).any(|(&level, lightest)| {
            lightest.is_none_or(|lightest| edges[level as usize].over(lightest) <= allowed)
        }))
    }

    /// A corner with `count` of each class that can grow so far and still earn more than `gain`.
    fn classes_that_matter(&self, count: u32, gain: f64) -> Vec<u32> {
        let model = self.search.model;
        let mut corner = vec![0; model.classes()];
        for class in 0..corner.len() {
            corner[class] = count;
            if !(self.ceiling.may_earn(class, count, gain) && model.contains(&corner)) {
                corner[class] = 0;
            }
        }
        corner
    }
}
