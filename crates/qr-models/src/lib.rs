//! The paper's queueing models, and the scenario files that describe them.
//!
//! Every model implements [`qr_core::QueueingSystem`] and [`qr_core::ProductForm`]. Limit its
//! population with [`qr_core::Capacity`].
//!
//! | model | microstate |
//! |---|---|
//! | [`OrderIndependent`], [`Redundancy`], [`MultiServer`], [`Matching`] | the classes present, oldest first |
//! | [`ProcessorSharing`], [`Loss`] | the number present of each class |
//! | [`Network`], [`Whittle`] | the number present at each stage of each class, class after class |
//!
//! ```
//! use qr_core::{FerrersSet, ProductForm};
//! use qr_models::Redundancy;
//!
//! // Two servers; class 0 can use both, class 1 only the second.
//! let cluster = Redundancy::new([0.5, 0.25], [1.0, 1.0], &[vec![0, 1], vec![1]])?;
//! let space = FerrersSet::from_maximal(2, &[[1, 0]])?;
//! let measure = cluster.measure(&space)?;
//! assert_eq!(measure.weights()[1].over(measure.weights()[0]), 0.25);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod expression;
mod layout;
mod loss;
mod matching;
mod multi_server;
mod network;
mod network_weights;
mod order_independent;
mod processor_sharing;
mod redundancy;
mod routing;
mod scenario;
mod whittle;

pub use error::Error;
pub use loss::Loss;
pub use matching::Matching;
pub use multi_server::MultiServer;
pub use network::{Network, Route, Station};
pub use order_independent::OrderIndependent;
pub use processor_sharing::ProcessorSharing;
pub use redundancy::Redundancy;
pub use routing::{PhaseType, Routing};
pub use scenario::{Example, MAX_SCENARIO_BYTES, RewardSheet, Scenario};
pub use whittle::Whittle;
