//! The result of `simulate`.

use serde::Serialize;

use super::Performance;
use crate::{Policy, Scenario};

/// The estimated performance of a policy.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Simulated {
    /// The means over the runs.
    #[serde(flatten)]
    pub performance: Performance,
    /// Half the width of the 95% interval of each.
    pub half_width: Performance,
    /// The arrivals in each run.
    pub steps: u64,
    /// The number of runs.
    pub runs: usize,
    /// The arrivals discarded at the start of each run.
    pub warm_up: u64,
    /// The seed.
    pub seed: u64,
    /// The policy.
    #[serde(skip)]
    pub policy: Policy,
    #[serde(skip)]
    pub(crate) occupancy: Vec<f64>,
    #[serde(skip)]
    pub(crate) scenario: Scenario,
}
