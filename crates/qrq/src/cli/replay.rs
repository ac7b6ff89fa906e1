//! `qrq replay`.

#[derive(Debug, clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_: &Args) -> crate::Result {
    Err(crate::Error::bad_input("this build cannot replay a log", "use {qrq fit}"))
}
