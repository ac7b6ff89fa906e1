//! The learning suite.

use crate::Outcome;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {}

pub(crate) fn run(_: &Args) -> Outcome {
    Err("the suite has no scenarios".into())
}
