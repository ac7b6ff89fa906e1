//! What can go wrong in this crate.

use crate::{Bounds, Conflict};

/// A policy that is ill-defined, or a question with no answer that can be trusted.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system is ill-defined, unstable or too large.
    #[error(transparent)]
    Core(#[from] qr_core::Error),
    /// The space is unbounded, and the model gives no bound on what a truncation leaves out.
    #[error(
        "the weight beyond {level} customers could not be bounded, so no truncation can be trusted"
    )]
    #[non_exhaustive]
    TailUnknown {
        /// The deepest truncation tried.
        level: u32,
    },
    /// A solver stopped with its bounds further apart than its tolerance.
    #[error("the solver did not converge; it proved that the gain lies in {bounds}")]
    #[non_exhaustive]
    NotConverged {
        /// The bounds reached, which are still valid.
        bounds: Bounds,
    },
    /// No policy of the family searched meets the limits.
    #[error("{}", .0.describe(&[""; 0]))]
    Infeasible(Conflict),
    /// The search neither met the limits nor proved that no policy does.
    #[error(
        "no policy was found that meets the limits, though one may exist; the nearest found misses them by {excess:.3e}"
    )]
    #[non_exhaustive]
    LimitsNotMet {
        /// The limits can be met once they are all eased by this much.
        excess: f64,
    },
    /// The two ways round a square of macrostates are admitted with different probabilities.
    #[error(
        "the policy is not balanced: from macrostate {counts:?}, admitting class {} then {} has probability {}, \
         but the other order has {}", .classes[0], .classes[1], .products[0], .products[1]
    )]
    #[non_exhaustive]
    Unbalanced {
        /// The lowest corner of the square.
        counts: Vec<u32>,
        /// The classes that span it.
        classes: [usize; 2],
        /// The product of the probabilities in that order, and in the other.
        products: [f64; 2],
    },
    /// A policy treats two microstates of one macrostate differently.
    #[error("the policy is not balanced: it treats class {class} differently in microstates {:?} and {:?}", .states[0], .states[1])]
    #[non_exhaustive]
    DependsOnMicrostate {
        /// The two microstates.
        states: [Vec<u32>; 2],
        /// The class.
        class: usize,
    },
    /// The balance function of an admission policy rises, which would be a probability above 1.
    #[error(
        "the balance function rises from {below:?} to {counts:?}, which makes an admission probability above 1"
    )]
    #[non_exhaustive]
    Increasing {
        /// The higher macrostate.
        counts: Vec<u32>,
        /// The lower one.
        below: Vec<u32>,
    },
    /// A table lists a state twice.
    #[error("the state {state:?} is listed twice")]
    #[non_exhaustive]
    DuplicateState {
        /// The state.
        state: Vec<u32>,
    },
    /// The LP solver failed, or gave an answer that exact evaluation refutes.
    #[error("the linear program's answer cannot be trusted: {reason}")]
    #[non_exhaustive]
    LinearProgram {
        /// What happened.
        reason: String,
    },
    /// No exact method gives the delays asked for.
    #[error("the delays cannot be computed exactly: {reason}")]
    #[non_exhaustive]
    NoExactDelays {
        /// What stands in the way.
        reason: &'static str,
    },
    /// The method does not apply to this policy or system.
    #[error("this needs {needs}")]
    #[non_exhaustive]
    Unsupported {
        /// What the method needs.
        needs: &'static str,
    },
}
