//! What is known of a value before any is tried.

use qr_core::internal::ErlangC;
use qr_core::{Discipline, Pool, Promise, Resource};
use qr_models::{Exactness, Scenario};

fn pool(scenario: &Scenario) -> Option<Pool> {
    scenario.product_form()?.pool()
}

/// No value below this can do: a pool's capacity must carry the work that the limits make it complete.
pub(super) fn lowest(scenario: &Scenario, path: &str) -> u32 {
    let least = u32::from(!path.ends_with(".max"));
    let is_capacity = path == "model.servers" || path.ends_with(".capacity");
    let Some(pool) = pool(scenario).filter(|_| is_capacity) else {
        return least;
    };
    let (speed, is_patient) = match pool.discipline() {
        Discipline::FirstCome { service_rate, abandonment_rate, .. } => {
            (service_rate, abandonment_rate == 0.0)
        }
        _ => (1.0, true),
    };
    let completed = |promise: &Promise| {
        let abandoned = promise.max_abandonment.unwrap_or(if is_patient { 0.0 } else { 1.0 });
        let kept = 1.0 - promise.max_blocking.unwrap_or(1.0) - abandoned;
        [promise.min_service_level, promise.min_on_time]
            .into_iter()
            .flatten()
            .fold(kept.max(0.0), f64::max)
    };
    let classes = scenario.promises().iter().zip(pool.loads()).zip(pool.widths());
    let work: f64 = classes
        .map(|((promise, load), &width)| completed(promise) * load * f64::from(width) / speed)
        .sum();
    (work as u32).max(least)
}

/// Past the end of its curve of speed, a larger pool gets no more work done.
pub(super) fn highest(scenario: &Scenario, path: &str) -> Option<u32> {
    Some(scenario.facility()?.speed.as_ref()?.flat_from()).filter(|_| path == "model.servers")
}

/// With a server more and the same admissions, a first-come queue with unlimited room can be
/// coupled to hold at most one customer more, so that no one waits longer.
pub(super) fn is_monotone(scenario: &Scenario, path: &str) -> bool {
    let is_roomy = |pool: Pool| {
        matches!(pool.discipline(), Discipline::FirstCome { .. })
            && pool.max_level().is_none()
            && pool.max().iter().all(Option::is_none)
    };
    path == "model.servers"
        && scenario.exactness() == Exactness::Exact
        && pool(scenario).is_some_and(is_roomy)
}

/// The metrics of a link stay as they are until it has room for another call.
pub(super) fn widest_demand(scenario: &Scenario) -> u32 {
    match scenario.facility().map(|facility| &facility.resource) {
        Some(Resource::Links(links)) => {
            links.iter().flat_map(|(_, demands)| demands).copied().max().unwrap_or(0)
        }
        _ => 0,
    }
}

/// No value gains more than if each arrival met its best fate at once.
pub(super) fn gain_ceiling(scenario: &Scenario, path: &str) -> f64 {
    let (rewards, promises) = (scenario.rewards(), scenario.promises());
    let is_fixed =
        [".servers", ".capacity", ".max", ".max_total"].iter().any(|key| path.ends_with(key));
    let of_class = |(class, rate): (usize, &f64)| {
        let amounts = rewards.class(class);
        let admitted =
            amounts.admission_reward + amounts.completion_reward.max(-amounts.abandonment_cost);
        let is_bounded = amounts.holding_cost >= 0.0 && promises[class].late_cost >= 0.0;
        if is_bounded { rate * admitted.max(-amounts.rejection_cost) } else { f64::INFINITY }
    };
    if !is_fixed || rewards.state_rewards().next().is_some() {
        return f64::INFINITY;
    }
    scenario.outline().arrival_rates().iter().enumerate().map(of_class).sum()
}

/// The least number of servers, up to `most`, at which Erlang C meets every service level. It is a
/// guess that the search checks, and only made where no one abandons.
pub(super) fn erlang_c_servers(scenario: &Scenario, most: u32) -> Option<u32> {
    let pool = pool(scenario)?;
    let Discipline::FirstCome { service_rate, abandonment_rate: 0.0, .. } = pool.discipline()
    else {
        return None;
    };
    let arrival_rate: f64 = pool.arrival_rates().iter().sum();
    let is_enough = |queue: ErlangC| {
        let levels = scenario.promises().iter();
        levels
            .filter_map(|promise| promise.target_wait.zip(promise.min_service_level))
            .all(|(target, least)| 1.0 - queue.waits_beyond(target) >= least)
    };
    ((arrival_rate / service_rate) as u32..=most).find(|&servers| {
        ErlangC::new(servers.into(), arrival_rate, service_rate).is_some_and(is_enough)
    })
}
