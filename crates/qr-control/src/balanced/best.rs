//! The best balanced policy.

use qr_core::internal::{is_bounded, total};
use qr_core::{ProductForm, Rewards, Weight};

use crate::balanced::ceiling::Ceiling;
use crate::balanced::closure::{Found, Problem, simplify};
use crate::evaluate::evaluate_balanced;
use crate::evaluate::lattice::{Lattice, is_hopeless, levels, too_deep};
use crate::evaluate::metrics::{TOLERANCE, reward_scale};
use crate::policy::mask::Mask;
use crate::{Bounds, Error, Evaluation, Limit, Metrics, Policy};

/// Past this many states, a truncation stops growing once neither bound moves.
const PATIENCE: usize = 300_000;
/// The states spent on a policy that is tried on the off chance.
const GLANCE: usize = 1_000;
/// Arrivals past this many for each departure of a lone customer count as a flood.
const FLOOD: f64 = 1e4;

/// The best balanced policy, and the proof of how good it is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The policy.
    pub policy: Policy,
    /// Its exact performance.
    pub metrics: Metrics,
    /// Bounds on the best balanced gain, which hold the gain of `policy` too. They are within
    /// the tolerance of each other, relatively, unless the upper one is infinite.
    pub gain_bounds: Bounds,
    /// The number of macrostates searched.
    pub states: usize,
    /// What each blocking limit costs, if there are any.
    pub limits: Vec<Limit>,
}

/// The best balanced policy, which is deterministic, with its gain proved to 1e-9.
///
/// Among the policies that are as good within the tolerance, one with few rules is returned. An
/// unbounded space is truncated ever deeper until the bounds meet; the policy's rules are then
/// valid on the whole space. The time is close to linear in the number of macrostates.
///
/// # Errors
/// [`Error::NotConverged`] carries the bounds reached, as when the gain of an overloaded system
/// with no holding cost keeps creeping up.
pub fn best_balanced(model: &dyn ProductForm, rewards: &Rewards) -> Result<Solution, Error> {
    Search::new(model, rewards, TOLERANCE)?.converged()
}

/// A balanced policy with few rules, whose gain is within the fraction `shortfall` of the best.
///
/// The exact optimum often has rules for states that hardly ever occur; at a shortfall of 0.001
/// one or two thresholds are usually left. The bounds are then up to `shortfall` apart.
pub fn nearly_best_balanced(
    model: &dyn ProductForm,
    rewards: &Rewards,
    shortfall: f64,
) -> Result<Solution, Error> {
    qr_core::internal::require(
        (TOLERANCE..=0.5).contains(&shortfall),
        "the shortfall allowed",
        shortfall,
        "from 1e-9 to 0.5",
    )?;
    Search { for_simplicity: 0.6, ..Search::new(model, rewards, shortfall)? }.converged()
}

pub(crate) struct Search<'a> {
    model: &'a dyn ProductForm,
    rewards: &'a Rewards,
    tolerance: f64,
    /// The share of the tolerance that may be spent on a shorter description.
    for_simplicity: f64,
    scale: f64,
    /// On an unbounded space, the first policy that gains more than this ends the search.
    enough: f64,
}

type Candidate = (Policy, Evaluation);

impl<'a> Search<'a> {
    pub(crate) fn new(
        model: &'a dyn ProductForm,
        rewards: &'a Rewards,
        tolerance: f64,
    ) -> Result<Self, Error> {
        rewards.validate(model.classes())?;
        Ok(Self {
            model,
            rewards,
            tolerance,
            for_simplicity: 0.1,
            scale: attainable_scale(model, rewards)?,
            enough: f64::INFINITY,
        })
    }

    pub(crate) fn content_with(self, enough: f64) -> Self {
        Self { enough, ..self }
    }

