//! `qrq sweep`.

use std::path::PathBuf;

use super::flags::{ScenarioArgs, WorkArgs};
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
        work_dir: args.work.work_dir.clone(),
    };
    (args.work.run_shard(|folder, shard| crate::sweep_shard(&scenario, &options, folder, shard)))
        .unwrap_or_else(|| finish(output, &crate::sweep(&scenario, &options)?, args.out.as_ref()))
}

pub(super) fn finish(output: Output<'_>, swept: &Swept, out: Option<&PathBuf>) -> Result {
    let save = || out.iter().try_for_each(|path| files::save(path, &swept.table().to_csv()));
    output.without_text(out.is_some()).finish(swept, save)
}
