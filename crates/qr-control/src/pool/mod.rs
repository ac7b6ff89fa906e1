//! Pools of any size, solved by their level and without their macrostates.
//!
//! A [pool](qr_core::Pool) is one group of servers or one link. Its *level* is the number present,
//! or the units in use.
//!
//! | to | use |
//! |---|---|
//! | get a policy's exact performance | [`evaluate`](crate::evaluate()), [`levels`] |
//! | find the best of all policies of a first-come pool | [`best_by_level`] |
//! | bound every balanced policy | [`upper_bound`] |
//! | search for a rule to deploy | [`best_caps`], [`search_reservations`], [`starting_thresholds`] |
//! | know beforehand what fits | [`can_evaluate`], [`has_best_by_level`], [`can_search_caps`], [`can_search_reservations`] |
//!
//! ```
//! use qr_core::Rewards;
//! use qr_models::MultiServer;
//!
//! let centre = MultiServer::new([210.0, 210.0], 2000, 0.2)?.with_abandonment(0.25)?;
//! let rewards = Rewards::default().with_completion_rewards([40.0, 8.0]);
//! let best = qr_control::pool::best_by_level(&centre, &rewards, &[])?;
//! let below = best.solution.policy.thresholds().unwrap();
//! // The cheap class is turned away once a few wait.
//! assert!(best.proved);
//! assert_eq!(below, [f64::INFINITY, 2003.0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub(crate) mod evaluate;
pub(crate) mod first_come;
mod law;
mod problem;
mod relaxation;
mod search;

pub use crate::BestFound as Found;
pub use crate::policy::Caps;
pub use evaluate::{can_evaluate, chain_states, levels};
pub use law::depth::MAX_LEVELS;
pub use law::levels::Levels;
pub use relaxation::{
    best_by_level, best_by_level_if_feasible, has_best_by_level, starting_thresholds, upper_bound,
};
pub use search::caps::{best_caps, can_search_caps};
pub use search::reservations::{MAX_SEARCHED_STATES, can_search_reservations, search_reservations};
