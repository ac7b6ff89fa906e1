//! The best balanced policy within limits.

pub(crate) mod limits;
pub(crate) mod master;
