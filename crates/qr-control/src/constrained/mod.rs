//! The best policy within limits on fractions of each class's arrivals.
//!
//! [`optimise`] mixes the plans that an [`Oracle`] finds at given prices. It knows nothing of
//! masks or levels, so the same proof serves the minimum cut and the recursion on levels.

pub(crate) mod by_class;
mod conflict;
mod constraint;
mod generation;
pub(crate) mod limits;
mod master;
mod oracle;

pub(crate) use conflict::{Conflict, Limit};
pub(crate) use constraint::{Constraint, Costs, Objective};
pub(crate) use generation::{Optimum, optimise, optimise_quickly};
pub(crate) use master::{Mix, best_mix};
pub(crate) use oracle::{Column, Mixed, Oracle, Priced};
