//! The learning runs of the case study.

use indicatif::ProgressBar;
use qr_control::{
    Policy, SemiStaticFamily, Solution, StaticFamily, ascend, best_balanced, evaluate,
};
use qr_learn::{AgentKind, Checkpoint, Settings, Summary, Training};
use qr_models::Scenario;
use rayon::prelude::*;

use super::section::example;
use crate::Outcome;

#[derive(Clone, Copy, Debug)]
pub(super) struct Scale {
    pub(super) steps: u64,
    pub(super) runs: usize,
}

impl Scale {
    /// The plug-in agent has nothing left to learn after a million arrivals, so it stops there,
    /// and spends the time on twice the runs.
    fn of(self, agent: AgentKind) -> Self {
        if agent == AgentKind::PlugIn {
            Self { steps: self.steps.min(1_000_000), runs: 2 * self.runs }
        } else {
            self
        }
    }
}

/// The runs of one agent.
pub(super) struct Curves {
    pub(super) agent: AgentKind,
    runs: Vec<Vec<Checkpoint>>,
}

/// Something measured at a checkpoint.
#[derive(Clone, Copy, Debug)]
pub(super) enum Quantity {
    Reward,
    Admission(usize),
    /// In per cent.
    Gap,
}

impl Curves {
    pub(super) fn steps(&self) -> impl Iterator<Item = u64> {
        self.runs[0].iter().map(|checkpoint| checkpoint.step)
    }

    /// The value in each run; none if that step was not reached or not measured.
    pub(super) fn values(&self, quantity: Quantity, step: u64) -> Vec<f64> {
        let Ok(k) = self.runs[0].binary_search_by_key(&step, |checkpoint| checkpoint.step) else {
            return Vec::new();
        };
        let value = |run: &Vec<Checkpoint>| match quantity {
            Quantity::Reward => Some(run[k].running_reward),
            Quantity::Admission(class) => Some(run[k].running_admission[class]),
            Quantity::Gap => run[k].gap.map(|gap| 100.0 * gap),
        };
        self.runs.iter().map(value).collect::<Option<_>>().unwrap_or_default()
    }

    pub(super) fn summary(&self, quantity: Quantity, step: u64) -> Option<Summary> {
        Summary::of(self.values(quantity, step))
    }
}

pub(super) struct Study {
    pub(super) name: String,
    pub(super) scale: Scale,
    pub(super) scenario: Scenario,
    pub(super) curves: Vec<Curves>,
    pub(super) best: Solution,
    /// Exact gains per unit time: admit all, best static, best semi-static.
    pub(super) gains: [f64; 3],
}

impl Study {
    pub(super) fn arrival_rate(&self) -> f64 {
        self.scenario.model().arrival_rates().iter().sum()
    }
}

/// The paper's reporting times: every step up to 1,000, then 900 to a decade.
fn reporting_times() -> impl Iterator<Item = u64> {
    (1..1_000).chain(
        (1..8).flat_map(|power| (100..1_000).map(move |multiple| multiple * 10u64.pow(power))),
    )
}

fn study(
    name: &str,
    scale: Scale,
    seed: u64,
    first_stream: usize,
    progress: &ProgressBar,
) -> Outcome<Study> {
    let (scenario, settings) = (example(name, &[])?, Settings::default());
    let (model, rewards) = (scenario.model(), scenario.rewards());
    let curves = |(k, &agent): (usize, &AgentKind)| {
        let own = scale.of(agent);
        let training =
            Training::new(model, rewards, own.steps)?.with_checkpoints(reporting_times());
        // Every run has a stream of its own, so that agents can be compared as independent samples.
        let run = |run: usize| {
            let checkpoints = agent
                .train(&training, &settings, seed, first_stream + 2 * scale.runs * k + run)?
                .checkpoints;
            progress.inc(own.steps);
            Ok(checkpoints)
        };
        Ok(Curves {
            agent,
            runs: (0..own.runs).into_par_iter().with_max_len(1).map(run).collect::<Outcome<_>>()?,
        })
    };
    let curves = AgentKind::all()
        .par_iter()
        .with_max_len(1)
        .enumerate()
        .map(curves)
        .collect::<Outcome<_>>()?;
    let (n, theta) = (model.classes(), settings.initial_theta);
    let gains = [
        evaluate(model, rewards, &Policy::admit_all())?.metrics.gain,
        ascend(model, rewards, &mut StaticFamily::new(n, theta))?.gain,
        ascend(
            model,
            rewards,
            &mut SemiStaticFamily::new(n, theta, settings.initial_interaction_theta),
        )?
        .gain,
    ];
    Ok(Study {
        name: name.into(),
        scale,
        best: best_balanced(model, rewards)?,
        scenario,
        curves,
        gains,
    })
}

pub(super) fn run(
    names: &[&str],
    scale: Scale,
    seed: u64,
    progress: &ProgressBar,
) -> Outcome<Vec<Study>> {
    let arrivals: u64 = AgentKind::all()
        .iter()
        .map(|&agent| scale.of(agent))
        .map(|own| own.steps * own.runs as u64)
        .sum();
    progress.set_length(arrivals * names.len() as u64);
    let first_stream = |name: &str| {
        if name == "adversarial" { 0 } else { 2 * scale.runs * AgentKind::all().len() }
    };
    names.par_iter().map(|name| study(name, scale, seed, first_stream(name), progress)).collect()
}
