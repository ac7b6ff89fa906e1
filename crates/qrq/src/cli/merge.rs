//! `qrq merge`.

use std::path::PathBuf;

use super::output::OutputArgs;
use super::{learn, sweep};
use crate::Result;
use crate::results::Merged;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The work folder that the shards shared, or the folder of each
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// As for the command that was split: a sweep's CSV, or a learned policy
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
}

pub(super) fn run(args: &Args) -> Result {
    let output = args.output.prepare(&[], &[args.out.as_ref()])?;
    match crate::merge(&args.folders)? {
        Merged::Sweep(swept) => sweep::finish(output, &swept, args.out.as_ref()),
        Merged::Learn(learned) => learn::finish(output, &learned, args.out.as_ref()),
    }
}
