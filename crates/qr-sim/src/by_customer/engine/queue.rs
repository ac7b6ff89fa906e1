//! One server to a customer: by priority, without pre-emption, then in order of arrival.

use std::collections::VecDeque;

use qr_log::Outcome;

use super::Listener;
use super::census::{Census, Load};
use crate::by_customer::agenda::Agenda;
use crate::by_customer::customer::Customer;
use crate::tally::Ratio;

/// The ends of patience that no longer matter are swept out once they are this many more than
/// those that do.
const STALE: usize = 32;

#[derive(Clone, Copy, Debug)]
struct Serving {
    customer: Customer,
    wait: f64,
}

/// Those who wait with one priority. One who abandons leaves a gap, but never at the front.
#[derive(Clone, Debug)]
struct Line {
    priority: i32,
    places: VecDeque<Option<Customer>>,
    /// How many places have passed the front.
    passed: u64,
}

impl Line {
    /// Takes out whoever is at a place, counted from the first ever.
    #[inline]
    fn take(&mut self, place: u64) -> Option<Customer> {
        let waiting = self.places.get_mut(place.checked_sub(self.passed)? as usize)?.take();
        while let Some(None) = self.places.front() {
            self.places.pop_front();
            self.passed += 1;
        }
        waiting
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Queue {
    servers: usize,
    serving: Agenda<Serving>,
    /// By falling priority.
    lines: Vec<Line>,
    waiting: usize,
    /// When patience ends, with the priority and the place. Most have been served by then.
    impatient: Agenda<(i32, u64)>,
    /// The integral of the busy servers, over that of those at work, overtime included.
    busy: Ratio,
}

impl Queue {
    /// Moves the clock to a time before which nothing more happens.
    #[inline]
    pub(super) fn pause(&mut self, census: &mut Census, to: f64) {
        let (elapsed, busy) = (census.tick(to), self.serving.len());
        let at_work = busy.max(self.servers);
        self.busy.add(elapsed * f64::from(busy as u32), elapsed * f64::from(at_work as u32));
    }

    /// Runs as far as the `listener` allows. In a tie, a server comes free before anyone gives up.
    #[inline]
    pub(super) fn advance(&mut self, census: &mut Census, listener: &mut impl Listener) {
        loop {
            let (completion, abandonment) = (self.serving.next_time(), self.impatient.next_time());
            let next = if completion <= abandonment { completion } else { abandonment };
            if next > listener.until() {
                return;
            }
            if completion > abandonment {
                self.abandon(census, next, listener);
                continue;
            }
            self.pause(census, next);
            if let Some(Serving { customer, wait }) = self.serving.pop() {
                census.leave(customer.class);
                listener.tell(customer.ends(
                    Outcome::Completed,
                    Some(wait),
                    wait + customer.service,
                ));
            }
            self.fill(next);
        }
    }

    #[inline]
    fn abandon(&mut self, census: &mut Census, now: f64, listener: &mut impl Listener) {
        let leaver = self.impatient.pop().and_then(|(priority, place)| {
            self.lines.iter_mut().find(|line| line.priority == priority)?.take(place)
        });
        if let Some(customer) = leaver {
            self.pause(census, now);
            self.waiting -= 1;
            census.leave(customer.class);
            listener.tell(customer.ends(Outcome::Abandoned, None, customer.patience));
        }
    }

    /// Gives the free servers to those who wait.
    #[inline]
    fn fill(&mut self, now: f64) {
        while self.waiting > 0 && self.serving.len() < self.servers {
            let line = self.lines.iter_mut().find(|line| !line.places.is_empty());
            let Some(customer) = line.and_then(|line| line.take(line.passed)) else {
                return;
            };
            self.waiting -= 1;
            self.serving
                .push(now + customer.service, Serving { customer, wait: now - customer.arrival });
        }
    }

    /// When the servers fall, no service starts until fewer than these are busy.
    pub(super) fn staff(&mut self, now: f64, servers: usize) {
        self.servers = servers;
        self.fill(now);
    }

    /// Lets a customer in. Returns the length of its line, gaps included.
    #[inline]
    pub(super) fn join(&mut self, customer: Customer) -> usize {
        let Customer { arrival, service, patience, priority, .. } = customer;
        if self.serving.len() < self.servers {
            self.serving.push(arrival + service, Serving { customer, wait: 0.0 });
            return 0;
        }
        let rank = self.lines.partition_point(|line| line.priority > priority);
        if self.lines.get(rank).is_none_or(|line| line.priority != priority) {
            self.lines.insert(rank, Line { priority, places: VecDeque::new(), passed: 0 });
        }
        let line = &mut self.lines[rank];
        let ahead = line.places.len();
        line.places.push_back(Some(customer));
        self.waiting += 1;
        if patience < f64::INFINITY {
            self.impatient.push(arrival + patience, (priority, line.passed + ahead as u64));
            if self.impatient.len() > 2 * self.waiting + STALE {
                self.sweep();
            }
        }
        ahead
    }

    fn sweep(&mut self) {
        self.impatient.retain(|&(priority, place)| {
            self.lines.iter().any(|line| line.priority == priority && place >= line.passed)
        });
    }

    pub(super) fn take_load(&mut self) -> Load {
        Load { busy: std::mem::take(&mut self.busy), ..Load::default() }
    }

    /// Those present, each with its wait if its service has started.
    pub(super) fn present(&self) -> Vec<(Customer, Option<f64>)> {
        let waiting = self.lines.iter().flat_map(|line| line.places.iter().flatten());
        let serving = self.serving.iter().map(|serving| (serving.customer, Some(serving.wait)));
        serving.chain(waiting.map(|&customer| (customer, None))).collect()
    }
}
