//! The result of `solve`.

use serde::{Deserialize, Serialize};

use super::{Bounds, Performance, ends};
use crate::{Message, Policy, Scenario};

/// How an answer was reached, and so what it claims.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The policy is proved the best of its kind.
    Exact,
    /// The policy was searched for. Its gain is exact, but a better one may exist.
    Search,
    /// The policy was searched for by simulation, and its gain is an estimate.
    Simulation,
}

/// The best policy found, and the evidence of how good it is.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Solved {
    /// The policy's metrics.
    #[serde(flatten)]
    pub performance: Performance,
    /// Bounds on the best gain. The upper one is infinite if none is proved.
    #[serde(serialize_with = "ends")]
    pub gain_bounds: Bounds,
    /// The gain of admitting everyone; `None` if that is unstable or unknown.
    pub admit_all_gain: Option<f64>,
    /// The states searched.
    pub states: usize,
    /// The policy.
    pub policy: Policy,
    /// The policy in words.
    pub rules: Vec<String>,
    /// What each limit costs.
    pub limits: Vec<Limit>,
    /// What the answer leaves aside.
    pub warnings: Vec<Message>,
    /// The best of all policies, if it was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub optimal: Option<Optimal>,
    #[serde(skip)]
    pub(crate) baseline: Baseline,
    #[serde(skip)]
    pub(crate) simplified: bool,
    #[serde(skip)]
    pub(crate) scenario: Scenario,
}

/// The performance of admitting everyone.
#[derive(Clone, Debug)]
pub(crate) enum Baseline {
    Known(Performance),
    Unstable,
    Unknown,
}

impl Baseline {
    pub(crate) fn performance(&self) -> Option<&Performance> {
        if let Self::Known(performance) = self { Some(performance) } else { None }
    }

    pub(crate) fn gain(&self) -> Option<f64> {
        self.performance().map(|performance| performance.gain)
    }
}

/// A limit on a class, and what it costs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Limit {
    /// The name of the class.
    pub class: String,
    /// The limit.
    pub max_blocking: f64,
    /// The gain that dropping the limit would add; `None` if that has no answer.
    pub cost: Option<f64>,
    /// The slope of the gain as the limit is loosened.
    pub price: f64,
}

/// The best of all policies, balanced or not.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Optimal {
    /// Its gain.
    pub gain: f64,
    /// Bounds on it.
    #[serde(serialize_with = "ends")]
    pub gain_bounds: Bounds,
    /// The microstates or levels searched.
    pub states: usize,
    /// The gain of the worst policy, if it was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub worst_gain: Option<f64>,
    /// The cost of balance, as a fraction of the range from worst to optimal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub loss: Option<f64>,
    /// The policy.
    #[serde(skip)]
    pub policy: Policy,
}
