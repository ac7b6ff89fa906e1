//! The bookkeeping that every kind of run shares: sums for each class, period and sample.

pub(crate) mod histogram;
pub(crate) mod ledger;

use qr_core::{Promise, Rewards};

use crate::Error;
use crate::by_customer::engine::{Load, Work};
use histogram::Histogram;

/// What is asked of a run, and what its customers are worth.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Questions<'a> {
    pub(crate) rewards: &'a Rewards,
    /// Empty, or one for each class.
    pub(crate) promises: &'a [Promise],
    pub(crate) quantiles: &'a [f64],
    pub(crate) curves: bool,
    /// Whether customers can wait before they are served.
    pub(crate) has_waits: bool,
    /// Whether some time out or try again, so that a customer is more than one try.
    pub(crate) has_tries: bool,
}

impl<'a> Questions<'a> {
    /// The means alone.
    pub(crate) fn new(rewards: &'a Rewards, has_waits: bool) -> Self {
        Self { rewards, promises: &[], quantiles: &[], curves: false, has_waits, has_tries: false }
    }

    pub(crate) fn promise(&self, class: usize) -> Promise {
        self.promises.get(class).copied().unwrap_or_default()
    }

    pub(crate) fn needs_histograms(&self) -> bool {
        self.curves || !self.quantiles.is_empty()
    }

    /// Whether an answer takes more than means, so that each customer has to be followed.
    pub(crate) fn needs_customers(&self) -> bool {
        let has_target = |promise: &Promise| promise.target_wait.or(promise.deadline).is_some();
        self.needs_histograms() || self.promises.iter().any(has_target)
    }

    /// What the customers of a class earned.
    pub(crate) fn class_reward(&self, class: usize, sums: &ClassTally) -> f64 {
        let amounts = self.rewards.class(class);
        sums.admitted() * amounts.admission_reward + sums.completed * amounts.completion_reward
            - sums.rejected * amounts.rejection_cost
            - (sums.abandoned + sums.timed_out) * amounts.abandonment_cost
            - (sums.stays + sums.futile) * amounts.holding_cost
            - sums.late * self.promise(class).late_cost
    }

    /// All that was earned.
    pub(crate) fn reward(&self, tally: &Tally) -> f64 {
        let classes = tally.classes.iter().enumerate();
        tally.bonus + classes.map(|(class, sums)| self.class_reward(class, sums)).sum::<f64>()
    }
}

/// A weighted mean, as the two sums that make it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ratio {
    pub(crate) sum: f64,
    pub(crate) weight: f64,
}

impl Ratio {
    #[inline]
    pub(crate) fn add(&mut self, sum: f64, weight: f64) {
        self.sum += sum;
        self.weight += weight;
    }

    /// The numerator and the denominator.
    pub(crate) fn terms(self) -> [f64; 2] {
        [self.sum, self.weight]
    }
}

/// Sums over the customers of one class who arrived in a stretch of time. The last try gives a
/// customer's outcome, and its times run from the first.
#[derive(Clone, Debug, Default)]
pub(crate) struct ClassTally {
    pub(crate) offered: f64,
    pub(crate) rejected: f64,
    pub(crate) completed: f64,
    pub(crate) abandoned: f64,
    pub(crate) timed_out: f64,
    /// The tries that were followed by another.
    pub(crate) retried: f64,
    /// Those whose service started within the target wait.
    pub(crate) prompt: f64,
    /// Those who completed after the deadline.
    pub(crate) late: f64,
    /// Of the admitted who were looked at, those whose service did not start at once.
    pub(crate) delayed: Ratio,
    pub(crate) waits: f64,
    pub(crate) stays: f64,
    /// The time from the first try to the last, of those who were then rejected.
    pub(crate) futile: f64,
    /// The integral of the number present. For a period, it counts earlier arrivals too.
    pub(crate) presence: f64,
    /// The waits and the stays of those who complete, if they are asked for.
    pub(crate) histograms: Option<Box<[Histogram; 2]>>,
}

impl ClassTally {
    pub(crate) fn admitted(&self) -> f64 {
        self.offered - self.rejected
    }
}

/// Sums over a stretch of time, and over the customers who arrived in it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) time: f64,
    pub(crate) empty_time: f64,
    /// What the rewards tied to states paid.
    pub(crate) bonus: f64,
    pub(crate) classes: Vec<ClassTally>,
    pub(crate) loads: Vec<Load>,
    pub(crate) work: Work,
}

impl Tally {
    /// The sum of a field over the classes.
    pub(crate) fn total(&self, field: impl Fn(&ClassTally) -> f64) -> f64 {
        self.classes.iter().map(field).sum()
    }
}

/// A run, a batch or a day: one of the nearly independent parts whose spread gives the intervals.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sample {
    pub(crate) whole: Tally,
    /// Empty unless there are several periods.
    pub(crate) periods: Vec<Tally>,
}

/// All that is kept of a run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Record {
    pub(crate) samples: Vec<Sample>,
    /// How many arrivals found 0, 1, 2, … customers.
    pub(crate) occupancy: Vec<u64>,
    /// The most of its own class that an arrival of each class found; empty unless customers are followed.
    pub(crate) peaks: Vec<u32>,
    /// The population after the warm-up.
    pub(crate) first_population: usize,
    /// The population at the end of the last sample.
    pub(crate) last_population: usize,
    /// Those measured who had not left when the run ended. Their stays so far are counted.
    pub(crate) unfinished: u64,
}

impl Record {
    /// Fails if someone who was measured never left, so that the delays are unknown.
    pub(crate) fn finished(self) -> Result<Self, Error> {
        let population = self.last_population as u64;
        if self.unfinished > 0 { Err(Error::Unsettled { population }) } else { Ok(self) }
    }
}

/// Counts an arrival that finds `population` customers.
#[inline]
pub(crate) fn note_occupancy(occupancy: &mut Vec<u64>, population: usize) {
    if occupancy.len() <= population {
        occupancy.resize(population + 1, 0);
    }
    occupancy[population] += 1;
}
