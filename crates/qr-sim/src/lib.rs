//! Runs a queueing system under an admission policy.

mod arrival;
mod error;
mod random;
mod record;
mod simulate;
mod statistics;
mod walker;

pub use arrival::Arrival;
pub use error::Error;
pub use random::Random;
pub use simulate::{Estimate, MAX_RUNS, Simulation};
pub use statistics::Summary;
pub use walker::Environment;

/// Plumbing shared by the crates of this workspace. It is not part of the public interface and
/// may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::arrival::State;
    pub use crate::statistics::{exceeds_chi_squared, student_quantile};
    pub use crate::walker::{ClassSums, Watcher};
}
