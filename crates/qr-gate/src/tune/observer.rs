//! What a tuning gate counts on the request's path, under the gate's lock. Nothing here allocates.

use super::bands::band;
use crate::state::Nanos;

pub(super) const SECOND: f64 = 1e9;
/// A plan is due once a window has this length and this many arrivals, or else `CROWDED` of them.
const LENGTH: Nanos = 200_000_000;
const ARRIVALS: u64 = 32;
const CROWDED: u64 = 4_096;
/// The most stays that a window keeps.
const STAYS: usize = 1_024;
/// A reading further back than this is a clock that was set back, and no thread that came late.
const SET_BACK: Nanos = 100_000_000;

/// A clock that has not moved for this many events has stopped, and its window has no length.
const STOPPED: u64 = 1_024;

/// What the observer needs back when a request leaves.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Entry {
    time: Nanos,
    level: u32,
}

/// A request that has left.
#[derive(Clone, Copy, Debug)]
pub(super) struct Departure {
    pub(super) class: usize,
    /// The level that its admission made.
    pub(super) level: u32,
    pub(super) seconds: f64,
    /// When it left.
    pub(super) time: Nanos,
    pub(super) is_completed: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ClassCounts {
    pub(super) arrived: f64,
    pub(super) refused: f64,
    pub(super) completed: f64,
    pub(super) abandoned: f64,
}

impl ClassCounts {
    pub(super) fn left(&self) -> f64 {
        self.completed + self.abandoned
    }
}

/// Time and completions, by the band of the level.
#[derive(Clone, Debug)]
pub(super) struct Exposure {
    pub(super) seconds: Vec<f64>,
    pub(super) completed: Vec<f64>,
    /// The integral of each class's count; a row for each band.
    pub(super) presence: Vec<f64>,
}

impl Exposure {
    pub(super) fn new(bands: usize, classes: usize) -> Self {
        let zeros = vec![0.0; bands];
        Self { seconds: zeros.clone(), completed: zeros, presence: vec![0.0; bands * classes] }
    }

    pub(super) fn columns(&mut self) -> [&mut [f64]; 3] {
        [&mut self.seconds, &mut self.completed, &mut self.presence]
    }

    /// The presence of each class, band by band.
    pub(super) fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.presence.chunks_exact(self.presence.len() / self.seconds.len())
    }
}

/// All that happened between two plans.
#[derive(Debug)]
pub(super) struct Window {
    pub(super) exposure: Exposure,
    pub(super) classes: Vec<ClassCounts>,
    pub(super) departures: Vec<Departure>,
    /// These are set as it closes.
    pub(super) seconds: f64,
    pub(super) level: u32,
    pub(super) stuck: u32,
}

impl Window {
    pub(super) fn new(classes: usize, ceiling: u32) -> Self {
        Self {
            exposure: Exposure::new(band(ceiling) + 2, classes),
            classes: vec![ClassCounts::default(); classes],
            departures: Vec::with_capacity(STAYS),
            seconds: 0.0,
            level: 0,
            stuck: 0,
        }
    }

    pub(super) fn mean_level(&self) -> f64 {
        self.exposure.presence.iter().sum::<f64>() / self.seconds
    }

    pub(super) fn completed(&self) -> f64 {
        self.classes.iter().map(|class| class.completed).sum()
    }

    pub(super) fn left(&self) -> f64 {
        self.classes.iter().map(ClassCounts::left).sum()
    }

    /// How many times over those in flight have left.
    pub(super) fn turnover(&self) -> f64 {
        self.left() / self.mean_level().max(1.0)
    }

    pub(super) fn clear(&mut self) {
        self.exposure.columns().into_iter().for_each(|column| column.fill(0.0));
        self.classes.fill(ClassCounts::default());
        self.departures.clear();
    }
}

/// Lengths, in seconds, that follow from how long requests stay.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    /// While requests are in flight, a longer time between two events counts as this long.
    pub(super) gap: f64,
    /// A request counts as stuck after between one and two times this.
    pub(super) stay: f64,
    /// Time and completions go to the same band for this long, whatever the level does.
    pub(super) hold: f64,
}

#[derive(Debug)]
pub(crate) struct Observer {
    window: Window,
    arrivals: u64,
    /// The clock's last reading, and the observer's own time, which leaves out the clock's jumps.
    reading: Option<Nanos>,
    time: Nanos,
    opened: Nanos,
    due_since: Option<Nanos>,
    longest_gap: Nanos,
    /// The band that time and completions go to, until when, and for how long the next one will.
    band: usize,
    held_until: Nanos,
    hold: Nanos,
    /// The events since the clock last moved.
    unmoved: u64,
    /// Those in flight who are not stuck, by class and in all.
    counts: Vec<f64>,
    level: u32,
    /// Those of them who came before `young_from`. Whoever came before `old_from` is stuck.
    old: Vec<f64>,
    young_from: Nanos,
    old_from: Nanos,
    stuck: u32,
}

