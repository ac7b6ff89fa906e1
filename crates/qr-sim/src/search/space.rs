//! The rules that a search may try on one system, and its steps between them.

use qr_control::Policy;
use qr_control::internal::{OPEN, Thresholds};

use crate::tally::Record;

/// A family of rules that are simple to deploy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// A most for each class, and a most in total.
    Caps,
    /// For each class, a level below which it is admitted.
    Reservation,
}

/// The rules of one kind on one system. Their thresholds are whole.
#[derive(Clone, Debug)]
pub(crate) struct RuleSpace {
    pub(crate) kind: Rule,
    /// What a customer of each class adds to the level.
    pub(crate) widths: Vec<u32>,
    /// No threshold above this is worth trying: the capacity of a link, or as many as can be followed.
    pub(crate) ceiling: u32,
    /// Whether admitting everyone has a steady state.
    pub(crate) is_stable: bool,
    /// Whether every class must be held to the ceiling, as where overload feeds itself.
    pub(crate) bounds_all: bool,
}

impl RuleSpace {
    pub(super) fn classes(&self) -> usize {
        self.widths.len()
    }

    /// The positions of the thresholds that look at all the classes together.
    pub(super) fn on_level(&self) -> std::ops::Range<usize> {
        match self.kind {
            Rule::Caps => self.classes()..self.classes() + 1,
            Rule::Reservation => 0..self.classes(),
        }
    }

    /// The rule that treats all classes alike.
    pub(super) fn uniform(&self, threshold: f64) -> Thresholds {
        let open = match self.kind {
            Rule::Caps => Thresholds::caps(self.classes()),
            Rule::Reservation => Thresholds::reservation(self.classes()),
        };
        open.map(|position, _| if self.on_level().contains(&position) { threshold } else { OPEN })
    }

    /// The rule nearest to a policy, if that is of this kind.
    pub(super) fn nearest(&self, policy: &Policy) -> Option<Thresholds> {
        Some(
            self.confine(
                self.uniform(OPEN).of_policy(policy)?.map(|_, threshold| threshold.round()),
            ),
        )
    }

    /// The same rule, under which the level never passes `top`.
    pub(super) fn below(&self, rule: &Thresholds, top: f64) -> Thresholds {
        rule.map(
            |position, own| if self.on_level().contains(&position) { own.min(top) } else { own },
        )
    }

    /// The nearest rule that may be tried.
    pub(super) fn confine(&self, rule: Thresholds) -> Thresholds {
        if self.bounds_all { self.below(&rule, self.ceiling.into()) } else { rule }
    }

    /// The highest level that `rule` allows, or that a run with this `reach` came to.
    pub(super) fn top(&self, rule: &Thresholds, reach: &[f64]) -> f64 {
        self.on_level()
            .map(|position| rule.values()[position].min(reach[position]))
            .fold(1.0, f64::max)
    }

    /// Whether the system is sure to have a steady state under `rule`.
    pub(super) fn is_safe(&self, rule: &Thresholds) -> bool {
        self.is_stable && !self.bounds_all || rule.bounds_population()
    }

    /// For each threshold, a value from which on it would have turned nobody away in this run.
    pub(super) fn reach(&self, record: &Record) -> Vec<f64> {
        let most = record.occupancy.len().saturating_sub(1) as u32;
        match self.kind {
            Rule::Caps => {
                record.peaks.iter().chain([&most]).map(|&peak| f64::from(peak) + 1.0).collect()
            }
            Rule::Reservation => {
                let widest = self.widths.iter().copied().max().unwrap_or(1);
                let level = most.saturating_mul(widest).saturating_add(1).min(self.ceiling);
                vec![level.into(); self.classes()]
            }
        }
    }
}

/// A change of a threshold `t`, by at least 1.
#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    /// By this times `t`.
    Coarse(f64),
    /// By this times `√t`, which is how far a population of that size strays.
    Fine(f64),
    /// To no threshold at all.
    Lift,
}

impl Step {
    /// Takes the step in each threshold of a `group`.
    pub(super) fn apply(self, rule: &Thresholds, group: &[usize], reach: &[f64]) -> Thresholds {
        group.iter().fold(rule.clone(), |rule, &position| {
            let size = rule.values()[position].min(reach[position]).max(1.0);
            let change = match self {
                Self::Coarse(share) => share * size,
                Self::Fine(share) => share * size.sqrt(),
                Self::Lift => return rule.with(position, OPEN),
            };
            rule.shifted(position, change.abs().round().max(1.0).copysign(change), reach[position])
        })
    }
}

/// The sets of classes whose thresholds move together, in turn: the least valuable half, quarter
/// and three quarters, at most so many `blocks` of neighbours in `ranking`, and then all. A move of
/// all that came first would leave the valuable classes bounded as tightly as the rest.
pub(super) fn groups(ranking: &[usize], blocks: usize) -> Vec<Vec<usize>> {
    let classes = ranking.len();
    let lowest = [2, 1, 3].map(|quarters| &ranking[..classes * quarters / 4]);
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for group in lowest.into_iter().chain(ranking.chunks(classes.div_ceil(blocks))).chain([ranking])
    {
        if !group.is_empty() && !groups.iter().any(|known| known == group) {
            groups.push(group.to_vec());
        }
    }
    groups
}
