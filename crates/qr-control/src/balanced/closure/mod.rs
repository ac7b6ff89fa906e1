//! The Ferrers subset with the best mean reward, by maximum closures. `docs/methods/best-policies.md` says
//! why the bounds hold.

mod certificate;
mod coarse;
mod forest;
mod simplify;
mod thresholds;

use qr_core::{Error, FerrersSet, Weight, effort};

pub(crate) use certificate::heaviest_below;
use coarse::Coarse;
use forest::Forest;
pub(crate) use simplify::simplify;

use crate::rule::Thresholds;

/// Far more than bisection can need; a guard against rounding that goes round in circles.
const MAX_CUTS: usize = 400;
/// A problem with no more states than this is not coarsened.
const COARSEST: usize = 500;

/// Maximise `Σ_A w r / Σ_A w` over the Ferrers subsets `A` of `space`.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub(crate) space: &'a FerrersSet,
    pub(crate) weights: &'a [Weight],
    pub(crate) rewards: &'a [f64],
}

pub(crate) struct BestSet {
    /// The numbers of the states of the best set seen, in order.
    pub(crate) states: Vec<u32>,
    pub(crate) gain: f64,
    /// No subset has a higher gain; checked from a certificate.
    pub(crate) upper: f64,
}

impl Problem<'_> {
    #[inline]
    fn surplus(&self, index: usize, gain: f64) -> Weight {
        self.weights[index] * (self.rewards[index] - gain)
    }

    fn gain(&self, states: impl Iterator<Item = usize> + Clone) -> f64 {
        let earned: Weight = states.clone().map(|index| self.surplus(index, 0.0)).sum();
        earned.over(states.map(|index| self.weights[index]).sum())
    }

    /// The states with a reward above `gain` at or above them. No other is in a better set.
    fn promising(&self, gain: f64) -> Vec<u32> {
        let mut keep: Vec<bool> = self.rewards.iter().map(|&reward| reward > gain).collect();
        keep[0] = true;
        for index in (0..keep.len()).rev() {
            if keep[index] {
                self.space.lower_neighbours(index).for_each(|(_, below)| keep[below] = true);
            }
        }
        (0..keep.len() as u32).filter(|&index| keep[index as usize]).collect()
    }

    /// The best subset, with bounds about `margin(gain)` apart.
    pub(crate) fn solve(&self, margin: impl Fn(f64) -> f64) -> Result<BestSet, Error> {
        // The guesses, the certificate and the description each take some passes for each class.
        effort::spend(self.space.len() as f64 * (100.0 + 50.0 * self.space.classes() as f64))?;
        let mut best = self.first_guess()?;
        let (forest, trial) = self.search(&mut best, &margin)?;
        best.upper = certificate::upper_bound(self, forest.flows(), trial + margin(best.gain));
        Ok(best)
    }

    /// A good set, found cheaply. The closer its gain, the less excess there is to move: a cut
    /// well below the best gain floods the light states and costs many times more.
    fn first_guess(&self) -> Result<BestSet, Error> {
        let mut best = BestSet { states: vec![0], gain: self.rewards[0], upper: f64::INFINITY };
        let promising = self.promising(best.gain);
        if let Some(coarse) = (promising.len() > COARSEST).then(|| Coarse::new(self)).flatten() {
            let problem = coarse.problem();
            let mut rough = problem.first_guess()?;
            problem.search(&mut rough, &|gain: f64| 1e-7 * gain.abs() + 1e-290)?;
            self.offer(coarse.refine(&rough.states), &mut best);
        }
        self.try_thresholds(&self.promising(best.gain), &mut best);
        Ok(best)
    }

    fn try_thresholds(&self, within: &[u32], best: &mut BestSet) {
        let caps = self.best_caps(&Thresholds::caps(self.space.classes()), within);
        let is_allowed = |&index: &u32| caps.allows(self.space.state(index as usize));
        self.offer(within.iter().copied().filter(is_allowed).collect(), best);
    }

    fn offer(&self, states: Vec<u32>, best: &mut BestSet) {
        let gain = self.gain(states.iter().map(|&index| index as usize));
        if gain > best.gain {
            (best.states, best.gain) = (states, gain);
        }
    }

    /// Raises `best` until no set has a surplus just above its gain. Returns the flow that shows
    /// it, and the trial gain of that flow.
    ///
    /// Each trial gain either finds a set that beats it, which then holds every better set, or
    /// is an upper bound. Trials sit just above the best gain (Dinkelbach) while that makes
    /// progress, and stride ahead when it creeps, as it does under overload.
    fn search(
        &self,
        best: &mut BestSet,
        margin: &impl Fn(f64) -> f64,
    ) -> Result<(Forest, f64), Error> {
        let mut active = self.promising(best.gain);
        let mut forest = Forest::new(self.space);
        let mut ceiling = self.rewards.iter().copied().fold(best.gain, f64::max);
        let (mut stride, mut last_rise, mut trial) = (0.0, f64::INFINITY, best.gain);
        for cut in 1..=MAX_CUTS {
            let (before, step) = (best.gain, margin(best.gain));
            trial = before + step.max(stride);
            let closure = forest.maximum_closure(self, &active, trial)?;
            tracing::info!(
                "cut {cut}: gain {before}, {} of {} states remain",
                closure.len(),
                active.len()
            );
            if closure.is_empty() {
                if stride <= step {
                    break;
                }
                (ceiling, stride, last_rise) = (trial, 0.0, f64::INFINITY);
                continue;
            }
            active = closure;
            self.offer(active.clone(), best);
            self.try_thresholds(&active, best);
            let rise = best.gain - before;
            if rise <= 0.0 {
                break;
            }
            stride = if rise > 0.5 * last_rise {
                (2.0 * rise).min(0.5 * (ceiling - best.gain))
            } else {
                0.0
            };
            last_rise = rise;
        }
        Ok((forest, trial))
    }
}
