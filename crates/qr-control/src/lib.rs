//! Admission policies: their exact performance, and the best of them with a proof.
//!
//! | to | use |
//! |---|---|
//! | write, read or apply a policy | [`Policy`] |
//! | get its exact performance | [`evaluate`], [`stationary_distribution`], [`mean_usage`] |
//! | find the best balanced policy | [`best_balanced`], [`best_balanced_within_limits`], [`nearly_best_balanced`], [`best_balanced_or_bounded`] |
//! | find the best or worst of all policies | [`optimal`], [`worst`] |
//! | follow the exact gradient | [`Family`], [`gradient`], [`ascend`] |
//! | study balance itself | [`check_balanced`], [`Controlled`], [`decompose`], [`LinearProgram`] |
//! | hand the problem to another tool | [`export`] |
//!
//! ```
//! use qr_control::{Policy, best_balanced, evaluate};
//! use qr_core::Rewards;
//! use qr_models::ProcessorSharing;
//!
//! // At load 1, admitting everyone has no steady state; a threshold does.
//! let queue = ProcessorSharing::new([1.0], [1.0], 1)?;
//! let rewards = Rewards::default().with_admission_rewards([50.0]).with_holding_costs([1.0]);
//! assert!(evaluate(&queue, &rewards, &Policy::admit_all()).is_err());
//!
//! let best = best_balanced(&queue, &rewards)?;
//! assert!((best.metrics.gain - 40.5).abs() < 1e-9);
//! assert_eq!(best.policy.describe(&["jobs"]), ["admit jobs only while at most 8 jobs are present"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod balanced;
mod constrained;
pub mod delay;
mod error;
mod evaluate;
pub mod export;
mod gradient;
mod groups;
mod metrics;
mod optimal;
mod policy;
pub mod pool;
mod rule;
mod stationary;
mod theory;
mod usage;

pub use balanced::best::{best_balanced, best_balanced_or_bounded, nearly_best_balanced};
pub use balanced::limits::best_balanced_within_limits;
pub use constrained::conflict::{Conflict, Limit};
pub use constrained::solution::{BestFound, Solution};
pub use error::Error;
pub use evaluate::{Distribution, evaluate, stationary_distribution};
pub use gradient::family::{DynamicFamily, Family, SemiStaticFamily, StaticFamily};
pub use gradient::{Gradient, ascend, gradient};
pub use metrics::{Bounds, ClassDelays, ClassMetrics, Evaluation, Metrics};
pub use optimal::{Optimum, cost_of_balance, optimal, worst};
pub use policy::{MAX_POLICY_BYTES, Policy};
pub use theory::balance::check_balanced;
pub use theory::controlled::{Controlled, microstate_distribution};
pub use theory::lp::{LinearProgram, LpSolution};
pub use theory::polytope::{Normalization, decompose};
pub use usage::mean_usage;

/// Plumbing shared by the crates of this workspace. It is not part of the public interface and
/// may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::delay::best::bound::is_linear;
    pub use crate::delay::by_group::evaluate_groups_roughly;
    pub use crate::evaluate::lattice::Lattice;
    pub use crate::gradient::family::sigmoid;
    pub use crate::metrics::{Flows, metrics_from_flows};
    pub use crate::policy::mask::with_max_total;
    pub use crate::rule::rank::Rank;
    pub use crate::rule::{OPEN, Thresholds};
    pub use crate::theory::balance::check_along_path;
}
