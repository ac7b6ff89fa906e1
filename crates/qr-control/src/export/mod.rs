//! A finite problem in the formats of other tools.
//!
//! | to export | for | use |
//! |---|---|---|
//! | the decision process | Storm | [`prism`], [`drn`] |
//! | the Markov chain under one policy | PRISM, Storm | [`prism_under`], [`drn_under`] |
//! | a linear program | HiGHS | [`mps`] |
//! | the same, as a minimum | any LP solver | [`mps_minimizing`] |

mod levels;
mod model_checkers;
mod mps;
#[doc(hidden)]
pub mod proxy;
mod uniformised;

pub use model_checkers::{drn, drn_under, prism, prism_under};
pub use mps::{mps, mps_minimizing};
