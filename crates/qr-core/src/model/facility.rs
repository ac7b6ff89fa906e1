//! Systems as they are: any law of service and patience, priorities, periods, and overload.

use crate::{Group, Retry, Routing, Speed, Timeout};

/// The law of a length of time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Law {
    /// Without memory.
    Exponential {
        /// The mean.
        mean: f64,
    },
    /// Always the same.
    Constant {
        /// The length.
        mean: f64,
    },
    /// Its logarithm is normal.
    Lognormal {
        /// The mean.
        mean: f64,
        /// The standard deviation over the mean.
        cv: f64,
    },
    /// The gamma law, of shape `1 / cv²`.
    Gamma {
        /// The mean.
        mean: f64,
        /// The standard deviation over the mean.
        cv: f64,
    },
    /// Uniform between each quantile and the next.
    Empirical {
        /// The quantiles at evenly spaced probabilities from 0 to 1.
        quantiles: Vec<f64>,
    },
}

impl Law {
    /// Whether it is without memory, as a gamma law with a `cv` of 1 is too.
    pub fn is_exponential(&self) -> bool {
        matches!(self, Self::Exponential { .. } | Self::Gamma { cv: 1.0, .. })
    }

    /// The mean length.
    pub fn mean(&self) -> f64 {
        match *self {
            Self::Exponential { mean }
            | Self::Constant { mean }
            | Self::Lognormal { mean, .. }
            | Self::Gamma { mean, .. } => mean,
            Self::Empirical { ref quantiles } => {
                let middles = quantiles.windows(2).map(|pair| pair[0].midpoint(pair[1]));
                middles.sum::<f64>() / (quantiles.len() as f64 - 1.0)
            }
        }
    }
}

/// How a [`Facility`] serves those present.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Resource {
    /// One server to a customer: higher priorities first, without pre-emption, then the earliest.
    Servers,
    /// Servers shared equally, of which no customer gets more than one.
    SharedServers,
    /// Links, each with its capacity and each class's demand on it.
    Links(Vec<(u32, Vec<u32>)>),
}

/// The customers of one class of a [`Facility`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Customers {
    /// The work that each brings.
    pub service: Law,
    /// How long each will wait for service to start; for ever if `None`.
    pub patience: Option<Law>,
    /// Higher priorities are served first.
    pub priority: i32,
    /// How long each waits for a try to complete; for ever if `None`.
    pub timeout: Option<Timeout>,
    /// Whether and when each tries again.
    pub retry: Option<Retry>,
}

impl Customers {
    /// Customers of priority 0 who never give up, and never come back.
    pub fn new(service: Law) -> Self {
        Self { service, patience: None, priority: 0, timeout: None, retry: None }
    }
}

/// A stretch of time with steady arrival rates and staffing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Period {
    /// How long it lasts.
    pub length: f64,
    /// The servers at work; 7.4 is 8 for 40% of the time, and else 7. Links ignore it, and so do
    /// shared servers that have a [`speed`](Facility::speed).
    pub servers: f64,
    /// The arrival rate of each class, which may be 0.
    pub arrival_rates: Vec<f64>,
    /// The servers of each [`Group`], which add up to `servers`; empty if each has its usual number.
    pub groups: Vec<u32>,
}

impl Period {
    /// A period of this `length`.
    pub fn new(length: f64, servers: f64, arrival_rates: impl Into<Vec<f64>>) -> Self {
        Self { length, servers, arrival_rates: arrival_rates.into(), groups: Vec::new() }
    }
}

/// A system that need not be Markovian, so that only simulation can follow it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Facility {
    /// What serves the customers.
    pub resource: Resource,
    /// The classes.
    pub classes: Vec<Customers>,
    /// The periods, which repeat in a cycle. A steady system has one.
    pub periods: Vec<Period>,
    /// The limits on the population.
    pub capacity: crate::Capacity,
    /// The total speed of those in service. It takes the place of shared servers, and slows those
    /// who have a server each.
    pub speed: Option<Speed>,
    /// Whether a proxy holds the queue and counts for the policy. It forgets a try whose client has
    /// given up, even while the server goes on with it.
    pub has_proxy: bool,
    /// The groups that [`Resource::Servers`] are in; none if every server serves every class alike.
    /// [`with_groups`](Self::with_groups) sets them. They take no speed of the facility and no timeout.
    pub groups: Vec<Group>,
    /// Which group serves an arrival.
    pub routing: Routing,
}

impl Facility {
    /// A facility with no limit on its population.
    pub fn new(resource: Resource, classes: Vec<Customers>, periods: Vec<Period>) -> Self {
        let capacity = crate::Capacity::default();
        let (groups, routing) = Default::default();
        Self {
            resource,
            classes,
            periods,
            capacity,
            speed: None,
            has_proxy: false,
            groups,
            routing,
        }
    }

    /// Whether some class times out or tries again.
    pub fn has_tries(&self) -> bool {
        self.classes.iter().any(|class| class.timeout.is_some() || class.retry.is_some())
    }

    /// Whether overload can feed itself, as the speed falls or clients try again.
    pub fn has_feedback(&self) -> bool {
        self.speed.as_ref().is_some_and(Speed::falls)
            || self.classes.iter().any(|class| class.retry.is_some())
    }

    /// Whether it is in doubt that the system comes back after a surge.
    pub fn may_not_recover(&self) -> bool {
        self.has_feedback() || self.has_tries()
    }

    /// The most work that is done in a unit of time while so many `servers` are on duty.
    #[doc(hidden)]
    pub fn peak_speed(&self, servers: f64) -> f64 {
        match (&self.speed, &self.resource) {
            (Some(speed), Resource::Servers) if !self.has_proxy => {
                speed.range(0, servers.ceil() as u32)[1]
            }
            (Some(speed), _) => speed.peak(),
            (None, _) if self.groups.is_empty() => servers,
            (None, _) => self.group_speeds(&self.peak_staffing()).sum(),
        }
    }

    /// The mean of `value` over the cycle. A value that never changes keeps its last digit.
    #[doc(hidden)]
    pub fn time_average(&self, value: impl Fn(&Period) -> f64) -> f64 {
        let first = self.periods.first().map_or(0.0, &value);
        if self.periods.iter().all(|period| value(period) == first) {
            return first;
        }
        let cycle: f64 = self.periods.iter().map(|period| period.length).sum();
        self.periods.iter().map(|period| period.length * value(period)).sum::<f64>() / cycle
    }
}

/// Whether some numbers are all the same but for rounding, as `mean_service = 3` and its rate are.
pub fn alike(mut values: impl Iterator<Item = f64>) -> bool {
    const ROUNDING: f64 = 1e-12;
    let first = values.next().unwrap_or(0.0);
    values.all(|value| (value - first).abs() <= ROUNDING * first.abs())
}
