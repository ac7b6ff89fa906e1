//! Drives an engine from one arrival to the next, and tells a sink what happens.

use qr_control::Policy;
use qr_log::Outcome;

use super::calendar::{Calendar, Source};
use super::customer::{Attempt, Cell, Customer, Fate};
use super::engine::{Engine, Exposure, Listener, MAX_POPULATION};
use super::timetable::{Role, Shift};
use crate::Error;

/// The arrivals, or changes of staffing, between two looks at whether the caller wants to stop.
const CHECKED_EVERY: u32 = 256;
/// Under a policy, retries have run away once they pass this many for each customer, and a margin.
const MAX_RETRIES_EACH: u64 = 300;
const SPARE_RETRIES: u64 = 100_000;

/// Hears what happens in a run.
pub(crate) trait Sink {
    /// A customer's last try is rejected, ends, or is still going on when the run ends.
    fn fate(&mut self, fate: &Fate);

    /// A try has failed, and its customer will come back.
    fn retried(&mut self, _fate: &Fate) {}

    /// The run ends before a customer has come back for this try.
    fn never_returned(&mut self, fate: &Fate) {
        self.fate(fate);
    }

    /// The server is done with a try whose client had timed out.
    fn orphan_ends(&mut self, _customer: &Customer, _sojourn: f64) {}

    /// A new customer of `class` arrives in a measured shift, and finds the `engine` thus.
    fn arrival(&mut self, _class: usize, _engine: &Engine<'_>) {}

    /// A shift ends, with these integrals over it, and this many present or yet to come back.
    fn shift_ends(&mut self, _role: Role, _exposure: &Exposure, _backlog: usize) {}
}

/// A run in progress. Its owner takes turns at [`next_attempt`](Self::next_attempt) and
/// [`decide`](Self::decide), or leaves both to a policy with [`run`](Self::run).
///
/// The run goes on until the timetable ends, or until nobody who was measured is left in a
/// cool-down. So long stays are not cut short, which would bias the delays downwards.
#[derive(Clone)]
pub(crate) struct Driver<'a, S, T> {
    engine: Engine<'a>,
    calendar: Calendar<S>,
    timetable: T,
    /// `None` once the run is over.
    shift: Option<Shift>,
    /// The end of the shift, or before it the time at which its fractional server leaves.
    next_change: f64,
    /// The cell of the shift, if it is measured.
    cell: Option<Cell>,
    /// How many of those who arrived in measured shifts are present, or yet to come back.
    measured: usize,
    turns: u32,
    /// How many more retries may be made.
    retries_left: u64,
    /// The backlog at which the run has run away.
    max_backlog: usize,
}

/// Passes each fate on to the sink and the calendar. A return may bring `until` forward.
struct Relay<'d, S, K> {
    until: f64,
    calendar: &'d mut Calendar<S>,
    measured: &'d mut usize,
    sink: &'d mut K,
}

impl<S: Source, K: Sink> Listener for Relay<'_, S, K> {
    #[inline]
    fn until(&self) -> f64 {
        self.until
    }

    #[inline]
    fn tell(&mut self, fate: Fate) {
        if let Some(time) = self.calendar.book_return(&fate) {
            self.until = self.until.min(time);
            self.sink.retried(&fate);
        } else {
            *self.measured -= usize::from(fate.customer.cell.is_some());
            self.sink.fate(&fate);
        }
    }

    #[inline]
    fn orphan_ends(&mut self, customer: &Customer, sojourn: f64) {
        self.sink.orphan_ends(customer, sojourn);
    }
}

impl<'a, S: Source, T: Iterator<Item = Shift>> Driver<'a, S, T> {
    /// A run of an empty `engine` from the time `start`.
    pub(crate) fn new(mut engine: Engine<'a>, start: f64, source: S, timetable: T) -> Self {
        engine.start_at(start);
        let mut driver = Self {
            engine,
            calendar: Calendar::new(source),
            timetable,
            shift: None,
            next_change: start,
            cell: None,
            measured: 0,
            turns: 0,
            retries_left: SPARE_RETRIES,
            max_backlog: MAX_POPULATION,
        };
        driver.begin_shift();
        driver
    }

