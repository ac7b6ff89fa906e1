//! Spreads the events that share a time stamp over the tick of the clock.
//!
//! Left at one instant, they pass through states that take no time and yet have departures, which
//! makes those states look far quicker than they are.

use qr_core::internal::Microstates;

use crate::{Error, Log, Observation, Random, Row};

/// A tick with more events than this says too little to be put in order.
const CROWDED: usize = 1_000;
/// How far to look for an event that fits the state.
const LOOK_AHEAD: usize = 16;

/// What the stamps tell for certain: the tick, and the states between ticks.
pub(super) struct Clock {
    tick: f64,
    known: Microstates,
    counts: Vec<u32>,
    last: f64,
}

impl Clock {
    pub(super) fn new(classes: usize) -> Self {
        let counts = vec![0; classes];
        Self { tick: f64::INFINITY, known: Microstates::default(), counts, last: f64::NEG_INFINITY }
    }

    /// Takes note of each event in turn, on a first pass through the log.
    pub(super) fn survey(&mut self, time: f64, event: Observation) {
        if time > self.last {
            (self.tick, self.last) = (self.tick.min(time - self.last), time);
            // A log with more states than this is refused later.
            if self.known.bytes() < 1 << 26 {
                self.known.insert(&self.counts);
            }
        }
        apply(&mut self.counts, event);
    }

    pub(super) fn tick(&self) -> f64 {
        self.tick
    }

    /// Starts the second pass.
    pub(super) fn spread(mut self, random: Random) -> Spread {
        self.counts.fill(0);
        Spread { clock: self, random, events: Vec::new(), offsets: Vec::new() }
    }

    /// An admission fits if it leads to a known state, and a rejection if it would not have. This
    /// respects the system's capacities, which the log does not state.
    fn fits(&mut self, event: Observation) -> bool {
        let (Observation::Admitted(class) | Observation::Rejected(class)) = event else {
            return self.is_possible(event);
        };
        self.counts[class] += 1;
        let known = self.known.index_of(&self.counts).is_some();
        self.counts[class] -= 1;
        known == matches!(event, Observation::Admitted(_))
    }

    fn is_possible(&self, event: Observation) -> bool {
        leaving(event).is_none_or(|class| self.counts[class] > 0)
    }
}

/// Hands each tick's events on in a random order, at random times.
pub(super) struct Spread {
    clock: Clock,
    random: Random,
    events: Vec<Observation>,
    offsets: Vec<f64>,
}

impl Spread {
    pub(super) fn push(
        &mut self,
        time: f64,
        event: Observation,
        hear: &mut impl FnMut(f64, Observation),
    ) {
        if time != self.clock.last {
            self.flush(hear);
        }
        self.clock.last = time;
        self.events.push(event);
    }

    /// The states that the system was in between ticks. The others may be made by the spreading.
    pub(super) fn into_certain_states(self) -> Microstates {
        self.clock.known
    }

    pub(super) fn flush(&mut self, hear: &mut impl FnMut(f64, Observation)) {
        let Self { clock, random, events, offsets } = self;
        offsets.extend(events.iter().map(|_| random.uniform() * clock.tick));
        offsets.sort_unstable_by(f64::total_cmp);
        let shuffled = events.len() <= CROWDED;
        for end in (1..events.len()).rev().filter(|_| shuffled) {
            events.swap(end, (random.uniform() * (end + 1) as f64) as usize);
        }
        for (position, offset) in offsets.drain(..).enumerate() {
            let rest = &mut events[position..];
            if shuffled && rest.len() > 1 {
                let next = (rest.iter().take(LOOK_AHEAD))
                    .position(|&event| clock.fits(event))
                    .or_else(|| rest.iter().position(|&event| clock.is_possible(event)));
                rest[..=next.unwrap_or(0)].rotate_right(1);
            }
            apply(&mut clock.counts, rest[0]);
            hear(clock.last + offset, rest[0]);
        }
        events.clear();
    }
}

/// The log as a clock of twice the `tick` would have stamped it.
pub(super) fn coarser(log: &Log, tick: f64) -> Result<Log, Error> {
    let start = log.rows.first().map_or(0.0, |row| row.arrival());
    // The quarter keeps a stamp from being rounded into the tick before.
    let stamp = |time: f64| ((time - start) / (2.0 * tick) + 0.25).floor() * 2.0 * tick;
    let restamp = |row: &Row| {
        Row::new(row.class(), stamp(row.arrival()), row.exit().map(&stamp), row.outcome())
    };
    Log::new(log.classes, log.rows.iter().map(restamp).collect())
}

fn leaving(event: Observation) -> Option<usize> {
    match event {
        Observation::Completed(class) | Observation::Abandoned(class) => Some(class),
        _ => None,
    }
}

fn apply(counts: &mut [u32], event: Observation) {
    if let Observation::Admitted(class) = event {
        counts[class] += 1;
    } else if let Some(class) = leaving(event) {
        counts[class] -= 1;
    }
}
