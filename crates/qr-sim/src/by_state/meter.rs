//! Adds up what the walker does, in constant time per event.

use qr_core::{Event, total};

use crate::by_state::Watcher;
use crate::tally::{ClassTally, Ratio, Tally};

/// Identical servers that take customers in order of arrival.
///
/// The level that a customer finds settles its mean wait. At place `k` in the queue it waits
/// `k / (c μ + k θ)` until it is served or abandons, as induction on `k` shows.
#[derive(Clone, Copy, Debug)]
pub(super) struct FirstCome {
    pub(super) servers: usize,
    /// `c μ`.
    pub(super) full_rate: f64,
    /// θ.
    pub(super) abandonment_rate: f64,
}

impl FirstCome {
    /// Stands in where waits are not known by level: nobody queues.
    pub(super) const NONE: Self =
        Self { servers: usize::MAX, full_rate: 1.0, abandonment_rate: 0.0 };
}

pub(super) struct Meter {
    /// The time, and what rounding has left out of it, so that a very short stay still counts.
    now: [f64; 2],
    empty_time: f64,
    pub(super) population: usize,
    queue: FirstCome,
    classes: Vec<ClassMeter>,
}

#[derive(Clone, Copy, Default)]
struct ClassMeter {
    count: f64,
    changed_at: [f64; 2],
    presence: f64,
    admitted: f64,
    rejected: f64,
    completed: f64,
    abandoned: f64,
    delayed: f64,
    waits: f64,
}

impl Meter {
    pub(super) fn new(counts: &[u32], queue: FirstCome) -> Self {
        let class = |&count: &u32| ClassMeter { count: count.into(), ..ClassMeter::default() };
        let (population, classes) = (total(counts) as usize, counts.iter().map(class).collect());
        Self { now: [0.0; 2], empty_time: 0.0, population, queue, classes }
    }

    #[inline]
    fn change(&mut self, class: usize, by: isize) -> &mut ClassMeter {
        let meter = &mut self.classes[class];
        meter.presence += meter.count
            * ((self.now[0] - meter.changed_at[0]) + (self.now[1] - meter.changed_at[1]));
        (meter.count, meter.changed_at) = (meter.count + by as f64, self.now);
        self.population = self.population.saturating_add_signed(by);
        meter
    }

    #[inline(always)]
    fn admit(&mut self, class: usize) {
        let FirstCome { servers, full_rate, abandonment_rate } = self.queue;
        let place = f64::from((self.population + 1).saturating_sub(servers) as u32);
        let meter = self.change(class, 1);
        meter.admitted += 1.0;
        meter.delayed += f64::from(place > 0.0);
        meter.waits += place / (full_rate + place * abandonment_rate);
    }

    pub(super) fn tally(mut self) -> Tally {
        let classes = self.classes.len();
        let sums = |class: usize| {
            let meter = *self.change(class, 0);
            ClassTally {
                offered: meter.admitted + meter.rejected,
                rejected: meter.rejected,
                completed: meter.completed,
                abandoned: meter.abandoned,
                delayed: Ratio { sum: meter.delayed, weight: meter.admitted },
                waits: meter.waits,
                stays: meter.presence,
                presence: meter.presence,
                ..ClassTally::default()
            }
        };
        let classes = (0..classes).map(sums).collect();
        Tally { time: self.now[0], empty_time: self.empty_time, classes, ..Tally::default() }
    }
}

impl Watcher for Meter {
    #[inline]
    fn dwell(&mut self, mean_time: f64) {
        let [before, lost] = self.now;
        let after = before + mean_time;
        self.now = [after, lost + (mean_time - (after - before))];
        self.empty_time += if self.population == 0 { mean_time } else { 0.0 };
    }

    #[inline(always)]
    fn event(&mut self, event: Event) {
        match event {
            Event::Arrival(class) => self.admit(class),
            Event::Completion(class) => self.change(class, -1).completed += 1.0,
            Event::Abandonment(class) => self.change(class, -1).abandoned += 1.0,
            Event::Match { arriving, waiting } => {
                self.change(waiting, -1).completed += 1.0;
                self.classes[arriving].admitted += 1.0;
                self.classes[arriving].completed += 1.0;
            }
            _ => {}
        }
    }

    #[inline]
    fn rejection(&mut self, class: usize) {
        self.classes[class].rejected += 1.0;
    }
}
