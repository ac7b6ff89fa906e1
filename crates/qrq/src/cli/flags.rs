//! The flags that several commands share.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, TypedValueParser};
use qr_sim::MAX_RUNS;

use super::{output, values};
use crate::{Error, PolicySource, Result, Rule, Scenario, Shard};

#[derive(Debug, clap::Args)]
pub(crate) struct ScenarioArgs {
    /// The scenario file, or - for standard input
    pub(crate) file: PathBuf,
    /// Change a value of the scenario, such as model.max_total=10 or class.a.arrival_rate=0.7; repeatable
    #[arg(long, value_name = "PATH=VALUE", value_parser = values::assignment)]
    set: Vec<(String, String)>,
}

impl ScenarioArgs {
    pub(super) fn load(&self) -> Result<Scenario> {
        load_scenario(&self.file, &self.set)
    }

    /// The file as a policy, for a command that takes one in place of a scenario.
    pub(super) fn load_as_rule(&self) -> Result<PolicySource> {
        if self.set.is_empty() {
            return PolicySource::load(&self.file);
        }
        Err(Error::bad_input(
            "only a scenario's values can be set",
            "drop {set}, and edit the rule",
        ))
    }
}

pub(super) fn load_scenario(path: &Path, set: &[(String, String)]) -> Result<Scenario> {
    let scenario = Scenario::load(path)?;
    output::announce(&[], scenario.warnings());
    Ok(set.iter().fold(scenario, |scenario, (path, value)| scenario.with(path, value)))
}

#[derive(Debug, clap::Args)]
pub(crate) struct PolicyArgs {
    /// A policy file [default: admit everyone]
    #[arg(long, value_name = "POLICY")]
    pub(crate) policy: Option<PathBuf>,
}

impl PolicyArgs {
    pub(super) fn load(&self) -> Result<PolicySource> {
        load_policy(self.policy.as_ref())
    }
}

pub(super) fn load_policy(path: Option<&PathBuf>) -> Result<PolicySource> {
    path.map_or_else(|| Ok(PolicySource::default()), PolicySource::load)
}

/// The flags that `simulate` and `learn` share.
#[derive(Debug, clap::Args)]
pub(crate) struct RunArgs {
    /// Arrivals in each run
    #[arg(long, value_name = "N", default_value = "1e5", value_parser = values::steps)]
    pub(super) steps: u64,
    /// Independent runs
    #[arg(long, value_name = "R", default_value = "10", value_parser = values::up_to::<MAX_RUNS>)]
    pub(super) runs: usize,
    /// The seed of the random numbers
    #[arg(long, value_name = "S", default_value = "0", value_parser = values::count)]
    pub(super) seed: u64,
}

#[derive(Debug, clap::Args)]
pub(crate) struct WorkArgs {
    /// Keep each finished unit in this folder, and resume from what is there
    #[arg(long, value_name = "DIR", help_heading = "Long runs")]
    pub(crate) work_dir: Option<PathBuf>,
    /// Do only part I of N, counted from 1; `qrq merge DIR` then gives the result
    #[arg(long, value_name = "I/N", value_parser = shard, requires = "work_dir", conflicts_with_all = ["out", "report"], help_heading = "Long runs")]
    pub(super) shard: Option<Shard>,
}

fn shard(text: &str) -> std::result::Result<Shard, String> {
    let read = |(index, count): (&str, &str)| {
        Shard::new(index.trim().parse().ok()?, count.trim().parse().ok()?).ok()
    };
    text.split_once('/')
        .and_then(read)
        .ok_or_else(|| "write I/N with I from 1 to N, such as 2/8".into())
}

#[derive(Debug, clap::Args)]
pub(super) struct QuantileArgs {
    /// Also give the waits and stays at these probabilities, such as 0.5,0.99
    #[arg(long, value_name = "P,…", value_delimiter = ',')]
    pub(super) quantiles: Vec<f64>,
}

#[derive(Debug, clap::Args)]
pub(super) struct SeedArgs {
    /// The seed, where no exact method fits and the answer is simulated
    #[arg(long, value_name = "S", default_value = "0", value_parser = values::count)]
    pub(super) seed: u64,
}

#[derive(Debug, clap::Args)]
pub(super) struct EffortArgs {
    /// Lift the bound on the effort to find the best policy; it can then take minutes and gigabytes
    #[arg(long)]
    pub(super) thorough: bool,
}

#[derive(Debug, clap::Args)]
pub(super) struct RuleArgs {
    /// Look for a rule of this kind, in place of any balanced policy
    #[arg(long, value_parser = rules())]
    pub(super) rule: Option<Rule>,
}

pub(super) fn rules() -> impl TypedValueParser<Value = Rule> {
    values::choice([
        PossibleValue::new("caps").help("A most for each class, and in total"),
        PossibleValue::new("reservation")
            .help("A threshold for each class on the number present, or on a link's units in use"),
    ])
}
