//! What a search for the best policy returns.

use crate::metrics::TOLERANCE;
use crate::{Bounds, Evaluation, Limit, Metrics, Policy};

/// The best balanced policy, and the proof of how good it is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The policy.
    pub policy: Policy,
    /// Its exact performance.
    pub metrics: Metrics,
    /// Bounds on the best balanced gain, which hold the gain of `policy` too. Once it is
    /// proved best they are within the tolerance of each other, relatively.
    pub gain_bounds: Bounds,
    /// The number of macrostates searched.
    pub states: usize,
    /// What each blocking limit costs, if there are any.
    pub limits: Vec<Limit>,
}

impl Solution {
    /// An evaluated policy under the bound `upper`, with no limit explained yet.
    pub(crate) fn new(policy: Policy, evaluation: Evaluation, upper: f64) -> Self {
        let Evaluation { metrics, gain_bounds: own, states } = evaluation;
        let gain_bounds = Bounds::new(own.lower, upper.max(own.upper));
        Self { policy, metrics, gain_bounds, states, limits: Vec::new() }
    }
}

/// The best policy that a solver found, which may not be the best there is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BestFound {
    /// The policy, its exact metrics net of late costs, and a proved upper bound, which may be
    /// infinite.
    pub solution: Solution,
    /// Whether the bounds have met, so that the policy is the best.
    pub proved: bool,
}

impl BestFound {
    /// A solution that counts as proved if its bounds are within the usual tolerance.
    #[doc(hidden)]
    pub fn by_bounds(solution: Solution) -> Self {
        Self { proved: solution.gain_bounds.is_tight(TOLERANCE, 0.0), solution }
    }
}
