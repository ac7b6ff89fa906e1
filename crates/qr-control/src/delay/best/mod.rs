//! The best balanced policy when delays have costs or limits.

pub(crate) mod bound;
mod candidates;
mod explore;
mod masks;
mod search;
mod terms;
mod truncation;

use qr_core::{ProductForm, Promise, Rewards};

use crate::{BestFound, Error};
use explore::Scope;
use terms::Terms;

/// The best balanced policy under one promise for each class: its late cost, and its limits on
/// blocking, abandonment, service level and on-time fraction.
///
/// The answer is proved where customers are served in order of arrival, and on links. Where they
/// share service, later arrivals make a customer late, so a late cost or a limit on the on-time
/// fraction is met by a search, with each policy evaluated exactly.
///
/// # Errors
/// [`Error::Infeasible`] names the limits that conflict. [`Error::NoExactDelays`] and
/// [`qr_core::Error::TooLarge`] say that the system is too large for these methods.
pub fn best_within_promises(
    model: &dyn ProductForm,
    rewards: &Rewards,
    promises: &[Promise],
) -> Result<BestFound, Error> {
    let terms = Terms::new(model, rewards, promises)?;
    bound::linear_optimum(&terms).unwrap_or_else(|| search::best(&terms, Scope::Balanced))
}

/// The best [caps](crate::Policy::caps) that a search finds under the promises, for a system of
/// any kind. Each is evaluated exactly. The upper bound is on every balanced policy, and is
/// infinite where it would be dear to find.
///
/// # Errors
/// [`Error::Infeasible`] names the limits that were not met. [`qr_core::Error::TooLarge`] says
/// that the caps worth trying have too many states.
pub fn search_caps(
    model: &dyn ProductForm,
    rewards: &Rewards,
    promises: &[Promise],
) -> Result<BestFound, Error> {
    search::best(&Terms::new(model, rewards, promises)?, Scope::Caps)
}
