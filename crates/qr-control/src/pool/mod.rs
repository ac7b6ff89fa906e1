//! Pools of any size, solved by their level and without their macrostates.

pub(crate) mod evaluate;
mod law;

pub use crate::policy::Caps;
pub use evaluate::{can_evaluate, chain_states, levels};
pub use law::depth::MAX_LEVELS;
pub use law::levels::Levels;
