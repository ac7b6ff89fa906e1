//! Servers that slow down, and clients who give up on them: with a pool in front, or without.
//!
//! Those in service share one speed, so they complete by a virtual time, as in `sharing.rs`. A try
//! whose client has timed out is an *orphan* until the server is done with it:
//!
//! | the timeout | in the queue | in service | the policy counts it |
//! |---|---|---|---|
//! | cancels | it leaves | it stops | no |
//! | continues | it stays | it goes on, in its place in the pool | yes |
//! | continues, behind a proxy | it leaves | it goes on, and frees its place | no |

use std::sync::Arc;

use qr_core::validate::require_positive;
use qr_core::{Facility, Resource, Speed, Timeout};
use qr_log::Outcome;

use super::Listener;
use super::census::{Census, Exposure, Load, Work};
use super::lines::{Lines, Place};
use super::timers::Timers;
use crate::Error;
use crate::by_customer::agenda::Agenda;
use crate::by_customer::customer::{Customer, Fate};
use crate::tally::Ratio;

/// Cancelled services are swept out of the agenda once they are this many more than the others.
const STALE: usize = 32;

/// A job's slot, and how often that had been vacated. A key outlives its job harmlessly.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Key {
    slot: u32,
    generation: u32,
}

#[derive(Clone, Copy, Debug)]
enum Stage {
    Vacant,
    Waiting(Place),
    /// With its wait, and the virtual time and the lag when it started.
    Serving {
        wait: f64,
        virtual_start: f64,
        lag: f64,
    },
}

#[derive(Clone, Copy, Debug)]
struct Job {
    customer: Customer,
    stage: Stage,
    generation: u32,
    is_orphan: bool,
}

impl Job {
    fn start(&self) -> Option<f64> {
        if let Stage::Serving { wait, .. } = self.stage { Some(wait) } else { None }
    }
}

/// What the staffing of a shift sets.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Staffed {
    Pool,
    Speed,
    Nothing,
}

#[derive(Clone, Debug)]
pub(super) struct Overloaded {
    staffed: Staffed,
    /// The most that may have a place in service.
    pool: usize,
    speed: Speed,
    /// The highest total speed, and the number in service that reaches it.
    peak: (f64, f64),
    has_proxy: bool,
    timeouts: Arc<[Option<Timeout>]>,
    jobs: Vec<Job>,
    vacant: Vec<u32>,
    lines: Lines<Key>,
    /// By the virtual time of completion. The first is never one that was cancelled.
    serving: Agenda<Key>,
    timers: Timers<Key>,
    in_service: usize,
    orphans_in_service: usize,
    /// The speed of each of those in service, and its inverse.
    each: f64,
    slowness: f64,
    /// The same two for each number in service so far, up to a limit.
    known: Vec<[f64; 2]>,
    virtual_time: f64,
    lag: f64,
    /// The integral of the places taken in the pool, over that of its size.
    places: Ratio,
    /// The integral of the peak speed.
    capacity: f64,
    work: Work,
}

impl Overloaded {
    pub(super) fn new(facility: &Facility) -> Result<Self, Error> {
        let staffed = match (&facility.resource, &facility.speed) {
            (Resource::Servers, _) => Staffed::Pool,
            (Resource::SharedServers, None) => Staffed::Speed,
            (Resource::SharedServers, Some(_)) => Staffed::Nothing,
            _ => return Err(Error::unsupported("no speed or timeout on links")),
        };
        let timeouts: Arc<[_]> = facility.classes.iter().map(|class| class.timeout).collect();
        let lengths = || timeouts.iter().map(|timeout| timeout.map(|timeout| timeout.after));
        require_positive("a timeout", &lengths().flatten().collect::<Vec<_>>())?;
        let speed = facility.speed.clone().unwrap_or(Speed::of_servers(f64::INFINITY));
        Ok(Self {
            staffed,
            pool: if staffed == Staffed::Pool { 0 } else { usize::MAX },
            peak: (speed.peak(), speed.knee().into()),
            speed,
            has_proxy: facility.has_proxy,
            timers: Timers::new(lengths()),
            timeouts,
            jobs: Vec::new(),
            vacant: Vec::new(),
            lines: Lines::default(),
            serving: Agenda::default(),
            in_service: 0,
            orphans_in_service: 0,
            each: 1.0,
            slowness: 1.0,
            known: Vec::new(),
            virtual_time: 0.0,
            lag: 0.0,
            places: Ratio::default(),
            capacity: 0.0,
            work: Work::default(),
        })
    }

    pub(super) fn has_queue(&self) -> bool {
        self.staffed == Staffed::Pool
    }

