//! `qrq inspect`.

use std::path::PathBuf;

use super::flags::load_scenario;
use super::log_flags::{LogFiles, LogFlags};
use super::output::OutputArgs;
use crate::{InspectOptions, Result};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    log: LogFiles,
    /// A scenario file; only its `[log]`, and the classes' names and paths, are read
    #[arg(long, value_name = "FILE")]
    rewards: Option<PathBuf>,
    /// Write what was read as CSV that needs no flags
    #[arg(long, value_name = "CLEAN.csv")]
    out: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    layout: LogFlags,
}

pub(super) fn run(args: &Args) -> Result {
    let output =
        args.output.prepare(&args.log.and(&[args.rewards.as_ref()]), &[args.out.as_ref()])?;
    let rewards = args.rewards.as_ref().map(|path| load_scenario(path, &[])).transpose()?;
    let options = InspectOptions { log: args.layout.format()?, rewards };
    let inspected = crate::inspect(&args.log.source(), &options)?;
    output.finish(&inspected, || args.out.iter().try_for_each(|path| inspected.save_log(path)))
}
