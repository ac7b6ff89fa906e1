//! The metrics that several results share.

use qr_control::{Bounds, ClassDelays, ClassMetrics, Metrics};
use qr_core::{Fraction, Usage};
use qr_models::ResourceKind;
use qr_sim::{ClassTries, Estimate};
use serde::{Serialize, Serializer};

use crate::Message;

/// The long-run performance of a system under a policy.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Performance {
    /// The mean reward per unit time, less the costs.
    pub gain: f64,
    /// The gain over the total arrival rate.
    pub gain_per_arrival: f64,
    /// The fraction of time with no customer.
    pub empty_probability: f64,
    /// The metrics of each class.
    pub classes: Vec<ClassPerformance>,
    /// The load on each station of a network.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub stations: Vec<Load>,
    /// The load on each server of a cluster, or on all those of a pool.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub servers: Vec<Load>,
    /// The load on each link.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub links: Vec<Load>,
    /// The fraction of the work for which no client waited, where clients time out or try again.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wasted: Option<f64>,
    /// Whether the system comes back after a surge, by simulation, where that is in doubt.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recovers: Option<bool>,
    /// What these figures rest on that the scenario's log hardly showed, and what they leave out.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub caveats: Vec<Message>,
}

/// The long-run performance of one class. What does not apply, or is not known, is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ClassPerformance {
    /// Its name.
    pub name: String,
    /// The fraction of its arrivals rejected, by the policy or by a capacity.
    pub blocking: f64,
    /// The fraction of its arrivals that abandon.
    pub abandonment: f64,
    /// Completions per unit time.
    pub throughput: f64,
    /// The mean number present.
    pub mean_number: f64,
    /// The mean stay of an admitted customer.
    pub mean_sojourn: Option<f64>,
    /// Its share of the gain.
    pub gain: f64,
    /// The fraction of the admitted whose service does not start at once.
    pub wait_probability: Option<f64>,
    /// The mean wait of the admitted, which ends at service or abandonment.
    pub mean_wait: Option<f64>,
    /// The fraction of its arrivals whose service starts within the target wait.
    pub service_level: Option<f64>,
    /// The fraction of its arrivals that complete within the deadline.
    pub on_time: Option<f64>,
    /// The fraction of its arrivals whose last try times out, where clients time out or try again.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timed_out: Option<f64>,
    /// There, the mean number of tries of a customer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tries: Option<f64>,
    /// The stay of those who complete, at each probability asked for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sojourn_quantiles: Vec<f64>,
    /// The wait of those who complete, at each probability asked for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub wait_quantiles: Vec<f64>,
}

/// How busy a station, a server or a link is.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Load {
    /// Its name.
    pub name: String,
    /// The mean fraction of its capacity in use; `None` if its capacity has no limit.
    pub utilization: Option<f64>,
    /// The mean number of customers at a station.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_number: Option<f64>,
}

