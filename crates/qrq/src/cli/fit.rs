//! `qrq fit`.

use std::path::PathBuf;

use super::flags::load_scenario;
use super::log_flags::{LogFiles, LogFlags};
use super::output::OutputArgs;
use super::values;
use crate::{FitOptions, Result};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    log: LogFiles,
    /// A scenario file; only the classes' names, rewards and costs are read
    #[arg(long, value_name = "FILE")]
    rewards: PathBuf,
    /// Change a value of that file, such as class.a.holding_cost=2; repeatable
    #[arg(long, value_name = "PATH=VALUE", value_parser = values::assignment)]
    set: Vec<(String, String)>,
    /// Write the recommended policy to this file
    #[arg(long, value_name = "POLICY")]
    out: Option<PathBuf>,
    /// The seed of the bootstrap
    #[arg(long, value_name = "S", default_value = "0", value_parser = values::count)]
    seed: u64,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    layout: LogFlags,
}

pub(super) fn run(args: &Args) -> Result {
    let output =
        args.output.prepare(&args.log.and(&[Some(&args.rewards)]), &[args.out.as_ref()])?;
    let options = FitOptions { log: args.layout.format()?, seed: args.seed };
    let fitted =
        crate::fit(&args.log.source(), &load_scenario(&args.rewards, &args.set)?, &options)?;
    output.finish(&fitted, || args.out.iter().try_for_each(|path| fitted.policy.save(path)))
}
