//! One run of a service behind a limiter, in virtual time.
//!
//! It shares no code with `qr-sim`, whose door cannot keep a request waiting as one of the peers
//! does, and whose speed curves cannot change in the course of a run.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::services::{Customer, Orphan, SECONDS, Service, Shape};

/// What a limiter says to a try.
pub(super) enum Answer {
    Admit,
    Refuse,
    Wait,
}

/// A limiter. A try is known by its `slot`, which is used again after it has left.
pub(super) trait Door {
    fn arrive(&mut self, now: f64, slot: usize, class: usize) -> Answer;

    /// A try that was admitted or kept waiting leaves, with its answer or without.
    fn leave(&mut self, now: f64, slot: usize, stay: f64, is_answered: bool);

    /// One who was kept waiting, and may now go in.
    fn call_next(&mut self) -> Option<usize> {
        None
    }
}

pub(super) struct Score {
    /// The worth of the answers that came on time, by the second of their first tries.
    pub(super) by_second: Vec<f64>,
    pub(super) tries: u64,
    pub(super) refused: u64,
}

impl Score {
    pub(super) fn gain(&self) -> f64 {
        self.by_second.iter().sum::<f64>() / SECONDS as f64
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    AtDoor,
    Queued,
    Serving,
    Gone,
}

#[derive(Clone, Copy)]
struct Try {
    customer: u32,
    /// How many of its customer's came before it.
    earlier: u32,
    arrival: f64,
    stage: Stage,
    has_client: bool,
    has_permit: bool,
    serial: u32,
}

/// A try's slot and serial number. It outlives the try harmlessly.
type Key = (u32, u32);
/// The earliest first. The bits of a positive number sort as it does.
type Agenda<T> = BinaryHeap<Reverse<(u64, T)>>;

fn first_time<T: Ord>(agenda: &Agenda<T>) -> f64 {
    agenda.peek().map_or(f64::INFINITY, |first| f64::from_bits(first.0.0))
}

pub(super) struct Run<'a, D> {
    service: &'a Service,
    customers: &'a [Customer],
    pub(super) door: D,
    pub(super) score: Score,
    now: f64,
    arrived: usize,
    tries: Vec<Try>,
    vacant: Vec<u32>,
    queue: VecDeque<Key>,
    /// All in service advance alike, so each is filed under the `progress` at which it ends.
    serving: Agenda<Key>,
    in_service: usize,
    progress: f64,
    /// For each class, in order.
    timeouts: Vec<VecDeque<(f64, Key)>>,
    /// Customers, with their tries so far.
    returns: Agenda<(u32, u32)>,
}

impl<'a, D: Door> Run<'a, D> {
    pub(super) fn new(service: &'a Service, customers: &'a [Customer], door: D) -> Self {
        Self {
            service,
            customers,
            door,
            score: Score { by_second: vec![0.0; SECONDS], tries: 0, refused: 0 },
            now: 0.0,
            arrived: 0,
            tries: Vec::new(),
            vacant: Vec::new(),
            queue: VecDeque::new(),
            serving: Agenda::new(),
            in_service: 0,
            progress: 0.0,
            timeouts: vec![VecDeque::new(); service.classes.len()],
            returns: Agenda::new(),
        }
    }

    pub(super) fn finish(mut self) -> Score {
        self.advance(SECONDS as f64);
        self.score
    }

    /// The speed of each try in service, and the time at which the capacity next changes.
    fn speed(&self) -> (f64, f64) {
        let Service { cores, crowd, friction, shape, .. } = *self.service;
        let (size, pace, change) = match shape {
            Shape::Halving { from, .. } if self.now < from => (1.0, 1.0, from),
            Shape::Halving { to, loses_cores: true, .. } if self.now < to => (0.5, 1.0, to),
            Shape::Halving { to, .. } if self.now < to => (1.0, 0.5, to),
            _ => (1.0, 1.0, f64::INFINITY),
        };
        let present = self.in_service.max(1) as f64 / size;
        let slowdown = 1.0 + friction * (present - crowd).max(0.0) / cores;
        (pace * (cores / present).min(1.0) / slowdown, change)
    }

    /// Lets all happen that falls due before `until`.
    pub(super) fn advance(&mut self, until: f64) {
        loop {
            let (speed, change) = self.speed();
            let done = self.now + (first_time(&self.serving) - self.progress).max(0.0) / speed;
            let new = self.customers.get(self.arrived).map_or(f64::INFINITY, |own| own.arrival);
            let back = first_time(&self.returns);
            let firsts = self.timeouts.iter().enumerate();
            let (timeout, class) = firsts
                .filter_map(|(class, own)| Some((own.front()?.0, class)))
                .fold((f64::INFINITY, 0), |first, own| if own.0 < first.0 { own } else { first });
            let next = done.min(new).min(back).min(timeout).min(change);
            if next >= until {
                return;
            }
            self.progress += speed * (next - std::mem::replace(&mut self.now, next));
            if next == done {
                self.complete();
            } else if next == new {
                self.arrived += 1;
                self.knock(self.arrived as u32 - 1, 0);
            } else if next == timeout {
                self.time_out(class);
            } else if next == back
                && let Some(Reverse((_, (customer, earlier)))) = self.returns.pop()
            {
                self.knock(customer, earlier);
            }
            self.fill();
        }
    }

