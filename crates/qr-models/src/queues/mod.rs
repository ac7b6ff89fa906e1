//! Systems that a customer enters and leaves in one step.

pub(crate) mod expression;
pub(crate) mod loss;
pub(crate) mod matching;
pub(crate) mod multi_server;
pub(crate) mod order_independent;
pub(crate) mod processor_sharing;
pub(crate) mod redundancy;
pub(crate) mod skills;
