//! `qrq solve`.

use std::path::PathBuf;

use super::flags::{EffortArgs, QuantileArgs, RuleArgs, ScenarioArgs, SeedArgs};
use super::output::{OutputArgs, print};
use crate::{Result, SolveOptions};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    rule: RuleArgs,
    /// Write the policy to this file
    #[arg(long, value_name = "POLICY")]
    out: Option<PathBuf>,
    /// Give up at most this fraction of the gain, such as 0.001, for fewer rules
    #[arg(long, value_name = "FRACTION")]
    simplify: Option<f64>,
    /// Also find the best of all policies, balanced or not; needs a finite scenario, or a multi-server one
    #[arg(long)]
    optimal: bool,
    /// Also find that, the worst policy, and the cost of balance
    #[arg(long)]
    loss: bool,
    /// Write the best of all policies to this file; implies --optimal
    #[arg(long, value_name = "POLICY")]
    out_optimal: Option<PathBuf>,
    #[command(flatten)]
    effort: EffortArgs,
    #[command(flatten)]
    quantiles: QuantileArgs,
    #[command(flatten)]
    seed: SeedArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub(super) fn run(args: &Args) -> Result {
    let outputs = [args.out.as_ref(), args.out_optimal.as_ref()];
    let output = args.output.prepare(&[Some(&args.scenario.file)], &outputs)?;
    let options = SolveOptions {
        simplify: args.simplify,
        optimal: args.optimal || args.out_optimal.is_some(),
        loss: args.loss,
        rule: args.rule.rule,
        seed: args.seed.seed,
        thorough: args.effort.thorough,
        quantiles: args.quantiles.quantiles.clone(),
    };
    let solved = crate::solve(&args.scenario.load()?, &options).inspect_err(|error| {
        // What was proved on the way to no answer is printed too.
        if let Some(json) = error.to_json().filter(|_| args.output.json) {
            print(&json).ok();
        }
    })?;
    output.finish(&solved, || {
        let policies =
            [Some(&solved.policy), solved.optimal.as_ref().map(|optimal| &optimal.policy)];
        let mut asked =
            outputs.into_iter().zip(policies).filter_map(|(path, policy)| path.zip(policy));
        asked.try_for_each(|(path, policy)| policy.save(path))
    })
}
