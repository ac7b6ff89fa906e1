//! `qrq example`.

use super::output::{print, show};
use crate::{Result, Scenario};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The scenario to print, or a kind of model [default: list them all]
    name: Option<String>,
    /// List them as JSON
    #[arg(long, conflicts_with = "name")]
    json: bool,
}

pub(super) fn run(args: &Args) -> Result {
    match &args.name {
        Some(name) => print(Scenario::example(name)?.text()),
        None => show(&crate::examples(), args.json),
    }
}
