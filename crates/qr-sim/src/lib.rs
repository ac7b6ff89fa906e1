//! Runs a queueing system under an admission policy.
//!
//! | to | use |
//! |---|---|
//! | say what is simulated, and what is asked | [`Study`] |
//! | estimate a policy's performance, or write a log | [`Simulation`] |
//! | learn whether a system comes back after a surge | [`Study::recovers`] |
//! | tune caps or a reservation | [`Search`] |
//! | take each decision yourself | [`Episode`], or for speed on a Markov chain [`Environment`] |

mod arrival;
mod by_customer;
mod by_state;
mod episode;
mod error;
mod estimate;
mod random;
mod recovery;
pub mod replay;
mod search;
mod simulate;
mod statistics;
mod stress;
mod study;
mod tally;

pub use arrival::Arrival;
pub use by_state::Environment;
pub use episode::Episode;
pub use error::Error;
pub use estimate::{ClassTries, Curves, Estimate, Overall};
pub use random::Random;
pub use search::score::{LimitCheck, Verdict};
pub use search::space::Rule;
pub use search::{Search, Tuned};
pub use simulate::{MAX_RUNS, Simulation};
pub use statistics::Summary;
pub use study::Study;

/// Plumbing shared by the crates of this workspace. It is not part of the public interface and
/// may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::arrival::State;
    pub use crate::by_customer::trace::Traced;
    pub use crate::by_state::{ClassSums, Watcher};
    pub use crate::replay::findings::count_customers;
    pub use crate::replay::rerun::FEWEST_BLOCKS;
    pub use crate::statistics::{exceeds_chi_squared, student_quantile};
    pub use crate::stress::LoadCurve;
}
