//! The tolerances of a search for the best mask, and its step on one lattice.

use qr_core::validate::require;
use qr_core::{ProductForm, Rewards, total};

use crate::balanced::closure::{BestSet, Problem, simplify};
use crate::evaluate::evaluate_balanced;
use crate::evaluate::lattice::Lattice;
use crate::metrics::{TOLERANCE, reward_scale};
use crate::policy::mask::Mask;
use crate::{Bounds, Error, Evaluation, Policy, Solution};

/// Arrivals past this many for each departure of a lone customer are left out of the rewards' size.
const MAX_COUNTED_LOAD: f64 = 1e4;
/// The share of the tolerance spent on a shorter description, as a rule.
const FOR_SIMPLICITY: f64 = 0.1;
/// The share of the default tolerance that a cut leaves between its bounds.
const CUT_MARGIN: f64 = 0.03;

pub(crate) struct Search<'a> {
    pub(super) model: &'a dyn ProductForm,
    pub(super) rewards: &'a Rewards,
    tolerance: f64,
    /// The share of the tolerance that may be spent on a shorter description.
    pub(super) for_simplicity: f64,
    scale: f64,
    /// On an unbounded space, the first policy that gains more than this ends the search.
    pub(super) enough: f64,
    /// Whether a policy that cannot be proved best is of no use.
    pub(super) needs_proof: bool,
    /// A proof is not sought on a truncation whose cut would take more work than this.
    pub(super) max_work: f64,
}

/// A policy, evaluated on the whole space.
pub(super) struct Candidate {
    policy: Policy,
    evaluation: Evaluation,
}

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
            for_simplicity: FOR_SIMPLICITY,
            scale: attainable_scale(model, rewards)?,
            enough: f64::INFINITY,
            needs_proof: false,
            max_work: f64::INFINITY,
        })
    }

    pub(super) fn is_proved(&self, solution: &Solution) -> bool {
        solution.gain_bounds.is_tight(self.tolerance, self.floor(solution.metrics.gain))
    }

    /// The width below which bounds count as met, whatever the gain.
    fn floor(&self, gain: f64) -> f64 {
        let states: f64 = self.rewards.state_rewards().map(|(.., amount)| amount.abs()).sum();
        1e-12 * self.scale + if gain == 0.0 { 1e-12 * states + 1e-290 } else { 0.0 }
    }

    /// A share of the tolerance, as an amount of gain.
    pub(super) fn share(&self, fraction: f64, gain: f64) -> f64 {
        fraction * (self.tolerance * gain.abs()).max(0.1 * self.floor(1.0)).max(1e-295)
    }

    /// The best subset of a lattice, and a short description of it.
    pub(super) fn cut(&self, lattice: &Lattice<'_>) -> Result<(BestSet, Mask), Error> {
        let rewards = lattice.reward_rates(self.rewards)?;
        rewards
            .iter()
            .try_for_each(|&rate| require(rate.is_finite(), "a reward rate", rate, "finite"))?;
        let problem =
            Problem { space: &lattice.space, weights: lattice.weights(), rewards: &rewards };
        let found = problem.solve(|gain| {
            self.share(CUT_MARGIN * TOLERANCE / self.tolerance.max(TOLERANCE), gain)
                .max(1e-14 * self.scale)
        })?;
        let mask = simplify(&problem, &found, self.share(self.for_simplicity, found.gain));
        Ok((found, mask))
    }

    pub(super) fn candidate(&self, mask: Mask, max_states: usize) -> Result<Candidate, Error> {
        let policy = Policy::from(mask);
        let (evaluation, _) = evaluate_balanced(self.model, self.rewards, &policy, max_states)?;
        Ok(Candidate { policy, evaluation })
    }
}

impl Candidate {
    pub(super) fn gain(&self) -> f64 {
        self.evaluation.metrics.gain
    }

    /// The policy is evaluated apart from the proof, so each checks the other. The evaluation's
    /// rounding allowance widens the bounds on both sides.
    pub(super) fn into_solution(self, upper: f64, states: usize) -> Result<Solution, Error> {
        let Self { policy, evaluation } = self;
        if upper.is_nan() || upper < evaluation.gain_bounds.lower {
            return Err(Error::NotConverged {
                bounds: Bounds::new(f64::NEG_INFINITY, f64::INFINITY),
            });
        }
        Ok(Solution { states, ..Solution::new(policy, evaluation, upper) })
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
            let kept = rates[class] * (MAX_COUNTED_LOAD * weights[0].over(weights[index])).min(1.0);
            turned_away += (rates[class] - kept) * rewards.class(class).rejection_cost.abs();
            rates[class] = kept;
        }
    }
    Ok(reward_scale(&rates, rewards) + turned_away)
}
