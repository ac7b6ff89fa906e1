//! The best balanced policy when delays have costs or limits.

mod bound;
mod candidates;
mod caps;
mod explore;
mod goal;
mod masks;
mod search;
mod terms;
mod truncation;

use qr_core::{ProductForm, Promise, Rewards};

use crate::constrained::Optimum;
use crate::{Error, Solution};
use explore::Family;
use terms::Terms;

/// A balanced policy that keeps the promises.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Best {
    /// The policy and its exact performance, with late costs charged. The upper bound holds for
    /// every balanced policy that meets the limits.
    pub solution: Solution,
    /// Whether the bounds meet. If not, the policy is the best that a search found.
    pub proved: bool,
}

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
) -> Result<Best, Error> {
    let terms = Terms::new(model, rewards, promises)?;
    let Optimum { solution, proved } = match bound::linear_optimum(&terms) {
        Some(optimum) => optimum?,
        None => search::best(&terms, Family::Balanced)?,
    };
    Ok(Best { solution, proved })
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
) -> Result<Best, Error> {
    let terms = Terms::new(model, rewards, promises)?;
    let Optimum { solution, proved } = search::best(&terms, Family::Caps)?;
    Ok(Best { solution, proved })
}
