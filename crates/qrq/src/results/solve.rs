//! The result of `solve`.

use serde::{Deserialize, Serialize};

use super::{Bounds, Limit, Performance, ends};
use crate::{Message, Policy, Scenario};

/// How an answer was reached, from the strongest claim to the weakest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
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

impl Method {
    pub(crate) fn of_proof(proved: bool) -> Self {
        if proved { Self::Exact } else { Self::Search }
    }
}

/// The policies among which an answer was sought.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PolicyClass {
    Balanced,
    /// Balanced policies with few rules.
    Simplified,
    Caps,
    Reservation,
    /// All policies, of which the best is a reservation.
    All,
}

/// The best policy found, and the evidence of how good it is.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Solved {
    /// The policy's metrics.
    #[serde(flatten)]
    pub performance: Performance,
    /// Bounds on the best gain. The upper one is infinite if none is proved; under simulation, the
    /// lower one is that of the gain's interval.
    #[serde(serialize_with = "ends")]
    pub gain_bounds: Bounds,
    /// The gain of admitting everyone; `None` if that is unstable or unknown.
    pub admit_all_gain: Option<f64>,
    /// Whether the system then comes back after a surge, where that is in doubt.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub admit_all_recovers: Option<bool>,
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
    /// How the policy was found.
    pub method: Method,
    /// How far the gain is below the upper bound, as a fraction of that; `None` with no bound.
    pub gap: Option<f64>,
    /// For a `multi-server` model, the best rule by level.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reservation: Option<Reservation>,
    /// Each method that stands before the one that answered, and why it was not used.
    pub declined: Vec<Declined>,
    /// Whether the bound on effort cut some part short, so that a thorough answer might be better.
    pub thorough_may_help: bool,
    /// The evidence, if the method is simulation.
    #[serde(flatten)]
    pub trial: Option<Trial>,
    #[serde(skip)]
    pub(crate) baseline: Baseline,
    #[serde(skip)]
    pub(crate) among: PolicyClass,
    #[serde(skip)]
    pub(crate) quantiles: Vec<f64>,
    #[serde(skip)]
    pub(crate) scenario: Scenario,
}

/// A method that was not used.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Declined {
    /// Its name.
    pub method: &'static str,
    /// The most that it could have claimed.
    pub claim: Method,
    /// Why it gave no answer, or no better one.
    pub reason: String,
}

/// The best rule by level of a `multi-server` model.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Reservation {
    /// Its gain.
    pub gain: f64,
    /// The rule in words.
    pub rules: Vec<String>,
    /// The rule.
    pub policy: Policy,
    /// How it was found. If exactly, it is the best of all policies.
    pub method: Method,
}

/// How a policy did on random numbers that played no part in finding it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Trial {
    /// The 95% interval of its gain.
    #[serde(serialize_with = "ends")]
    pub gain_interval: Bounds,
    /// The 95% interval of what it gains over admitting everyone, if that is stable.
    #[serde(serialize_with = "ends")]
    pub improvement_interval: Option<Bounds>,
    /// Half the width of the interval of each metric.
    pub half_width: Performance,
    /// The seed.
    pub seed: u64,
    #[serde(skip)]
    pub(crate) occupancy: Vec<f64>,
    #[serde(skip)]
    pub(crate) admit_all: Baseline,
}

/// The performance of admitting everyone.
#[derive(Clone, Debug)]
pub(crate) enum Baseline {
    Known(Performance),
    /// With half the width of the gain's interval.
    Estimated(Performance, f64),
    Unstable,
    Unknown,
}

impl Baseline {
    pub(crate) fn performance(&self) -> Option<&Performance> {
        if let Self::Known(performance) | Self::Estimated(performance, _) = self {
            Some(performance)
        } else {
            None
        }
    }

    pub(crate) fn gain(&self) -> Option<f64> {
        self.performance().map(|performance| performance.gain)
    }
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
    /// Whether the bounds meet. If not, the gain is exact, but a better policy may exist.
    pub proved: bool,
    /// The policy.
    #[serde(skip)]
    pub policy: Policy,
    /// Whether `states` counts levels, and not microstates.
    #[serde(skip)]
    pub(crate) is_by_level: bool,
}
