//! The result of `fit`.

use serde::Serialize;

use super::{Bounds, ends};
use crate::{Message, Policy, Scenario};

/// A policy from a log, and the evidence for it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fitted {
    /// The estimated gain of the policy.
    pub gain: f64,
    /// Its 95% interval.
    #[serde(serialize_with = "ends")]
    pub gain_interval: Bounds,
    /// The gain that the log earned.
    pub observed_gain: f64,
    /// Whether the log supports a change of policy.
    pub recommends_change: bool,
    /// The 95% interval of what the change would add.
    #[serde(serialize_with = "ends")]
    pub improvement_interval: Option<Bounds>,
    /// The policy recommended, or else the log's own.
    pub policy: Policy,
    /// The policy in words.
    pub rules: Vec<String>,
    /// The arrivals in the log.
    pub arrivals: usize,
    /// Where the log contradicts the assumptions.
    pub warnings: Vec<Message>,
    #[serde(skip)]
    pub(crate) notes: Vec<Message>,
    #[serde(skip)]
    pub(crate) fit: qr_learn::Fit,
    #[serde(skip)]
    pub(crate) time_unit: Option<String>,
    #[serde(skip)]
    pub(crate) log_name: String,
    #[serde(skip)]
    pub(crate) rewards: Scenario,
    #[serde(skip)]
    pub(crate) seed: u64,
}