impl Observer {
    pub(super) fn new(classes: usize, ceiling: u32) -> Self {
        Self {
            window: Window::new(classes, ceiling),
            arrivals: 0,
            reading: None,
            time: 0,
            opened: 0,
            due_since: None,
            longest_gap: Nanos::MAX,
            band: 0,
            held_until: 0,
            hold: 0,
            unmoved: 0,
            counts: vec![0.0; classes],
            level: 0,
            old: vec![0.0; classes],
            young_from: 0,
            old_from: 0,
            stuck: 0,
        }
    }

    /// Adds the time since the last event to the band in force.
    #[inline]
    fn advance(&mut self, now: Nanos) {
        let last = self.reading.unwrap_or(now);
        self.reading = Some(if last.saturating_sub(now) > SET_BACK { now } else { now.max(last) });
        let longest = if self.level == 0 { Nanos::from(u32::MAX) << 16 } else { self.longest_gap };
        let elapsed = now.saturating_sub(last).min(longest);
        let held = self.held_until.saturating_sub(self.time);
        self.time = self.time.saturating_add(elapsed);
        self.unmoved = if elapsed == 0 { self.unmoved + 1 } else { 0 };

        if held > 0 {
            self.expose(elapsed.min(held));
        }
        if elapsed >= held {
            self.band = band(self.level).min(self.window.exposure.seconds.len() - 1);
            // Nothing can complete in the band of the empty service, so that one is not held.
            self.held_until = self.time.saturating_add(if self.level == 0 { 0 } else { self.hold });
            self.expose(elapsed - held);
        }
    }

    #[inline]
    fn expose(&mut self, elapsed: Nanos) {
        let Exposure { seconds, presence, .. } = &mut self.window.exposure;
        let (band, elapsed) = (self.band, elapsed as f64 * 1e-9);
        seconds[band] += elapsed;
        for (sum, count) in presence[band * self.counts.len()..].iter_mut().zip(&self.counts) {
            *sum += elapsed * count;
        }
    }

    /// In a dry run, a request that the rule refuses enters all the same.
    #[inline]
    pub(crate) fn arrive(&mut self, now: Nanos, class: usize, admits: bool, enters: bool) -> Entry {
        self.advance(now);
        self.arrivals += 1;
        let counts = &mut self.window.classes[class];
        counts.arrived += 1.0;
        counts.refused += f64::from(!admits);
        self.counts[class] += f64::from(enters);
        self.level += u32::from(enters);
        Entry { time: self.time, level: self.level }
    }

    #[inline]
    pub(crate) fn depart(&mut self, now: Nanos, class: usize, entry: Entry, is_completed: bool) {
        self.advance(now);
        if entry.time < self.old_from {
            self.stuck -= 1;
            return;
        }
        self.old[class] -= f64::from(entry.time < self.young_from);
        self.counts[class] -= 1.0;
        self.level -= 1;
        let Window { exposure, classes, departures, .. } = &mut self.window;
        exposure.completed[self.band] += f64::from(is_completed);
        classes[class].completed += f64::from(is_completed);
        classes[class].abandoned += f64::from(!is_completed);
        if departures.len() < STAYS {
            let (time, seconds) = (self.time, (self.time - entry.time) as f64 * 1e-9);
            departures.push(Departure { class, level: entry.level, seconds, time, is_completed });
        }
    }

    /// Whether a plan has been due for this long.
    #[inline]
    pub(crate) fn is_due_for(&mut self, wait: Nanos) -> bool {
        let is_due = self.arrivals >= CROWDED
            || self.arrivals >= ARRIVALS && self.time - self.opened >= LENGTH;
        is_due && self.time - *self.due_since.get_or_insert(self.time) >= wait
    }

    /// Takes the `blank` window in exchange for the one that has filled.
    pub(super) fn close(&mut self, blank: &mut Window, limits: Limits) {
        std::mem::swap(&mut self.window, blank);
        let length = if self.unmoved < STOPPED { self.time - self.opened } else { 0 };
        blank.seconds = length as f64 / SECOND;
        self.longest_gap = (limits.gap * SECOND) as Nanos;
        self.hold = (limits.hold * SECOND) as Nanos;
        if (self.time - self.young_from) as f64 > limits.stay * SECOND && self.time < Nanos::MAX {
            self.age();
        }
        (blank.level, blank.stuck) = (self.level, self.stuck);
        (self.arrivals, self.opened, self.due_since) = (0, self.time, None);
    }

    /// The old become stuck, and the young old.
    fn age(&mut self) {
        for (count, old) in self.counts.iter_mut().zip(&mut self.old) {
            self.stuck += *old as u32;
            self.level -= *old as u32;
            *count -= *old;
            *old = *count;
        }
        self.time += 1;
        self.old_from = std::mem::replace(&mut self.young_from, self.time);
    }
}
