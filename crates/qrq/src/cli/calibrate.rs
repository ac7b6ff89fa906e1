//! `qrq calibrate`.

use std::path::PathBuf;

use super::flags::load_scenario;
use super::log_flags::{LogFiles, LogFlags};
use super::output::OutputArgs;
use super::values;
use crate::{CalibrateOptions, Result};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    log: LogFiles,
    /// A scenario file, whose classes' rewards, costs and promises are copied
    #[arg(long, value_name = "FILE")]
    rewards: Option<PathBuf>,
    /// Change a value of that file, such as class.a.holding_cost=2; repeatable
    #[arg(long, value_name = "PATH=VALUE", value_parser = values::assignment, requires = "rewards")]
    set: Vec<(String, String)>,
    /// The length of a period, such as 30m, or a number in the log's unit [default: 30m, or what suits the log]
    #[arg(long, value_name = "LENGTH")]
    period: Option<String>,
    /// How the periods repeat: day, week, a length, or none for a steady scenario [default: what the log shows]
    #[arg(long, value_name = "CYCLE")]
    cycle: Option<String>,
    /// The servers at all times [default: inferred for each period]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    servers: Option<f64>,
    /// Write the scenario to this file
    #[arg(long, value_name = "SCENARIO")]
    out: Option<PathBuf>,
    /// The seed of the simulation
    #[arg(long, value_name = "S", default_value = "0", value_parser = values::count)]
    seed: u64,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    layout: LogFlags,
}

pub(super) fn run(args: &Args) -> Result {
    let output =
        args.output.prepare(&args.log.and(&[args.rewards.as_ref()]), &[args.out.as_ref()])?;
    let options = CalibrateOptions {
        log: args.layout.format()?,
        period: args.period.clone(),
        cycle: args.cycle.clone(),
        servers: args.servers,
        seed: args.seed,
    };
    let rewards = args.rewards.as_ref().map(|path| load_scenario(path, &args.set)).transpose()?;
    let calibrated = crate::calibrate(&args.log.source(), rewards.as_ref(), &options)?;
    output
        .finish(&calibrated, || args.out.iter().try_for_each(|path| calibrated.save_scenario(path)))
}