    fn converged(&self) -> Result<Solution, Error> {
        let solution = self.run()?;
        let bounds = solution.gain_bounds;
        let met = bounds.upper.is_infinite()
            || bounds.is_tight(self.tolerance, self.floor(solution.metrics.gain));
        if met { Ok(solution) } else { Err(Error::NotConverged { bounds }) }
    }

    /// The width below which bounds count as met, whatever the gain.
    fn floor(&self, gain: f64) -> f64 {
        let states: f64 = self.rewards.state_rewards().map(|(.., amount)| amount.abs()).sum();
        1e-12 * self.scale + if gain == 0.0 { 1e-12 * states + 1e-290 } else { 0.0 }
    }

    /// A share of the tolerance, as an amount of gain.
    fn share(&self, fraction: f64, gain: f64) -> f64 {
        fraction * (self.tolerance * gain.abs()).max(0.1 * self.floor(1.0)).max(1e-295)
    }

    /// The best found, whether or not its bounds meet.
    pub(crate) fn run(&self) -> Result<Solution, Error> {
        if !is_bounded(self.model.classes(), |x| self.model.contains(x)) {
            return self.run_unbounded();
        }
        let (found, mask, states) = {
            let lattice = Lattice::new(self.model, |_| true)?;
            let (found, mask) = self.cut(&lattice)?;
            (found, mask, lattice.space.len())
        };
        finish(self.candidate(mask, usize::MAX)?, found.upper, states)
    }

    fn cut(&self, lattice: &Lattice<'_>) -> Result<(Found, Mask), Error> {
        let rewards = lattice.reward_rates(self.rewards)?;
        rewards.iter().try_for_each(|&rate| {
            qr_core::internal::require(rate.is_finite(), "a reward rate", rate, "finite")
        })?;
        let problem =
            Problem { space: &lattice.space, weights: lattice.weights(), rewards: &rewards };
        let found = problem.solve(|gain| {
            self.share(0.03 * TOLERANCE / self.tolerance.max(TOLERANCE), gain)
                .max(1e-14 * self.scale)
        });
        let mask = simplify(&problem, &found, self.share(self.for_simplicity, found.gain));
        Ok((found, mask))
    }

    fn candidate(&self, mask: Mask, max_states: usize) -> Result<Candidate, Error> {
        let policy = Policy::from(mask);
        let (evaluation, _) = evaluate_balanced(self.model, self.rewards, &policy, max_states)?;
        Ok((policy, evaluation))
    }

    fn run_unbounded(&self) -> Result<Solution, Error> {
        let n = self.model.classes();
        let ceiling = Ceiling::new(self.model, self.rewards);
        let (mut upper, mut last_gain, mut states) = (ceiling.overall(), f64::NEG_INFINITY, 1);
        let mut best = self.candidate(Mask::admitting_no_one(n), usize::MAX)?;
        // Under a heavy load these two can be best although no truncation within reach shows it.
        for mask in [Vec::new(), ceiling.worthless_classes()]
            .map(|corners| Mask::excluding(n, corners, None))
        {
            best = self
                .candidate(mask, GLANCE)
                .ok()
                .filter(|open| open.1.metrics.gain > best.1.metrics.gain)
                .unwrap_or(best);
        }
        for level in levels(n, self.rewards)? {
            let lattice = match Lattice::new(self.model, |x| total(x) <= level.into()) {
                Err(Error::Core(qr_core::Error::TooLarge { .. })) if states > 1 => break,
                other => other?,
            };
            states = lattice.space.len();
            let (found, mask) = self.cut(&lattice)?;
            let last_upper = upper;
            upper = upper.min(ceiling.beyond(&lattice, level, found.upper));
            tracing::info!(
                "at most {level} customers, {states} states: gain in [{}, {upper}]",
                found.gain
            );
            let meets = |gain: f64| upper - gain <= self.share(0.9, gain);
            let proved = upper - found.gain <= self.share(0.2, found.gain);

            // The rules alone, on the whole space. Short of a proof, only a quick look is taken.
            let open = self
                .candidate(mask.clone(), if proved { 30 * states.max(30_000) } else { states / 8 })
                .ok();
            if let Some(open) = open.filter(|open| {
                meets(open.1.metrics.gain) || open.1.metrics.gain > best.1.metrics.gain
            }) {
                best = open;
            }
            if meets(best.1.metrics.gain) {
                break;
            }
            let still =
                |old: f64, new: f64| old == new || (old - new).abs() <= self.share(0.01, new);
            let stalled =
                states > PATIENCE && still(last_gain, found.gain) && still(last_upper, upper);
            if proved || stalled || found.gain - self.share(1.0, found.gain) > self.enough {
                let capped = self.least_cap(&lattice, &mask, found.gain, level)?;
                best = if capped.1.metrics.gain > best.1.metrics.gain + self.share(0.1, found.gain)
                {
                    capped
                } else {
                    best
                };
                break;
            }
            if is_hopeless(
                &lattice.space,
                lattice.weights(),
                level,
                ceiling.last_useful_level(found.gain),
            ) && !still(last_gain, found.gain)
            {
                return Err(too_deep(n));
            }
            last_gain = found.gain;
        }
        if best.1.metrics.gain < last_gain - self.share(1.0, last_gain) {
            return Err(Error::NotConverged { bounds: Bounds::new(last_gain, upper) });
        }
        finish(best, upper, states)
    }

