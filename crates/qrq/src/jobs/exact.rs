//! Exact metrics, where the scenario allows them.

use qr_control::delay::{self, Delays, Request};
use qr_control::{Evaluation, Metrics, Policy};
use qr_core::{ProductForm, Promise};
use qr_models::Exactness;

use crate::results::{Baseline, Performance};
use crate::{Error, Message, Result, Scenario};

const ESTIMATE: &str = "{qrq simulate} estimates this, with intervals";
const SENSITIVE: &str = "the times of service are not exponential";

/// A policy's exact metrics, and what had to be left out of them.
pub(crate) struct Exact {
    pub(crate) performance: Performance,
    pub(crate) delays: Option<Delays>,
    pub(crate) warnings: Vec<Message>,
}

/// What has to be exact.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Needs {
    /// The means under a balanced policy, which hold for any law of service where it is shared.
    BalancedMeans,
    /// The tails of the delays too, and any policy.
    Everything,
}

impl Needs {
    pub(crate) fn for_means_under(policy: &Policy) -> Self {
        if policy.is_balanced() { Self::BalancedMeans } else { Self::Everything }
    }
}

/// Whether the delays cannot be left out: the gain is net of late costs, or a quantile is asked for.
pub(crate) fn needs_delays(parsed: &qr_models::Scenario, quantiles: &[f64]) -> bool {
    !quantiles.is_empty() || parsed.promises().iter().any(Promise::has_late_cost)
}

/// The scenario's model, unless it would not give exactly what is needed. Every exact job gets
/// its model here.
pub(crate) fn product_form(scenario: &Scenario, needs: Needs) -> Result<&dyn ProductForm> {
    let parsed = scenario.parsed()?;
    let cause = match parsed.product_form() {
        Some(model) if needs == Needs::BalancedMeans || parsed.exactness() == Exactness::Exact => {
            return Ok(model);
        }
        Some(_) => format!("{SENSITIVE}, so only a balanced policy has exact metrics"),
        None if parsed.exact_groups().is_some() => {
            "with groups of servers, only the metrics of admitting everyone are exact".into()
        }
        None => {
            let obstacles: Vec<_> = parsed.obstacles().iter().map(ToString::to_string).collect();
            format!(
                "this scenario has no product form, so no exact answer: {}",
                obstacles.join("; ")
            )
        }
    };
    Err(Error::needs_simulation(
        cause,
        &format!("{ESTIMATE}, and plain {{qrq solve}} tunes a rule so"),
    ))
}

/// Fails unless each quantile's probability is one that both methods can give.
pub(crate) fn require_probabilities(quantiles: &[f64]) -> Result {
    const HIGHEST: f64 = 0.999_999;
    const MAX_QUANTILES: usize = 100;
    if quantiles.len() > MAX_QUANTILES {
        let cause = format!("there are more than {MAX_QUANTILES} quantiles, which is the limit");
        return Err(Error::bad_input(cause, "give fewer {quantiles}"));
    }
    quantiles.iter().find(|&&p| !(p > 0.0 && p <= HIGHEST)).map_or(Ok(()), |p| {
        let hint = format!(
            "give probabilities above 0 and up to {HIGHEST} for {{quantiles}}, such as 0.99"
        );
        Err(Error::bad_input(format!("there is no quantile at {p}"), &hint))
    })
}

/// The exact metrics of a policy, with late costs taken off the gain.
pub(crate) fn assess(
    scenario: &Scenario,
    policy: &Policy,
    quantiles: &[f64],
) -> Result<(Evaluation, Exact)> {
    let parsed = scenario.parsed()?;
    if let Some(facility) = parsed.exact_groups().filter(|_| policy.admits_everyone()) {
        let request = Request::new(parsed.promises()).with_quantiles(quantiles);
        let exact = delay::evaluate_groups(facility, parsed.rewards(), &request)
            .map_err(|error| scenario.explain(error))
            .map_err(
                |error| if error.is_beyond_exact() { error.with_hint(ESTIMATE) } else { error },
            )?;
        let performance = Performance::new(parsed.class_names(), &exact.evaluation.metrics)
            .with_delays(&exact.delays.classes)
            .with_loads(parsed, &exact.usage);
        let delays = Some(exact.delays);
        return Ok((exact.evaluation, Exact { performance, delays, warnings: Vec::new() }));
    }
    let model = product_form(scenario, Needs::for_means_under(policy))?;
    let mut evaluation = qr_control::evaluate(model, parsed.rewards(), policy)
        .map_err(|error| scenario.explain(error))?;
    let (delays, warnings) = delays_of(scenario, policy, &evaluation.metrics, quantiles)?;
    delays.iter().for_each(|delays| delays.charge(&mut evaluation));
    let exact = gather(scenario, policy, &evaluation.metrics, delays, warnings)?;
    Ok((evaluation, exact))
}

/// Adds the delays and the loads to the `metrics` that a solver gave for its policy.
pub(crate) fn complete(
    scenario: &Scenario,
    policy: &Policy,
    metrics: &Metrics,
    quantiles: &[f64],
) -> Result<Exact> {
    let (delays, warnings) = delays_of(scenario, policy, metrics, quantiles)?;
    gather(scenario, policy, metrics, delays, warnings)
}

