//! What a client does when it is kept waiting or turned away.

use crate::{Facility, Law, Speed};

/// How long a client waits for one try, in the queue and in service together.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Timeout {
    /// The time after which it gives up.
    pub after: f64,
    /// Whether the server then drops the work. Otherwise it goes on, and the work is wasted.
    pub cancels: bool,
}

impl Timeout {
    /// A timeout of which the server does not learn.
    pub fn new(after: f64) -> Self {
        Self { after, cancels: false }
    }
}

/// How a client tries again after a rejection, an abandonment or a timeout.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Retry {
    /// The most tries, counting the first; no limit if `None`.
    pub tries: Option<u32>,
    /// The chance that a failed try is followed by another.
    pub probability: f64,
    /// The time from the end of the first try to the second.
    pub delay: Law,
    /// Each later delay is this many times the one before, on average.
    pub backoff: f64,
}

impl Retry {
    /// A client who tries until it succeeds, always after such a `delay`.
    pub fn new(delay: Law) -> Self {
        Self { tries: None, probability: 1.0, delay, backoff: 1.0 }
    }

    /// Whether a second try is ever made.
    pub fn ever_happens(&self) -> bool {
        self.probability > 0.0 && self.tries != Some(1)
    }

    /// Whether every customer goes on until it succeeds.
    pub fn is_endless(&self) -> bool {
        self.probability == 1.0 && self.tries.is_none()
    }
}

/// What a file says of overload. An endless timeout, or a retry that never happens, says that there
/// is none; `None` says nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stated {
    /// The speed.
    pub speed: Option<Speed>,
    /// Whether a proxy is in front.
    pub has_proxy: Option<bool>,
    /// The length of each class's timeout. The lists by class may be short.
    pub timeouts: Vec<Option<f64>>,
    /// Whether each class's timeout cancels its work.
    pub cancels: Vec<Option<bool>>,
    /// Each class's retries.
    pub retries: Vec<Option<Retry>>,
}

impl Stated {
    /// Makes a facility behave so, where something is said.
    pub fn apply_to(&self, facility: &mut Facility) {
        facility.speed = self.speed.clone().or(facility.speed.take());
        facility.has_proxy = self.has_proxy.unwrap_or(facility.has_proxy);
        for (class, customers) in facility.classes.iter_mut().enumerate() {
            if let Some(&Some(after)) = self.timeouts.get(class) {
                customers.timeout = after.is_finite().then(|| Timeout::new(after));
            }
            if let (Some(timeout), Some(&Some(cancels))) =
                (&mut customers.timeout, self.cancels.get(class))
            {
                timeout.cancels = cancels;
            }
            if let Some(Some(retry)) = self.retries.get(class) {
                customers.retry = Some(retry.clone()).filter(Retry::ever_happens);
            }
        }
    }
}
