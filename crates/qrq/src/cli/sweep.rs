//! `qrq sweep`.

use std::path::PathBuf;

use super::flags::{EffortArgs, QuantileArgs, RuleArgs, ScenarioArgs, SeedArgs, WorkArgs};
use super::output::{Output, OutputArgs};
use super::values;
use crate::results::Swept;
use crate::{Answer, Result, SweepOptions, files};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// A value to vary: PATH=A,B,C or PATH=FROM:TO:STEP; repeat it for a grid
    #[arg(long, required = true, value_name = "PATH=VALUES", value_parser = values::axis)]
    vary: Vec<(String, Vec<String>)>,
    /// Add the optimal and the worst gain, and the cost of balance
    #[arg(long)]
    loss: bool,
    /// Write the CSV to this file instead of standard output
    #[arg(long, value_name = "CSV")]
    out: Option<PathBuf>,
    #[command(flatten)]
    rule: RuleArgs,
    #[command(flatten)]
    effort: EffortArgs,
    #[command(flatten)]
    quantiles: QuantileArgs,
    #[command(flatten)]
    seed: SeedArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    work: WorkArgs,
}

pub(super) fn run(args: &Args) -> Result {
    let output = args.output.prepare(&[Some(&args.scenario.file)], &[args.out.as_ref()])?;
    let scenario = args.scenario.load()?;
    let options = SweepOptions {
        vary: args.vary.clone(),
        loss: args.loss,
        rule: args.rule.rule,
        seed: args.seed.seed,
        thorough: args.effort.thorough,
        quantiles: args.quantiles.quantiles.clone(),
        work_dir: args.work.work_dir.clone(),
        shard: args.work.shard,
    };
    finish(
        output.silenced(options.shard.is_some()),
        &crate::sweep(&scenario, &options)?,
        args.out.as_ref(),
    )
}

pub(super) fn finish(output: Output<'_>, swept: &Swept, out: Option<&PathBuf>) -> Result {
    let save = || out.iter().try_for_each(|path| files::save(path, &swept.table().to_csv()));
    output.without_text(out.is_some()).finish(swept, save)
}
