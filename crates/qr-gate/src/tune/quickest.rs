//! The lowest mean stay of late. A request that is alone can stay no longer, which tells the fit
//! something about levels that it has not seen.

use super::observer::Window;

/// It creeps up by a factor of `e` in so many seconds.
const MEMORY: f64 = 200.0;
/// It gives way within so many seconds where the fit is against it.
const YIELDING: f64 = 10.0;
/// The departures that a mean stay is taken over.
const DEPARTURES: f64 = 200.0;
/// The turnovers for which stays are still those of the service before it slowed.
const LAG: f64 = 3.0;

#[derive(Debug)]
pub(super) struct Quickest {
    seconds: f64,
    /// The recent time in flight and departures. By Little's law their ratio is the mean stay. That
    /// of those who have left would be too short, while the long requests are still in flight.
    presence: f64,
    left: f64,
    /// The turnovers to pass over.
    lag: f64,
}

impl Quickest {
    pub(super) fn new() -> Self {
        Self { seconds: f64::INFINITY, presence: 0.0, left: 0.0, lag: 0.0 }
    }

    /// Infinite if it is not known.
    pub(super) fn seconds(&self) -> f64 {
        self.seconds
    }

    pub(super) fn count(&mut self, window: &Window) {
        let kept = DEPARTURES / (DEPARTURES + window.departures.len() as f64);
        self.presence = (self.presence + window.mean_level() * window.seconds) * kept;
        self.left = (self.left + window.left()) * kept;
    }

    /// For a service that has slowed. If every request now takes longer, the old figure would read
    /// as crowding at any level, and drive the thresholds to their floor.
    pub(super) fn forget(&mut self) {
        (self.seconds, self.lag) = (f64::INFINITY, LAG);
    }

    /// The fit says that a request stays this long `alone`. Requests that fail fast would set the
    /// figure for minutes, so a window in which most are abandoned does not lower it.
    pub(super) fn update(&mut self, window: &Window, alone: f64) {
        self.lag -= window.turnover();
        if self.lag > 0.0 {
            return;
        }
        self.seconds *= (window.seconds / MEMORY).exp();
        if alone > self.seconds {
            self.seconds = alone * (self.seconds / alone).powf((-window.seconds / YIELDING).exp());
        }
        let abandoned: f64 = window.classes.iter().map(|class| class.abandoned).sum();
        if self.presence > 0.0 && 2.0 * abandoned < window.departures.len() as f64 {
            self.seconds = self.seconds.min(self.presence / self.left);
        }
    }
}
