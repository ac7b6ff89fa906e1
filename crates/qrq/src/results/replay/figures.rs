//! The figures by which a log is compared with a replay or a model.

use qr_sim::Estimate;
use serde::Serialize;

use crate::results::performance::{ClassPerformance, Performance};

/// What happens to a customer of any class.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Outcomes {
    /// The fraction of the arrivals that are rejected.
    pub blocking: f64,
    /// The fraction of the arrivals that abandon.
    pub abandonment: f64,
    /// The mean wait of the admitted, if the log tells waits.
    pub mean_wait: Option<f64>,
    /// The mean stay of the admitted.
    pub mean_sojourn: Option<f64>,
    /// The fraction of the arrivals that time out, where clients time out or try again.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timed_out: Option<f64>,
}

/// The performance in a log, in its replay, or in its model.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// The reward per unit time, less the costs; 0 if no rewards were given.
    pub gain: f64,
    /// All the classes together.
    #[serde(flatten)]
    pub outcomes: Outcomes,
    /// The metrics of each class.
    pub classes: Vec<ClassPerformance>,
    /// The fraction of the work for which no client waited. A log itself does not show it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wasted: Option<f64>,
}

/// The customers who arrived in one hour of the day, or else in one part of the cycle or of the log.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Hour {
    /// When it starts.
    pub hour: String,
    /// How many they are in the log.
    pub arrivals: u64,
    /// The mean staffing.
    pub servers: Option<f64>,
    /// What happened to them.
    pub observed: Outcomes,
    /// What happens in the replay or the model.
    pub modelled: Outcomes,
    /// Half the width of the 95% interval of each of those.
    pub half_width: Outcomes,
}

/// A metric's name in words, whether it is a fraction, and how to read it.
pub(crate) type OutcomeField = (&'static str, bool, fn(&Outcomes) -> Option<f64>);

pub(crate) const OUTCOME_FIELDS: [OutcomeField; 5] = [
    ("blocking", true, |all| Some(all.blocking)),
    ("abandonment", true, |all| Some(all.abandonment)),
    ("timed out", true, |all| all.timed_out),
    ("mean wait", false, |all| all.mean_wait),
    ("mean sojourn", false, |all| all.mean_sojourn),
];

impl Outcomes {
    /// The means of an estimate, and half the widths of their intervals. That of the stay is the
    /// mean of the classes' own, which errs on the wide side.
    pub(crate) fn of(estimate: &Estimate) -> [Self; 2] {
        let admitted = |(k, class): (usize, &qr_control::ClassMetrics)| {
            let timed_out = estimate.tries.get(k).map_or(0.0, |tries| tries.timed_out);
            let completing = 1.0 - class.blocking - class.abandonment - timed_out;
            if class.throughput > 0.0 && completing > 0.0 {
                class.throughput * (1.0 - class.blocking) / completing
            } else {
                // With no completion to go by, a class that has a stay at least counts.
                f64::MIN_POSITIVE
            }
        };
        let weights: Vec<f64> = estimate.metrics.classes.iter().enumerate().map(admitted).collect();
        [(estimate.overall, &estimate.metrics), (estimate.overall_half_width, &estimate.half_width)]
            .map(|(overall, metrics)| Self {
                blocking: overall.blocking,
                abandonment: overall.abandonment,
                timed_out: overall.timed_out,
                mean_wait: overall.mean_wait,
                mean_sojourn: weighted(
                    metrics
                        .classes
                        .iter()
                        .map(|class| class.mean_sojourn)
                        .zip(weights.iter().copied()),
                ),
            })
    }

    /// The outcomes whose fields are what `combine` makes of each field.
    pub(crate) fn from_fields(
        combine: impl Fn(&dyn Fn(&Self) -> Option<f64>) -> Option<f64>,
    ) -> Self {
        let [blocking, abandonment, timed_out, mean_wait, mean_sojourn] =
            OUTCOME_FIELDS.map(|field| combine(&field.2));
        Self {
            blocking: blocking.unwrap_or(0.0),
            abandonment: abandonment.unwrap_or(0.0),
            mean_wait,
            mean_sojourn,
            timed_out,
        }
    }

    pub(crate) fn of_class(class: &ClassPerformance) -> Self {
        let &ClassPerformance { blocking, abandonment, mean_wait, mean_sojourn, timed_out, .. } =
            class;
        Self { blocking, abandonment, mean_wait, mean_sojourn, timed_out }
    }
}

/// The mean of the values that are known, each with its weight.
pub(crate) fn weighted(values: impl Iterator<Item = (Option<f64>, f64)>) -> Option<f64> {
    let known =
        values.filter_map(|(value, weight)| Some((value?, weight))).filter(|pair| pair.1 > 0.0);
    let (sum, total) = known
        .fold((0.0, 0.0), |(sum, total), (value, weight)| (sum + value * weight, total + weight));
    (total > 0.0).then(|| sum / total)
}

impl Figures {
    /// The means of an estimate, and half the widths of their intervals.
    pub(crate) fn of(names: &[String], estimate: &Estimate) -> [Self; 2] {
        let [means, widths] = Outcomes::of(estimate);
        let [mean, width] = Performance::estimated(names, estimate);
        [(means, mean), (widths, width)].map(
            |(outcomes, Performance { gain, classes, wasted, .. })| Self {
                gain,
                outcomes,
                classes,
                wasted,
            },
        )
    }
}
