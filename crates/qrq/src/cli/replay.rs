//! `qrq replay`.

use std::path::PathBuf;

use super::flags::{QuantileArgs, load_policy, load_scenario, rules};
use super::log_flags::{LogFiles, LogFlags};
use super::output::OutputArgs;
use super::values;
use crate::{ReplayOptions, Result, Rule};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    log: LogFiles,
    /// A scenario file; only the classes' names, rewards, costs and promises are read, and any speed, timeout or retry
    #[arg(long, value_name = "FILE")]
    rewards: Option<PathBuf>,
    /// Change a value of that file, such as class.a.holding_cost=2; repeatable
    #[arg(long, value_name = "PATH=VALUE", value_parser = values::assignment, requires = "rewards")]
    set: Vec<(String, String)>,
    /// A policy file [default: the log's own policy]
    #[arg(long, value_name = "POLICY")]
    policy: Option<PathBuf>,
    /// Run the log's customers through this scenario's system [default: the log's own]
    #[arg(long, value_name = "FILE")]
    system: Option<PathBuf>,
    /// The servers at all times [default: inferred for each period]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    servers: Option<f64>,
    /// Add this many servers whenever any works; negative for fewer
    #[arg(long, value_name = "N", default_value = "0", allow_negative_numbers = true)]
    add_servers: f64,
    /// Tune a rule of this kind on every other day, and score it on the rest
    #[arg(long, value_parser = rules())]
    rule: Option<Rule>,
    /// Write the rule to this file if it is recommended, and else the log's own policy
    #[arg(long, value_name = "POLICY", requires = "rule")]
    out: Option<PathBuf>,
    /// Write one draw of the replay to this file, as a log
    #[arg(long, value_name = "FILE.csv")]
    out_log: Option<PathBuf>,
    /// How long the staffing stays the same, such as 30m, or a number in the log's unit [default: 30m, or what suits the log]
    #[arg(long, value_name = "LENGTH")]
    period: Option<String>,
    /// The log's cycle: day, week, none or a length [default: what the log shows]
    #[arg(long, value_name = "CYCLE")]
    cycle: Option<String>,
    /// How often to draw what the log cannot tell [default: from 40 down to 2, by the log's size]
    #[arg(long, value_name = "N", value_parser = values::up_to::<1_000>)]
    draws: Option<usize>,
    /// The seed of the draws
    #[arg(long, value_name = "S", default_value = "0", value_parser = values::count)]
    seed: u64,
    #[command(flatten)]
    quantiles: QuantileArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    layout: LogFlags,
}

pub(super) fn run(args: &Args) -> Result {
    let inputs = args.log.and(&[args.rewards.as_ref(), args.policy.as_ref(), args.system.as_ref()]);
    let output = args.output.prepare(&inputs, &[args.out.as_ref(), args.out_log.as_ref()])?;
    let options = ReplayOptions {
        log: args.layout.format()?,
        policy: load_policy(args.policy.as_ref())?,
        system: args.system.as_ref().map(|path| load_scenario(path, &[])).transpose()?,
        servers: args.servers,
        add_servers: args.add_servers,
        rule: args.rule,
        period: args.period.clone(),
        cycle: args.cycle.clone(),
        draws: args.draws,
        quantiles: args.quantiles.quantiles.clone(),
        seed: args.seed,
    };
    let rewards = args.rewards.as_ref().map(|path| load_scenario(path, &args.set)).transpose()?;
    let replayed = crate::replay(&args.log.source(), rewards.as_ref(), &options)?;
    output.finish(&replayed, || {
        args.out.iter().zip(&replayed.policy).try_for_each(|(path, policy)| policy.save(path))?;
        args.out_log.iter().try_for_each(|path| replayed.save_log(path))
    })
}
