//! Drives an engine through a timetable, and tells a sink what happens.

use qr_control::Policy;

use super::customer::{Cell, Customer, Fate};
use super::engine::{Engine, Exposure};
use super::timetable::{Role, Shift};
use crate::Error;

/// The arrivals, or changes of staffing, between two looks at whether the caller wants to stop.
const CHECKED_EVERY: u32 = 256;

/// Hears what happens in a run.
pub(crate) trait Sink {
    /// A customer is rejected, leaves, or is still there when the run ends. Each is told once.
    fn fate(&mut self, fate: &Fate);

    /// A customer of `class` arrives in a measured shift, and finds the `engine` thus.
    fn arrival(&mut self, _class: usize, _engine: &Engine<'_>) {}

    /// A shift ends, with these integrals over it, and this many present.
    fn shift_ends(&mut self, _role: Role, _exposure: &Exposure, _population: usize) {}
}

/// Runs `customers`, which are in order of arrival, from time `start` through the `timetable`.
///
/// The run goes on until the timetable ends, or until nobody who was measured is left in a
/// cool-down. So long stays are not cut short, which would bias the delays downwards.
pub(crate) fn follow(
    engine: Engine<'_>,
    start: f64,
    timetable: impl Iterator<Item = Shift>,
    customers: impl Iterator<Item = Customer>,
    policy: &Policy,
    sink: &mut impl Sink,
) -> Result<(), Error> {
    let mut runner = Runner::new(engine, start, timetable);
    for customer in customers {
        if !runner.run_to(customer.arrival, sink)? {
            break;
        }
        runner.offer(&customer, runner.engine.admits(policy, &customer)?, sink)?;
    }
    runner.run_to(f64::MAX, sink)?;
    runner.engine.present().iter().for_each(|fate| sink.fate(fate));
    Ok(())
}

/// An engine part of the way through a timetable.
#[derive(Clone)]
pub(crate) struct Runner<'a, T> {
    engine: Engine<'a>,
    timetable: T,
    /// `None` once the run is over.
    shift: Option<Shift>,
    /// The end of the shift, or before it the time at which its fractional server leaves.
    next_change: f64,
    /// The cell of the shift, if it is measured.
    cell: Option<Cell>,
    /// How many of those who arrived in measured shifts are present.
    measured: usize,
    turns: u32,
}

/// Passes fates on to `sink`, and counts down the `measured` customers.
#[inline]
fn telling(measured: &mut usize, sink: &mut impl Sink) -> impl FnMut(Fate) {
    move |fate| {
        *measured -= usize::from(fate.ticket.cell.is_some());
        sink.fate(&fate);
    }
}

impl<'a, T: Iterator<Item = Shift>> Runner<'a, T> {
    pub(crate) fn new(mut engine: Engine<'a>, start: f64, timetable: T) -> Self {
        engine.start_at(start);
        let mut runner = Self {
            engine,
            timetable,
            shift: None,
            next_change: start,
            cell: None,
            measured: 0,
            turns: 0,
        };
        runner.begin_shift();
        runner
    }

    #[inline]
    pub(crate) fn engine(&self) -> &Engine<'a> {
        &self.engine
    }

    /// Runs up to a finite `time`. Returns false if the run is over by then.
    #[inline]
    pub(crate) fn run_to(&mut self, time: f64, sink: &mut impl Sink) -> Result<bool, Error> {
        while !self.is_over() {
            self.turns += 1;
            if self.turns == CHECKED_EVERY {
                self.turns = 0;
                qr_core::checkpoint()?;
            }
            if time < self.next_change {
                self.engine.advance(time, &mut telling(&mut self.measured, sink))?;
                self.engine.pause(time);
                return Ok(true);
            }
            self.change_staffing(sink)?;
        }
        Ok(false)
    }

    #[inline]
    fn is_over(&self) -> bool {
        self.shift.is_none_or(|shift| self.measured == 0 && shift.role == Role::CoolDown)
    }

    /// Applies the decision on a customer whose arrival has just been run to.
    #[inline]
    pub(crate) fn offer(
        &mut self,
        customer: &Customer,
        admit: bool,
        sink: &mut impl Sink,
    ) -> Result<(), Error> {
        if self.cell.is_some() {
            self.measured += 1;
            sink.arrival(customer.class, &self.engine);
        }
        self.engine.offer(customer, self.cell, admit, &mut telling(&mut self.measured, sink))
    }

    /// What the states have paid, less the `holding_costs`, since this was last called or a shift ended.
    #[inline]
    pub(crate) fn take_earnings(&mut self, holding_costs: &[f64]) -> f64 {
        self.engine.take_earnings(holding_costs)
    }

    #[inline(never)]
    fn change_staffing(&mut self, sink: &mut impl Sink) -> Result<(), Error> {
        let (at, Some(shift)) = (self.next_change, self.shift) else { return Ok(()) };
        // A server who finishes just as its shift ends takes nobody else.
        self.engine.advance(at.next_down(), &mut telling(&mut self.measured, sink))?;
        self.engine.pause(at);
        if at < shift.end {
            self.engine.staff(shift.servers as usize);
            self.next_change = shift.end;
        } else {
            let population = self.engine.population();
            self.engine.take_exposure(|exposure| sink.shift_ends(shift.role, exposure, population));
            self.begin_shift();
        }
        Ok(())
    }

    fn begin_shift(&mut self) {
        self.shift = self.timetable.next();
        let Some(Shift { end, servers, role }) = self.shift else { return };
        let (now, share) = (self.engine.now(), servers.fract());
        self.next_change = if share > 0.0 { end.min(now + share * (end - now)) } else { end };
        self.cell = if let Role::Measured(cell) = role { Some(cell) } else { None };
        self.engine.staff(servers.ceil() as usize);
    }
}
