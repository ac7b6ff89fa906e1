//! `qrq evaluate`.

use std::path::PathBuf;

use super::flags::{PolicyArgs, QuantileArgs, ScenarioArgs};
use super::output::OutputArgs;
use crate::{EvaluateOptions, Result};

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
    quantiles: QuantileArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub(super) fn run(args: &Args) -> Result {
    let inputs = [Some(&args.scenario.file), args.policy.policy.as_ref()];
    let output = args.output.prepare(&inputs, &[args.distribution.as_ref()])?;
    let scenario = args.scenario.load()?;
    let evaluated = crate::evaluate(
        &scenario,
        &EvaluateOptions {
            policy: args.policy.load()?,
            quantiles: args.quantiles.quantiles.clone(),
        },
    )?;
    output.finish(&evaluated, || {
        args.distribution.iter().try_for_each(|path| evaluated.save_distribution(path))
    })
}
