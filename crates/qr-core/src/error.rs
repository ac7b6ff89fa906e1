//! What can go wrong in this crate.

use crate::{Overload, Violation};

/// A system that is ill-defined, too large, or without the property asked of it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number is outside its range.
    #[error("{name} is {value}, but must be {expected}")]
    #[non_exhaustive]
    Parameter {
        /// What the number stands for.
        name: String,
        /// The number given.
        value: f64,
        /// Its range.
        expected: &'static str,
    },
    /// A list has the wrong length.
    #[error("{name} has {found} entries, but needs {expected}")]
    #[non_exhaustive]
    Length {
        /// What the list stands for.
        name: String,
        /// The length given.
        found: usize,
        /// The length needed.
        expected: usize,
    },
    /// A set lacks a state that lies below one of its states.
    #[error("the set holds {state:?} but not {missing:?}; add every state below it")]
    #[non_exhaustive]
    NotFerrers {
        /// The state that is present.
        state: Vec<u32>,
        /// The state below it that is absent.
        missing: Vec<u32>,
    },
    /// An order-independent rate function is not positive, or falls when a customer is added.
    #[error(
        "the rate is {rate} in state {state:?} and {rate_below} in state {below:?}; \
         it must be finite, positive when someone is present, and never fall as customers are added"
    )]
    #[non_exhaustive]
    RateFunction {
        /// The offending macrostate.
        state: Vec<u32>,
        /// The rate there.
        rate: f64,
        /// A macrostate with one customer less.
        below: Vec<u32>,
        /// The rate there.
        rate_below: f64,
    },
    /// A transition breaks the contract of [`QueueingSystem`](crate::QueueingSystem).
    #[error("a transition out of microstate {state:?} {fault}")]
    #[non_exhaustive]
    Transition {
        /// The microstate left.
        state: Vec<u32>,
        /// What is wrong.
        fault: String,
    },
    /// The work needs more states than the stated limit.
    #[error("this needs more than {limit} {what}, which is the limit")]
    #[non_exhaustive]
    TooLarge {
        /// What there is too much of.
        what: &'static str,
        /// The limit.
        limit: usize,
    },
    /// The work needs a finite state space.
    #[error("this needs a finite state space, and the population has no limit")]
    Unbounded,
    /// The system has no steady state.
    #[error("{0}")]
    Unstable(Overload),
    /// The system breaks one of the paper's definitions.
    #[error("{0}")]
    Violation(Violation),
    /// An iterative solution of the chain stopped short of its tolerance.
    #[error("the Markov chain's equations still have a relative residual of {residual:e}")]
    #[non_exhaustive]
    NotConverged {
        /// The residual reached.
        residual: f64,
    },
    /// The caller asked for the work to stop.
    #[error("interrupted")]
    Interrupted,
}

/// Fails once the work on this thread has been [interrupted](crate::Interrupt). Long loops call it.
pub fn checkpoint() -> Result<(), Error> {
    if qr_input::is_interrupted() { Err(Error::Interrupted) } else { Ok(()) }
}

impl Error {
    /// An [`Error::TooLarge`], for a model or an algorithm with a limit of its own.
    pub fn too_large(what: &'static str, limit: usize) -> Self {
        Self::TooLarge { what, limit }
    }
}
