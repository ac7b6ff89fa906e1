//! What a class is promised.

/// A class's targets for delay, and the limits that a policy or a capacity must keep to.
///
/// Every fraction is of the class's arrivals, so the rejected and those who abandon count against
/// the service level and the on-time fraction.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Promise {
    /// The service level is the fraction whose service starts within this time.
    pub target_wait: Option<f64>,
    /// The on-time fraction is that which completes within this time.
    pub deadline: Option<f64>,
    /// Paid for each completion after the deadline.
    pub late_cost: f64,
    /// The largest fraction that may be rejected.
    pub max_blocking: Option<f64>,
    /// The largest fraction that may abandon.
    pub max_abandonment: Option<f64>,
    /// The least service level.
    pub min_service_level: Option<f64>,
    /// The least on-time fraction.
    pub min_on_time: Option<f64>,
}

impl Promise {
    /// Whether a late completion is paid for.
    pub fn has_late_cost(&self) -> bool {
        self.late_cost != 0.0
    }

    /// Whether any limit is set.
    pub fn has_limits(&self) -> bool {
        self.limits().next().is_some()
    }

    /// Whether the gain or a limit depends on who is late, and so on more than mean delays.
    pub fn depends_on_lateness(&self) -> bool {
        self.has_late_cost() || self.min_on_time.is_some()
    }

    /// The limits that are set, each with its value.
    pub fn limits(&self) -> impl Iterator<Item = (Fraction, f64)> + use<> {
        [
            (Fraction::Blocking, self.max_blocking),
            (Fraction::Abandonment, self.max_abandonment),
            (Fraction::ServiceLevel, self.min_service_level),
            (Fraction::OnTime, self.min_on_time),
        ]
        .into_iter()
        .filter_map(|(fraction, limit)| Some((fraction, limit?)))
    }
}

/// A fraction of a class's arrivals that a [`Promise`] can limit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fraction {
    /// Those rejected.
    #[default]
    Blocking,
    /// Those who abandon.
    Abandonment,
    /// Those whose service starts within the target wait.
    ServiceLevel,
    /// Those who complete within the deadline.
    OnTime,
}

impl Fraction {
    /// Whether a limit on it is a least value, and not a largest.
    pub fn is_floor(self) -> bool {
        matches!(self, Self::ServiceLevel | Self::OnTime)
    }

    /// The key of its limit in a scenario file.
    pub fn key(self) -> &'static str {
        match self {
            Self::Blocking => "max_blocking",
            Self::Abandonment => "max_abandonment",
            Self::ServiceLevel => "min_service_level",
            Self::OnTime => "min_on_time",
        }
    }
}
