//! One run of a log's customers through the simulator.

use qr_control::Policy;
use qr_log::infer::Slot;
use qr_log::{Outcome, Row};

use super::callers::Callers;
use super::history::History;
use crate::by_customer::customer::Fate;
use crate::by_customer::driver::{Driver, Sink};
use crate::by_customer::engine::{Engine, Exposure};
use crate::by_customer::timetable::{Role, Shift};
use crate::{Error, Random};

/// A policy and a staffing to run a log under.
#[derive(Clone, Copy)]
pub(super) struct Stage<'a> {
    pub(super) history: &'a History<'a>,
    pub(super) callers: &'a Callers<'a>,
    /// `None` rejects just those whom the log did.
    pub(super) policy: Option<&'a Policy>,
    /// The servers of each slot.
    pub(super) servers: &'a [f64],
}

impl Stage<'_> {
    /// Runs from an empty system at the start of slot `first`, until all who are measured have left.
    pub(super) fn run(
        &self,
        first: usize,
        role: impl Fn(&Slot) -> Role,
        mut random: Random,
        sink: &mut impl Sink,
    ) -> Result<(), Error> {
        let (rows, slots) = (self.history.records.rows(), &self.history.timeline.slots()[first..]);
        let shift =
            |(slot, &servers): (&Slot, &f64)| Shift { end: slot.end, servers, role: role(slot) };
        // The log does not say who worked after its last arrival, so the last staff stays on.
        let servers = self.servers[self.servers.len() - 1].ceil().max(1.0);
        let closing = Shift { end: f64::INFINITY, servers, role: Role::CoolDown };
        let shifts = slots.iter().zip(&self.servers[first..]).map(shift).chain([closing]);
        let customers = (slots[0].rows.start..rows.len())
            .map(|row| self.callers.draw(row, self.policy.is_none(), &mut random));
        let policy = self.policy.cloned().unwrap_or_else(Policy::admit_all);
        Driver::new(self.history.engine()?, slots[0].start, customers, shifts).run(&policy, sink)
    }
}

/// Tells two sinks of those customers whose fate the log knows.
pub(super) struct Finished<'a, A, B> {
    pub(super) rows: &'a [Row],
    pub(super) first: A,
    pub(super) second: Option<B>,
}

impl<A: Sink, B: Sink> Sink for Finished<'_, A, B> {
    #[inline]
    fn fate(&mut self, fate: &Fate) {
        if self.rows[fate.customer.id as usize].outcome() != Outcome::Present {
            self.first.fate(fate);
            self.second.iter_mut().for_each(|sink| sink.fate(fate));
        }
    }

    #[inline]
    fn arrival(&mut self, class: usize, engine: &Engine<'_>) {
        self.first.arrival(class, engine);
    }

    fn shift_ends(&mut self, role: Role, exposure: &Exposure, population: usize) {
        self.first.shift_ends(role, exposure, population);
        self.second.iter_mut().for_each(|sink| sink.shift_ends(role, exposure, population));
    }
}
