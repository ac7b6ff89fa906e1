//! The result of `evaluate`.

use serde::Serialize;

use super::{Bounds, Performance, ends};
use crate::{Message, Policy, Scenario};

/// The exact performance of a policy.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Evaluated {
    /// The metrics.
    #[serde(flatten)]
    pub performance: Performance,
    /// Bounds on the gain, which allow for truncation and rounding.
    #[serde(serialize_with = "ends")]
    pub gain_bounds: Bounds,
    /// The levels, macrostates or microstates summed over.
    pub states: usize,
    /// A bound on the absolute error of each fraction of delay, if there is any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delay_error: Option<f64>,
    /// The probabilities of the quantiles.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub quantiles: Vec<f64>,
    /// What is left out, and why.
    pub warnings: Vec<Message>,
    /// The policy.
    #[serde(skip)]
    pub policy: Policy,
    #[serde(skip)]
    pub(crate) scenario: Scenario,
}
