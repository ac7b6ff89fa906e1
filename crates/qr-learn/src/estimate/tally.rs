//! Time spent and events seen, by macrostate.

use qr_core::internal::Microstates;

use crate::{Error, Observation};

/// The most pairs of macrostate and class that are tallied.
const MAX_CELLS: usize = 600_000;
const UNKNOWN: u32 = u32::MAX;

/// The events of one class in one macrostate. Counts saturate rather than wrap.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cell {
    pub(crate) admitted: u32,
    pub(crate) rejected: u32,
    pub(crate) matched: u32,
    pub(crate) completed: u32,
    pub(crate) abandoned: u32,
}

impl Cell {
    pub(crate) fn offered(&self) -> f64 {
        self.decided() + f64::from(self.matched)
    }

    /// The arrivals that a policy or a capacity had a say in.
    pub(crate) fn decided(&self) -> f64 {
        f64::from(self.admitted) + f64::from(self.rejected)
    }

    pub(crate) fn departed(&self) -> f64 {
        f64::from(self.completed) + f64::from(self.abandoned)
    }
}

/// Sums over a stretch of time, by state number. States first met later are absent.
#[derive(Clone, Debug, Default)]
pub(crate) struct Totals {
    pub(crate) times: Vec<f64>,
    pub(crate) cells: Vec<Cell>,
}

impl Totals {
    pub(crate) fn add(&mut self, other: &Self) {
        self.times.resize(self.times.len().max(other.times.len()), 0.0);
        self.cells.resize(self.cells.len().max(other.cells.len()), Cell::default());
        self.times.iter_mut().zip(&other.times).for_each(|(sum, time)| *sum += time);
        for (sum, cell) in self.cells.iter_mut().zip(&other.cells) {
            sum.admitted = sum.admitted.saturating_add(cell.admitted);
            sum.rejected = sum.rejected.saturating_add(cell.rejected);
            sum.matched = sum.matched.saturating_add(cell.matched);
            sum.completed = sum.completed.saturating_add(cell.completed);
            sum.abandoned = sum.abandoned.saturating_add(cell.abandoned);
        }
    }

    /// A class that was never seen counts for half an arrival.
    pub(crate) fn arrival_rates(&self, classes: usize) -> Vec<f64> {
        let duration: f64 = self.times.iter().sum();
        let offered = |class| self.cells.iter().skip(class).step_by(classes).map(Cell::offered);
        (0..classes).map(|class| offered(class).sum::<f64>().max(0.5) / duration).collect()
    }

    pub(crate) fn cell(&self, cell: usize) -> Cell {
        self.cells.get(cell).copied().unwrap_or_default()
    }
}

/// Follows the macrostate through a stream of observations.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) classes: usize,
    /// The macrostates met.
    pub(crate) states: Microstates,
    pub(crate) totals: Totals,
    /// For each cell, the arrivals known to have been let in who did not join: for lack of room, or
    /// because they balked.
    pub(crate) balked: Vec<u32>,
    /// For each cell, the numbers of the states with one less and one more of the class.
    neighbours: Vec<[u32; 2]>,
    pub(crate) current: usize,
    now: Option<f64>,
    /// Set for good once a state had to be left out, or a counter has run out.
    overflowed: bool,
}

impl Tally {
    pub(crate) fn new(classes: usize) -> Result<Self, Error> {
        qr_core::validate::require(classes > 0, "the number of classes", 0.0, "at least 1")?;
        let mut tally = Self { classes, ..Self::default() };
        tally.number(&vec![0; classes]);
        Ok(tally)
    }

    fn number(&mut self, counts: &[u32]) -> usize {
        if self.balked.len() >= MAX_CELLS {
            return self.states.index_of(counts).unwrap_or_else(|| {
                self.overflowed = true;
                0
            });
        }
        let state = self.states.insert(counts);
        self.grow();
        state
    }

    fn grow(&mut self) {
        let cells = self.states.len() * self.classes;
        self.totals.times.resize(self.states.len(), 0.0);
        self.totals.cells.resize(cells, Cell::default());
        self.balked.resize(cells, 0);
        self.neighbours.resize(cells, [UNKNOWN; 2]);
    }

    /// Fails if the tally is no longer whole.
    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.overflowed {
            Err(qr_core::Error::too_large("macrostates to learn from", MAX_CELLS / self.classes)
                .into())
        } else {
            Ok(())
        }
    }

    /// Takes the caller's word for the counts, as when the system was not empty at the start.
    pub(crate) fn align(&mut self, counts: &[u32]) -> Result<(), Error> {
        if self.states.state(self.current) != counts {
            self.current = self.number(counts);
        }
        self.check()
    }

    pub(crate) fn duration(&self) -> f64 {
        self.totals.times.iter().sum()
    }

    pub(crate) fn note_balking(&mut self, class: usize) {
        if class < self.classes {
            let balked = &mut self.balked[self.current * self.classes + class];
            *balked = balked.saturating_add(1);
        }
    }

    /// Charges the time up to `time` to the current state.
    #[inline]
    pub(crate) fn wait_until(&mut self, time: f64) {
        let before = self.now.unwrap_or(time);
        self.totals.times[self.current] += (time - before).max(0.0);
        self.now = Some(time.max(before));
    }

    /// The totals so far; the tally starts afresh from the same state.
    pub(crate) fn take_totals(&mut self) -> Totals {
        let totals = std::mem::take(&mut self.totals);
        self.grow();
        totals
    }

    /// An observation that cannot be placed, such as the departure of someone who came before the
    /// tally began, only moves the clock.
    #[inline]
    pub(crate) fn record(&mut self, time: f64, observation: Observation) {
        self.wait_until(time);
        let (class, counter, rises): (_, fn(&mut Cell) -> &mut u32, _) = match observation {
            Observation::Admitted(class) => (class, |cell| &mut cell.admitted, Some(true)),
            Observation::Rejected(class) => (class, |cell| &mut cell.rejected, None),
            Observation::Matched(class) => (class, |cell| &mut cell.matched, None),
            Observation::Completed(class) => (class, |cell| &mut cell.completed, Some(false)),
            Observation::Abandoned(class) => (class, |cell| &mut cell.abandoned, Some(false)),
        };
        if self
            .states
            .state(self.current)
            .get(class)
            .is_none_or(|&count| count == 0 && rises == Some(false))
        {
            return;
        }
        let cell = self.current * self.classes + class;
        let count = counter(&mut self.totals.cells[cell]);
        *count = count.saturating_add(1);
        self.overflowed |= *count == u32::MAX;
        if let Some(rises) = rises {
            if self.neighbours[cell][usize::from(rises)] == UNKNOWN {
                let mut next = self.states.state(self.current).to_vec();
                next[class] = if rises { next[class] + 1 } else { next[class] - 1 };
                self.neighbours[cell][usize::from(rises)] = self.number(&next) as u32;
            }
            self.current = self.neighbours[cell][usize::from(rises)] as usize;
        }
    }
}
