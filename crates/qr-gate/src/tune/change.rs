//! Telling that the service itself has changed, so that its past should be forgotten.

use super::observer::Window;
use super::rates::Watch;
use super::speed::Speed;

/// Completions are held against a fit that is up to this many seconds old. The latest fit would
/// hide a change, by explaining the old capacity and the new as two levels of one curve.
const STANDING: f64 = 8.0;
/// For this many windows after a change, the fit is still moving, and the latest is used.
const MOVING: u64 = 10;
/// For this many, it is far off.
const SETTLING: u64 = 3;
/// A rise is tested against this power of the dispersion, and so believed sooner than a fall. To
/// miss it wastes capacity unseen, while a fall that is missed soon shows in the stays.
const EAGERNESS: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Change {
    Faster,
    Slower,
}

#[derive(Debug)]
pub(super) struct Changes {
    watch: Watch,
    /// The fit that is being tested, and its age in seconds.
    standing: Option<Speed>,
    age: f64,
    windows_since: u64,
}

impl Changes {
    pub(super) fn new() -> Self {
        Self { watch: Watch::default(), standing: None, age: 0.0, windows_since: SETTLING }
    }

    pub(super) fn is_settled(&self) -> bool {
        self.windows_since >= SETTLING
    }

    /// Completions vary `dispersion` times as much as Poisson counts do.
    pub(super) fn notice(
        &mut self,
        window: &Window,
        latest: Option<&Speed>,
        dispersion: f64,
    ) -> Option<Change> {
        if self.age > STANDING || self.windows_since < MOVING || self.standing.is_none() {
            (self.standing, self.age) = (latest.cloned(), 0.0);
        }
        self.age += window.seconds;
        let seen = window.completed();
        let expected = self.standing.as_ref().map_or(seen, |own| own.expects(&window.exposure));
        let dispersion = if seen > expected { dispersion.powf(EAGERNESS) } else { dispersion };
        if !self.watch.is_surprised(window.seconds, seen, expected, dispersion) {
            self.windows_since += 1;
            return None;
        }
        self.windows_since = 0;
        Some(if seen < expected { Change::Slower } else { Change::Faster })
    }
}
