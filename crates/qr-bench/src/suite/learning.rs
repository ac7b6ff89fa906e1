//! The plug-in agent's exact gap, and the reward that it loses on the way.

use qr_learn::{AgentKind, Checkpoint, Settings, Training};
use rayon::prelude::*;

use super::cases::Case;
use crate::Outcome;

/// How the agent stands on one case after some arrivals. All are fractions of the best gain.
#[derive(Clone, Copy)]
pub(super) struct Standing {
    pub(super) arrivals: u64,
    /// The mean over the runs.
    pub(super) gap: f64,
    pub(super) worst_gap: f64,
    pub(super) regret: f64,
}

/// The standings at 10⁴, 10⁵, … arrivals, up to `steps`.
pub(super) fn learn(case: &Case, steps: u64, runs: usize, seed: u64) -> Outcome<Vec<Standing>> {
    let training = Training::new(case.model(), case.rewards(), steps)?;
    let run = |run| Ok(AgentKind::PlugIn.train(&training, &Settings::default(), seed, run)?);
    let runs: Vec<_> = (0..runs).into_par_iter().map(run).collect::<Outcome<_>>()?;
    let standing = |arrivals: u64| {
        let all = |figure: fn(&Checkpoint) -> Option<f64>| {
            let checkpoints = runs.iter().flat_map(|run| &run.checkpoints);
            // A policy with no steady state has no gap, and must not drop out of the mean.
            checkpoints
                .filter(move |at| at.step == arrivals)
                .map(move |at| figure(at).unwrap_or(f64::INFINITY))
        };
        Standing {
            arrivals,
            gap: all(|at| at.gap).sum::<f64>() / runs.len() as f64,
            worst_gap: all(|at| at.gap).fold(0.0, f64::max),
            regret: all(|at| at.relative_regret).sum::<f64>() / runs.len() as f64,
        }
    };
    Ok((4..=steps.ilog10()).map(|power| standing(10u64.pow(power))).collect())
}
