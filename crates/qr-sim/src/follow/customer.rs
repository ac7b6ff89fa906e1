//! A customer, from its arrival to its fate.

use qr_log::Outcome;

/// A customer at the door, with all its luck drawn. No policy or staffing changes these numbers,
/// so runs that share their customers differ by their decisions alone.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Customer {
    /// Its place in the order of arrival, which its [`Fate`] repeats.
    pub(crate) id: u64,
    pub(crate) arrival: f64,
    pub(crate) class: usize,
    /// Higher priorities are served first.
    pub(crate) priority: i32,
    /// The work that it brings to a facility.
    pub(crate) service: f64,
    /// How long it will wait for service to start; infinite if for ever.
    pub(crate) patience: f64,
    /// Uniform in `[0, 1)`. It is admitted if this is below the policy's probability.
    pub(crate) draw: f64,
    /// Seeds what a Markov chain does up to the next arrival. A facility ignores it.
    pub(crate) luck: u64,
}

/// Where a stretch of time, and the customers who arrive in it, are counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cell {
    /// The batch or day. The spread between samples gives the intervals.
    pub(crate) sample: u32,
    pub(crate) period: u32,
}

/// What the system remembers of a customer who is present.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ticket {
    pub(crate) id: u64,
    pub(crate) arrival: f64,
    pub(crate) class: u32,
    /// `None` outside the stretch that is measured.
    pub(crate) cell: Option<Cell>,
}

impl Ticket {
    #[inline]
    pub(super) fn new(customer: &Customer, cell: Option<Cell>) -> Self {
        Self { id: customer.id, arrival: customer.arrival, class: customer.class as u32, cell }
    }

    #[inline]
    pub(crate) fn class(&self) -> usize {
        self.class as usize
    }

    #[inline]
    pub(super) fn ends(self, outcome: Outcome, start: Option<f64>, sojourn: f64) -> Fate {
        Fate { ticket: self, outcome, start, sojourn }
    }
}

/// What became of a customer. Times are counted from its arrival, which keeps them exact however
/// late the clock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fate {
    pub(crate) ticket: Ticket,
    pub(crate) outcome: Outcome,
    /// How long it waited for service, if that started.
    pub(crate) start: Option<f64>,
    /// How long it stayed: so far, if it is still present, and 0 if it was rejected.
    pub(crate) sojourn: f64,
}

impl Fate {
    /// The wait, which ends at service or on leaving.
    #[inline]
    pub(crate) fn wait(&self) -> f64 {
        self.start.unwrap_or(self.sojourn)
    }
}
