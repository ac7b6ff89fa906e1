//! `qrq simulate`.

use std::path::PathBuf;

use super::flags::{PolicyArgs, QuantileArgs, RunArgs, ScenarioArgs};
use super::output::OutputArgs;
use super::values;
use crate::{Result, SimulateOptions};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    policy: PolicyArgs,
    /// Let a gate that tunes itself decide, in place of a policy
    #[arg(long, conflicts_with_all = ["policy", "log"])]
    tuning: bool,
    #[command(flatten)]
    runs: RunArgs,
    /// Arrivals discarded at the start of each run [default: a tenth of --steps]
    #[arg(long, alias = "warmup", value_name = "N", value_parser = values::count)]
    warm_up: Option<u64>,
    /// Also write a log of --steps arrivals, from an empty system
    #[arg(long, value_name = "CSV")]
    log: Option<PathBuf>,
    #[command(flatten)]
    quantiles: QuantileArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub(super) fn run(args: &Args) -> Result {
    let inputs = [Some(&args.scenario.file), args.policy.policy.as_ref()];
    let output = args.output.prepare(&inputs, &[args.log.as_ref()])?;
    let (scenario, RunArgs { steps, runs, seed }) = (args.scenario.load()?, &args.runs);
    let options = SimulateOptions {
        policy: args.policy.load()?,
        tuning: args.tuning,
        steps: *steps,
        runs: *runs,
        seed: *seed,
        warm_up: args.warm_up,
        quantiles: args.quantiles.quantiles.clone(),
    };
    let simulated = crate::simulate(&scenario, &options)?;
    output.finish(&simulated, || args.log.iter().try_for_each(|path| simulated.save_log(path)))
}