    #[inline]
    fn places_taken(&self) -> usize {
        self.in_service - if self.has_proxy { self.orphans_in_service } else { 0 }
    }

    /// Moves the clock to a time before which nothing more happens.
    #[inline]
    pub(super) fn pause(&mut self, census: &mut Census, at: f64) {
        let elapsed = census.tick(at);
        let (served, level) = (elapsed * self.each, f64::from(self.in_service as u32));
        self.virtual_time += served;
        self.lag += elapsed - served;
        self.work.done += served * level;
        self.work.wasted += served * f64::from(self.orphans_in_service as u32);
        self.work.unslowed +=
            if level > self.peak.1 { elapsed * self.peak.0 } else { served * level };
        if self.has_queue() {
            let taken = self.places_taken();
            let size = f64::from(taken.max(self.pool) as u32);
            self.places.add(elapsed * f64::from(taken as u32), elapsed * size);
        } else {
            self.capacity += elapsed * self.peak.0;
        }
    }

    /// Runs as far as the `listener` allows. In a tie, a try completes before anyone gives up.
    #[inline]
    pub(super) fn advance(&mut self, census: &mut Census, listener: &mut impl Listener) {
        loop {
            let work = self.serving.next_time() - self.virtual_time;
            let completion =
                if work > 0.0 { census.now + work * self.slowness } else { census.now };
            let (expiry, timeout) = (self.lines.next_expiry(), self.timers.next_time());
            let giving_up = if timeout <= expiry { timeout } else { expiry };
            let next = if completion <= giving_up { completion } else { giving_up };
            if next > listener.until() {
                return;
            }
            if completion <= giving_up {
                self.pause(census, next);
                self.complete(census, listener);
            } else if timeout <= expiry {
                self.pause(census, next);
                self.time_out(census, listener);
            } else if let Some(key) = self.lines.expire() {
                self.pause(census, next);
                let patience = self.jobs[key.slot as usize].customer.patience;
                self.see_off(key, Outcome::Abandoned, patience, census, listener);
            }
        }
    }

    #[inline]
    fn complete(&mut self, census: &mut Census, listener: &mut impl Listener) {
        let Some(key) = self.serving.pop() else { return };
        let job = &self.jobs[key.slot as usize];
        let Stage::Serving { wait, lag, .. } = job.stage else { return };
        let sojourn = wait + job.customer.service + (self.lag - lag);
        self.in_service -= 1;
        self.orphans_in_service -= usize::from(job.is_orphan);
        self.see_off(key, Outcome::Completed, sojourn, census, listener);
        self.drop_cancelled();
        self.fill(census.now);
    }

    fn time_out(&mut self, census: &mut Census, listener: &mut impl Listener) {
        let Some(key) = self.timers.first() else { return };
        let job = self.jobs[key.slot as usize];
        let Some(Timeout { after, cancels, .. }) = self.timeouts[job.customer.class] else {
            return;
        };
        let fate = job.customer.ends(Outcome::Abandoned, job.start(), after);
        listener.tell(Fate { timed_out: true, ..fate });
        self.stop_timer(key);
        self.jobs[key.slot as usize].is_orphan = true;
        if self.has_proxy {
            census.forget(job.customer.class);
        }
        match job.stage {
            Stage::Waiting(place) if cancels || self.has_proxy => {
                self.lines.take(place);
                self.vacate(key, census);
            }
            Stage::Serving { virtual_start, .. } => {
                self.work.wasted += self.virtual_time - virtual_start;
                if cancels {
                    self.in_service -= 1;
                    self.vacate(key, census);
                    self.drop_cancelled();
                } else {
                    self.orphans_in_service += 1;
                }
                self.fill(census.now);
            }
            _ => {}
        }
    }

    /// Ends a job that is in no line and no agenda any more, and tells its client if it has one.
    #[inline]
    fn see_off(
        &mut self,
        key: Key,
        outcome: Outcome,
        sojourn: f64,
        census: &mut Census,
        listener: &mut impl Listener,
    ) {
        let job = &self.jobs[key.slot as usize];
        if job.is_orphan {
            listener.orphan_ends(&job.customer, sojourn);
        } else {
            listener.tell(job.customer.ends(outcome, job.start(), sojourn));
            self.stop_timer(key);
        }
        self.vacate(key, census);
    }

    #[inline]
    fn stop_timer(&mut self, key: Key) {
        let jobs = &self.jobs;
        let is_present = |other: Key| jobs[other.slot as usize].generation == other.generation;
        self.timers.stop(jobs[key.slot as usize].customer.class, key, is_present);
    }

