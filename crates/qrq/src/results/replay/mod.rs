//! The result of `replay`.

mod figures;

use std::sync::Arc;

use qr_control::Bounds;
use qr_core::Rewards;
use qr_log::Records;
use qr_log::infer::Timeline;
use qr_sim::replay::{Change, Findings, History, Replay};
use serde::Serialize;

use super::Inferred;
use super::limit::Bound;
use super::performance::ends;
use crate::{Message, Policy, Scenario};
pub use figures::{Figures, Hour, Outcomes};
pub(crate) use figures::{OUTCOME_FIELDS, OutcomeField, weighted};

/// A log's own customers, run again. With a rule, all figures are of the blocks held out of its tuning.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Replayed {
    /// What happened.
    pub observed: Figures,
    /// What happens in the replay: under the policy given, the rule tuned, or the log's own.
    pub replayed: Figures,
    /// Half the width of the 95% interval of each, which allows only for what had to be drawn.
    pub half_width: Figures,
    /// The replay without the change, on the same draws; `None` if nothing was changed.
    pub baseline: Option<Figures>,
    /// The gain that the change adds.
    pub improvement: Option<f64>,
    /// Its 95% interval, from the spread between days or blocks of time.
    #[serde(serialize_with = "ends")]
    pub improvement_interval: Option<Bounds>,
    /// The gain of a rule over the whole log, where the system can collapse. The blocks held out may
    /// have more or fewer of the surges than their share.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub whole_log_gain: Option<f64>,
    /// The gain of a policy or a rule with the inferred speed at each end of its intervals.
    #[serde(serialize_with = "ends", skip_serializing_if = "Option::is_none")]
    pub gain_range: Option<Bounds>,
    /// Whether a model of the log comes back after a surge under what was replayed, where that is in doubt.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recovers: Option<bool>,
    /// What the figures rest on that the log hardly showed. Any of these rules out a recommendation.
    pub doubts: Vec<Message>,
    /// What was found of the speed, the timeouts and the retries.
    pub inferred: Inferred,
    /// Whether a policy or a rule is shown to gain more, no limit is missed, the system recovers,
    /// and there is no doubt.
    pub recommends_change: bool,
    /// The policy given. With a rule: that rule if it is recommended or if only it meets the
    /// limits, and else the log's own policy.
    pub policy: Option<Policy>,
    /// The policy that was replayed, in words.
    pub rules: Vec<String>,
    /// The rule that was tuned, recommended or not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tuned: Option<Policy>,
    /// The limits of the rewards file, in the replay.
    pub limits: Vec<ReplayedLimit>,
    /// The customers who were scored.
    pub arrivals: u64,
    /// The days, or blocks of time, that were scored.
    pub blocks: usize,
    /// How often the unknown services and patiences were drawn.
    pub draws: usize,
    /// The seed.
    pub seed: u64,
    /// The probabilities of the quantiles.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub quantiles: Vec<f64>,
    /// The priority of each class; `None` if each customer has its own from the log.
    pub priorities: Option<Vec<i32>>,
    /// The figures by hour.
    pub hours: Vec<Hour>,
    /// Where the replay of the log as it was differs from the log.
    pub misses: Vec<String>,
    /// The figures whose intervals are too wide to tell whether they miss the log, in words.
    pub undecided: Vec<String>,
    /// What the reader must know before trusting the replay.
    pub warnings: Vec<Message>,
    /// What the log cannot tell, and what was assumed.
    pub notes: Vec<Message>,
    #[serde(skip)]
    pub(crate) setting: Setting,
}

/// A limit, and how a replay keeps to it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ReplayedLimit {
    /// The name of the class.
    pub class: String,
    /// The limit.
    #[serde(flatten)]
    pub bound: Bound,
    /// The value reached.
    pub reached: f64,
    /// Half the width of its 95% interval, from the spread between days or blocks of time.
    pub half_width: f64,
    /// Whether the limit is met; `None` if the interval holds it.
    pub met: Option<bool>,
}

/// What a replay was made from.
#[derive(Clone, Debug)]
pub(crate) struct Setting {
    pub(crate) log_name: String,
    pub(crate) records: Arc<Records>,
    pub(crate) timeline: Timeline,
    pub(crate) findings: Arc<Findings>,
    pub(crate) rewards: Option<Scenario>,
    /// The name of another system that the customers went through.
    pub(crate) system: Option<String>,
    /// All that was changed, with the rule if one was tuned.
    pub(crate) change: Change,
    /// The policy that was replayed.
    pub(crate) policy: qr_control::Policy,
    pub(crate) servers: Option<f64>,
    pub(crate) added_servers: f64,
    /// Whether the replay of the log as it was could be held against the log.
    pub(crate) is_checked: bool,
    /// Whether the tuned rule meets a limit that the log's own policy misses.
    pub(crate) mends_limits: bool,
}

impl Setting {
    /// The replay again, for what is only worked out on demand.
    pub(crate) fn replay<'a>(&'a self, rewards: &'a Rewards) -> Result<Replay<'a>, qr_sim::Error> {
        let history =
            History::new(&self.records, &self.timeline, rewards).with_findings(&self.findings);
        self.servers
            .map_or_else(|| Replay::new(history), |servers| Replay::with_servers(history, servers))
    }
}
