//! How a search ranks the policies that it meets.

use crate::constrained::Constraint;
use crate::evaluate::metrics::TOLERANCE;
use crate::pool::problem::{Found, Problem, Score};
use crate::{Bounds, Error, Limit, Policy, Solution};

/// A miss this far above its limit still counts as meeting it.
const SLACK: f64 = 1e-12;
/// A step must gain this share of the rewards' size, which is well above their rounding.
const LEAST_STEP: f64 = 1e-13;

/// A policy that passes the limits by less is better, whatever it gains.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rank {
    pub(super) excess: f64,
    pub(super) value: f64,
}

/// The gain less the priced misses, within some of the limits.
#[derive(Clone)]
pub(super) struct Goal {
    prices: Vec<f64>,
    allowed: Vec<f64>,
    least_step: f64,
}

impl Goal {
    pub(super) fn within_limits(problem: &Problem<'_>) -> Self {
        Self {
            prices: vec![0.0; problem.constraints.len()],
            allowed: problem.constraints.iter().map(Constraint::allowed).collect(),
            least_step: LEAST_STEP * problem.scale(),
        }
    }

    /// The same goal, where a step must gain this share of the rewards' size.
    pub(super) fn coarser(self, share: f64) -> Self {
        Self { least_step: self.least_step * share / LEAST_STEP, ..self }
    }

    /// The same gain, with prices in place of the limits.
    pub(super) fn priced(&self, prices: &[f64]) -> Self {
        Self { prices: prices.to_vec(), allowed: vec![f64::INFINITY; prices.len()], ..*self }
    }

    /// The same goal, with one limit eased by this much.
    pub(super) fn eased(&self, row: usize, easing: f64) -> Self {
        let mut goal = self.clone();
        goal.allowed[row] += easing;
        goal
    }

    pub(super) fn rank(&self, gain: f64, misses: impl Iterator<Item = f64>) -> Rank {
        let mut rank = Rank { excess: 0.0, value: gain };
        for ((miss, price), allowed) in misses.zip(&self.prices).zip(&self.allowed) {
            rank.excess += if miss > allowed + SLACK { miss - allowed } else { 0.0 };
            rank.value -= price * miss;
        }
        rank
    }

    pub(super) fn rank_of(&self, score: &Score) -> Rank {
        self.rank(score.gain(), score.misses.iter().copied())
    }

    /// Whether `a` is better than `b` by more than rounding.
    pub(super) fn prefers(&self, a: Rank, b: Rank) -> bool {
        if a.excess > 0.0 || b.excess > 0.0 {
            return a.excess == 0.0 || a.excess < b.excess - SLACK;
        }
        a.value > b.value + self.least_step
    }
}

/// The result of a search, under the bound `upper`, with a price and a cost for each limit.
pub(super) fn conclude(
    problem: &Problem<'_>,
    (policy, Score { evaluation, misses, .. }): (Policy, Score),
    upper: f64,
    mut worth_of_limit: impl FnMut(usize) -> Result<(Option<f64>, f64), Error>,
) -> Result<Found, Error> {
    let passed =
        misses.iter().zip(&problem.constraints).map(|(miss, limit)| miss - limit.allowed());
    // The search and this evaluation round differently.
    let excess = passed.fold(0.0, f64::max);
    if excess > 2.0 * SLACK {
        return Err(Error::LimitsNotMet { excess });
    }
    let limit = |(row, &constraint): (usize, &Constraint)| {
        worth_of_limit(row).map(|(cost, price)| Limit::new(constraint, cost, price))
    };
    let limits = problem.constraints.iter().enumerate().map(limit).collect::<Result<_, _>>()?;
    let own = evaluation.gain_bounds;
    let gain_bounds = Bounds::new(own.lower, upper.max(own.upper));
    let (metrics, states) = (evaluation.metrics, evaluation.states);
    Ok(Found {
        proved: gain_bounds.is_tight(TOLERANCE, 1e-12 * problem.scale()),
        solution: Solution { policy, metrics, gain_bounds, states, limits },
    })
}
