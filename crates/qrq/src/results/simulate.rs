//! The result of `simulate`.

use serde::Serialize;

use super::Performance;
use crate::{Message, Policy, Scenario};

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
    /// The probabilities of the quantiles.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub quantiles: Vec<f64>,
    /// The same for each period, if there are several. Customers count in that of their arrival.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub periods: Vec<SimulatedPeriod>,
    /// What the reader must know before trusting the figures.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Message>,
    /// If a tuning gate decided, its rule at the end of the first run, as a policy file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_rule: Option<String>,
    /// The policy, or that last rule.
    #[serde(skip)]
    pub policy: Policy,
    #[serde(skip)]
    pub(crate) occupancy: Vec<f64>,
    #[serde(skip)]
    pub(crate) scenario: Scenario,
}

/// The estimated performance in one period of a cycle.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SimulatedPeriod {
    /// Its name, or its number from 1.
    pub period: String,
    /// The means over the runs.
    #[serde(flatten)]
    pub performance: Performance,
    /// Half the width of the 95% interval of each.
    pub half_width: Performance,
}
