//! Many reservations, scored on one chain.

use qr_core::{Chain, QueueingSystem};

use crate::Error;
use crate::metrics::Flows;
use crate::policy::reservation::{Gate, level_of};
use crate::pool::law::depth::Beyond;
use crate::pool::law::levels::Levels;
use crate::pool::problem::{Problem, Score};
use crate::stationary::{Aggregation, MAX_ROUNDS, stationary_law};

/// The microstates whose level is at most `top`.
pub(super) fn chain_up_to(
    model: &dyn QueueingSystem,
    widths: &[u32],
    top: u32,
) -> Result<Chain, Error> {
    let within = |_: &[u32], counts: &[u32], class: usize| {
        level_of(widths, counts) + u64::from(widths[class]) <= top.into()
    };
    Ok(Chain::reachable(model, within)?)
}

pub(super) struct OnChain<'a> {
    problem: &'a Problem<'a>,
    chain: &'a Chain,
    solver: Aggregation<'a>,
    /// The level of each microstate.
    levels: Vec<usize>,
    /// Whether each class has room in each microstate.
    room: Vec<bool>,
    /// The law under the last rule, which is near that under the next.
    law: Vec<f64>,
    rounds: usize,
}

impl<'a> OnChain<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, chain: &'a Chain) -> Self {
        let (states, classes) = (chain.len(), chain.classes());
        let level = |state| level_of(problem.pool.widths(), chain.counts(state)) as usize;
        let mut room = vec![false; states * classes];
        for state in 0..states {
            let arrivals = chain.transitions(state).filter_map(|(event, ..)| event.arriving());
            arrivals.for_each(|class| room[state * classes + class] = true);
        }
        let (solver, law) = (Aggregation::new(chain), vec![1.0 / states as f64; states]);
        Self {
            problem,
            chain,
            solver,
            levels: (0..states).map(level).collect(),
            room,
            law,
            rounds: 0,
        }
    }

    /// The work so far: the states, times the rounds of sweeps over them.
    pub(super) fn work(&self) -> usize {
        self.chain.len() * self.rounds
    }

    /// The score of a threshold for each class, from a law that is right to `tolerance`.
    pub(super) fn score(&mut self, thresholds: &[f64], tolerance: f64) -> Result<Score, Error> {
        let classes = thresholds.len();
        let admit = |(entry, &room): (usize, &bool)| {
            let level = self.levels[entry / classes] as u64;
            f64::from(room) * Gate::Below(thresholds[entry % classes]).at(level)
        };
        let admission: Vec<f64> = self.room.iter().enumerate().map(admit).collect();
        self.rounds += match self.solver.refine(&admission, &mut self.law, tolerance) {
            Err(Error::NotConverged { .. }) => {
                self.law = stationary_law(self.chain, &admission)?;
                MAX_ROUNDS
            }
            rounds => rounds?,
        };
        let levels = self.by_level(&admission);
        let flows = (0..classes).map(|class| {
            let held = self
                .law
                .iter()
                .enumerate()
                .map(|(k, p)| p * f64::from(self.chain.counts(k)[class]));
            Flows { present: held.sum(), ..levels.flows(&self.problem.pool, class) }
        });
        self.problem.score_flows(&levels, &flows.collect::<Vec<_>>())
    }

    fn by_level(&self, admission: &[f64]) -> Levels {
        let (classes, top) = (self.chain.classes(), self.levels.iter().max().unwrap_or(&0));
        let mut law = vec![0.0; top + 1];
        let (mut admitted, mut rejected) = (vec![law.clone(); classes], vec![0.0; classes]);
        for ((probability, &level), row) in
            self.law.iter().zip(&self.levels).zip(admission.chunks(classes))
        {
            law[level] += probability;
            for (class, admit) in row.iter().enumerate() {
                admitted[class][level] += probability * admit;
                rejected[class] += probability * (1.0 - admit);
            }
        }
        Levels { law, admitted, rejected, empty: self.law[0], beyond: Beyond::AtMost(0.0) }
    }
}
