//! The job `solve`.

mod choose;
mod found;
mod optimal;
mod tune;

use qr_control::pool;
use qr_models::Exactness;
use serde::{Deserialize, Serialize};

use super::exact::{baseline, require_probabilities};
use crate::results::{Baseline, Family, Method, Reservation, Solved};
use crate::{Error, Message, Policy, Result, Scenario};
pub(crate) use choose::find;
pub(crate) use found::Found;
pub(crate) use optimal::compare;

/// A kind of rule that operators deploy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Rule {
    /// A most for each class, and in total.
    Caps,
    /// A threshold for each class on the level: the number present, or the units in use on a link.
    Reservation,
}

/// The options of [`solve`].
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SolveOptions {
    /// The kind of rule to look for; by default, any balanced policy.
    pub rule: Option<Rule>,
    /// The fraction of the gain that may be given up for fewer rules.
    pub simplify: Option<f64>,
    /// Whether to find the best of all policies too.
    pub optimal: bool,
    /// Whether to find that, the worst policy, and the cost of balance.
    pub loss: bool,
    /// The probabilities at which to give the quantiles of the delays.
    pub quantiles: Vec<f64>,
    /// The seed, where the search is by simulation.
    pub seed: u64,
}

/// Finds the best policy that the scenario's size allows, within its limits.
///
/// The [`Method`] of the result says whether the policy is proved best, searched for with its
/// exact gain, or searched for by simulation. It depends on the size, and never on the clock.
pub fn solve(scenario: &Scenario, options: &SolveOptions) -> Result<Solved> {
    let parsed = scenario.parsed()?;
    validate(scenario, options)?;
    // First, so that a chain that is too large is refused before any other work.
    let optimal =
        (options.optimal || options.loss).then(|| compare(scenario, options.loss)).transpose()?;
    let found = find(scenario, options)?;
    let reservation = reservation_beside(scenario, &found)?;
    let baseline = match (baseline(scenario), &found.trial) {
        (Baseline::Unknown, Some(trial)) => trial.admit_all.clone(),
        (baseline, _) => baseline,
    };
    qr_core::checkpoint().map_err(|error| scenario.explain(error))?;
    let mut warnings = Message::all([
        (
            found.gain_bounds.upper.is_infinite() && found.method == Method::Search,
            "no upper bound could be proved: the policy's gain is exact, but a better one may exist",
        ),
        (
            optimal.is_some() && !found.limits.is_empty(),
            "the optimal gain and the cost of balance leave the limits aside",
        ),
        (
            matches!(baseline, Baseline::Unknown),
            "the admit-all gain is left out: it needs more states than the limit, not because it is known to be unstable",
        ),
    ]);
    let gap = found.gap();
    let Found {
        policy,
        performance,
        gain_bounds,
        states,
        method,
        family,
        limits,
        trial,
        warnings: more,
    } = found;
    warnings.extend(more);
    let policy = Policy::of(policy, parsed);
    Ok(Solved {
        performance,
        gain_bounds,
        admit_all_gain: baseline.gain(),
        states,
        rules: policy.rules().into(),
        policy,
        limits,
        warnings,
        optimal,
        method,
        gap,
        reservation,
        trial,
        family,
        baseline,
        quantiles: options.quantiles.clone(),
        scenario: scenario.clone(),
    })
}

/// Whether some class has a limit or a late cost.
pub(crate) fn is_promised(parsed: &qr_models::Scenario) -> bool {
    parsed.promises().iter().any(|promise| promise.limits().count() > 0 || promise.late_cost != 0.0)
}

fn validate(scenario: &Scenario, options: &SolveOptions) -> Result {
    require_probabilities(&options.quantiles)?;
    match (options.simplify, options.rule) {
        (Some(_), Some(_)) => {
            Err(Error::bad_input("a rule is simple already", "drop {simplify} or {rule}"))
        }
        (Some(_), _) if is_promised(scenario.parsed()?) => Err(Error::bad_input(
            "a simplified policy cannot keep to limits, or count late costs",
            "use {rule=caps} in place of {simplify}",
        )),
        _ => Ok(()),
    }
}

/// The best rule by level of a `multi-server` model, to show beside the answer.
fn reservation_beside(scenario: &Scenario, found: &Found) -> Result<Option<Reservation>> {
    let parsed = scenario.parsed()?;
    let (model, rewards, promises) = (parsed.model(), parsed.rewards(), parsed.promises());
    let beside = |policy, gain, method| {
        let policy = Policy::of(policy, parsed);
        Reservation { gain, rules: policy.rules().into(), policy, method }
    };
    if parsed.kind() != "multi-server" {
        return Ok(None);
    }
    if matches!(found.family, Family::Reservation | Family::All) {
        return Ok(Some(beside(found.policy.clone(), found.performance.gain, found.method)));
    }
    let by_level = match parsed.exactness() {
        Exactness::Exact if pool::has_best_by_level(model, rewards) => {
            pool::best_by_level_if_feasible(model, rewards, promises).ok().flatten()
        }
        Exactness::Exact if pool::can_search_reservations(model, rewards, promises) => {
            pool::search_reservations(model, rewards, promises).ok()
        }
        _ => None,
    };
    Ok(by_level.map(|best| {
        beside(best.solution.policy, best.solution.metrics.gain, Method::of_proof(best.proved))
    }))
}
