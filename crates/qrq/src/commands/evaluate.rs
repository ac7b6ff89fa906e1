//! `qrq evaluate`.

use std::path::PathBuf;

use qr_control::{evaluate, stationary_distribution};
use qr_report::{Cell, Table};
use serde_json::json;

use crate::failure::{Failure, Outcome};
use crate::input::{PolicyArgs, ScenarioArgs};
use crate::output::{OutputArgs, merged, stream};
use crate::report::{self, Baseline};
use crate::view::{
    block, bounds_json, class_table, facts, gain_line, interval, metrics_json, number, rules_in,
};

/// The most probability that the distribution of an unbounded scenario leaves out.
const OMITTED: f64 = 1e-12;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    policy: PolicyArgs,
    /// Write the probability of every macrostate to this file
    #[arg(long, value_name = "CSV")]
    distribution: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let output = args.output.prepare(
        &[Some(&args.scenario.file), args.policy.policy.as_ref()],
        &[args.distribution.as_ref()],
    )?;
    let (source, scenario) = args.scenario.load()?;
    let (names, policy) = (scenario.class_names(), args.policy.load(&scenario)?);
    let evaluation = evaluate(scenario.model(), scenario.rewards(), &policy)
        .map_err(|error| Failure::explain(error, names))?;
    if let Some(path) = &args.distribution {
        let distribution = stationary_distribution(scenario.model(), &policy, OMITTED)
            .map_err(|error| Failure::explain(error, names))?;
        let header = Table::new(names.iter().map(String::as_str).chain(["probability"])).to_csv();
        let row = |(x, probability): (&[u32], f64)| {
            x.iter().map(|count| format!("{count},")).collect::<String>()
                + &Cell::from(probability).to_csv()
                + "\n"
        };
        stream(path, |file| {
            Ok([header]
                .into_iter()
                .chain(distribution.iter().map(row))
                .try_for_each(|line| file.write_all(line.as_bytes())))
        })?;
    }
    let (rules, metrics) = (rules_in(&scenario, &policy), &evaluation.metrics);
    let bounds = ("gain bounds", interval(evaluation.gain_bounds, 12));
    let text = || {
        let rows = [
            ("gain", gain_line(metrics)),
            bounds.clone(),
            ("empty probability", number(metrics.empty_probability)),
        ];
        format!(
            "{}{}\n{}",
            block("Policy", &rules),
            facts(&rows),
            class_table(names, metrics, None).to_text()
        )
    };
    let json = || {
        merged(
            metrics_json(names, metrics),
            json!({ "gain_bounds": bounds_json(evaluation.gain_bounds), "states": evaluation.states }),
        )
    };
    output.finish(text, json, || {
        let page = report::opening(&format!("A policy for {}", source.short_name()), &rules, &[]);
        let page =
            report::performance(page, &scenario, &policy, metrics, None, &Baseline::new(&scenario));
        report::provenance(report::bounds(page, std::slice::from_ref(&bounds)), &source, &[])
    })
}
