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
    /// What is left out, and why.
    pub warnings: Vec<Message>,
    /// The policy.
    #[serde(skip)]
    pub policy: Policy,
    #[serde(skip)]
    pub(crate) scenario: Scenario,
}
