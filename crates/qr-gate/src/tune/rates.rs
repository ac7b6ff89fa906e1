//! Arrival rates, and the test that tells a change from noise.

use super::observer::Window;
use super::speed::fade;

/// How long something is remembered: for so many seconds, but within bounds on the events.
#[derive(Clone, Copy, Debug)]
pub(super) struct Memory {
    pub(super) seconds: f64,
    pub(super) events: [f64; 2],
}

impl Memory {
    /// The part that is kept as so many seconds and events pass.
    pub(super) fn kept(self, seconds: f64, events: f64) -> f64 {
        let [fewest, most] = self.events;
        (-(seconds / self.seconds).clamp(events / most, events / fewest)).exp()
    }
}

const RECENT: Memory = Memory { seconds: 1.0, events: [200.0, 5_000.0] };
const RATES: Memory = Memory { seconds: 8.0, events: [1_000.0, 100_000.0] };
/// A count is a surprise if it is off by so many standard deviations, and by this part.
const DEVIATIONS: f64 = 2.8;
const LEAST_CHANGE: f64 = 0.12;
/// Arrivals are taken to vary this many times as much as Poisson counts do.
const DISPERSION: f64 = 1.6;

/// Compares recent counts with what was expected of them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Watch {
    seen: f64,
    expected: f64,
    variance: f64,
}

impl Watch {
    /// Whether the counts have strayed. It then starts afresh.
    pub(super) fn is_surprised(
        &mut self,
        seconds: f64,
        seen: f64,
        expected: f64,
        dispersion: f64,
    ) -> bool {
        let kept = RECENT.kept(seconds, seen.max(expected));
        self.seen = self.seen * kept + seen;
        self.expected = self.expected * kept + expected;
        self.variance = self.variance * kept * kept + dispersion * seen.max(expected);
        let miss = (self.seen - self.expected).abs();
        let is_surprised =
            miss > (DEVIATIONS * self.variance.sqrt()).max(LEAST_CHANGE * self.expected);
        if is_surprised {
            *self = Self::default();
        }
        is_surprised
    }
}

/// The tries of one class, retries included.
#[derive(Clone, Copy, Debug, Default)]
struct Rate {
    arrived: f64,
    seconds: f64,
    watch: Watch,
}

impl Rate {
    fn value(&self) -> f64 {
        if self.seconds > 0.0 { self.arrived / self.seconds } else { 0.0 }
    }
}

#[derive(Debug)]
pub(super) struct Rates {
    classes: Vec<Rate>,
    watch: Watch,
}

impl Rates {
    pub(super) fn new(classes: usize) -> Self {
        Self { classes: vec![Rate::default(); classes], watch: Watch::default() }
    }

    pub(super) fn values(&self) -> impl Iterator<Item = f64> {
        self.classes.iter().map(Rate::value)
    }

    /// A rate starts again from this window if it has changed, or if their sum has.
    pub(super) fn add(&mut self, window: &Window) {
        let (seconds, all) = (window.seconds, window.classes.iter().map(|own| own.arrived).sum());
        let expected = seconds * self.values().sum::<f64>();
        let have_changed = self.watch.is_surprised(seconds, all, expected, DISPERSION);
        for (rate, counts) in self.classes.iter_mut().zip(&window.classes) {
            let expected = seconds * rate.value();
            let has_changed =
                rate.watch.is_surprised(seconds, counts.arrived, expected, DISPERSION);
            let kept = if has_changed || have_changed { 0.0 } else { RATES.kept(seconds, all) };
            rate.arrived = fade(rate.arrived, kept) + counts.arrived;
            rate.seconds = rate.seconds * kept + seconds;
        }
    }
}
