//! The best balanced policy, as a maximum closure of macrostates.

pub(crate) mod best;
pub(crate) mod ceiling;
pub(crate) mod closure;
mod forecast;
pub(crate) mod search;
pub(crate) mod solution;
mod unbounded;
