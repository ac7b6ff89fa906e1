//! The result of `sweep`.

use std::collections::BTreeMap;

use serde::ser::SerializeStruct;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Method;
use crate::{Message, Scenario};

/// The best policy's performance at each point of a grid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Swept {
    /// The points; the last varied path changes fastest.
    pub points: Vec<Point>,
    /// The columns of the CSV, which are the keys of each point in JSON.
    pub columns: Vec<String>,
    pub(crate) axes: Vec<(String, Vec<String>)>,
    pub(crate) class_names: Vec<String>,
    pub(crate) with_loss: bool,
    pub(crate) solve: crate::SolveOptions,
    pub(crate) notes: Vec<Message>,
    pub(crate) scenario: Scenario,
}

/// One point of a sweep. What has no answer is `None`, and `reason` says why.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Point {
    /// Each varied path, and its value here.
    #[serde(skip)]
    pub values: Vec<(String, String)>,
    /// The gain of the policy found.
    pub gain: Option<f64>,
    /// The gain of admitting everyone.
    pub admit_all_gain: Option<f64>,
    /// The lower bound on the best gain; under simulation, the lower end of the gain's interval.
    pub gain_lower: Option<f64>,
    /// The upper bound; under simulation, the upper end of that interval.
    pub gain_upper: Option<f64>,
    /// The best gain of all policies.
    pub optimal_gain: Option<f64>,
    /// The worst.
    pub worst_gain: Option<f64>,
    /// The cost of balance, as a fraction.
    pub loss: Option<f64>,
    /// The policy in words.
    pub rules: Option<String>,
    /// Why there is no full answer.
    pub reason: Option<String>,
    /// How the policy was found.
    pub method: Option<Method>,
    /// How far below the proved upper bound the gain is, as a fraction.
    pub gap: Option<f64>,
    /// Whether the system comes back after a surge under the policy, where that is in doubt.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recovers: Option<bool>,
    /// The same with everyone admitted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub admit_all_recovers: Option<bool>,
    /// What the figures rest on that the scenario's log hardly showed, and what they leave out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub caveats: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) thorough_may_help: bool,
    /// The other columns, such as `CLASS.blocking`.
    #[serde(flatten)]
    pub metrics: BTreeMap<String, Option<f64>>,
}

/// A varied value as a number, if it is one.
pub(crate) fn numeric(value: &str) -> Option<f64> {
    value.replace('_', "").parse().ok().filter(|number: &f64| number.is_finite())
}

impl Point {
    /// The entries under these `columns`.
    pub(crate) fn cells(&self, columns: &[String]) -> Vec<Value> {
        let own = serde_json::json!(self);
        let cell = |column: &String| match self.values.iter().find(|(path, _)| path == column) {
            Some((_, value)) => numeric(value).map_or_else(|| value.as_str().into(), Value::from),
            None => own[column].clone(),
        };
        columns.iter().map(cell).collect()
    }
}

impl Swept {
    /// How many points have no full answer, if any.
    pub(crate) fn shortfall(&self) -> Option<Message> {
        let lacking = self.points.iter().filter(|point| point.reason.is_some()).count();
        let all = self.points.len();
        let text =
            format!("{lacking} of {all} points have no full answer; the column `reason` says why");
        (lacking > 0).then(|| text.into())
    }

    /// Says how many points met the bound on effort, if any did.
    pub(crate) fn cut_short(&self) -> Option<Message> {
        let count = self.points.iter().filter(|point| point.thorough_may_help).count();
        let text =
            format!("the effort was bounded at {count} points; {{thorough}} may do better there");
        (count > 0).then(|| text.into())
    }
}

impl Serialize for Swept {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let row = |point: &Point| self.columns.iter().zip(point.cells(&self.columns)).collect();
        let mut swept = serializer.serialize_struct("Swept", 1)?;
        swept.serialize_field("points", &self.points.iter().map(row).collect::<Vec<Value>>())?;
        swept.end()
    }
}
