//! What a log's customers got, counted just as a simulation's are.

use std::borrow::Cow;

use qr_control::Policy;
use qr_core::{Facility, Promise, Resource, Rewards};
use qr_log::infer::{Slot, Timeline};
use qr_log::{Outcome, Records};

use super::findings::{Findings, placeholder};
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
    pub(super) findings: Option<&'a Findings>,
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

    #[inline]
    fn arrival(&mut self, class: usize, engine: &Engine<'_>) {
        self.0.arrival(class, engine);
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
        let questions = Questions::new(rewards, records.has_waits());
        Self { records, timeline, findings: None, questions }
    }

    /// Counts customers and not their tries, by these `findings` on the same log. A replay or a
    /// calibration that is given none makes its own.
    #[must_use]
    pub fn with_findings(mut self, findings: &'a Findings) -> Self {
        self.findings = Some(findings);
        self.questions.has_tries = findings.system.has_tries();
        self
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

    /// The findings that were given, or else new ones.
    pub(super) fn findings(&self, servers: Option<f64>) -> Result<Cow<'a, Findings>, Error> {
        let find = || Findings::given(self.records, self.timeline, &Default::default(), servers);
        self.findings.map_or_else(|| find().map(Cow::Owned), |given| Ok(Cow::Borrowed(given)))
    }

    /// An empty ledger by hours, for one of so many `runs`.
    pub(super) fn ledger(&self, questions: &Questions<'_>, runs: usize) -> Result<Pooled, Error> {
        let shape = [runs, 1, self.timeline.hours().len()];
        Ledger::new(questions, self.classes(), shape).map(Pooled)
    }

    /// The row of the last try of the customer whose first is in `row`, and the tries before it.
    #[inline]
    pub(super) fn last_try(&self, row: usize) -> (usize, u32) {
        let tries = self.findings.and_then(|findings| findings.chains.tries(row).zip(0..).last());
        tries.unwrap_or((row, 0))
    }

    pub(super) fn observed_in(&self, blocks: Blocks) -> Result<Estimate, Error> {
        let mut ledger = self.ledger(&self.questions, 1)?;
        let pays_states = self.questions.rewards.state_rewards().next().is_some();
        for slot in self.timeline.slots() {
            qr_core::checkpoint()?;
            let role @ Role::Measured(cell) = blocks.role(slot) else { continue };
            let fates = slot.rows.clone().filter_map(|row| self.fate(row, cell));
            fates.for_each(|fate| ledger.fate(&fate));
            if !pays_states {
                let (time, presence) = (slot.end - slot.start, self.presence(slot));
                let exposure = Exposure { time, presence, ..Exposure::default() };
                ledger.shift_ends(role, &exposure, 0);
            }
        }
        if pays_states {
            self.walk_states(blocks, &mut ledger)?;
        }
        let mut observed = Estimate::new(&[ledger.0.close()], &self.questions);
        // A log does not show the work that goes on after a client has left.
        observed.overall.wasted = None;
        Ok(observed)
    }

    /// The time that each class's tries of a `slot` were present, unless the stays tell that.
    fn presence(&self, slot: &Slot) -> Vec<f64> {
        let mut presence = vec![0.0; if self.questions.has_tries { self.classes() } else { 0 }];
        for row in
            self.records.rows()[slot.rows.clone()].iter().filter(|_| self.questions.has_tries)
        {
            presence[row.class()] += row.exit().map_or(0.0, |exit| exit - row.arrival());
        }
        presence
    }

    /// The fate of the customer whose first try is in the row `first`, if that is a first try.
    #[inline]
    fn fate(&self, first: usize, cell: Cell) -> Option<Fate> {
        if self.findings.is_some_and(|findings| findings.chains.is_retry(first)) {
            return None;
        }
        let (records, (last, retries)) = (self.records, self.last_try(first));
        let row = &records.rows()[last];
        let (arrival, outcome) = (row.arrival(), row.outcome());
        let sojourn = row.exit()? - arrival;
        let customer = Customer {
            id: first as u64,
            arrival,
            retries,
            age: arrival - records.rows()[first].arrival(),
            class: records.rows()[first].class(),
            cell: Some(cell),
            ..Customer::default()
        };
        let timeouts = self.findings.map(|findings| &findings.timeouts);
        let timed_out = timeouts.is_some_and(|timeouts| timeouts.ended(records, last));
        let was_served = outcome == Outcome::Completed
            || timeouts.is_some_and(|timeouts| timeouts.ended_in_service(records, last));
        let start = was_served.then(|| records.wait(last).unwrap_or(0.0));
        // One who gave up during service did not wait for all of its stay.
        let wait = start.or(records.wait(last)).unwrap_or(sojourn);
        Some(Fate { customer, outcome, timed_out, start, wait, sojourn })
    }

    /// Pays the rewards tied to states. With a server for everyone, and its stay for its service,
    /// the engine goes through just the counts that the log did.
    fn walk_states(&self, blocks: Blocks, ledger: &mut Pooled) -> Result<(), Error> {
        let (rows, slots) = (self.records.rows(), self.timeline.slots());
        let shift = |slot: &Slot| Shift {
            end: slot.end,
            servers: rows.len() as f64,
            period: None,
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
        let classes = vec![placeholder(&None); self.classes()];
        let servers = Facility::new(Resource::Servers, classes, Vec::new());
        let engine = Engine::facility(&servers, self.questions.rewards)?;
        let driver = Driver::new(engine, slots[0].start, attempts, shifts);
        driver.run(&Policy::admit_all(), &mut Integrals(ledger))
    }
}

pub(super) fn require_timeline(records: &Records, timeline: &Timeline) -> Result<(), Error> {
    match timeline.slots().last() {
        Some(slot) if slot.rows.end == records.rows().len() => Ok(()),
        _ => Err(Error::unsupported("the timeline of the same log")),
    }
}
