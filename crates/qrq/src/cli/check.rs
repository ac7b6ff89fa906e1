//! `qrq check`.

use super::flags::{PolicyArgs, ScenarioArgs};
use super::output::show;
use crate::{CheckOptions, Result, files};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    policy: PolicyArgs,
    /// Print one JSON object instead of text
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: &Args) -> Result {
    files::check_paths(&[Some(&args.scenario.file), args.policy.policy.as_ref()], &[])?;
    let checked =
        crate::check(&args.scenario.load()?, &CheckOptions { policy: args.policy.load()? })?;
    show(&checked, args.json)?;
    checked.failure.map_or(Ok(()), Err)
}