    #[inline]
    pub(crate) fn engine(&self) -> &Engine<'a> {
        &self.engine
    }

    /// Gives up sooner than memory would demand: once so many are present or yet to come back.
    pub(crate) fn with_max_backlog(self, most: usize) -> Self {
        Self { max_backlog: most.min(MAX_POPULATION), ..self }
    }

    /// Those present, and those who are yet to come back.
    pub(crate) fn backlog(&self) -> usize {
        self.engine.population() + self.calendar.returning().len()
    }

    /// Lets `policy` decide until the run is over.
    pub(crate) fn run(mut self, policy: &Policy, sink: &mut impl Sink) -> Result<(), Error> {
        while self.step(policy, sink)?.is_some() {}
        self.finish(sink);
        Ok(())
    }

    /// Lets `policy` decide on the next attempt, unless the run is over first.
    #[inline(always)]
    pub(crate) fn step(
        &mut self,
        policy: &Policy,
        sink: &mut impl Sink,
    ) -> Result<Option<Attempt>, Error> {
        let Some(attempt) = self.next_attempt(sink)? else { return Ok(None) };
        self.count_retry(&attempt)?;
        self.decide(&attempt, self.engine.admits(policy, &attempt)?, sink)?;
        Ok(Some(attempt))
    }

    /// Fails once retries have run away.
    #[inline(always)]
    pub(crate) fn count_retry(&mut self, attempt: &Attempt) -> Result<(), Error> {
        if attempt.customer.retries == 0 {
            self.retries_left += MAX_RETRIES_EACH;
        } else {
            self.retries_left = self.retries_left.checked_sub(1).ok_or_else(|| self.runaway())?;
        }
        Ok(())
    }

    #[cold]
    fn runaway(&self) -> Error {
        Error::Unsettled { population: self.backlog() as u64 }
    }

    /// Runs until someone is at the door; `None` if the run is over first.
    #[inline]
    pub(crate) fn next_attempt(&mut self, sink: &mut impl Sink) -> Result<Option<Attempt>, Error> {
        while !self.is_over() {
            self.turns += 1;
            if self.turns == CHECKED_EVERY {
                self.turns = 0;
                qr_core::checkpoint()?;
                if self.backlog() > self.max_backlog {
                    return Err(self.runaway());
                }
            }
            // A server who finishes just as its shift ends takes nobody else.
            let due = self.calendar.next_time();
            let until = if due < self.next_change { due } else { self.next_change.next_down() };
            let Self { engine, calendar, measured, .. } = self;
            engine.advance(&mut Relay { until, calendar, measured, sink })?;

            let due = self.calendar.next_time();
            if due < self.next_change {
                self.engine.pause(due);
                return Ok(self.calendar.pop());
            }
            self.change_staffing(sink);
        }
        Ok(None)
    }

    /// Applies the decision on the attempt that is at the door.
    #[inline]
    pub(crate) fn decide(
        &mut self,
        attempt: &Attempt,
        admit: bool,
        sink: &mut impl Sink,
    ) -> Result<(), Error> {
        let is_new = attempt.customer.retries == 0;
        let cell = if is_new { self.cell } else { attempt.customer.cell };
        let customer = Customer { cell, ..attempt.customer };
        if is_new && cell.is_some() {
            self.measured += 1;
            sink.arrival(customer.class, &self.engine);
        }
        let Self { engine, calendar, measured, .. } = self;
        let relay = &mut Relay { until: customer.arrival, calendar, measured, sink };
        engine.offer(customer, attempt.seed, admit, relay)
    }

    /// Ends the run, and tells of those who are still present.
    pub(crate) fn finish(self, sink: &mut impl Sink) {
        self.engine.present().iter().for_each(|fate| sink.fate(fate));
        for attempt in self.calendar.returning().iter() {
            sink.never_returned(&attempt.customer.ends(Outcome::Present, None, 0.0));
        }
    }

    /// What the states have paid, less the `holding_costs`, since this was last called or a shift ended.
    #[inline]
    pub(crate) fn take_earnings(&mut self, holding_costs: &[f64]) -> f64 {
        self.engine.take_earnings(holding_costs)
    }

    #[inline]
    fn is_over(&self) -> bool {
        self.shift.is_none_or(|shift| self.measured == 0 && shift.role == Role::CoolDown)
    }

    #[inline(never)]
    fn change_staffing(&mut self, sink: &mut impl Sink) {
        let at = self.next_change;
        // A shift with no end is over once all has happened in it.
        self.shift = self.shift.filter(|_| at.is_finite());
        let Some(shift) = self.shift else { return };
        self.engine.pause(at);
        if at < shift.end {
            self.engine.staff(shift.servers as usize, shift.period);
            self.next_change = shift.end;
        } else {
            let backlog = self.backlog();
            self.engine.take_exposure(|exposure| sink.shift_ends(shift.role, exposure, backlog));
            self.begin_shift();
        }
    }

    fn begin_shift(&mut self) {
        self.shift = self.timetable.next();
        let Some(Shift { end, servers, period, role }) = self.shift else { return };
        let (now, share) = (self.engine.now(), servers.fract());
        self.next_change = if share > 0.0 { end.min(now + share * (end - now)) } else { end };
        self.cell = if let Role::Measured(cell) = role { Some(cell) } else { None };
        self.engine.staff(servers.ceil() as usize, period);
    }
}

