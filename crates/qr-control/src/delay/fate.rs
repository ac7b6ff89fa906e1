//! What each exact method tells of one class.

use crate::Error;
use crate::delay::law::Law;

/// The waits of a class, summed over its arrivals: the rejected count as 0.
#[derive(Clone, Copy, Debug)]
pub(super) struct Waits {
    /// The fraction of arrivals that are admitted.
    pub(super) admitted: f64,
    /// The fraction of arrivals that are admitted and do not start at once.
    pub(super) delayed: f64,
    /// The mean over arrivals of the time until service or abandonment.
    pub(super) time: f64,
}

/// What becomes of the customers of one class. A law is only built when it is asked for.
pub(super) trait Fate {
    /// `None` in a system where no one waits.
    fn waits(&self) -> Option<Waits>;

    /// The time until service starts.
    fn start(&self) -> Box<dyn Law + '_>;

    /// The time until service starts, for those who go on to complete.
    fn start_if_completed(&self) -> Box<dyn Law + '_> {
        self.start()
    }

    /// The time until completion.
    fn stay(&self) -> Result<Box<dyn Law + '_>, Error>;

    /// A bound on the error in any fraction, apart from the rounding in a law's own steps. It is
    /// read once the laws have been used.
    fn error(&self) -> f64 {
        0.0
    }
}

/// An exact method, set up for one system and policy.
pub(super) trait Method {
    /// The fate of `class`.
    fn fate(&self, class: usize) -> Box<dyn Fate + '_>;
}
