//! One server to a customer: by priority, without pre-emption, then in order of arrival.

use qr_log::Outcome;

use super::Listener;
use super::census::{Census, Load};
use super::lines::Lines;
use crate::by_customer::agenda::Agenda;
use crate::by_customer::customer::Customer;
use crate::tally::Ratio;

#[derive(Clone, Copy, Debug)]
struct Serving {
    customer: Customer,
    wait: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Queue {
    servers: usize,
    serving: Agenda<Serving>,
    lines: Lines<Customer>,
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
            let (completion, abandonment) = (self.serving.next_time(), self.lines.next_expiry());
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
        if let Some(customer) = self.lines.expire() {
            self.pause(census, now);
            census.leave(customer.class);
            listener.tell(customer.ends(Outcome::Abandoned, None, customer.patience));
        }
    }

    /// Gives the free servers to those who wait.
    #[inline]
    fn fill(&mut self, now: f64) {
        while self.serving.len() < self.servers
            && let Some(customer) = self.lines.take_first()
        {
            self.serving
                .push(now + customer.service, Serving { customer, wait: now - customer.arrival });
        }
    }

    /// When the servers fall, no service starts until fewer than these are busy.
    pub(super) fn staff(&mut self, now: f64, servers: usize) {
        self.servers = servers;
        self.fill(now);
    }

    /// Lets a customer in. Returns the most places that a line has held.
    #[inline]
    pub(super) fn join(&mut self, customer: Customer) -> usize {
        let Customer { arrival, service, patience, priority, .. } = customer;
        if self.serving.len() < self.servers {
            self.serving.push(arrival + service, Serving { customer, wait: 0.0 });
            return 0;
        }
        self.lines.join(customer, priority, arrival + patience);
        self.lines.longest()
    }

    pub(super) fn take_load(&mut self) -> Load {
        Load { busy: std::mem::take(&mut self.busy), ..Load::default() }
    }

    /// Those present, each with its wait if its service has started.
    pub(super) fn present(&self) -> Vec<(Customer, Option<f64>)> {
        let waiting = self.lines.iter();
        let serving = self.serving.iter().map(|serving| (serving.customer, Some(serving.wait)));
        serving.chain(waiting.map(|&customer| (customer, None))).collect()
    }
}