    /// Where the rules alone would let the population run away, a limit on the total is a true
    /// rule. This takes the least that is within the tolerance.
    fn least_cap(
        &self,
        lattice: &Lattice<'_>,
        mask: &Mask,
        gain: f64,
        level: u32,
    ) -> Result<Candidate, Error> {
        let rewards = lattice.reward_rates(self.rewards)?;
        let target = gain - self.share(0.35, gain);
        let mut surplus = vec![Weight::ZERO; level as usize + 1];
        for (index, x) in lattice.space.states().enumerate().filter(|(_, x)| mask.contains(x)) {
            surplus[total(x) as usize] += lattice.weights()[index] * (rewards[index] - target);
        }
        let mut sum = Weight::ZERO;
        let cap = surplus.iter().position(|&part| {
            sum += part;
            sum >= Weight::ZERO
        });
        self.candidate(mask.capped(cap.map_or(level, |cap| cap as u32)), usize::MAX)
    }
}

/// The size of the rewards, counting only arrivals that could get in. A flood of them would
/// otherwise raise the absolute tolerance past the gain itself.
pub(crate) fn attainable_scale(model: &dyn ProductForm, rewards: &Rewards) -> Result<f64, Error> {
    let lattice = Lattice::new(model, |x| total(x) <= 1)?;
    let (mut rates, weights) = (model.arrival_rates().to_vec(), lattice.weights());
    let mut turned_away = 0.0;
    for index in 1..weights.len() {
        for (class, _) in lattice.space.lower_neighbours(index) {
            let kept = rates[class] * (FLOOD * weights[0].over(weights[index])).min(1.0);
            turned_away += (rates[class] - kept) * rewards.class(class).rejection_cost.abs();
            rates[class] = kept;
        }
    }
    Ok(reward_scale(&rates, rewards) + turned_away)
}

/// The policy is evaluated apart from the proof, so each checks the other. The evaluation's
/// rounding allowance widens the bounds on both sides.
fn finish((policy, evaluation): Candidate, upper: f64, states: usize) -> Result<Solution, Error> {
    if upper.is_nan() || upper < evaluation.gain_bounds.lower {
        return Err(Error::NotConverged { bounds: Bounds::new(f64::NEG_INFINITY, f64::INFINITY) });
    }
    let gain_bounds =
        Bounds::new(evaluation.gain_bounds.lower, upper.max(evaluation.gain_bounds.upper));
    Ok(Solution { policy, metrics: evaluation.metrics, gain_bounds, states, limits: Vec::new() })
}
