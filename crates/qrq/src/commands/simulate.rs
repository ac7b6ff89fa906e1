//! `qrq simulate`.

use std::path::{Path, PathBuf};

use qr_control::Policy;
use qr_learn::{MAX_RUNS, Simulation};
use qr_models::Scenario;
use qr_report::Cell;
use serde_json::json;

use crate::failure::{Failure, Outcome};
use crate::input::{PolicyArgs, ScenarioArgs};
use crate::output::{OutputArgs, merged, stream};
use crate::report::{self, Baseline};
use crate::values;
use crate::view::{block, class_table, facts, metrics_json, plus_minus, rules_in};

/// The flags that `simulate` and `learn` share.
#[derive(Debug, clap::Args)]
pub(crate) struct RunArgs {
    /// Arrivals in each run
    #[arg(long, value_name = "N", default_value = "1e5", value_parser = values::steps)]
    pub(super) steps: u64,
    /// Independent runs
    #[arg(long, value_name = "R", default_value = "10", value_parser = values::up_to::<MAX_RUNS>)]
    pub(super) runs: usize,
    /// The seed of the random numbers
    #[arg(long, value_name = "S", default_value = "0", value_parser = values::count)]
    pub(super) seed: u64,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    policy: PolicyArgs,
    #[command(flatten)]
    runs: RunArgs,
    /// Arrivals discarded at the start of each run [default: a tenth of --steps]
    #[arg(long, alias = "warmup", value_name = "N", value_parser = values::count)]
    warm_up: Option<u64>,
    /// Also write a log of --steps arrivals, from an empty system
    #[arg(long, value_name = "CSV")]
    log: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let output = args
        .output
        .prepare(&[Some(&args.scenario.file), args.policy.policy.as_ref()], &[args.log.as_ref()])?;
    let (source, scenario) = args.scenario.load()?;
    let (names, policy, RunArgs { steps, runs, seed }) =
        (scenario.class_names(), args.policy.load(&scenario)?, &args.runs);
    let warm_up = args.warm_up.unwrap_or(steps / 10);
    let simulation =
        Simulation::new(*steps).with_runs(*runs).with_seed(*seed).with_warm_up(warm_up);
    let estimate = simulation
        .run(scenario.model(), scenario.rewards(), &policy)
        .map_err(|error| Failure::explain(error, names))?;
    if let Some(path) = &args.log {
        write_log(path, &simulation, &scenario, &policy)?;
    }
    let (rules, metrics, widths) =
        (rules_in(&scenario, &policy), &estimate.metrics, &estimate.half_width);
    let method = format!(
        "{runs} × {steps} arrivals after a warm-up of {warm_up}, seed {seed}; ± gives 95% intervals"
    );
    let gain = format!(
        "{} per unit time, {} per arrival",
        plus_minus(metrics.gain, widths.gain),
        plus_minus(metrics.gain_per_arrival, widths.gain_per_arrival)
    );
    let rows = [
        ("gain", gain),
        ("empty probability", plus_minus(metrics.empty_probability, widths.empty_probability)),
        ("runs", method),
    ];
    let text = || {
        format!(
            "{}{}\n{}",
            block("Policy", &rules),
            facts(&rows),
            class_table(names, metrics, Some(widths)).to_text()
        )
    };
    let json = || {
        merged(
            metrics_json(names, metrics),
            json!({ "half_width": metrics_json(names, widths), "steps": steps, "runs": runs, "warm_up": warm_up, "seed": seed }),
        )
    };
    output.finish(text, json, || {
        let page = report::opening(&format!("Simulation of {}", source.short_name()), &rules, &[]);
        let page = report::performance(
            page,
            &scenario,
            &policy,
            metrics,
            Some(&estimate),
            &Baseline::new(&scenario),
        );
        report::provenance(report::bounds(page, &rows), &source, &[("seed", seed.to_string())])
    })
}

fn write_log(
    path: &Path,
    simulation: &Simulation,
    scenario: &Scenario,
    policy: &Policy,
) -> Outcome {
    let names: Vec<String> =
        scenario.class_names().iter().map(|name| Cell::from(name.as_str()).to_csv()).collect();
    stream(path, |file| {
        let mut written = writeln!(file, "class,arrival,exit,outcome");
        let logged = simulation.log(scenario.model(), policy, |row| {
            let (name, arrival, outcome) =
                (&names[row.class()], row.arrival(), row.outcome().word());
            written = match row.exit() {
                Some(exit) => writeln!(file, "{name},{arrival},{exit},{outcome}"),
                None => writeln!(file, "{name},{arrival},,{outcome}"),
            };
            written.is_ok()
        });
        logged.map(|()| written).map_err(|error| Failure::explain(error, scenario.class_names()))
    })
}
