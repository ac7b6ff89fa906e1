//! How long customers wait and stay. `docs/methods/delays.md` has the definitions and the limits.
//!
//! ```
//! use qr_control::Policy;
//! use qr_control::delay::{Request, evaluate};
//! use qr_core::{Promise, Rewards};
//!
//! // Ten calls in three minutes, of three minutes each, for 14 agents.
//! let centre = qr_models::MultiServer::new([10.0 / 3.0], 14, 1.0 / 3.0)?;
//! let mut promise = Promise::default();
//! promise.target_wait = Some(20.0 / 60.0);
//!
//! let request = Request::new(&[promise]);
//! let (_, delays) = evaluate(&centre, &Rewards::default(), &Policy::admit_all(), &request)?;
//! assert!((delays.classes[0].service_level.unwrap() - 0.88835).abs() < 1e-5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub(crate) mod best;
pub(crate) mod by_group;
mod by_level;
mod erlang_c;
mod fate;
mod late_costs;
mod law;
mod measure;
mod ordered;
mod phases;
mod request;
mod shared;

pub use crate::BestFound as Best;
pub use best::{best_within_promises, search_caps};
pub use by_group::{GroupsEvaluation, evaluate_groups};
pub use late_costs::with_late_costs;
pub use measure::{delays, evaluate};
pub use request::{Curves, Delays, Request, reached};
