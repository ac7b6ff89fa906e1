//! What a log's customers got, counted just as a simulation's are.

use qr_control::Policy;
use qr_core::{Capacity, Promise, Resource, Rewards};
use qr_log::infer::{Slot, Timeline};
use qr_log::{Outcome, Records};

use crate::by_customer::customer::{Attempt, Cell, Customer, Fate};
use crate::by_customer::driver::{Driver, Sink};
use crate::by_customer::engine::{Engine, Exposure};
use crate::by_customer::timetable::{Role, Shift};
use crate::study::validate;
use crate::tally::Questions;
use crate::tally::ledger::Ledger;
use crate::{Error, Estimate};

/// A log, its timeline, its rewards, and the questions to answer about its delays.
///
/// Customers who are still present when the log ends are left out of every figure.
#[derive(Clone, Copy, Debug)]
pub struct History<'a> {
    pub(super) records: &'a Records,
    pub(super) timeline: &'a Timeline,
    pub(super) questions: Questions<'a>,
}

/// The blocks of time that a run counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Blocks {
    All,
    /// Every other one, from the second. Over two weeks, that is each day of the week once.
    HeldOut,
}

impl Blocks {
    pub(super) fn count(self, timeline: &Timeline) -> usize {
        if self == Self::All { timeline.blocks() } else { timeline.blocks() / 2 }
    }

    /// Where a slot is counted: in its block's place among these, and in its hour.
    pub(super) fn role(self, slot: &Slot) -> Role {
        let sample = match self {
            Self::All => slot.block,
            Self::HeldOut if slot.block % 2 == 1 => slot.block / 2,
            Self::HeldOut => return Role::WarmUp,
        };
        Role::Measured(Cell { sample: sample as u32, period: slot.hour as u32 })
    }
}

/// Counts all the blocks as one sample.
pub(super) struct Pooled(pub(super) Ledger);

impl Sink for Pooled {
    #[inline]
    fn fate(&mut self, fate: &Fate) {
        let cell = fate.customer.cell.map(|cell| Cell { sample: 0, ..cell });
        self.0.fate(&Fate { customer: Customer { cell, ..fate.customer }, ..*fate });
    }

    fn shift_ends(&mut self, role: Role, exposure: &Exposure, population: usize) {
        if let Role::Measured(cell) = role {
            self.0.shift_ends(Role::Measured(Cell { sample: 0, ..cell }), exposure, population);
        }
    }
}

/// Passes on only the integrals over time.
struct Integrals<'a>(&'a mut Pooled);

impl Sink for Integrals<'_> {
    fn fate(&mut self, _: &Fate) {}

    fn shift_ends(&mut self, role: Role, exposure: &Exposure, population: usize) {
        self.0.shift_ends(role, exposure, population);
    }
}

impl<'a> History<'a> {
    /// The `timeline` must be that of these `records`, and the `rewards` are by their classes.
    pub fn new(records: &'a Records, timeline: &'a Timeline, rewards: &'a Rewards) -> Self {
        let has_waits = records.has_waits();
        let questions =
            Questions { rewards, promises: &[], quantiles: &[], curves: false, has_waits };
        Self { records, timeline, questions }
    }

    /// Sets each class's targets, late cost and limits. An empty list promises nothing.
    #[must_use]
    pub fn with_promises(mut self, promises: &'a [Promise]) -> Self {
        self.questions.promises = promises;
        self
    }

    /// Asks for the quantiles of the waits and stays at these probabilities.
    #[must_use]
    pub fn with_quantiles(mut self, probabilities: &'a [f64]) -> Self {
        self.questions.quantiles = probabilities;
        self
    }

    /// What happened. Its periods are the timeline's hours. It has no intervals, and no loads.
    pub fn observed(&self) -> Result<Estimate, Error> {
        self.check()?;
        self.observed_in(Blocks::All)
    }

    pub(super) fn classes(&self) -> usize {
        self.records.class_names().len()
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        require_timeline(self.records, self.timeline)?;
        validate(&self.questions, self.classes())
    }

    /// An empty ledger by hours, for one of so many `runs`.
    pub(super) fn ledger(&self, runs: usize) -> Result<Pooled, Error> {
        let shape = [runs, 1, self.timeline.hours().len()];
        Ledger::new(&self.questions, self.classes(), shape).map(Pooled)
    }

    pub(super) fn engine(&self) -> Result<Engine<'static>, Error> {
        let unlimited = &Capacity::default();
        Engine::facility(self.classes(), &Resource::Servers, unlimited, self.questions.rewards)
    }

    pub(super) fn observed_in(&self, blocks: Blocks) -> Result<Estimate, Error> {
        let mut ledger = self.ledger(1)?;
        let pays_states = self.questions.rewards.state_rewards().next().is_some();
        for slot in self.timeline.slots() {
            qr_core::checkpoint()?;
            let role @ Role::Measured(cell) = blocks.role(slot) else { continue };
            let fates = slot.rows.clone().filter_map(|row| self.fate(row, cell));
            fates.for_each(|fate| ledger.fate(&fate));
            if !pays_states {
                let exposure = Exposure { time: slot.end - slot.start, ..Exposure::default() };
                ledger.shift_ends(role, &exposure, 0);
            }
        }
        if pays_states {
            self.walk_states(blocks, &mut ledger)?;
        }
        Ok(Estimate::new(&[ledger.0.close()], &self.questions))
    }

    #[inline]
    fn fate(&self, id: usize, cell: Cell) -> Option<Fate> {
        let row = &self.records.rows()[id];
        let (arrival, outcome) = (row.arrival(), row.outcome());
        let sojourn = row.exit()? - arrival;
        let customer = Customer {
            id: id as u64,
            arrival,
            class: row.class(),
            cell: Some(cell),
            ..Customer::default()
        };
        let start = (outcome == Outcome::Completed).then(|| self.records.wait(id).unwrap_or(0.0));
        // One who gave up during service did not wait for all of its stay.
        let wait = start.or(self.records.wait(id)).unwrap_or(sojourn);
        Some(Fate { customer, outcome, start, wait, sojourn })
    }

    /// Pays the rewards tied to states. With a server for everyone, and its stay for its service,
    /// the engine goes through just the counts that the log did.
    fn walk_states(&self, blocks: Blocks, ledger: &mut Pooled) -> Result<(), Error> {
        let (rows, slots) = (self.records.rows(), self.timeline.slots());
        let shift = |slot: &Slot| Shift {
            end: slot.end,
            servers: rows.len() as f64,
            role: blocks.role(slot),
        };
        let admitted = rows.iter().filter(|row| row.outcome() != Outcome::Rejected);
        let customers = admitted.map(|row| Customer {
            arrival: row.arrival(),
            class: row.class(),
            service: row.end() - row.arrival(),
            ..Customer::default()
        });
        let (attempts, shifts) = (customers.map(Attempt::of), slots.iter().map(shift));
        let driver = Driver::new(self.engine()?, slots[0].start, attempts, shifts);
        driver.run(&Policy::admit_all(), &mut Integrals(ledger))
    }
}

pub(super) fn require_timeline(records: &Records, timeline: &Timeline) -> Result<(), Error> {
    match timeline.slots().last() {
        Some(slot) if slot.rows.end == records.rows().len() => Ok(()),
        _ => Err(Error::unsupported("the timeline of the same log")),
    }
}
