//! The last stage of a search, where the system can collapse.
//!
//! A threshold that the runs seldom reach is set by their noise, yet it decides a real surge. So of
//! the rules that do about as well as the winner, the one is taken that does best under a heavier
//! load. Its highest thresholds are then lowered until the system recovers.

use qr_control::Policy;
use qr_control::internal::Thresholds;
use rayon::prelude::*;

use super::budget::{Run, SHARES, SWEEPS};
use super::score::Score;
use super::space::{Rule, Step, groups};
use super::tune::{Tuner, distinct};
use crate::tally::Record;
use crate::{Error, Study};

const STEPS: [f64; 5] = [-0.5, -0.3, -0.15, 0.2, 0.5];
const PASSES: usize = 2;
/// The classes move in at most so many blocks, beside the larger groups of every sweep.
const BLOCKS: usize = 4;
/// A move must add this share to the gain under the heavier load.
const LEAST_RISE: f64 = 2e-3;
/// The factor by which the highest thresholds are lowered at a time.
const LOWERING: f64 = 0.85;

impl<F: Fn(&Policy, Run) -> Result<Record, Error> + Sync> Tuner<'_, F> {
    /// The policy to end with, given the `rule` of the race's `winner`.
    pub(super) fn harden(&self, mut rule: Thresholds, winner: &Score) -> Result<Policy, Error> {
        let Some((model, seed)) = &self.model else { return Ok(rule.policy()?) };
        if self.space.bounds_all {
            rule = self.space.below(&rule, self.space.top(&rule, &winner.reach));
            rule = self.best_under_stress(rule, winner, model)?;
        }
        while model.recovers(&rule.policy()?, *seed)? == Some(false) {
            let highest =
                self.space.on_level().map(|position| rule.values()[position]).fold(0.0, f64::max);
            let top =
                if highest.is_finite() { highest } else { self.space.top(&rule, &winner.reach) };
            if top < 2.0 {
                return Err(Error::NoRecovery);
            }
            rule = self.space.below(&rule, (LOWERING * top).floor());
        }
        Ok(rule.policy()?)
    }

    fn best_under_stress(
        &self,
        mut rule: Thresholds,
        winner: &Score,
        model: &Study<'_>,
    ) -> Result<Thresholds, Error> {
        let mut groups = groups(&winner.ranking, BLOCKS);
        groups.extend((self.space.kind == Rule::Caps).then(|| self.space.on_level().collect()));
        let runs = (PASSES * groups.len() * STEPS.len()) as f64;
        let arrivals = self.budget.buys(SHARES.hardening, winner.population) / runs;
        let run = Run::new(SWEEPS.len() + 2, arrivals, winner.population);
        let Some(reference) = self.score(vec![rule.clone()], run)?.pop() else { return Ok(rule) };
        let mut best = model.gain_under_stress(&rule.policy()?)?;
        for group in groups.iter().cycle().take(PASSES * groups.len()) {
            // A heavier load reaches every threshold that is set.
            let reach: Vec<f64> = (rule.values().iter().zip(&winner.reach))
                .map(|(&own, &reach)| if own.is_finite() { own + 1.0 } else { reach })
                .collect();
            let moved = STEPS
                .map(|share| self.space.confine(Step::Coarse(share).apply(&rule, group, &reach)));
            let mut scores =
                self.score(distinct(moved.into_iter().filter(|to| *to != rule)), run)?;
            scores.retain(|score| score.is_close_to(&reference));
            let stressed = |score: &Score| model.gain_under_stress(&score.rule.policy()?);
            let gains: Vec<Result<f64, Error>> = scores.par_iter().map(stressed).collect();
            for (score, gain) in scores.into_iter().zip(gains) {
                let gain = gain?;
                if gain - best > LEAST_RISE * gain.abs() {
                    best = gain;
                    rule = score.rule;
                }
            }
        }
        Ok(rule)
    }
}
