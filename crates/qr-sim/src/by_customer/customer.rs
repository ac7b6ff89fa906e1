//! A customer, from its arrival to its fate.

use qr_log::{Outcome, Row};

/// One try of a customer, with all its times drawn. No policy or staffing changes them, so runs that share
/// their customers differ by their decisions alone.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Customer {
    /// Its place in the order of arrival.
    pub(crate) id: u64,
    pub(crate) arrival: f64,
    /// The tries that it has made before this one, and the time since the first of them arrived.
    pub(crate) retries: u32,
    pub(crate) age: f64,
    pub(crate) class: usize,
    /// Higher priorities are served first.
    pub(crate) priority: i32,
    /// The work that it brings to a facility.
    pub(crate) service: f64,
    /// How long it will wait for service to start; infinite if for ever.
    pub(crate) patience: f64,
    /// Where it is counted, which the driver sets; `None` outside the stretch that is measured.
    pub(crate) cell: Option<Cell>,
}

impl Customer {
    #[inline]
    pub(crate) fn ends(self, outcome: Outcome, start: Option<f64>, sojourn: f64) -> Fate {
        let wait = start.unwrap_or(sojourn);
        Fate { customer: self, outcome, timed_out: false, start, wait, sojourn }
    }
}

/// A customer at the door, with the draws that are used up there.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Attempt {
    pub(crate) customer: Customer,
    /// The period of the cycle in which it arrives.
    pub(crate) period: usize,
    /// Uniform in `[0, 1)`. It is admitted if this is below the policy's probability.
    pub(crate) draw: f64,
    /// Seeds what a Markov chain does up to the next arrival. A facility ignores it.
    pub(crate) seed: u64,
}

impl Attempt {
    /// An attempt at a facility, which any chance of admission lets in.
    pub(crate) fn of(customer: Customer) -> Self {
        Self { customer, ..Self::default() }
    }
}

/// Where a stretch of time, and the customers who arrive in it, are counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cell {
    /// The batch or day. The spread between samples gives the intervals.
    pub(crate) sample: u32,
    pub(crate) period: u32,
}

/// What became of a try. Times are counted from its arrival, which keeps them exact however
/// late the clock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fate {
    pub(crate) customer: Customer,
    pub(crate) outcome: Outcome,
    /// Whether it was abandoned at its client's timeout, and not for want of patience in the queue.
    pub(crate) timed_out: bool,
    /// How long it waited for service, if that started.
    pub(crate) start: Option<f64>,
    /// How long it waited, until service started or it gave up on that.
    pub(crate) wait: f64,
    /// How long it stayed: so far, if it is still present, and 0 if it was rejected.
    pub(crate) sojourn: f64,
}

impl Fate {
    /// Its row in a log, and its wait if that has ended in service or in abandonment.
    pub(crate) fn as_row(&self) -> (Row, Option<f64>) {
        let Customer { class, arrival, .. } = self.customer;
        let row = Row::new(class, arrival, Some(arrival + self.sojourn), self.outcome);
        (row, if self.outcome == Outcome::Abandoned { Some(self.wait) } else { self.start })
    }
}
