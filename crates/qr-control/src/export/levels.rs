//! A first-come pool under a reservation, as a chain on the number present.
//!
//! The orders in which customers can queue are far too many to list at ordinary sizes. But a
//! customer's fate depends only on how many are ahead. One that joins as the m-th stays for
//! `m / s(m)` on average, where `s` is the pool's speed, and completes with probability
//! `μ min(m, servers) / s(m)`. Paying all that on admission leaves the gain as it is.

use qr_core::{ClassRewards, Discipline, Pool, QueueingSystem, Rewards};

use crate::{Error, Policy, pool};

/// A chain of up to this many microstates is exported as it is. It assumes nothing, so it is the
/// better check; past this, model checkers are slow to read it.
const LISTED_MICROSTATES: usize = 10_000;

/// The rates at one level, for each unit of time.
pub(super) struct Level {
    pub(super) up: f64,
    pub(super) down: f64,
    pub(super) reward: f64,
}

/// The levels from 0 up, or `None` if the microstates must or should be listed. An unbounded pool
/// ends where [`pool::levels`] cuts it.
pub(super) fn of(
    system: &dyn QueueingSystem,
    rewards: &Rewards,
    policy: &Policy,
) -> Result<Option<Vec<Level>>, Error> {
    let applies = policy.admission_at_level(0, 0).is_some()
        && pool::has_best_by_level(system, rewards)
        && pool::chain_states(system, policy, LISTED_MICROSTATES).is_none();
    let Some(pool) = system.pool().filter(|_| applies) else { return Ok(None) };
    let Discipline::FirstCome { servers, service_rate, .. } = pool.discipline() else {
        return Ok(None);
    };
    let last = pool::levels(system, policy)?.law().len() as u32 - 1;
    let level = |m: u32| {
        let mut level = Level { up: 0.0, down: pool.speed(m), reward: 0.0 };
        let completions = service_rate * f64::from(servers.min(m + 1));
        for (class, rate) in pool.arrival_rates().iter().enumerate() {
            let admit = policy.admission_at_level(m.into(), class).filter(|_| m < last);
            let (admit, amounts) = (admit.unwrap_or(0.0), rewards.class(class));
            let worth = worth(&pool, &amounts, m + 1, completions);
            level.up += rate * admit;
            level.reward += rate * (admit * worth - (1.0 - admit) * amounts.rejection_cost);
        }
        level
    };
    Ok(Some((0..=last).map(level).collect()))
}

/// What a customer who joins as the `m`-th will earn, if the servers then work at `completions`.
fn worth(pool: &Pool, amounts: &ClassRewards, m: u32, completions: f64) -> f64 {
    let (completes, sojourn) = (completions / pool.speed(m), f64::from(m) / pool.speed(m));
    amounts.admission_reward + completes * amounts.completion_reward
        - (1.0 - completes) * amounts.abandonment_cost
        - sojourn * amounts.holding_cost
}
