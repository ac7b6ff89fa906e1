//! Which policies are evaluated by level, and how large the chain of the others is.

use qr_core::internal::count_up_to;
use qr_core::{FerrersSet, MAX_MICROSTATES, Pool, QueueingSystem, Rewards, is_bounded};

use super::law::control::Control;
use super::law::levels::Levels;
use super::law::{plan, solve};
use crate::{Error, Evaluation, Policy};

/// The pool, if the system is one and its rewards belong to its classes alone.
pub(super) fn priced_pool(model: &dyn QueueingSystem, rewards: &Rewards) -> Result<Pool, Error> {
    rewards.validate(model.classes())?;
    if rewards.depends_on_microstates() || rewards.state_rewards().next().is_some() {
        return Err(Error::Unsupported { needs: "rewards that are not tied to single states" });
    }
    pool_of(model)
}

fn pool_of(model: &dyn QueueingSystem) -> Result<Pool, Error> {
    model.pool().ok_or(Error::Unsupported { needs: "a pool: one group of servers, or one link" })
}

/// The law of the level under `policy`, and who is admitted at each level.
///
/// The policy may admit everyone, or be static, size-based or [caps](Policy::caps). In a
/// first-come pool with no limit on a single class it may be any reservation. An unbounded pool is
/// cut where the rest is proved to add less than 1e-20 to the mean level.
///
/// # Errors
/// [`Error::Unsupported`] for any other system or policy; [`qr_core::Error::Unstable`];
/// [`qr_core::Error::TooLarge`] past [`MAX_LEVELS`](super::MAX_LEVELS).
pub fn levels(model: &dyn QueueingSystem, policy: &Policy) -> Result<Levels, Error> {
    let (pool, policy) = (pool_of(model)?, policy.for_system(model)?);
    let control = Control::of(&pool, &policy).ok_or(Error::Unsupported {
        needs: "caps, a static or size-based policy, or a reservation in a first-come pool",
    })?;
    Ok(solve(&control)?.listed()?)
}

/// Whether [`evaluate`](crate::evaluate) answers by level, without macrostates. That answer may be
/// that the pool is unstable. The time to tell is linear in the number of levels.
pub fn can_evaluate(model: &dyn QueueingSystem, rewards: &Rewards, policy: &Policy) -> bool {
    let (Ok(pool), Ok(policy)) = (priced_pool(model, rewards), policy.for_system(model)) else {
        return false;
    };
    Control::of(&pool, &policy)
        .is_some_and(|control| !matches!(plan(&control), Err(qr_core::Error::TooLarge { .. })))
}

/// The evaluation by level of a policy that has been given the system, if it applies and fits.
pub(crate) fn evaluate(
    model: &dyn QueueingSystem,
    rewards: &Rewards,
    policy: &Policy,
) -> Option<Result<Evaluation, Error>> {
    let pool = priced_pool(model, rewards).ok()?;
    match solve(&Control::of(&pool, policy)?) {
        Err(qr_core::Error::TooLarge { .. }) => None,
        levels => Some(levels.and_then(|law| law.evaluation(&pool, rewards)).map_err(Error::from)),
    }
}

/// The number of microstates that a reservation can reach, or somewhat more; `None` if they are
/// more than `limit` or infinite, or if the policy is no reservation for this system.
pub fn chain_states(model: &dyn QueueingSystem, policy: &Policy, limit: usize) -> Option<usize> {
    let (policy, classes) = (policy.for_system(model).ok()?, model.classes());
    let reservation = policy.as_reservation()?;
    let widths = reservation.widths.as_ref()?;
    // A state is reached, if at all, by admitting first the classes whose gates end first.
    let last_level = |class: usize| {
        reservation.gates[class].end().map_or(u64::MAX, |end| end + u64::from(widths[class]))
    };
    let mut order: Vec<(u64, usize)> = (0..classes).map(|k| (last_level(k), k)).collect();
    order.sort_unstable();
    let reaches = |x: &[u32]| {
        let mut level = 0u64;
        let within = order.iter().filter(|&&(_, class)| x[class] > 0).all(|&(end, class)| {
            level = level.saturating_add(u64::from(widths[class]) * u64::from(x[class]));
            level < end
        });
        within && model.contains(x)
    };
    is_bounded(classes, reaches).then_some(())?;
    let macrostates = count_up_to(classes, &reaches, limit)?;
    if model.pool().is_some() && !model.empty().is_empty() {
        return Some(macrostates);
    }
    let space = FerrersSet::new(classes, reaches).ok()?;
    let add = |sum: f64, x| {
        Some(sum + model.microstates_in(x).unwrap_or(1.0)).filter(|&sum| sum <= limit as f64)
    };
    space.states().try_fold(0.0, add).map(|sum| sum as usize)
}

/// Refuses at once a reservation whose chain would only be given up once it had filled the memory.
pub(crate) fn require_chain(
    model: &dyn qr_core::ProductForm,
    policy: &Policy,
) -> Result<(), Error> {
    if policy.as_reservation().is_none() {
        return Ok(());
    }
    if policy.admits_for_ever_in(model) {
        let overload = policy.overload(model);
        return Err(overload.map_or(qr_core::Error::Unbounded, qr_core::Error::Unstable).into());
    }
    match chain_states(model, policy, MAX_MICROSTATES) {
        // Only in a pool is every state that was counted sure to be in the chain.
        None if model.pool().is_some() && policy.thresholds().is_some() => {
            Err(qr_core::Error::too_large("microstates", MAX_MICROSTATES).into())
        }
        _ => Ok(()),
    }
}
