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
mod layout;
mod networks;
mod queues;
mod scenario;
mod usage;

pub use error::Error;
pub use networks::network::{Network, Route, Station};
pub use networks::routing::{PhaseType, Routing};
pub use networks::whittle::Whittle;
pub use queues::loss::Loss;
pub use queues::matching::Matching;
pub use queues::multi_server::MultiServer;
pub use queues::order_independent::OrderIndependent;
pub use queues::processor_sharing::ProcessorSharing;
pub use queues::redundancy::Redundancy;
#[doc(hidden)]
pub use queues::skills::WaitingAndIdle;
#[doc(hidden)]
pub use scenario::class_keys;
pub use scenario::{
    Evidence, Exactness, Example, MAX_SCENARIO_BYTES, Obstacle, ResourceKind, Resources,
    RewardSheet, Scenario, ScenarioFile, Setting,
};
