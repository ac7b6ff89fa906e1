//! Rules by level as the plans of column generation.

use super::recursion;
use super::tidy::LevelRule;
use crate::constrained::{Column, Mixed, Objective, Oracle, Priced};
use crate::policy::reservation::{Gate, Reservation};
use crate::pool::law::levels::Levels;
use crate::pool::problem::{Problem, Score};
use crate::rule::rank::Goal;
use crate::{Error, Policy};

/// The share of its worth that a rule may give up to be plainer.
const FOR_PLAINNESS: f64 = 1e-12;
/// The rounding in a score, for each unit of the size of its terms.
const NOISE: f64 = 1e-14;

/// Rules by level. They bound all the policies of a first-come pool, and else the balanced ones.
pub(super) struct ByLevel<'a>(pub(super) &'a Problem<'a>);

impl Oracle for ByLevel<'_> {
    type Plan = LevelRule;

    fn among(&self) -> &'static str {
        if self.0.is_first_come() { "policy" } else { "balanced policy" }
    }

    fn price(&mut self, objective: &Objective<'_>) -> Result<Priced<LevelRule>, Error> {
        let problem = self.0;
        let root = recursion::solve(problem, &problem.costs(objective), objective.enough)?;
        let goal = Goal::priced(objective.with_gain, objective.prices, 0.0);
        let worth = |score: &Score| score.rank(&goal).value;
        let rule = LevelRule::new(problem, root.gates)?;
        let best = worth(&rule.score);
        // The prices can dwarf the gain, which is what must be kept.
        let kept = if objective.with_gain { rule.score.gain() } else { best };
        let least = best - FOR_PLAINNESS * kept.abs() - NOISE * (root.surplus + best.abs());
        let plan = rule.tidied(problem, &|score| worth(score) >= least)?;
        let (gain, misses) = (plan.score.gain(), plan.score.misses.clone());
        Ok(Priced { column: Column { plan, gain, misses }, upper: root.upper })
    }

    fn mix(&mut self, parts: &[(&LevelRule, f64)]) -> Result<Mixed, Error> {
        let LevelRule { gates, score, .. } = match parts {
            [(only, _)] => (*only).clone(),
            _ => plainest(self.0, LevelRule::new(self.0, mixed_gates(parts)?)?)?,
        };
        let widths = Some(self.0.pool.widths().to_vec());
        let policy = Policy::from(Reservation { gates, widths });
        Ok(Mixed { policy, evaluation: score.evaluation, misses: score.misses })
    }
}

/// At each level, the parts' choices weighed by how often each is there.
fn mixed_gates(parts: &[(&LevelRule, f64)]) -> Result<Vec<Gate>, Error> {
    let laws = parts.iter().map(|(rule, _)| rule.levels.clone().listed());
    let laws: Vec<Levels> = laws.collect::<Result<_, _>>()?;
    let levels = laws.iter().map(|levels| levels.law().len()).max().unwrap_or(0);
    let gate = |class: usize| {
        let gates = || parts.iter().map(|(rule, _)| &rule.gates[class]);
        if let Some(gate) = gates().next().filter(|&first| gates().all(|gate| gate == first)) {
            return gate.clone();
        }
        let admit = |level: usize| {
            let choices = || gates().map(|gate| gate.at(level as u64));
            let weights = || {
                let there = laws.iter().map(|levels| levels.law().get(level).unwrap_or(&0.0));
                there.zip(parts).map(|(probability, (_, share))| probability * share)
            };
            let admitted: f64 =
                weights().zip(choices()).map(|(weight, admit)| weight * admit).sum();
            match weights().sum::<f64>() {
                0.0 => choices().fold(0.0, f64::max),
                weight => admitted / weight,
            }
        };
        Gate::of(&(0..levels).map(admit).collect::<Vec<_>>())
    };
    Ok((0..parts.first().map_or(0, |(rule, _)| rule.gates.len())).map(gate).collect())
}

/// The plainest rule found that gains as much, and misses no limit by more.
fn plainest(problem: &Problem<'_>, rule: LevelRule) -> Result<LevelRule, Error> {
    let least = rule.score.evaluation.gain_bounds.lower - FOR_PLAINNESS * rule.score.gain().abs();
    let limits = rule.score.misses.iter().zip(&problem.constraints);
    let most: Vec<f64> = limits.map(|(miss, limit)| miss.max(limit.allowed()) + NOISE).collect();
    let acceptable = |score: &Score| {
        score.gain() >= least && score.misses.iter().zip(&most).all(|(miss, most)| miss <= most)
    };
    rule.tidied(problem, &acceptable)?.with_thresholds(problem, &acceptable)
}
