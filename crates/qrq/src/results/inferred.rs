//! What `calibrate` and `replay` found of overload in a log.

use qr_core::{Law, Retry};
use qr_sim::replay::Findings;
use serde::Serialize;

/// The speed, the timeouts and the retries that a log shows, or that the rewards file states.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Inferred {
    /// Points of the speed, each a number in service and their total speed; `None` if whole servers
    /// explain the log.
    pub speed: Option<Vec<(u32, f64)>>,
    /// The 95% interval of each, which leaves out the choice of where the curve bends. There is none
    /// for a speed that was stated.
    pub speed_intervals: Vec<[f64; 2]>,
    /// The fewest and the most in service at which the log shows the speed.
    pub levels: [u32; 2],
    /// The completions that show it.
    pub completions: usize,
    /// Whether the log's own counts are taken to forget a try whose client has timed out.
    pub proxy: bool,
    /// The rows that are taken for retries; `None` if the log cannot tell them, and none is stated.
    pub retries: Option<usize>,
    /// The clients of each class.
    pub classes: Vec<InferredClass>,
}

/// How the clients of a class behave.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct InferredClass {
    /// Its name.
    pub name: String,
    /// The time after which they give up on a try.
    pub timeout: Option<f64>,
    /// `continue` or `cancel`: what the server then does.
    pub on_timeout: Option<&'static str>,
    /// How they try again.
    pub retry: Option<InferredRetry>,
}

/// The retries of a class, with the keys of a scenario.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct InferredRetry {
    /// The most tries, counting the first; `None` for no limit.
    pub tries: Option<u32>,
    /// The chance that a failed try is followed by another.
    pub probability: f64,
    /// The mean time from the first try's end to the second.
    pub delay: f64,
    /// The name of its law.
    pub delay_law: &'static str,
    /// The factor on each later delay.
    pub backoff: f64,
}

pub(crate) fn law_name(law: &Law) -> &'static str {
    match law {
        Law::Exponential { .. } => "exponential",
        Law::Constant { .. } => "constant",
        Law::Lognormal { .. } => "lognormal",
        Law::Gamma { .. } => "gamma",
        _ => "empirical",
    }
}

impl Inferred {
    pub(crate) fn new(findings: &Findings, names: &[String]) -> Self {
        let retry = |retry: &Retry| InferredRetry {
            tries: retry.tries,
            probability: retry.probability,
            delay: retry.delay.mean(),
            delay_law: law_name(&retry.delay),
            backoff: retry.backoff,
        };
        let class = |(class, name): (usize, &String)| InferredClass {
            name: name.clone(),
            timeout: findings.timeout(class).map(|timeout| timeout.after),
            on_timeout: findings
                .timeout(class)
                .map(|own| if own.cancels { "cancel" } else { "continue" }),
            retry: findings.retry(class).map(retry),
        };
        let intervals = findings.speed_intervals().iter().map(|(_, speed)| speed.interval);
        Self {
            speed: findings.speed().map(|speed| speed.points().into()),
            speed_intervals: intervals.map(|interval| [interval.lower, interval.upper]).collect(),
            levels: findings.levels(),
            completions: findings.completions(),
            proxy: findings.system().has_proxy,
            retries: findings.knows_retries().then(|| findings.retries()),
            classes: names.iter().enumerate().map(class).collect(),
        }
    }
}
