//! A finite problem in the formats of other tools.

mod decision_process;
mod mps;

pub use decision_process::{drn, prism};
pub use mps::mps;
