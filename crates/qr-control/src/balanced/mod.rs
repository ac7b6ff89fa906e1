//! The best balanced policy, as a maximum closure of macrostates.

pub(crate) mod best;
pub(crate) mod ceiling;
pub(crate) mod closure;