    #[inline]
    fn vacate(&mut self, key: Key, census: &mut Census) {
        let job = &mut self.jobs[key.slot as usize];
        if job.is_orphan && self.has_proxy {
            census.forgotten -= 1;
        } else {
            census.leave(job.customer.class);
        }
        job.stage = Stage::Vacant;
        job.generation = job.generation.wrapping_add(1);
        self.vacant.push(key.slot);
    }

    #[inline]
    fn drop_cancelled(&mut self) {
        if self.serving.len() == self.in_service {
            return;
        }
        let is_present = |key: &Key| self.jobs[key.slot as usize].generation == key.generation;
        if self.serving.len() > 2 * self.in_service + STALE {
            self.serving.retain(is_present);
        }
        while self.serving.first().is_some_and(|key| !is_present(&key)) {
            self.serving.pop();
        }
    }

    /// Gives the free places to those who wait, and sets the speed for those now in service.
    #[inline]
    fn fill(&mut self, now: f64) {
        while self.places_taken() < self.pool
            && let Some(key) = self.lines.take_first()
        {
            self.serve(key, now);
        }
        self.set_speed();
    }

    #[inline]
    fn set_speed(&mut self) {
        [self.each, self.slowness] =
            self.known.get(self.in_service).copied().unwrap_or_else(|| self.learn_speed());
    }

    #[cold]
    fn learn_speed(&mut self) -> [f64; 2] {
        const MOST_KNOWN: usize = 4_096;
        let at = |level: usize| {
            let each = self.speed.each(level as f64);
            [each, each.recip()]
        };
        self.known.extend((self.known.len()..=self.in_service.min(MOST_KNOWN)).map(at));
        at(self.in_service)
    }

    #[inline]
    fn serve(&mut self, key: Key, now: f64) {
        let job = &mut self.jobs[key.slot as usize];
        let wait = now - job.customer.arrival;
        job.stage = Stage::Serving { wait, virtual_start: self.virtual_time, lag: self.lag };
        self.serving.push(self.virtual_time + job.customer.service, key);
        self.in_service += 1;
        self.orphans_in_service += usize::from(job.is_orphan);
    }

    pub(super) fn staff(&mut self, now: f64, servers: usize) {
        match self.staffed {
            Staffed::Pool => self.pool = servers,
            Staffed::Speed => {
                self.speed = Speed::of_servers(servers as f64);
                self.known.clear();
                self.peak = (servers as f64, servers as f64);
            }
            Staffed::Nothing => {}
        }
        self.fill(now);
    }

    /// Lets a customer in. Returns the most places that a line has held.
    #[inline]
    pub(super) fn join(&mut self, customer: Customer) -> usize {
        let Customer { class, arrival, patience, priority, .. } = customer;
        let job = Job { customer, stage: Stage::Vacant, generation: 0, is_orphan: false };
        let key = if let Some(slot) = self.vacant.pop() {
            let generation = self.jobs[slot as usize].generation;
            self.jobs[slot as usize] = Job { generation, ..job };
            Key { slot, generation }
        } else {
            self.jobs.push(job);
            Key { slot: self.jobs.len() as u32 - 1, generation: 0 }
        };
        self.timers.start(class, arrival, key);
        if self.places_taken() < self.pool {
            self.serve(key, arrival);
            self.set_speed();
        } else {
            let place = self.lines.join(key, priority, arrival + patience);
            self.jobs[key.slot as usize].stage = Stage::Waiting(place);
        }
        self.lines.longest()
    }

    /// Fills in the load and the work of an exposure.
    pub(super) fn take_loads(&mut self, exposure: &mut Exposure) {
        exposure.work = std::mem::take(&mut self.work);
        let shared = Ratio { sum: exposure.work.done, weight: std::mem::take(&mut self.capacity) };
        let busy = if self.has_queue() { std::mem::take(&mut self.places) } else { shared };
        exposure.loads.push(Load { busy, ..Load::default() });
    }

    /// The classes of the tries that the policy counts, in order of arrival.
    pub(super) fn word(&self) -> Vec<u32> {
        let is_counted =
            |job: &&Job| !(matches!(job.stage, Stage::Vacant) || job.is_orphan && self.has_proxy);
        let mut counted: Vec<&Job> = self.jobs.iter().filter(is_counted).collect();
        counted.sort_by(|a, b| a.customer.arrival.total_cmp(&b.customer.arrival));
        counted.iter().map(|job| job.customer.class as u32).collect()
    }

    /// Those whose clients are still there, each with its wait if its service has started.
    pub(super) fn present(&self) -> Vec<(Customer, Option<f64>)> {
        let has_client = |job: &&Job| !matches!(job.stage, Stage::Vacant) && !job.is_orphan;
        self.jobs.iter().filter(has_client).map(|job| (job.customer, job.start())).collect()
    }
}
