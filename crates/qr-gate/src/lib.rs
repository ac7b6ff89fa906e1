//! Enforces an admission rule in a running server.
//!
//! A [`Gate`] loads the policy file that `qrq solve` or `qrq replay` wrote. It counts the requests
//! in flight, and gives a [`Permit`] to each one that the rule admits.
//!
//! ```
//! let gate = qr_gate::Gate::from_toml(
//!     r#"
//!     kind = "reservation"
//!     classes = ["checkout", "browse"]
//!     below = { checkout = 3, browse = 1 }
//!     "#,
//! )?;
//! let permit = gate.admit("browse");
//! assert!(permit.is_some());
//! assert!(gate.admit("browse").is_none());
//! assert!(gate.admit("checkout").is_some());
//!
//! drop(permit); // The stay ends here.
//! assert!(gate.admit("browse").is_some());
//! # Ok::<(), qr_gate::InputError>(())
//! ```
//!
//! | to | use |
//! |---|---|
//! | guard an HTTP service | `AdmissionLayer`, under the feature `tower` |
//! | let the gate find its own rule | [`Gate::tuning`], [`Tuning`], [`Gate::explain`] |
//! | try a rule without refusing anyone | [`Gate::set_dry_run`] |
//! | change the rule while serving | [`Gate::reload`], [`Gate::set_rule`] |
//! | watch it | [`Gate::counters`], [`Counters::to_prometheus`] |
//! | write a log for qrq | [`Log`], [`GateBuilder::with_log`] |

mod counters;
mod gate;
#[cfg(feature = "tower")]
mod layer;
mod log;
mod rule;
mod state;
mod tune;

pub use counters::{ClassCounters, Counters};
pub use gate::{Gate, GateBuilder, Permit};
#[cfg(feature = "tower")]
pub use layer::{Admission, AdmissionLayer, ResponseBody, ResponseFuture};
pub use log::Log;
pub use qr_input::InputError;
pub use rule::Rule;
pub use tune::{ClassEstimates, Estimates, Explanation, Tuning};

/// Plumbing shared by the crates of this workspace. It is not part of the public interface and
/// may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::rule::Enforced;
    pub use crate::rule::counts::{is_below, level_of, with_one_more};
    pub use crate::rule::file::{MAX_POLICY_BYTES, PolicyFile, probabilities};
    pub use crate::rule::grid::Grid;
    pub use crate::rule::mask::{Mask, Points};
    pub use crate::rule::mixture::{Mixture, balance_ratio};
    pub use crate::rule::reservation::{Levels, Reservation, is_threshold};
}

/// Runs the Rust of the manual's page on the gate.
#[cfg(all(doctest, feature = "tower"))]
#[doc = include_str!("../../../docs/guides/enforcing-in-a-service.md")]
struct Manual;

/// And that of its page on tuning.
#[cfg(all(doctest, feature = "tower"))]
#[doc = include_str!("../../../docs/guides/a-gate-that-tunes-itself.md")]
struct TuningManual;
