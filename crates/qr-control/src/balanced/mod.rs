//! The best balanced policy, as a maximum closure of macrostates.

pub(crate) mod best;
pub(crate) mod by_class;
pub(crate) mod ceiling;
pub(crate) mod closure;
mod forecast;
pub(crate) mod limits;
pub(crate) mod search;
mod unbounded;
