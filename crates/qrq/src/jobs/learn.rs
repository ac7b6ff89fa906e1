//! The job `learn`. Each run is a unit of work, so that a merge gives what one machine would have.

use std::path::{Path, PathBuf};

pub use qr_learn::Settings;
use qr_learn::{AgentKind, Run, Summary, Training};
use serde::{Deserialize, Serialize};

use super::caveats::at_any_level;
use super::exact::{Needs, product_form};
use crate::results::{Checkpoint, Learned, Spread};
use crate::work::{self, Done, Job};
use crate::{Error, Message, Policy, PolicySource, Result, Scenario, Shard};

/// The options of [`learn`].
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct LearnOptions {
    /// The agent's name; by default `plug-in` where the macrostates are few enough, else `sage-static`.
    pub agent: Option<String>,
    /// The arrivals in each run; 100,000 by default.
    pub steps: u64,
    /// The number of independent runs; 10 by default.
    pub runs: usize,
    /// The seed of the random numbers.
    pub seed: u64,
    /// The agents' settings.
    pub settings: Settings,
    /// A folder that keeps each finished run, and from which the job resumes.
    pub work_dir: Option<PathBuf>,
    /// The part to do and return, which [`merge`](crate::merge) joins to the others. It needs a work folder.
    pub shard: Option<Shard>,
}

impl Default for LearnOptions {
    fn default() -> Self {
        let settings = Settings::default();
        Self {
            agent: None,
            steps: 100_000,
            runs: 10,
            seed: 0,
            settings,
            work_dir: None,
            shard: None,
        }
    }
}

/// All that decides the runs, as a work folder records it.
#[derive(Serialize, Deserialize)]
struct Plan {
    scenario: Scenario,
    agent: String,
    steps: u64,
    runs: usize,
    seed: u64,
    tuning: Settings,
}

/// One run, as a work folder keeps it.
#[derive(Default, Serialize, Deserialize)]
struct Unit {
    best_balanced_gain: Option<f64>,
    checkpoints: Vec<Score>,
    rules: Vec<String>,
    /// The policy file, for the first run of the job or of a shard.
    policy: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Score {
    step: u64,
    running_reward: Option<f64>,
    gap: Option<f64>,
    regret: Option<f64>,
}

pub(super) fn merge_learning(job: &Job, folders: &[&Path]) -> Result<Learned> {
    let mut plan: Plan = job.settings()?;
    plan.scenario = plan.scenario.named(&job.name);
    summarise(plan, work::gather(job, folders)?)
}

fn agent_named(name: &str) -> Result<AgentKind> {
    AgentKind::named(name).ok_or_else(|| {
        let hint = qr_input::hint(name, AgentKind::all().iter().map(|kind| kind.name()));
        Error::bad_input(format!("there is no agent `{name}`"), &hint)
    })
}

/// Learns a policy online, and scores it by its exact gap.
pub fn learn(scenario: &Scenario, options: &LearnOptions) -> Result<Learned> {
    let (parsed, &LearnOptions { steps, runs, seed, .. }) = (scenario.parsed()?, options);
    let explain = |error| {
        let hint = "merge classes that are alike, or use {agent=sage-static}, which needs no table";
        scenario.explain(error).if_too_large(hint)
    };
    if !(1..=qr_sim::MAX_RUNS).contains(&runs) {
        let hint = format!("give {{runs}} from 1 to {}", qr_sim::MAX_RUNS);
        return Err(Error::bad_input(format!("there cannot be {runs} runs"), &hint));
    }
    let model = product_form(scenario, Needs::Everything)?;
    options.settings.validate().map_err(explain)?;
    let named = options.agent.as_deref().map(agent_named).transpose()?;
    let training = Training::new(model, parsed.rewards(), steps).map_err(explain)?;
    let agent = named.unwrap_or_else(|| AgentKind::default_for(&training));
    let (scenario, tuning) = (scenario.clone(), options.settings.clone());
    let plan = Plan { scenario, agent: agent.name().into(), steps, runs, seed, tuning };
    let job = Job::new("learn", plan.scenario.short_name(), &plan, runs);

    let unit = |number: usize, run: Run| {
        let policy = Policy::of(run.policy, parsed);
        let score = |at: &qr_learn::Checkpoint| Score {
            step: at.step,
            running_reward: Some(at.running_reward),
            gap: at.gap,
            regret: at.relative_regret,
        };
        Ok(Unit {
            best_balanced_gain: training.best_balanced_gain(),
            checkpoints: run.checkpoints.iter().map(score).collect(),
            rules: policy.rules().into(),
            policy: (number < options.shard.map_or(1, Shard::count))
                .then(|| policy.to_toml())
                .transpose()?,
        })
    };
    let one =
        |&run: &usize| unit(run, agent.train(&training, &plan.tuning, seed, run).map_err(explain)?);
    let done = work::run(&job, (options.work_dir.as_deref(), options.shard), 1, |runs| {
        runs.iter().map(one).collect()
    })?;
    summarise(plan, done)
}

fn summarise(plan: Plan, Done { units, notes, .. }: Done<Unit>) -> Result<Learned> {
    let parsed = plan.scenario.parsed()?;
    let idle = Unit::default();
    // A shard past the last run has none.
    let first = units.first().unwrap_or(&idle);
    let checkpoint = |(k, score): (usize, &Score)| {
        let over = |pick: fn(&Score) -> Option<f64>| {
            let values = units.iter().map(|unit| pick(unit.checkpoints.get(k)?));
            let Summary { mean, sd, .. } = Summary::of(values.collect::<Option<Vec<_>>>()?)?;
            Some(Spread { mean, sd })
        };
        Checkpoint {
            step: score.step,
            running_reward: over(|score| score.running_reward),
            gap: over(|score| score.gap),
            regret: over(|score| score.regret),
        }
    };
    let stored = first.policy.as_deref().map(PolicySource::from_toml).unwrap_or_default();
    let inner = stored.for_classes(parsed.class_names())?.inner().clone();
    let limited = super::is_promised(parsed);
    let aside = "the agents and their gap leave limits and late costs aside; only {qrq solve} takes them in";
    Ok(Learned {
        agent: plan.agent,
        best_balanced_gain: first.best_balanced_gain,
        checkpoints: first.checkpoints.iter().enumerate().map(checkpoint).collect(),
        rules: first.rules.clone(),
        steps: plan.steps,
        runs: units.len(),
        seed: plan.seed,
        settings: plan.tuning,
        policy: Policy::new(inner, parsed.class_names(), first.rules.clone())
            .with_paths(parsed.sheet().paths()),
        warnings: [Message::all([(limited, aside)]), at_any_level(parsed)].concat(),
        notes,
        scenario: plan.scenario.clone(),
    })
}
