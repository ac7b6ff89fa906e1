//! The result of `size`.

use serde::{Serialize, Serializer};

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
    /// The value, with the allowance for shrinkage in it. For groups, it is the servers of them all.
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
    /// The servers of each group and their cost, if the groups were sized.
    #[serde(flatten)]
    pub groups: Option<GroupStaffing>,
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
            groups: None,
            performance: None,
            half_width: None,
            policy: None,
            rules: Vec::new(),
            method: Method::Exact,
            warnings: Vec::new(),
        }
    }

    /// The same, with nobody in each of these groups.
    pub(crate) fn in_groups(self, names: &[String]) -> Self {
        let values: Vec<_> = names.iter().map(|name| (name.clone(), 0)).collect();
        let groups = GroupStaffing {
            values_at_work: values.clone(),
            values,
            cost: 0.0,
            cost_lower_bound: 0.0,
            cost_without_cross_training: Some(0.0),
            cost_without_control: self.value_without_control.map(|_| 0.0),
        };
        Self { groups: Some(groups), ..self }
    }
}

/// A staffing of the groups. Its costs are per unit time, and are paid for all who are scheduled.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct GroupStaffing {
    /// The servers to schedule in each group, by its name.
    #[serde(serialize_with = "by_name")]
    pub values: Vec<(String, u32)>,
    /// Those of them who are at work, after shrinkage.
    #[serde(serialize_with = "by_name")]
    pub values_at_work: Vec<(String, u32)>,
    /// What they cost.
    pub cost: f64,
    /// No staffing that meets the limits costs less. Unless the answer is proved, this leaves out queueing.
    pub cost_lower_bound: f64,
    /// The least cost found if each class has a group to itself, and no control; `None` if none was.
    pub cost_without_cross_training: Option<f64>,
    /// Under control, the cost if everyone is admitted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost_without_control: Option<f64>,
}

fn by_name<S: Serializer>(values: &[(String, u32)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(values.iter().map(|(name, value)| (name, value)))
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
