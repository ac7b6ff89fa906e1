//! Sets of macrostates and of microstates.

pub(crate) mod ferrers;
pub(crate) mod microstates;
