//! `qrq learn`.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use qr_learn::AgentKind;

use super::flags::{RunArgs, ScenarioArgs, WorkArgs};
use super::output::{Output, OutputArgs};
use crate::results::Learned;
use crate::{LearnOptions, Result, Settings};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// The agent [default: plug-in where the macrostates are few enough, else sage-static]
    #[arg(long, value_name = "NAME", value_parser = PossibleValuesParser::new(AgentKind::all().iter().map(|kind| kind.name())))]
    agent: Option<String>,
    #[command(flatten)]
    runs: RunArgs,
    /// Write the policy that the first run hands over to this file
    #[arg(long, value_name = "POLICY")]
    out: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    work: WorkArgs,
    #[command(flatten)]
    tuning: Tuning,
}

/// Declares a flag for each field of [`Settings`], with the same default.
macro_rules! tuning {
    ($($(#[doc = $help:literal])* $field:ident: $type:ty $(= $parser:path)?,)*) => {
        #[derive(Debug, clap::Args)]
        #[command(next_help_heading = "Agent settings")]
        struct Tuning {
            $($(#[doc = $help])*
            #[arg(long, value_name = "X", allow_negative_numbers = true, default_value_t = Settings::default().$field $(, value_parser = $parser)?)]
            $field: $type,)*
        }

        impl Tuning {
            fn settings(&self) -> Settings {
                let mut settings = Settings::default();
                $(settings.$field = self.$field;)*
                settings
            }
        }
    };
}

tuning! {
    /// SAGE: the step size of the parameters
    sage_step_size: f64,
    /// Actor-critic: the step size of the parameters
    actor_step_size: f64,
    /// Actor-critic and Q-learning: the step size of the values
    value_step_size: f64,
    /// Actor-critic and Q-learning: the step size of the average reward
    average_step_size: f64,
    /// SAGE and Q-learning: the arrivals between two updates
    batch_length: u64 = super::values::count,
    /// The first value of the parameters of single classes
    initial_theta: f64,
    /// The first value of the parameters that join several customers' classes
    initial_interaction_theta: f64,
    /// Q-learning: the first exploration rate
    initial_epsilon: f64,
    /// Q-learning: what the exploration rate loses after each batch
    epsilon_decrement: f64,
    /// Q-learning: the least exploration rate
    final_epsilon: f64,
    /// Plug-in: the arrivals after which exploration starts to fade
    exploration_horizon: f64,
    /// Plug-in: the factor by which the data grows between two plans
    replan_growth: f64,
}

pub(super) fn run(args: &Args) -> Result {
    let output = args.output.prepare(&[Some(&args.scenario.file)], &[args.out.as_ref()])?;
    let (scenario, RunArgs { steps, runs, seed }) = (args.scenario.load()?, &args.runs);
    let options = LearnOptions {
        agent: args.agent.clone(),
        steps: *steps,
        runs: *runs,
        seed: *seed,
        settings: args.tuning.settings(),
        work_dir: args.work.work_dir.clone(),
        shard: args.work.shard,
    };
    finish(
        output.silenced(options.shard.is_some()),
        &crate::learn(&scenario, &options)?,
        args.out.as_ref(),
    )
}

pub(super) fn finish(output: Output<'_>, learned: &Learned, out: Option<&PathBuf>) -> Result {
    output.finish(learned, || out.iter().try_for_each(|path| learned.policy.save(path)))
}
