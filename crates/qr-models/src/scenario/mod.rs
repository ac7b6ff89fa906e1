//! Scenario files: a model, its capacities, its rewards and its promises.

mod evidence;
mod examples;
mod facilities;
mod fields;
mod file;
mod groups;
mod kinds;
mod laws;
mod nearest;
mod network;
mod obstacles;
mod overload;
mod parts;
mod periods;
mod problem;
mod promises;
mod queues;
mod resources;
mod rewards;
mod system;

pub use evidence::Evidence;
pub use examples::Example;
pub use fields::MAX_SCENARIO_BYTES;
pub use file::{ScenarioFile, Setting};
pub use kinds::class_keys;
pub use obstacles::{Exactness, Obstacle};
pub use problem::Scenario;
pub use resources::{ResourceKind, Resources};
pub use rewards::RewardSheet;
