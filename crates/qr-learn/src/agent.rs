//! What an agent sees and does.

use qr_control::Policy;
use qr_core::internal::Microstates;

use crate::environment::ClassSums;
use crate::{Error, Random};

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

/// A customer at the door, and the state that it finds.
#[derive(Clone, Copy, Debug)]
pub struct Arrival<'a> {
    class: usize,
    counts: &'a [u32],
    pub(crate) state: State<'a>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum State<'a> {
    /// Only the counts are known.
    Unknown,
    Given(&'a [u32]),
    /// A microstate by its number in the environment that `token` names.
    Numbered {
        among: &'a Microstates,
        number: usize,
        token: u64,
    },
}

impl<'a> Arrival<'a> {
    /// An arrival of `class` that finds `counts` customers of each class.
    #[inline]
    pub fn new(class: usize, counts: &'a [u32]) -> Self {
        Self { class, counts, state: State::Unknown }
    }

    /// Adds the microstate, by which the tabular agents then index their tables.
    #[must_use]
    pub fn with_microstate(self, microstate: &'a [u32]) -> Self {
        Self { state: State::Given(microstate), ..self }
    }

    /// The class of the customer.
    #[inline]
    pub fn class(&self) -> usize {
        self.class
    }

    /// The number of customers of each class present before it.
    #[inline]
    pub fn counts(&self) -> &'a [u32] {
        self.counts
    }

    /// The microstate, or the counts if it is not known.
    #[inline]
    pub fn microstate(&self) -> &'a [u32] {
        match self.state {
            State::Unknown => self.counts,
            State::Given(microstate) => microstate,
            State::Numbered { among, number, .. } => among.state(number),
        }
    }

    /// Checks an arrival from a user's own loop against an agent's classes.
    #[inline]
    pub(crate) fn validate(&self, classes: usize) -> Result<(), Error> {
        if self.counts.len() == classes && self.class < classes {
            Ok(())
        } else {
            self.refuse(classes)
        }
    }

    #[cold]
    fn refuse(&self, classes: usize) -> Result<(), Error> {
        qr_core::internal::require_length("the list of counts", self.counts.len(), classes)?;
        Ok(qr_core::internal::require(
            false,
            "the class",
            self.class as f64,
            "below the number of classes",
        )?)
    }
}