/// A metric's name in JSON and CSV, and how to read it.
pub(crate) type Field = (&'static str, fn(&ClassPerformance) -> Option<f64>);

/// The metrics that every class has.
pub(crate) const MEAN_FIELDS: [Field; 6] = [
    ("blocking", |class| Some(class.blocking)),
    ("abandonment", |class| Some(class.abandonment)),
    ("throughput", |class| Some(class.throughput)),
    ("mean_number", |class| Some(class.mean_number)),
    ("mean_sojourn", |class| class.mean_sojourn),
    ("gain", |class| Some(class.gain)),
];

/// The metrics of delay, apart from the quantiles.
pub(crate) const DELAY_FIELDS: [Field; 6] = [
    ("wait_probability", |class| class.wait_probability),
    ("mean_wait", |class| class.mean_wait),
    ("service_level", |class| class.service_level),
    ("on_time", |class| class.on_time),
    ("timed_out", |class| class.timed_out),
    ("tries", |class| class.tries),
];

impl ClassPerformance {
    /// The fraction of its arrivals that a limit is on. Those who time out have abandoned too.
    pub(crate) fn fraction(&self, fraction: Fraction) -> Option<f64> {
        match fraction {
            Fraction::Blocking => Some(self.blocking),
            Fraction::Abandonment => Some(self.abandonment + self.timed_out.unwrap_or(0.0)),
            Fraction::ServiceLevel => self.service_level,
            _ => self.on_time,
        }
    }
}

impl Performance {
    /// The means alone.
    pub(crate) fn new(names: &[String], metrics: &Metrics) -> Self {
        let class = |(name, class): (&String, &ClassMetrics)| ClassPerformance {
            name: name.clone(),
            blocking: class.blocking,
            abandonment: class.abandonment,
            throughput: class.throughput,
            mean_number: class.mean_number,
            mean_sojourn: class.mean_sojourn,
            gain: class.gain,
            ..ClassPerformance::default()
        };
        Self {
            gain: metrics.gain,
            gain_per_arrival: metrics.gain_per_arrival,
            empty_probability: metrics.empty_probability,
            classes: names.iter().zip(&metrics.classes).map(class).collect(),
            ..Self::default()
        }
    }

    /// The means of an estimate and half the widths of their intervals, but for the loads.
    pub(crate) fn estimated(names: &[String], estimate: &Estimate) -> [Self; 2] {
        let means = Self::new(names, &estimate.metrics).with_delays(&estimate.delays);
        let widths =
            Self::new(names, &estimate.half_width).with_delays(&estimate.delays_half_width);
        [
            means.with_tries(&estimate.tries, estimate.overall.wasted),
            widths.with_tries(&estimate.tries_half_width, estimate.overall_half_width.wasted),
        ]
    }

    pub(crate) fn with_delays(mut self, delays: &[ClassDelays]) -> Self {
        for (class, delays) in self.classes.iter_mut().zip(delays) {
            class.wait_probability = delays.wait_probability;
            class.mean_wait = delays.mean_wait;
            class.service_level = delays.service_level;
            class.on_time = delays.on_time;
            class.sojourn_quantiles.clone_from(&delays.sojourn_quantiles);
            class.wait_quantiles.clone_from(&delays.wait_quantiles);
        }
        self
    }

    fn with_tries(mut self, tries: &[ClassTries], wasted: Option<f64>) -> Self {
        for (class, tries) in self.classes.iter_mut().zip(tries) {
            class.timed_out = Some(tries.timed_out);
            class.tries = tries.tries;
        }
        Self { wasted, ..self }
    }

    pub(crate) fn with_loads(mut self, scenario: &qr_models::Scenario, usage: &[Usage]) -> Self {
        let Some(resources) = scenario.resources() else { return self };
        let load = |(name, usage): (&String, &Usage)| Load {
            name: name.clone(),
            utilization: usage.utilization,
            mean_number: usage.number,
        };
        *match resources.kind() {
            ResourceKind::Stations => &mut self.stations,
            ResourceKind::Links => &mut self.links,
            _ => &mut self.servers,
        } = resources.names().iter().zip(usage).map(load).collect();
        self
    }

    /// What the loads are of, in the singular, and the loads.
    pub(crate) fn loads(&self) -> Option<(&'static str, &[Load])> {
        [("station", &self.stations), ("server", &self.servers), ("link", &self.links)]
            .into_iter()
            .find(|(_, loads)| !loads.is_empty())
            .map(|(what, loads)| (what, &loads[..]))
    }
}

/// Bounds as a list of their two ends, of which an infinite one is `null` in JSON.
pub(crate) fn ends<S: Serializer>(
    bounds: &(impl Into<Option<Bounds>> + Copy),
    serializer: S,
) -> Result<S::Ok, S::Error> {
    (*bounds).into().map(|bounds| [bounds.lower, bounds.upper]).serialize(serializer)
}