/// Delays that no exact method gives are left out with a warning, unless they were asked for by
/// name or the gain depends on them.
fn delays_of(
    scenario: &Scenario,
    policy: &Policy,
    metrics: &Metrics,
    quantiles: &[f64],
) -> Result<(Option<Delays>, Vec<Message>)> {
    let parsed = scenario.parsed()?;
    let model = product_form(scenario, Needs::BalancedMeans)?;
    let ask = |promises: &[Promise], quantiles: &[f64]| {
        let request = Request::new(promises).with_quantiles(quantiles);
        delay::delays(model, policy, metrics, &request).map_err(|error| scenario.explain(error))
    };
    let promises = parsed.promises();
    let has_tails =
        !quantiles.is_empty() || promises.iter().any(|promise| promise.deadline.is_some());
    let attempt = if has_tails && parsed.exactness() != Exactness::Exact {
        let cause = format!("the delays cannot be computed exactly: {SENSITIVE}");
        Err(Error::needs_simulation(cause, ESTIMATE))
    } else {
        ask(promises, quantiles)
    };
    match attempt {
        Ok(delays) => Ok((Some(delays), Vec::new())),
        Err(error) if error.is_beyond_exact() && !needs_delays(parsed, quantiles) => {
            let waits: Vec<Promise> = promises.iter().map(wait_alone).collect();
            let warning = format!("{}; so they are left out, and {ESTIMATE}", error.reason());
            Ok((has_tails.then(|| ask(&waits, &[]).ok()).flatten(), vec![warning.into()]))
        }
        Err(error) => Err(error),
    }
}

fn wait_alone(promise: &Promise) -> Promise {
    let mut wait = Promise::default();
    wait.target_wait = promise.target_wait;
    wait
}

fn gather(
    scenario: &Scenario,
    policy: &Policy,
    metrics: &Metrics,
    delays: Option<Delays>,
    mut warnings: Vec<Message>,
) -> Result<Exact> {
    let parsed = scenario.parsed()?;
    let model = product_form(scenario, Needs::BalancedMeans)?;
    let usage = match qr_control::mean_usage(model, policy, metrics)
        .map_err(|error| scenario.explain(error))
    {
        Err(error) if error.is_beyond_exact() => {
            warnings.push(format!("the loads are left out: {}", error.reason()).into());
            Vec::new()
        }
        usage => usage?,
    };
    let performance = Performance::new(parsed.class_names(), metrics)
        .with_delays(delays.as_ref().map_or(&[], |delays| &delays.classes))
        .with_loads(parsed, &usage);
    Ok(Exact { performance, delays, warnings })
}

/// The exact means of admitting everyone.
pub(crate) fn baseline(scenario: &Scenario) -> Baseline {
    let means = || {
        let (parsed, everyone) = (scenario.parsed()?, Policy::admit_all());
        if parsed.promises().iter().any(Promise::has_late_cost) || parsed.exact_groups().is_some() {
            return Ok(assess(scenario, &everyone, &[])?.1.performance);
        }
        let model = product_form(scenario, Needs::BalancedMeans)?;
        let evaluation = qr_control::evaluate(model, parsed.rewards(), &everyone);
        let metrics = evaluation.map_err(|error| scenario.explain(error))?.metrics;
        Ok(Performance::new(parsed.class_names(), &metrics))
    };
    let unknown =
        |error: Error| if error.is_unstable() { Baseline::Unstable } else { Baseline::Unknown };
    means().map_or_else(unknown, Baseline::Known)
}

/// The rewards with the late costs in them, for the solvers and exports that know only rewards.
pub(crate) fn net_rewards(scenario: &Scenario) -> Result<qr_core::Rewards> {
    let parsed = scenario.parsed()?;
    let has_late_costs = parsed.promises().iter().any(Promise::has_late_cost);
    let model = product_form(
        scenario,
        if has_late_costs { Needs::Everything } else { Needs::BalancedMeans },
    )?;
    delay::with_late_costs(model, parsed.rewards(), parsed.promises()).map_err(|error| {
        scenario.explain(error).with_hint("set each `late_cost` to 0, or use plain {qrq solve}")
    })
}

/// The law of the number present, but for a ten-thousandth of an unbounded one: by the level if
/// that is the same, and else by macrostates.
pub(crate) fn number_present(scenario: &Scenario, policy: &Policy) -> Result<Vec<f64>> {
    const OMITTED: f64 = 1e-4;
    let model = product_form(scenario, Needs::for_means_under(policy))?;
    let is_level = model.pool().is_some_and(|pool| pool.widths().iter().all(|&width| width == 1));
    if let Some(Ok(levels)) = is_level.then(|| qr_control::pool::levels(model, policy)) {
        return Ok(levels.law().into());
    }
    let law = qr_control::stationary_distribution(model, policy, OMITTED);
    let mut sums = Vec::new();
    for (x, probability) in law.map_err(|error| scenario.explain(error))?.iter() {
        let total = x.iter().sum::<u32>() as usize;
        sums.resize(sums.len().max(total + 1), 0.0);
        sums[total] += probability;
    }
    Ok(sums)
}
