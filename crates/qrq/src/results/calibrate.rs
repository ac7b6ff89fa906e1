//! The result of `calibrate`.

use qr_control::Bounds;
use qr_log::infer::Timeline;
use serde::Serialize;

use super::Inferred;
use super::performance::ends;
use super::replay::{Figures, Hour};
use crate::{Message, Scenario};

/// A scenario fitted to a log, and how well it matches. All intervals are at 95%.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Calibrated {
    /// What happened.
    pub observed: Figures,
    /// What happens in the scenario as it is written; `None` if it has no steady state.
    pub simulated: Option<Figures>,
    /// Half the width of the interval of each.
    pub half_width: Option<Figures>,
    /// Where the two differ, by more than chance and by enough to matter.
    pub misses: Vec<String>,
    /// The figures whose intervals are too wide to tell whether they miss the log, in words.
    pub undecided: Vec<String>,
    /// `multi-server`, or `processor-sharing` for a log with no waits.
    pub kind: String,
    /// The unit of all times and rates; `None` for plain numbers whose unit nobody stated.
    pub time_unit: Option<String>,
    /// The length of the cycle; `None` for a steady scenario.
    pub cycle: Option<f64>,
    /// The servers. Where they vary, the mean at the times when customers waited. Where the log
    /// shows a speed in their place, the number that comes nearest to it.
    pub servers: f64,
    /// Its interval, which has no upper end if nobody had to wait.
    #[serde(serialize_with = "ends")]
    pub servers_interval: Bounds,
    /// How the inferred staffing was scaled to match the log; `None` if it stands as it was read.
    pub scaling: Option<StaffingScale>,
    /// The most customers present, if the log shows rejections at one number.
    pub max_total: Option<u32>,
    /// What was found of the speed, the timeouts and the retries.
    pub inferred: Inferred,
    /// Whether the scenario comes back after a surge with everyone admitted, where that is in doubt.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recovers: Option<bool>,
    /// What was fitted for each class.
    pub classes: Vec<CalibratedClass>,
    /// What was fitted for each period; none for a steady scenario.
    pub periods: Vec<CalibratedPeriod>,
    /// The figures by hour.
    pub hours: Vec<Hour>,
    /// The customers in the log who left.
    pub arrivals: u64,
    /// The seed of the simulation.
    pub seed: u64,
    /// What the reader must know before trusting the scenario.
    pub warnings: Vec<Message>,
    /// What was passed over or assumed.
    pub notes: Vec<Message>,
    /// The scenario, whose text is the file.
    #[serde(skip)]
    pub scenario: Scenario,
    #[serde(skip)]
    pub(crate) log_name: String,
    #[serde(skip)]
    pub(crate) timeline: Timeline,
    #[serde(skip)]
    pub(crate) has_rewards: bool,
}

/// The factor on the servers of the periods whose staffing is in doubt, and on their intervals.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StaffingScale {
    /// The factor.
    pub factor: f64,
    /// `abandonment` or `mean_wait`. That figure is then no check of the model.
    pub fitted_to: String,
    /// Whether the patiences were also made exponential, to come nearer to the mean wait.
    pub exponential_patience: bool,
    /// The model's abandonment before the scaling; `None` if it had no steady state.
    pub abandonment_before: Option<f64>,
    /// Its mean wait.
    pub mean_wait_before: Option<f64>,
}

/// What a log shows of one class.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CalibratedClass {
    /// Its name.
    pub name: String,
    /// Its mean arrival rate.
    pub arrival_rate: f64,
    /// Its interval.
    #[serde(serialize_with = "ends")]
    pub arrival_rate_interval: Bounds,
    /// The name of its law of service.
    pub service_law: String,
    /// The mean of that law.
    pub mean_service: f64,
    /// Its interval; `None` if none of the class was served.
    #[serde(serialize_with = "ends")]
    pub mean_service_interval: Option<Bounds>,
    /// The name of its law of patience; `None` if it never abandons.
    pub patience_law: Option<String>,
    /// The mean of that law.
    pub mean_patience: Option<f64>,
    /// Its interval, if the law is exponential. The mean of another lies mostly beyond the waits seen.
    #[serde(serialize_with = "ends")]
    pub mean_patience_interval: Option<Bounds>,
    /// Its priority; higher is served first.
    pub priority: i32,
}

/// What a log shows of one period.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CalibratedPeriod {
    /// Its name.
    pub period: String,
    /// How long it lasts.
    pub length: f64,
    /// The servers.
    pub servers: f64,
    /// Their interval, which has no upper end if nobody was answered after a wait.
    #[serde(serialize_with = "ends")]
    pub servers_interval: Bounds,
    /// The arrival rate of each class.
    pub arrival_rates: Vec<f64>,
    /// The two ends of the interval of each.
    pub arrival_rate_intervals: Vec<[f64; 2]>,
}
