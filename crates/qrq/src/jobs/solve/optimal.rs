//! The best of all policies, and the cost of balance.

use qr_control::{best_balanced, cost_of_balance, optimal, pool, worst};
use qr_core::{ProductForm, Promise};

use crate::jobs::exact::{Needs, net_rewards, product_form};
use crate::results::Optimal;
use crate::{Error, Policy, Result, Scenario};

/// Limits are left aside on both sides, so that the loss is that of balance alone.
pub(crate) fn compare(scenario: &Scenario, with_loss: bool) -> Result<Optimal> {
    let model = product_form(scenario, Needs::Everything)?;
    let mut best = if pool::has_best_by_level(model, scenario.parsed()?.rewards()) {
        by_level(scenario, model)?
    } else {
        on_chain(scenario, model)?
    };
    if with_loss {
        let rewards = &net_rewards(scenario)?;
        let worst = worst(model, rewards).map_err(during(scenario, "the worst policy"))?.gain;
        let balanced = best_balanced(model, rewards)
            .map_err(during(scenario, "the best balanced policy with no limits"))?;
        best.loss = Some(cost_of_balance(best.gain, balanced.metrics.gain, worst));
        best.worst_gain = Some(worst);
    }
    Ok(best)
}

/// The bounds in such an error are not those of the gain that `solve` was asked for.
fn during(scenario: &Scenario, part: &'static str) -> impl Fn(qr_control::Error) -> Error {
    move |error| match error {
        qr_control::Error::NotConverged { .. } => scenario.explain(error).during(part),
        _ => scenario.explain(error),
    }
}

fn by_level(scenario: &Scenario, model: &dyn ProductForm) -> Result<Optimal> {
    let parsed = scenario.parsed()?;
    let late_cost_alone = |promise: &Promise| {
        let mut alone = Promise::default();
        (alone.deadline, alone.late_cost) = (promise.deadline, promise.late_cost);
        alone
    };
    let promises: Vec<Promise> = parsed.promises().iter().map(late_cost_alone).collect();
    let best = pool::best_by_level(model, parsed.rewards(), &promises)
        .map_err(during(scenario, "the best of all policies"))?;
    let qr_control::Solution { policy, metrics, gain_bounds, states, .. } = best.solution;
    let (policy, proved) = (Policy::of(policy, parsed), best.proved);
    Ok(Optimal {
        gain: metrics.gain,
        gain_bounds,
        states,
        worst_gain: None,
        loss: None,
        proved,
        policy,
        is_by_level: true,
    })
}

fn on_chain(scenario: &Scenario, model: &dyn ProductForm) -> Result<Optimal> {
    let parsed = scenario.parsed()?;
    let best = optimal(model, &net_rewards(scenario)?)
        .map_err(during(scenario, "the best of all policies"))?;
    let qr_control::Optimum { policy, gain, gain_bounds, states, .. } = best;
    let policy = Policy::new(policy, parsed.class_names(), Vec::new());
    Ok(Optimal {
        gain,
        gain_bounds,
        states,
        worst_gain: None,
        loss: None,
        proved: true,
        policy,
        is_by_level: false,
    })
}