#[cfg(test)]
mod tests {
    use qr_control::Policy;
    use qr_core::{Customers, Facility, Law, Resource, Rewards};
    use qr_log::Outcome::{self, Abandoned, Completed};

    use super::{Attempt, Customer, Driver, Engine, Fate, Role, Shift, Sink, Source};

    /// Those who abandon come back half a unit of time later.
    struct Redials(std::vec::IntoIter<Customer>);

    impl Source for Redials {
        fn next_attempt(&mut self) -> Option<Attempt> {
            self.0.next().map(Attempt::of)
        }

        fn comes_back(&mut self, fate: &Fate) -> Option<Attempt> {
            let arrival = fate.customer.arrival + fate.sojourn + 0.5;
            (fate.outcome == Abandoned).then(|| Attempt::of(Customer { arrival, ..fate.customer }))
        }
    }

    impl Sink for Vec<(u64, Outcome, f64)> {
        fn fate(&mut self, fate: &Fate) {
            self.push((fate.customer.id, fate.outcome, fate.customer.arrival + fate.sojourn));
        }

        fn retried(&mut self, fate: &Fate) {
            self.fate(fate);
        }
    }

    /// Both returns fall between two new arrivals, and the first before the server comes free.
    #[test]
    fn a_customer_who_is_sent_back_arrives_in_its_turn() {
        let caller = |id, arrival, service| Customer {
            id,
            arrival,
            service,
            patience: 1.0,
            ..Customer::default()
        };
        let callers = vec![caller(0, 0.0, 4.25), caller(1, 1.0, 2.0), caller(2, 9.0, 1.0)];
        let class = Customers::new(Law::Constant { mean: 1.0 });
        let desk = Facility::new(Resource::Servers, vec![class], Vec::new());
        let engine = Engine::facility(&desk, &Rewards::default()).unwrap();
        let shifts = [Shift { end: f64::INFINITY, servers: 1.0, period: None, role: Role::WarmUp }];
        let mut ends = Vec::new();
        let driver = Driver::new(engine, 0.0, Redials(callers.into_iter()), shifts.into_iter());
        driver.run(&Policy::admit_all(), &mut ends).unwrap();
        let expected = [
            (1, Abandoned, 2.0),
            (1, Abandoned, 3.5),
            (0, Completed, 4.25),
            (1, Completed, 6.25),
            (2, Completed, 10.0),
        ];
        assert_eq!(ends, expected);
    }
}
