//! The result of `size`.

use serde::Serialize;

use super::{Method, Performance};
use crate::{Message, Policy, Scenario, SizeOptions};

/// The capacity that a scenario's promises need.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sizing {
    /// The path of the value that was sized.
    #[serde(rename = "for")]
    pub path: String,
    /// What the scenario needs as it stands; `None` where each period is sized.
    #[serde(flatten)]
    pub steady: Option<Requirement>,
    /// What each period needs: those of a forecast, or of a scenario that staffs each by itself.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub periods: Vec<PeriodSize>,
    /// The weakest method that any value tried has needed.
    pub method: Method,
    /// What the answer leaves aside.
    pub warnings: Vec<Message>,
    #[serde(skip)]
    pub(crate) notes: Vec<Message>,
    #[serde(skip)]
    pub(crate) options: SizeOptions,
    #[serde(skip)]
    pub(crate) scenario: Scenario,
}

/// A value that meets the limits, and the metrics there.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Requirement {
    /// The value, with the allowance for shrinkage in it.
    pub value: u32,
    /// Under shrinkage, the number at work, to which the metrics belong.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub before_shrinkage: Option<u32>,
    /// Under control, the value if everyone is admitted; `Some(None)` if no value then does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value_without_control: Option<Option<u32>>,
    /// Under a cost, the gain less that of the units.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub net_gain: Option<f64>,
    /// The metrics; `None` for a period with no arrivals.
    #[serde(flatten)]
    pub performance: Option<Performance>,
    /// Half the width of each one's 95% interval, if they were simulated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub half_width: Option<Performance>,
    /// The policy; `None` for a period with no arrivals.
    pub policy: Option<Policy>,
    /// The policy in words.
    pub rules: Vec<String>,
    #[serde(skip)]
    pub(crate) method: Method,
    #[serde(skip)]
    pub(crate) warnings: Vec<Message>,
}

impl Requirement {
    /// What a period with no arrivals needs.
    pub(crate) fn nobody(options: &SizeOptions) -> Self {
        Self {
            value: 0,
            before_shrinkage: options.shrinkage.map(|_| 0),
            value_without_control: options.control.then_some(Some(0)),
            net_gain: options.cost.map(|_| 0.0),
            performance: None,
            half_width: None,
            policy: None,
            rules: Vec::new(),
            method: Method::Exact,
            warnings: Vec::new(),
        }
    }
}

/// What one period of a forecast needs, taken as steady.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PeriodSize {
    /// Its name in the forecast.
    pub period: String,
    /// The value, and the metrics there.
    #[serde(flatten)]
    pub requirement: Requirement,
    /// The arrival rate of each class.
    pub arrival_rates: Vec<f64>,
}
