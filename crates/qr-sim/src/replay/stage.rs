//! One run of a log's customers through the simulator.

use std::ops::Range;

use qr_control::Policy;
use qr_log::Outcome;
use qr_log::infer::Slot;

use super::callers::Callers;
use super::findings::Findings;
use super::history::History;
use super::system::System;
use crate::by_customer::calendar::Source;
use crate::by_customer::customer::{Attempt, Fate};
use crate::by_customer::driver::{Driver, Sink};
use crate::by_customer::engine::{Engine, Exposure};
use crate::by_customer::timetable::{Role, Shift};
use crate::{Error, Random};

/// A policy and a system to run a log under.
#[derive(Clone, Copy)]
pub(super) struct Stage<'a> {
    pub(super) history: History<'a>,
    pub(super) findings: &'a Findings,
    pub(super) callers: &'a Callers<'a>,
    /// `None` rejects just those whom the log did.
    pub(super) policy: Option<&'a Policy>,
    pub(super) system: &'a System<'a>,
}

impl Stage<'_> {
    /// Runs from an empty system at the start of slot `first`, until all who are measured have left.
    pub(super) fn run(
        &self,
        first: usize,
        role: impl Fn(&Slot) -> Role,
        random: Random,
        sink: &mut impl Sink,
    ) -> Result<(), Error> {
        let System { engine, servers, periods, closing, .. } = self.system;
        let (rows, slots) = (self.history.records.rows(), &self.history.timeline.slots()[first..]);
        let shift = |(slot, k): (&Slot, usize)| Shift {
            end: slot.end,
            servers: servers[k],
            period: periods.get(k).copied(),
            role: role(slot),
        };
        // The log does not say who worked after its last arrival, so the last staff stays on.
        let last = servers[servers.len() - 1].ceil().max(1.0);
        let closing =
            Shift { end: f64::INFINITY, servers: last, period: *closing, role: Role::CoolDown };
        let shifts = slots.iter().zip(first..).map(shift).chain([closing]);
        let (rows, seed) = (slots[0].rows.start..rows.len(), random.clone().bits());
        let customers = Logged { stage: self, rows, random, seed };
        let policy = self.policy.cloned().unwrap_or_else(Policy::admit_all);
        Driver::new(engine.clone(), slots[0].start, customers, shifts).run(&policy, sink)
    }
}

/// The first tries in some rows, and the retries that they lead to.
struct Logged<'a> {
    stage: &'a Stage<'a>,
    rows: Range<usize>,
    random: Random,
    /// Seeds the retries.
    seed: u64,
}

impl Source for Logged<'_> {
    #[inline]
    fn next_attempt(&mut self) -> Option<Attempt> {
        let Stage { findings, callers, policy, system, .. } = self.stage;
        let row = self.rows.find(|&row| !findings.chains.is_retry(row))?;
        let mut attempt = callers.draw(findings, row, policy.is_none(), &mut self.random);
        if let Some(laid_down) = system.overrides.get(attempt.customer.class) {
            // A stream of its own keeps the other draws the same as under the log's own system.
            let random = &mut Random::new(!self.seed ^ (row as u64) << 20, 0);
            let patience = laid_down.patience.as_ref().map(|law| law.draw(random));
            attempt.customer.patience = patience.unwrap_or(attempt.customer.patience);
            attempt.customer.priority = laid_down.priority;
        }
        Some(attempt)
    }

    #[inline]
    fn comes_back(&mut self, fate: &Fate) -> Option<Attempt> {
        let (Stage { callers, system, .. }, class) = (self.stage, fate.customer.class);
        let service = |random: &mut Random| callers.work_beyond(class, 0.0, random);
        let patience = |random: &mut Random| match system
            .overrides
            .get(class)
            .and_then(|own| own.patience.as_ref())
        {
            Some(law) => law.draw(random),
            None => callers.patience_beyond(class, 0.0, random),
        };
        system.retries.after(fate, self.seed, service, patience)
    }
}

/// Tells two sinks of those customers whose fate the log knows.
pub(super) struct Finished<'a, A, B> {
    pub(super) history: History<'a>,
    pub(super) first: A,
    pub(super) second: Option<B>,
}

impl<A: Sink, B: Sink> Sink for Finished<'_, A, B> {
    #[inline]
    fn fate(&mut self, fate: &Fate) {
        let (last, _) = self.history.last_try(fate.customer.id as usize);
        if self.history.records.rows()[last].outcome() != Outcome::Present {
            self.first.fate(fate);
            self.second.iter_mut().for_each(|sink| sink.fate(fate));
        }
    }

    #[inline]
    fn arrival(&mut self, class: usize, engine: &Engine<'_>) {
        self.first.arrival(class, engine);
    }

    fn shift_ends(&mut self, role: Role, exposure: &Exposure, backlog: usize) {
        self.first.shift_ends(role, exposure, backlog);
        self.second.iter_mut().for_each(|sink| sink.shift_ends(role, exposure, backlog));
    }
}
