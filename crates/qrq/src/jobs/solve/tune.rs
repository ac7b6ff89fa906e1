//! The search by simulation, for what no exact method fits.

use qr_control::{Policy, pool};
use qr_models::Exactness;
use qr_sim::{Search, Tuned, Verdict};

use super::found::{Found, limits_at};
use super::{Rule, SolveOptions};
use crate::jobs::estimate::{estimated, study};
use crate::jobs::exact::assess;
use crate::results::{Baseline, Bounds, Family, Method, Trial};
use crate::{Error, Message, Result, Scenario};

/// A tuned rule gets its exact gain if it leaves at most this many states.
const MAX_STATES: f64 = 200_000.0;

pub(super) fn tune(scenario: &Scenario, options: &SolveOptions) -> Result<Found> {
    let parsed = scenario.parsed()?;
    let usual = if parsed.kind() == "multi-server" { Rule::Reservation } else { Rule::Caps };
    let (rule, family) = match options.rule.unwrap_or(usual) {
        Rule::Caps => (qr_sim::Rule::Caps, Family::Caps),
        Rule::Reservation => (qr_sim::Rule::Reservation, Family::Reservation),
    };
    if family == Family::Reservation {
        let open = Policy::reservation(&vec![f64::INFINITY; parsed.model().classes()]);
        open.and_then(|open| open.for_system(parsed.model()))
            .map_err(|error| scenario.explain(error).with_mend("use {rule=caps}"))?;
    }
    let search = Search::new(rule).with_seed(options.seed);
    let search = proposal(parsed, family).iter().fold(search, Search::with_start);
    let tuned = search
        .run(&study(parsed).with_quantiles(&options.quantiles))
        .map_err(|error| scenario.explain(error))?;
    if let Some(found) = exactly(scenario, &tuned, family, &options.quantiles) {
        return Ok(found);
    }
    if tuned.misses_limits() {
        return Err(Error::limits_not_met(
            format!(
                "the search by simulation found no rule that meets the limits; under the nearest, {}",
                listed(parsed, &tuned, Verdict::Missed)
            ),
            "loosen those limits, or add capacity",
        ));
    }
    let [performance, half_width] = estimated(parsed, &tuned.estimate);
    let admit_all = tuned.admit_all.as_ref().map_or(Baseline::Unstable, |estimate| {
        let [performance, half_width] = estimated(parsed, estimate);
        Baseline::Estimated(performance, half_width.gain)
    });
    let close = listed(parsed, &tuned, Verdict::Undecided);
    let undecided =
        format!("too close to its limit for the simulation to show that it is met: {close}");
    Ok(Found {
        limits: limits_at(parsed, &performance),
        performance,
        gain_bounds: Bounds::new(
            tuned.gain_interval.lower,
            tuned.upper_bound.unwrap_or(f64::INFINITY),
        ),
        states: 0,
        method: Method::Simulation,
        family,
        trial: Some(Trial {
            gain_interval: tuned.gain_interval,
            improvement_interval: tuned.improvement,
            half_width,
            seed: options.seed,
            occupancy: tuned.estimate.occupancy,
            admit_all,
        }),
        warnings: Message::all([(!close.is_empty(), &undecided)]),
        policy: tuned.policy,
    })
}

/// The rule that the nearest exact model proposes, if it is a pool.
fn proposal(parsed: &qr_models::Scenario, family: Family) -> Option<Policy> {
    let (model, rewards) = (parsed.model(), parsed.rewards());
    let propose = |promises| match family {
        Family::Reservation => {
            Policy::reservation(&pool::starting_thresholds(model, rewards, promises).ok()?).ok()
        }
        _ if pool::can_search_caps(model, rewards, promises) => {
            Some(pool::best_caps(model, rewards, promises).ok()?.solution.policy)
        }
        _ => None,
    };
    propose(parsed.promises()).or_else(|| propose(&[]))
}

/// The tuned rule with its exact metrics, if it leaves few states and keeps to the limits.
fn exactly(scenario: &Scenario, tuned: &Tuned, family: Family, quantiles: &[f64]) -> Option<Found> {
    let (parsed, policy) = (scenario.parsed().ok()?, &tuned.policy);
    let is_small = match policy.as_caps(parsed.model().classes()) {
        Some(caps) => macrostates(&caps.max, caps.max_total) <= MAX_STATES,
        None => pool::chain_states(parsed.model(), policy, MAX_STATES as usize).is_some(),
    };
    if !is_small || parsed.exactness() != Exactness::Exact {
        return None;
    }
    let (evaluation, exact) = assess(scenario, policy, quantiles).ok()?;
    let limits = limits_at(parsed, &exact.performance);
    let holds =
        limits.iter().all(|limit| limit.reached.is_some_and(|value| limit.bound.allows(value)));
    holds.then(|| Found {
        policy: policy.clone(),
        performance: exact.performance,
        gain_bounds: Bounds::new(
            evaluation.gain_bounds.lower,
            tuned.upper_bound.unwrap_or(f64::INFINITY),
        ),
        states: evaluation.states,
        method: Method::Search,
        family,
        limits,
        trial: None,
        warnings: exact.warnings,
    })
}

/// An upper bound on the number of macrostates within some caps.
fn macrostates(max: &[Option<u32>], max_total: Option<u32>) -> f64 {
    let most = |cap: Option<u32>| cap.map_or(f64::INFINITY, f64::from);
    let in_box: f64 = max.iter().map(|&cap| 1.0 + most(cap).min(most(max_total))).product();
    in_box.min((1..=max.len()).map(|k| 1.0 + most(max_total) / k as f64).product())
}

/// The limits with this verdict, in words.
fn listed(parsed: &qr_models::Scenario, tuned: &Tuned, verdict: Verdict) -> String {
    let checks = tuned.limits.iter().filter(|check| check.verdict == verdict).map(|check| {
        let (class, key) = (&parsed.class_names()[check.class], check.fraction.key());
        format!(
            "class `{class}` has {:.4} ± {:.4} for a `{key}` of {}",
            check.value, check.half_width, check.limit
        )
    });
    checks.collect::<Vec<_>>().join("; ")
}
