//! The result of `inspect`.

use std::sync::Arc;

use qr_log::Records;
use serde::Serialize;

use crate::Message;

/// What a log holds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Inspected {
    /// The rows below the header that are not blank.
    pub rows: usize,
    /// Those of them that were left out.
    pub skipped: usize,
    /// The same, by reason.
    pub skipped_by_reason: Vec<SkippedRows>,
    /// The counts and means of the whole log.
    #[serde(flatten)]
    pub counts: LoggedCounts,
    /// The customers whose tries the arrivals are; `None` if some failed, and the log cannot tell who
    /// came back.
    pub customers: Option<usize>,
    /// Those of each class.
    pub classes: Vec<LoggedClass>,
    /// The unit of all times and rates; `None` for plain numbers whose unit nobody stated.
    pub time_unit: Option<String>,
    /// The time from the first arrival to the last.
    pub span: f64,
    /// The first arrival in ISO 8601, if times are dates.
    pub first_arrival: Option<String>,
    /// The last.
    pub last_arrival: Option<String>,
    /// The arrival rate in each hour of the day that the log covers, if times are dates.
    pub hourly_rates: Option<Vec<Option<f64>>>,
    /// The cycles found in the arrival rate.
    pub cycles: Vec<ArrivalCycle>,
    /// Signs of a misread or damaged log, and its cycles in words.
    pub warnings: Vec<Message>,
    /// What the reader passed over or had to assume.
    pub notes: Vec<Message>,
    #[serde(skip)]
    pub(crate) log_name: String,
    #[serde(skip)]
    pub(crate) records: Arc<Records>,
}

/// The counts and means of some customers of a log. A mean is `None` where the log cannot tell it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LoggedCounts {
    /// All of them, who are the sum of the next four.
    pub arrivals: usize,
    /// Those who were served.
    pub completed: usize,
    /// Those who left unserved.
    pub abandoned: usize,
    /// Those who were turned away.
    pub rejected: usize,
    /// Those who were still there when the log ended.
    pub present: usize,
    /// The mean time in the system, of the admitted who left.
    pub mean_sojourn: Option<f64>,
    /// Their mean wait, until service or abandonment.
    pub mean_wait: Option<f64>,
    /// The mean service of those who completed.
    pub mean_service: Option<f64>,
    /// The mean time that their work takes alone, if the log is a trace of sizes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_work: Option<f64>,
}

/// One class of a log.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LoggedClass {
    /// Its name.
    pub name: String,
    /// Its counts and means.
    #[serde(flatten)]
    pub counts: LoggedCounts,
}

/// The rows of a log that were left out for one reason.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SkippedRows {
    /// Why.
    pub reason: String,
    /// How many.
    pub rows: usize,
    /// The line of the first.
    pub first_line: usize,
    /// Its file, if the log has several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_file: Option<String>,
}

/// A pattern that the arrival rate repeats.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ArrivalCycle {
    /// `day` or `week`.
    pub period: String,
    /// The class that has it; `None` for all arrivals together.
    pub class: Option<String>,
    /// The rate in its quietest hour or day.
    pub least_rate: f64,
    /// The rate in its busiest.
    pub greatest_rate: f64,
}
