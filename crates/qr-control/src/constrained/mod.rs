//! The best policy within limits on fractions of each class's arrivals.
//!
//! [`optimise`] mixes the plans that an [`Oracle`] finds at given prices. It knows nothing of
//! masks or levels, so the same proof serves the minimum cut and the recursion on levels.

pub(crate) mod conflict;
mod constraint;
mod generation;
mod master;
mod oracle;
pub(crate) mod solution;

pub(crate) use constraint::{Constraint, Costs, Objective, SLACK, for_each_class};
pub(crate) use generation::{optimise, optimise_quickly};
pub(crate) use master::{Mix, best_mix};
pub(crate) use oracle::{Column, Mixed, Oracle, Priced};
