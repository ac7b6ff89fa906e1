//! Simulation and learning of admission policies, online or from a log.
//!
//! | to | use |
//! |---|---|
//! | estimate a policy's performance | [`Simulation`] |
//! | train an agent and score it by its exact gap | [`Training`], [`AgentKind`] |
//! | learn inside your own event loop | [`PlugIn`], [`Sage`], [`ActorCritic`], [`QLearning`] |
//! | write your own agent | [`Agent`], [`Environment`] |
//! | get a policy from a log | [`Log`], [`fit`] |
//!
//! Every run draws from its own [`Random`] stream, so a seed gives the same result on any number
//! of threads.
//!
//! ```
//! use qr_control::Policy;
//! use qr_core::Rewards;
//! use qr_learn::Simulation;
//!
//! // M/M/1 at load 1/2 holds one customer on average.
//! let queue = qr_models::ProcessorSharing::new([0.5], [1.0], 1)?;
//! let estimate = Simulation::new(100_000).run(&queue, &Rewards::default(), &Policy::admit_all())?;
//! let (mean, half_width) = (estimate.metrics.classes[0].mean_number, estimate.half_width.classes[0].mean_number);
//! assert!((mean - 1.0).abs() < 3.0 * half_width);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod agent;
mod agents;
mod estimate;
mod fit;
mod log;
mod settings;
mod training;

pub use agent::{Agent, Observation};
pub use agents::{ActorCritic, AgentKind, ImbalancedActorCritic, PlugIn, QLearning, Sage};
pub use fit::{Fit, Warning, fit};
pub use log::Log;
pub use qr_log::{Column, DateOrder, DecimalMark, LogFormat, Outcome, Row};
pub use qr_sim::{Arrival, Environment, Error, Estimate, MAX_RUNS, Random, Simulation, Summary};
pub use settings::Settings;
pub use training::{Checkpoint, Run, Training};

/// Runs the Rust of the manual. It lives here because this crate's tests see all the libraries.
#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
#[doc = include_str!("../../../docs/tutorial/your-first-rule.md")]
#[doc = include_str!("../../../docs/guides/adding-a-model-or-an-agent.md")]
struct Manual;
