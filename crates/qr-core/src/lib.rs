//! Quasi-reversible queueing systems, after Comte and Moyal.
//!
//! A *microstate* is all that the system remembers; its *macrostate* counts the customers of each
//! class. Both are slices of `u32`, and classes are numbered from 0.
//!
//! | to | use |
//! |---|---|
//! | describe a system | [`QueueingSystem`], then [`ProductForm`] |
//! | check its parameters | [`validate`] |
//! | limit its population | [`Capacity`] |
//! | say what it earns | [`Rewards`] |
//! | verify the paper's definitions | [`check_unichain`], [`check_quasi_reversibility`] |
//! | solve its Markov chain | [`Chain`] |
//! | work with macrostates | [`FerrersSet`], [`Measure`], [`ReversibleChain`] |
//!
//! ```
//! use qr_core::{Capacity, Chain, Change, Event, QueueingSystem, Transition};
//!
//! /// The M/M/1 queue at load 1/2; its microstate is `[number present]`.
//! struct Queue;
//!
//! impl QueueingSystem for Queue {
//!     fn arrival_rates(&self) -> &[f64] {
//!         &[0.5]
//!     }
//!     fn empty(&self) -> Vec<u32> {
//!         vec![0]
//!     }
//!     fn count(&self, state: &[u32], counts: &mut [u32]) {
//!         counts[0] = state[0];
//!     }
//!     fn transitions(&self, state: &[u32], out: &mut Vec<Transition>) {
//!         out.push(Transition::new(Event::Arrival(0), 0.5, Change::Increment(0)));
//!         if state[0] > 0 {
//!             out.push(Transition::new(Event::Completion(0), 1.0, Change::Decrement(0)));
//!         }
//!     }
//! }
//!
//! let chain = Chain::new(&Capacity::default().with_max_total(2).apply(Queue)?)?;
//! qr_core::check_quasi_reversibility(&chain)?;
//! assert!((chain.stationary_distribution()?[0] - 4.0 / 7.0).abs() < 1e-15);
//! # Ok::<(), qr_core::Error>(())
//! ```

mod chain;
mod check;
#[doc(hidden)]
pub mod effort;
mod erlang;
mod error;
mod model;
mod product_form;
mod space;
pub mod validate;

pub use chain::{Chain, MAX_MICROSTATES};
pub use check::reversible::ReversibleChain;
pub use check::{Violation, check_quasi_reversibility, check_unichain};
pub use error::{Error, checkpoint};
pub use model::capacity::{Capacity, Capped};
pub use model::client::{Retry, Timeout};
pub use model::facility::{Customers, Facility, Law, Period, Resource};
pub use model::groups::{Group, Routing};
pub use model::pool::{Discipline, Pool};
pub use model::promise::{Fraction, Promise};
pub use model::rewards::{ClassRewards, Rewards};
pub use model::speed::Speed;
pub use model::system::{
    Change, Event, FAR, QueueingSystem, Service, Transition, is_bounded, total,
};
pub use model::usage::Usage;
pub use product_form::measure::Measure;
pub use product_form::overload::Overload;
pub use product_form::tail::{Tail, Truncation};
pub use product_form::weight::Weight;
pub use product_form::{ProductForm, RateFunction};
pub use qr_input::{InputError, Interrupt};
pub use space::ferrers::{FerrersSet, MAX_MACROSTATES};
use space::microstates::Microstates;

/// Plumbing shared by the crates of this workspace. It is not part of the public interface and
/// may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::chain::poisson::Poisson;
    pub use crate::erlang::ErlangC;
    pub use crate::model::client::Stated;
    pub use crate::model::facility::alike;
    pub use crate::model::speed::MAX_SPEED_LEVEL;
    pub use crate::model::system::{alone, enabled_transitions, most_of, validate_transition};
    pub use crate::model::workload::Workload;
    pub use crate::product_form::overload::class_name;
    pub use crate::product_form::tail::TailCell;
    pub use crate::space::ferrers::count_up_to;
    pub use crate::space::microstates::{Microstates, WordHasher, hash};
}
