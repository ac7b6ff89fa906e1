//! `qrq merge`.

use std::path::PathBuf;

use crate::failure::{Failure, Outcome};
use crate::input::Source;
use crate::output::OutputArgs;
use crate::work::gather;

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

pub(crate) fn run(args: &Args) -> Outcome {
    let output = args.output.prepare(&[], &[args.out.as_ref()])?;
    let (job, units) = gather(&args.folders)?;
    match (job.command.as_str(), Source::from_json(&job.settings["scenario"], &job.name)) {
        ("sweep", Some(source)) => {
            super::sweep::present(&job, &source, &units, args.out.as_ref(), &output)
        }
        ("learn", Some(source)) => {
            super::learn::present(&job, &source, &units, args.out.as_ref(), &output)
        }
        (command, _) => Err(Failure::bad_input(
            format!("this version cannot merge the work of `qrq {command}`"),
            "use the version that wrote it",
        )),
    }
}
