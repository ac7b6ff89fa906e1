//! The result of `learn`.

use qr_learn::Settings;
use serde::Serialize;

use crate::{Message, Policy, Scenario};

/// How an agent did, over several runs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Learned {
    /// The agent's name.
    pub agent: String,
    /// The gain to reach, per unit time; `None` if it cannot be proved.
    pub best_balanced_gain: Option<f64>,
    /// The runs at each checkpoint.
    pub checkpoints: Vec<Checkpoint>,
    /// The first run's policy in words.
    pub rules: Vec<String>,
    /// The arrivals in each run.
    pub steps: u64,
    /// The number of runs.
    pub runs: usize,
    /// The seed.
    pub seed: u64,
    /// The agents' settings.
    pub settings: Settings,
    /// The policy that the first run hands over.
    #[serde(skip)]
    pub policy: Policy,
    #[serde(skip)]
    pub(crate) warnings: Vec<Message>,
    #[serde(skip)]
    pub(crate) notes: Vec<Message>,
    #[serde(skip)]
    pub(crate) scenario: Scenario,
}

/// The runs after some arrivals. A figure is known only if it is for all of them.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Checkpoint {
    /// The arrivals so far.
    pub step: u64,
    /// The mean reward per arrival so far.
    pub running_reward: Option<Spread>,
    /// The exact shortfall of the policy that the agent would hand over, as a fraction.
    pub gap: Option<Spread>,
    /// The reward lost so far beside the best balanced policy, as a fraction of what that earns.
    pub regret: Option<Spread>,
}

/// A figure over the runs.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// The mean.
    pub mean: f64,
    /// The standard deviation; 0 for a single run.
    pub sd: f64,
}
