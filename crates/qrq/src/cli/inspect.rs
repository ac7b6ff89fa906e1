//! `qrq inspect`.

use std::path::PathBuf;

use super::log_flags::LogFlags;
use super::output::OutputArgs;
use crate::{InspectOptions, LogSource, Result};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The log: delimited text, JSON Lines or Excel, gzipped or not; or - for standard input
    log: PathBuf,
    /// Write what was read as CSV that needs no flags
    #[arg(long, value_name = "CLEAN.csv")]
    out: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    layout: LogFlags,
}

pub(super) fn run(args: &Args) -> Result {
    let output = args.output.prepare(&[Some(&args.log)], &[args.out.as_ref()])?;
    let options = InspectOptions { log: args.layout.format()? };
    let inspected = crate::inspect(&LogSource::file(&args.log), &options)?;
    output.finish(&inspected, || args.out.iter().try_for_each(|path| inspected.save_log(path)))
}
