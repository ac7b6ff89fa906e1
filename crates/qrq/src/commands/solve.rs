//! `qrq solve`.

use std::path::PathBuf;

use qr_control::{
    Error, Optimum, Solution, best_balanced, best_balanced_within_limits, cost_of_balance,
    nearly_best_balanced, optimal, worst,
};
use qr_models::Scenario;
use qr_report::Table;
use serde_json::{Value, json};

use crate::failure::{Failure, Outcome, warn};
use crate::input::ScenarioArgs;
use crate::output::{OutputArgs, merged, print_json, save};
use crate::report::{self, Baseline};
use crate::view::{
    advantage, block, bounds_json, class_table, facts, gain_line, interval, metrics_json, number,
    percent, policy_file, policy_json, rules_in,
};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// Write the best balanced policy to this file
    #[arg(long, value_name = "POLICY")]
    out: Option<PathBuf>,
    /// Give up at most this fraction of the gain, such as 0.001, for fewer rules
    #[arg(long, value_name = "FRACTION")]
    simplify: Option<f64>,
    /// Also find the best of all policies, balanced or not; needs a finite scenario
    #[arg(long)]
    optimal: bool,
    /// Also find that, the worst policy, and the cost of balance
    #[arg(long)]
    loss: bool,
    /// Write the best of all policies to this file; implies --optimal
    #[arg(long, value_name = "POLICY")]
    out_optimal: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
}

/// The best of all policies; and, if asked for, the worst gain and the cost of balance.
pub(super) struct Comparison {
    pub(super) optimum: Optimum,
    pub(super) worst_and_loss: Option<(f64, f64)>,
}

