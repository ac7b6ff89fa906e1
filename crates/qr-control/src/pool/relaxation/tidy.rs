//! The plainest gates that do as well as the ones given.
//!
//! The recursion decides at every level, also where the pool all but never goes. There its choices
//! are rounding noise or the mark of a truncation, and an operator has no use for them.

use crate::Error;
use crate::policy::reservation::Gate;
use crate::pool::law::control::Control;
use crate::pool::law::levels::Levels;
use crate::pool::law::solve_relaxed;
use crate::pool::problem::{Problem, Score};

/// The choice at a level that is less likely than this says nothing of the rule.
const RARE: f64 = 1e-14;
/// Changes that touch at most this share of the arrivals are tried for all the classes at once.
const UNSEEN: f64 = 1e-15;
/// A threshold is only worth replacing if that touches at most this share of the arrivals.
const SLIGHT: f64 = 1e-7;
/// The halvings that settle a fractional threshold to rounding.
const HALVINGS: usize = 60;

/// Gates, with the law and the score that summed partial balance gives them.
#[derive(Clone, Debug)]
pub(in crate::pool) struct LevelRule {
    pub(in crate::pool) gates: Vec<Gate>,
    pub(in crate::pool) levels: Levels,
    pub(in crate::pool) score: Score,
}

impl LevelRule {
    pub(in crate::pool) fn new(problem: &Problem<'_>, gates: Vec<Gate>) -> Result<Self, Error> {
        let levels = solve_relaxed(&Control::relaxed(&problem.pool, gates.clone()))?;
        Ok(Self { score: problem.score(&levels)?, gates, levels })
    }

    /// The rule with other gates, unless they give no steady state within the limit on levels.
    fn tried(problem: &Problem<'_>, gates: Vec<Gate>) -> Result<Option<Self>, Error> {
        match Self::new(problem, gates) {
            Err(Error::Core(qr_core::Error::Unstable(_) | qr_core::Error::TooLarge { .. })) => {
                Ok(None)
            }
            rule => rule.map(Some),
        }
    }

    fn with_gate(&self, class: usize, gate: Gate) -> Vec<Gate> {
        let mut gates = self.gates.clone();
        gates[class] = gate;
        gates
    }

    /// The plainest gates found whose score is `acceptable`.
    pub(super) fn tidied(
        mut self,
        problem: &Problem<'_>,
        acceptable: &dyn Fn(&Score) -> bool,
    ) -> Result<Self, Error> {
        let accepted =
            |gates| Ok::<_, Error>(Self::tried(problem, gates)?.filter(|r| acceptable(&r.score)));
        let unseen = |class: usize| {
            let plainer =
                self.plainer(problem, class).into_iter().find(|&(_, share)| share <= UNSEEN);
            plainer.map_or_else(|| self.gates[class].clone(), |(gate, _)| gate)
        };
        if let Some(rule) = accepted((0..self.gates.len()).map(unseen).collect())? {
            self = rule;
        }
        for class in 0..self.gates.len() {
            let is_listed = matches!(self.gates[class], Gate::Listed(_));
            for (gate, share) in self.plainer(problem, class) {
                if gate == self.gates[class] {
                    break;
                }
                if (is_listed || share <= SLIGHT)
                    && let Some(rule) = accepted(self.with_gate(class, gate))?
                {
                    self = rule;
                    break;
                }
            }
        }
        Ok(self)
    }

    /// Gates that might stand for that of `class`, the plainest first, each with the share of the
    /// arrivals that it treats differently.
    fn plainer(&self, problem: &Problem<'_>, class: usize) -> Vec<(Gate, f64)> {
        let (gate, law) = (&self.gates[class], self.levels.law());
        let room = Control::relaxed(&problem.pool, vec![Gate::OPEN; self.gates.len()]);
        let choices = || (0..law.len()).filter(|&level| room.admits(class, level) > 0.0);
        let common = || choices().filter(|&level| law[level] > RARE);
        let mut gates = vec![Gate::OPEN, Gate::SHUT];
        if let Some(level) = common().find(|&level| gate.at(level as u64) < 1.0) {
            gates.push(Gate::Below(level as f64 + gate.at(level as u64)));
        }
        if matches!(gate, Gate::Listed(_)) {
            // A rare level follows the next common one.
            let mut admit = Vec::new();
            common().for_each(|level| admit.resize(level + 1, gate.at(level as u64)));
            gates.push(Gate::of(&admit));
        }
        let touched = |other: Gate| {
            let change = |m: usize| law[m] * (other.at(m as u64) - gate.at(m as u64)).abs();
            let share = choices().map(change).sum();
            (other, share)
        };
        gates.into_iter().map(touched).collect()
    }

    /// Replaces each list by the threshold that blocks its class as often, if that is `acceptable`.
    /// Where many rules are equally good, as with limits and no rewards, a mixture is seldom plain.
    pub(super) fn with_thresholds(
        mut self,
        problem: &Problem<'_>,
        acceptable: &dyn Fn(&Score) -> bool,
    ) -> Result<Self, Error> {
        for class in 0..self.gates.len() {
            let Gate::Listed(admit) = &self.gates[class] else { continue };
            let blocking = |rule: &Self| rule.score.evaluation.metrics.classes[class].blocking;
            let (mut low, mut high, mut matching) = (0.0, admit.len() as f64, None);
            for _ in 0..HALVINGS {
                let middle = f64::midpoint(low, high);
                match Self::tried(problem, self.with_gate(class, Gate::Below(middle)))? {
                    Some(rule) if blocking(&rule) <= blocking(&self) => {
                        (high, matching) = (middle, Some(rule));
                    }
                    _ => low = middle,
                }
            }
            if let Some(rule) = matching.filter(|rule| acceptable(&rule.score)) {
                self = rule;
            }
        }
        Ok(self)
    }

    /// A threshold for each class. In place of a list stands the one that admits as many.
    pub(in crate::pool) fn thresholds(&self) -> Vec<f64> {
        let threshold = |(class, gate): (usize, &Gate)| {
            if let Gate::Below(threshold) = *gate {
                return threshold;
            }
            let mut left: f64 = self.levels.admitted(class).iter().sum();
            let fits = |probability: &&f64| {
                left -= **probability;
                left > 0.0
            };
            self.levels.law().iter().take_while(fits).count() as f64
        };
        self.gates.iter().enumerate().map(threshold).collect()
    }
}