    fn class_of(&self, customer: u32) -> usize {
        self.customers[customer as usize].class as usize
    }

    fn find(&self, (slot, serial): Key) -> Option<Try> {
        Some(self.tries[slot as usize])
            .filter(|own| own.serial == serial && own.stage != Stage::Gone)
    }

    fn knock(&mut self, customer: u32, earlier: u32) {
        self.score.tries += 1;
        let (class, serial) = (self.class_of(customer), self.score.tries as u32);
        let slot = self.vacant.last().map_or(self.tries.len(), |&slot| slot as usize);
        let stage = match self.door.arrive(self.now, slot, class) {
            Answer::Admit => Stage::Queued,
            Answer::Wait => Stage::AtDoor,
            Answer::Refuse => {
                self.score.refused += 1;
                return self.come_back(customer, earlier);
            }
        };
        let (arrival, key) = (self.now, (slot as u32, serial));
        let own =
            Try { customer, earlier, arrival, stage, has_client: true, has_permit: true, serial };
        match self.vacant.pop() {
            Some(_) => self.tries[slot] = own,
            None => self.tries.push(own),
        }
        if stage == Stage::Queued {
            self.queue.push_back(key);
        }
        if let Some(clients) = self.service.clients {
            let after = clients.timeout * self.service.classes[class].deadline;
            self.timeouts[class].push_back((arrival + after, key));
        }
    }

    fn come_back(&mut self, customer: u32, earlier: u32) {
        if let Some(clients) = self.service.clients.filter(|own| earlier + 1 < own.tries) {
            let deadline = self.service.classes[self.class_of(customer)].deadline;
            let time = self.now + clients.pause * deadline * f64::from(1 << earlier);
            self.returns.push(Reverse((time.to_bits(), (customer, earlier + 1))));
        }
    }

    /// Starts those for whom there is room. A retry borrows the size of another customer.
    fn fill(&mut self) {
        while let Some(slot) = self.door.call_next() {
            self.tries[slot].stage = Stage::Queued;
            self.queue.push_back((slot as u32, self.tries[slot].serial));
        }
        while self.service.pool.is_none_or(|pool| self.in_service < pool)
            && let Some(key) = self.queue.pop_front()
        {
            let Some(own) = self.find(key) else { continue };
            let lender = (own.customer + 7_919 * own.earlier) as usize % self.customers.len();
            let mean = self.service.classes[self.class_of(own.customer)].mean_work;
            let end = self.progress + mean * f64::from(self.customers[lender].size);
            self.serving.push(Reverse((end.to_bits(), key)));
            self.tries[key.0 as usize].stage = Stage::Serving;
            self.in_service += 1;
        }
    }

    fn complete(&mut self) {
        let Some(Reverse((_, key))) = self.serving.pop() else { return };
        let Some(own) = self.find(key) else { return };
        let first_try = self.customers[own.customer as usize].arrival;
        let class = &self.service.classes[self.class_of(own.customer)];
        if own.has_client && self.now - first_try <= class.deadline {
            self.score.by_second[first_try as usize] += class.worth;
        }
        self.release(key.0 as usize, true);
        self.remove(key.0 as usize);
    }

    fn time_out(&mut self, class: usize) {
        let Some((_, key)) = self.timeouts[class].pop_front() else { return };
        let (Some(own), Some(clients)) = (self.find(key), self.service.clients) else { return };
        let slot = key.0 as usize;
        self.tries[slot].has_client = false;
        self.come_back(own.customer, own.earlier);
        if clients.orphan == Orphan::Seen {
            return;
        }
        self.release(slot, false);
        if clients.orphan == Orphan::Cancelled || own.stage != Stage::Serving {
            self.remove(slot);
        }
    }

    fn release(&mut self, slot: usize, is_answered: bool) {
        if std::mem::take(&mut self.tries[slot].has_permit) {
            self.door.leave(self.now, slot, self.now - self.tries[slot].arrival, is_answered);
        }
    }

    fn remove(&mut self, slot: usize) {
        self.in_service -= usize::from(self.tries[slot].stage == Stage::Serving);
        self.tries[slot].stage = Stage::Gone;
        self.vacant.push(slot as u32);
    }
}
