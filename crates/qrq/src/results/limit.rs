//! The limits that classes are promised.

use qr_core::Fraction;
use serde::Serialize;

/// A limit on a class, and what it costs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Limit {
    /// The name of the class.
    pub class: String,
    /// The limit.
    #[serde(flatten)]
    pub bound: Bound,
    /// The gain that dropping the limit would add; `None` if that is not known.
    pub cost: Option<f64>,
    /// The slope of the gain as the limit is loosened.
    pub price: Option<f64>,
    /// The value that the policy reaches.
    pub reached: Option<f64>,
}

/// The value of a limit, under its key in a scenario.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Bound {
    /// The largest fraction that may be rejected.
    MaxBlocking(f64),
    /// The largest fraction that may abandon.
    MaxAbandonment(f64),
    /// The least service level.
    MinServiceLevel(f64),
    /// The least on-time fraction.
    MinOnTime(f64),
}

impl Bound {
    pub(crate) fn new(fraction: Fraction, limit: f64) -> Self {
        match fraction {
            Fraction::Blocking => Self::MaxBlocking(limit),
            Fraction::Abandonment => Self::MaxAbandonment(limit),
            Fraction::ServiceLevel => Self::MinServiceLevel(limit),
            _ => Self::MinOnTime(limit),
        }
    }

    pub(crate) fn parts(self) -> (Fraction, f64) {
        match self {
            Self::MaxBlocking(limit) => (Fraction::Blocking, limit),
            Self::MaxAbandonment(limit) => (Fraction::Abandonment, limit),
            Self::MinServiceLevel(limit) => (Fraction::ServiceLevel, limit),
            Self::MinOnTime(limit) => (Fraction::OnTime, limit),
        }
    }

    /// Whether a value keeps to the limit, but for rounding.
    pub(crate) fn allows(self, value: f64) -> bool {
        const ROUNDING: f64 = 1e-12;
        match self.parts() {
            (fraction, limit) if fraction.is_floor() => value >= limit * (1.0 - ROUNDING),
            (_, limit) => value <= limit * (1.0 + ROUNDING),
        }
    }
}
