//! The job `solve`.

use qr_control::{
    best_balanced, best_balanced_within_limits, cost_of_balance, nearly_best_balanced, optimal,
    worst,
};
use serde::Deserialize;

use super::baseline;
use crate::results::{Baseline, Limit, Optimal, Performance, Solved};
use crate::{Error, Message, Policy, Result, Scenario};

/// The options of [`solve`].
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SolveOptions {
    /// The fraction of the gain that may be given up for fewer rules.
    pub simplify: Option<f64>,
    /// Whether to find the best of all policies too.
    pub optimal: bool,
    /// Whether to find that, the worst policy, and the cost of balance.
    pub loss: bool,
}

/// Finds the best balanced policy, with proved bounds.
pub fn solve(scenario: &Scenario, options: &SolveOptions) -> Result<Solved> {
    let parsed = scenario.parsed()?;
    let (model, rewards, names) = (parsed.model(), parsed.rewards(), parsed.class_names());
    // First, so that a chain that is too large is refused before any other work.
    let optimal =
        (options.optimal || options.loss).then(|| compare(scenario, options.loss)).transpose()?;
    let limited = parsed.max_blocking().iter().any(Option::is_some);
    let solution = match options.simplify {
        Some(_) if limited => {
            return Err(Error::bad_input(
                "a simplified policy cannot keep to limits",
                "drop {simplify}, or the limits",
            ));
        }
        Some(shortfall) => nearly_best_balanced(model, rewards, shortfall),
        None => best_balanced_within_limits(model, rewards, parsed.max_blocking()),
    };
    let (solution, baseline) =
        (solution.map_err(|error| scenario.explain(error))?, baseline(scenario));
    let policy = Policy::of(solution.policy, parsed);
    let limit = |limit: &qr_control::Limit| Limit {
        class: names[limit.class].clone(),
        max_blocking: limit.max_blocking,
        cost: limit.cost,
        price: limit.price,
    };
    Ok(Solved {
        performance: Performance::new(names, &solution.metrics),
        gain_bounds: solution.gain_bounds,
        admit_all_gain: baseline.gain(),
        states: solution.states,
        rules: policy.rules().into(),
        policy,
        limits: solution.limits.iter().map(limit).collect(),
        warnings: Message::all([
            (
                solution.gain_bounds.upper.is_infinite(),
                "no upper bound could be proved: the policy's gain is exact, but a better one may exist",
            ),
            (
                optimal.is_some() && limited,
                "the optimal gain and the cost of balance leave the limits aside",
            ),
            (
                matches!(baseline, Baseline::Unknown),
                "the admit-all gain is left out: it needs more states than the limit, not because it is known to be unstable",
            ),
        ]),
        optimal,
        baseline,
        simplified: options.simplify.is_some(),
        scenario: scenario.clone(),
    })
}

/// The best of all policies. Limits are left aside on both sides, so that the loss is that of balance alone.
pub(crate) fn compare(scenario: &Scenario, with_loss: bool) -> Result<Optimal> {
    let parsed = scenario.parsed()?;
    let (model, rewards) = (parsed.model(), parsed.rewards());
    let during = |part: &'static str| {
        move |error| match error {
            qr_control::Error::NotConverged { .. } => scenario.explain(error).during(part),
            _ => scenario.explain(error),
        }
    };
    let optimum = optimal(model, rewards).map_err(during("the best of all policies"))?;
    let loss = || -> Result<_> {
        let worst = worst(model, rewards).map_err(during("the worst policy"))?.gain;
        let balanced = best_balanced(model, rewards)
            .map_err(during("the best balanced policy with no limits"))?;
        Ok((worst, cost_of_balance(optimum.gain, balanced.metrics.gain, worst)))
    };
    let (worst_gain, loss) = with_loss.then(loss).transpose()?.unzip();
    let policy = Policy::new(optimum.policy, parsed.class_names(), Vec::new());
    Ok(Optimal {
        gain: optimum.gain,
        gain_bounds: optimum.gain_bounds,
        states: optimum.states,
        worst_gain,
        loss,
        policy,
    })
}