/// An error, and the policy that was sought. Its bounds are not those of the best balanced gain.
pub(super) struct Unsolved(&'static str, Error);

impl Unsolved {
    fn of(policy: &'static str) -> impl Fn(Error) -> Self {
        move |error| Self(policy, error)
    }

    pub(super) fn explain(self, names: &[String]) -> Failure {
        match self {
            Self(policy, error @ Error::NotConverged { .. }) => {
                Failure::explain(error, names).during(policy)
            }
            Self(_, error) => Failure::explain(error, names),
        }
    }

    fn no_answer(self, names: &[String], json: bool) -> Failure {
        let shown = json && matches!(self.1, Error::NotConverged { .. });
        with_details(self.explain(names), shown.then_some(Value::Null))
    }
}

impl Comparison {
    /// Blocking limits are left aside on both sides, so that the loss is that of balance alone.
    pub(super) fn new(scenario: &Scenario, with_loss: bool) -> Result<Self, Unsolved> {
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let optimum = optimal(model, rewards).map_err(Unsolved::of("the best of all policies"))?;
        let loss = || {
            let worst = worst(model, rewards).map_err(Unsolved::of("the worst policy"))?.gain;
            let balanced = best_balanced(model, rewards)
                .map_err(Unsolved::of("the best balanced policy with no blocking limits"))?;
            Ok((worst, cost_of_balance(optimum.gain, balanced.metrics.gain, worst)))
        };
        Ok(Self { worst_and_loss: with_loss.then(loss).transpose()?, optimum })
    }

    fn json(&self) -> Value {
        let Optimum { gain, gain_bounds, states, .. } = self.optimum;
        let loss = self
            .worst_and_loss
            .map_or(Value::Null, |(worst, loss)| json!({ "worst_gain": worst, "loss": loss }));
        merged(
            json!({ "gain": gain, "gain_bounds": bounds_json(gain_bounds), "states": states }),
            loss,
        )
    }

    fn facts(&self) -> Vec<(&'static str, String)> {
        let Optimum { gain, gain_bounds, states, .. } = self.optimum;
        let mut rows = vec![(
            "optimal gain",
            format!("{}, in {} ({states} microstates)", number(gain), interval(gain_bounds, 12)),
        )];
        if let Some((worst, loss)) = self.worst_and_loss {
            rows.extend([
                ("worst gain", number(worst)),
                (
                    "cost of balance",
                    format!("{} of the range from worst to optimal", percent(loss)),
                ),
            ]);
        }
        rows
    }
}

pub(super) fn best(scenario: &Scenario) -> Result<Solution, Error> {
    best_balanced_within_limits(scenario.model(), scenario.rewards(), scenario.max_blocking())
}

pub(crate) fn run(args: &Args) -> Outcome {
    let output = args
        .output
        .prepare(&[Some(&args.scenario.file)], &[args.out.as_ref(), args.out_optimal.as_ref()])?;
    let (source, scenario) = args.scenario.load()?;
    let names = scenario.class_names();
    let fail = |error| no_answer(error, names, args.output.json);
    // First, so that a chain that is too large is refused before any other work.
    let comparison = (args.optimal || args.loss || args.out_optimal.is_some())
        .then(|| Comparison::new(&scenario, args.loss))
        .transpose()
        .map_err(|unsolved| unsolved.no_answer(names, args.output.json))?;
    let limited = scenario.max_blocking().iter().any(Option::is_some);
    let solution = match args.simplify {
        Some(_) if limited => {
            return Err(Failure::bad_input(
                "--simplify cannot keep to `max_blocking`",
                "drop one of the two",
            ));
        }
        Some(shortfall) => nearly_best_balanced(scenario.model(), scenario.rewards(), shortfall),
        None => best(&scenario),
    };
    let (solution, baseline) = (solution.map_err(fail)?, Baseline::new(&scenario));
    let heading =
        if args.simplify.is_some() { "Simplified balanced policy" } else { "Best balanced policy" };
    let (rules, metrics) = (rules_in(&scenario, &solution.policy), &solution.metrics);
    let warnings = warnings(&solution, &baseline, comparison.is_some());
    warnings.iter().for_each(|warning| warn(warning));
    if let Some(path) = &args.out {
        save(path, &policy_file(&solution.policy, &rules, names)?)?;
    }
    if let Some((path, comparison)) = args.out_optimal.as_ref().zip(comparison.as_ref()) {
        save(path, &policy_file(&comparison.optimum.policy, &[], names)?)?;
    }

    let mut proof = vec![(
        "best balanced gain",
        format!(
            "in {}, proved on {} macrostates",
            interval(solution.gain_bounds, 12),
            solution.states
        ),
    )];
    proof.extend(comparison.iter().flat_map(Comparison::facts));
    let limits = limit_table(&solution, names);
    let text = || {
        let versus = baseline.gain().map_or_else(
            || baseline.describe(),
            |gain| format!("{} (this policy: {})", number(gain), advantage(metrics.gain, gain)),
        );
        let rows = [vec![("gain", gain_line(metrics)), ("admit-all gain", versus)], proof.clone()]
            .concat();
        let hint = if rules.len() > 3 * names.len() && args.simplify.is_none() {
            "\nFor fewer rules at next to no cost, add --simplify 0.001.\n"
        } else {
            ""
        };
        let limits = limits.as_ref().map_or(hint.into(), |table| format!("\n{}", table.to_text()));
        format!(
            "{}{}\n{}{limits}",
            block(heading, &rules),
            facts(&rows),
            class_table(names, metrics, None).to_text()
        )
    };
    let json = || {
        let limit = |limit: &qr_control::Limit| json!({ "class": names[limit.class], "max_blocking": limit.max_blocking, "cost": limit.cost, "price": limit.price });
        let own = json!({
            "gain_bounds": bounds_json(solution.gain_bounds),
            "admit_all_gain": baseline.gain(),
            "states": solution.states,
            "policy": policy_json(&solution.policy, names),
            "rules": rules,
            "limits": solution.limits.iter().map(limit).collect::<Vec<_>>(),
            "warnings": warnings,
        });
        merged(
            merged(metrics_json(names, metrics), own),
            comparison
                .as_ref()
                .map_or(Value::Null, |comparison| json!({ "optimal": comparison.json() })),
        )
    };
    output.finish(text, json, || {
        let page =
            report::opening(&format!("{heading} for {}", source.short_name()), &rules, &warnings);
        let page = report::performance(page, &scenario, &solution.policy, metrics, None, &baseline);
        let page =
            limits.iter().fold(page, |page, table| page.heading("Blocking limits").table(table));
        report::provenance(report::bounds(page, &proof), &source, &[])
    })
}

/// With `--json`, what was proved on the way to no answer is printed too.
fn no_answer(error: Error, names: &[String], json: bool) -> Failure {
    let details = match &error {
        Error::NotConverged { bounds, .. } => Some(json!({ "gain_bounds": bounds_json(*bounds) })),
        Error::LimitsNotMet { excess, .. } => Some(json!({ "excess": excess })),
        Error::Infeasible(conflict) => {
            let entry = |(k, &class): (usize, &usize)| json!({ "class": names[class], "max_blocking": conflict.max_blocking[k], "least_blocking": conflict.least_blocking[k] });
            Some(
                json!({ "conflict": conflict.classes.iter().enumerate().map(entry).collect::<Vec<_>>(), "excess": conflict.excess }),
            )
        }
        _ => None,
    };
    with_details(Failure::explain(error, names), details.filter(|_| json))
}

fn with_details(failure: Failure, details: Option<Value>) -> Failure {
    if let Some(details) = details {
        print_json(merged(json!({ "gain": null, "reason": failure.reason() }), details)).ok();
    }
    failure
}

fn warnings(solution: &Solution, baseline: &Baseline, compared: bool) -> Vec<String> {
    let candidates = [
        (
            solution.gain_bounds.upper.is_infinite(),
            "no upper bound could be proved: the policy's gain is exact, but a better one may exist",
        ),
        (
            compared && !solution.limits.is_empty(),
            "the optimal gain and the cost of balance leave the blocking limits aside",
        ),
        (
            matches!(baseline, Baseline::Unknown),
            "the admit-all gain is left out: it needs more states than the limit, not because it is known to be unstable",
        ),
    ];
    candidates
        .into_iter()
        .filter(|&(applies, _)| applies)
        .map(|(_, warning)| warning.into())
        .collect()
}

fn limit_table(solution: &Solution, names: &[String]) -> Option<Table> {
    let mut table = Table::new(["limit on", "max blocking", "cost in gain", "shadow price"]);
    for limit in &solution.limits {
        table.push([
            names[limit.class].as_str().into(),
            limit.max_blocking.into(),
            limit.cost.into(),
            limit.price.into(),
        ]);
    }
    (!solution.limits.is_empty()).then_some(table)
}
