//! How a search spends its arrivals.

use super::space::Step::{self, Coarse, Fine, Lift};

/// One pass over the groups of classes.
pub(super) struct Sweep {
    /// Its share of the budget.
    pub(super) share: f64,
    /// The steps that it tries on each group.
    pub(super) steps: &'static [Step],
}

/// The sweeps, in ever finer steps and longer runs.
#[rustfmt::skip]
pub(super) const SWEEPS: [Sweep; 5] = [
    Sweep { share: 0.12, steps: &[Coarse(-1.0), Coarse(-0.85), Coarse(-0.7), Coarse(-0.5), Coarse(-0.2), Coarse(0.5)] },
    Sweep { share: 0.14, steps: &[Coarse(-1.0), Coarse(-0.7), Coarse(-0.4), Coarse(-0.1), Coarse(0.2), Coarse(1.0)] },
    Sweep { share: 0.16, steps: &[Lift, Fine(-2.0), Fine(-0.7), Fine(0.7), Fine(2.0)] },
    Sweep { share: 0.18, steps: &[Lift, Fine(-0.7), Fine(-0.2), Fine(0.2), Fine(0.7)] },
    Sweep { share: 0.25, steps: &[Lift, Fine(-0.1), Fine(0.1)] },
];

/// The shares of the budget that go on the other stages.
pub(super) struct Shares {
    /// Seeing whether admitting everyone runs away, where nothing proves it.
    pub(super) pilot: f64,
    /// Each run of the doubling.
    pub(super) doubling: f64,
    /// A run of the doubling that a large population has made this long is too dear to repeat.
    pub(super) longest_doubling: f64,
    /// The race between the doubling's rule and one that the caller offers.
    pub(super) start: f64,
    /// The last race, and on top of the budget the one between two kinds of rule.
    pub(super) race: f64,
    /// Readying the winner for a surge, which comes on top of the budget.
    pub(super) hardening: f64,
    /// Scoring the winner, which comes on top of the budget.
    pub(super) scoring: f64,
}

pub(super) const SHARES: Shares = Shares {
    pilot: 0.002,
    doubling: 0.001,
    longest_doubling: 0.003,
    start: 0.01,
    race: 0.12,
    hardening: 0.15,
    scoring: 0.15,
};

/// The work that a search may do.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    /// In arrivals at an empty system.
    pub(crate) arrivals: f64,
    /// What each customer present adds to the work of an arrival.
    pub(crate) crowding: f64,
}

impl Budget {
    /// The arrivals that a `share` of it buys.
    pub(super) fn buys(&self, share: f64, population: f64) -> f64 {
        share * self.arrivals / (1.0 + self.crowding * population)
    }
}

/// The length and the random stream of one run. Equal runs must meet the same customers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Run {
    /// 0 before the sweeps, then one for each sweep, then one for the last race, one to harden its
    /// winner, and one to choose between two kinds of rule.
    pub(crate) stream: usize,
    pub(crate) warm_up: u64,
    pub(crate) arrivals: u64,
}

impl Run {
    /// A run of at least so many `arrivals`, and long enough for a `population` to turn over.
    pub(super) fn new(stream: usize, arrivals: f64, population: f64) -> Self {
        const LEAST_ARRIVALS: f64 = 2_000.0;
        const LEAST_ARRIVALS_PER_CUSTOMER: f64 = 15.0;
        const WARM_UP_PER_CUSTOMER: f64 = 8.0;
        let arrivals = arrivals.max(LEAST_ARRIVALS).max(LEAST_ARRIVALS_PER_CUSTOMER * population);
        let warm_up = arrivals / 10.0 + WARM_UP_PER_CUSTOMER * population;
        Self { stream, warm_up: warm_up as u64, arrivals: arrivals as u64 }
    }
}
