//! Systems that serve in order of arrival, where only those ahead of a customer matter.

mod ahead;
mod arrivals;
mod place;

pub(super) use ahead::Ahead;
pub(super) use arrivals::Ordered;
pub(super) use place::Place;
