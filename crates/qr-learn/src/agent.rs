//! What an agent sees and does.

use qr_control::Policy;

use crate::{Arrival, Error, Random};
use qr_sim::internal::ClassSums;

/// A learner of admission decisions.
///
/// For each arrival, call [`decide`](Self::decide); then [`observe`](Self::observe) for what
/// became of it and for each departure; then [`reward`](Self::reward) with all that was earned
/// before the next arrival. An agent never gets the model, so it cannot know its rates.
pub trait Agent {
    /// Whether to admit this arrival. A capacity may still turn it away.
    fn decide(&mut self, arrival: &Arrival<'_>, random: &mut Random) -> Result<bool, Error>;

    /// Takes the reward earned from the last decision up to the next arrival.
    fn reward(&mut self, _amount: f64) {}

    /// Whether [`observe`](Self::observe) should be called. Drawing event times slows a run.
    fn observes(&self) -> bool {
        false
    }

    /// Takes an event and its time, if the agent [`observes`](Self::observes). Times never fall.
    fn observe(&mut self, _time: f64, _observation: Observation) {}

    /// The policy that the agent would hand over now.
    fn policy(&self) -> Result<Policy, Error>;

    /// Each class's admission probability, and for how many steps that stays so, if the agent can
    /// learn from their sums.
    #[doc(hidden)]
    fn static_batch(&self) -> Option<(Vec<f64>, u64)> {
        None
    }

    /// Takes the sums over some of those steps.
    #[doc(hidden)]
    fn learn_batch(&mut self, _sums: &[ClassSums]) {}
}

/// An event, as seen from outside the system. Numbers are classes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Observation {
    /// An arrival joined.
    Admitted(usize),
    /// An arrival was turned away, by the agent or by a capacity.
    Rejected(usize),
    /// An arrival was matched at once. Its partner's completion is observed next.
    Matched(usize),
    /// A customer left, served.
    Completed(usize),
    /// A customer left unserved.
    Abandoned(usize),
}
