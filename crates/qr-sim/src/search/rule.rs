//! A rule as a list of whole numbers, and the moves between such lists.

use qr_control::Policy;

use crate::Error;
use crate::tally::Record;

/// A bound that is not set.
pub(super) const UNLIMITED: u32 = Policy::UNLIMITED;

/// A family of rules that are simple to deploy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// A most for each class, and a most in total.
    Caps,
    /// For each class, a level below which it is admitted.
    Reservation,
}

/// A bound for each class, and for caps one more on the total.
pub(super) type Setting = Vec<u32>;

/// The rules of one family on one system.
#[derive(Clone, Debug)]
pub(crate) struct Family {
    pub(crate) rule: Rule,
    /// What a customer of each class adds to the level.
    pub(crate) widths: Vec<u32>,
    /// No bound above this is worth trying: the capacity of a link, or as many as can be followed.
    pub(crate) ceiling: u32,
    /// Whether admitting everyone has a steady state. If not, every rule bounds the population.
    pub(crate) is_stable: bool,
}

impl Family {
    pub(super) fn classes(&self) -> usize {
        self.widths.len()
    }

    /// The positions of the bounds that together bound the population.
    pub(super) fn outer(&self) -> std::ops::Range<usize> {
        match self.rule {
            Rule::Caps => self.classes()..self.classes() + 1,
            Rule::Reservation => 0..self.classes(),
        }
    }

    /// The rule that treats all classes alike.
    pub(super) fn uniform(&self, bound: u32) -> Setting {
        let mut setting = vec![UNLIMITED; self.outer().end];
        setting[self.outer()].fill(bound);
        setting
    }

    pub(super) fn bounds_population(&self, setting: &[u32]) -> bool {
        [self.outer(), 0..self.classes()]
            .into_iter()
            .any(|bounds| !setting[bounds].contains(&UNLIMITED))
    }

    pub(super) fn policy(&self, setting: &[u32]) -> Result<Policy, Error> {
        let finite = |&bound: &u32| (bound != UNLIMITED).then_some(bound);
        Ok(match self.rule {
            Rule::Caps => {
                let bounds: Vec<_> = setting.iter().map(finite).collect();
                Policy::caps(&bounds[..self.classes()], bounds[self.classes()])?
            }
            Rule::Reservation => {
                let below =
                    setting.iter().map(|bound| finite(bound).map_or(f64::INFINITY, f64::from));
                Policy::reservation(&below.collect::<Vec<_>>())?
            }
        })
    }

    /// The setting nearest to a policy, if it is of this family.
    pub(super) fn setting_of(&self, policy: &Policy) -> Option<Setting> {
        policy.validate(self.classes()).ok()?;
        match self.rule {
            Rule::Caps => {
                let caps = policy.as_caps(self.classes())?;
                Some(
                    caps.max
                        .iter()
                        .chain([&caps.max_total])
                        .map(|max| max.unwrap_or(UNLIMITED))
                        .collect(),
                )
            }
            Rule::Reservation => {
                Some(policy.thresholds()?.iter().map(|below| below.round() as u32).collect())
            }
        }
    }

    /// For each bound, a value from which on it would have turned nobody away in this run.
    pub(super) fn reach(&self, record: &Record) -> Setting {
        let most = record.occupancy.len().saturating_sub(1) as u32;
        match self.rule {
            Rule::Caps => record.peaks.iter().chain([&most]).map(|peak| peak + 1).collect(),
            Rule::Reservation => {
                let widest = self.widths.iter().copied().max().unwrap_or(1);
                vec![
                    most.saturating_mul(widest).saturating_add(1).min(self.ceiling);
                    self.classes()
                ]
            }
        }
    }
}

/// A change of a bound `b`, by at least 1.
#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    /// By this times `b`.
    Coarse(f64),
    /// By this times `√b`, which is how far a population of that size strays.
    Fine(f64),
    /// To no bound at all.
    Lift,
}

impl Step {
    /// Takes the step in each bound of a `group`. A bound beyond its `reach` is lowered from there,
    /// and is not raised, since the gain is flat in between.
    pub(super) fn apply(self, setting: &[u32], group: &[usize], reach: &[u32]) -> Setting {
        let mut next = setting.to_vec();
        for &position in group {
            let from = setting[position].min(reach[position]);
            let change = match self {
                Self::Coarse(share) => share * f64::from(from.max(1)),
                Self::Fine(share) => share * f64::from(from.max(1)).sqrt(),
                Self::Lift => f64::INFINITY,
            };
            let size = (change.abs().round() as u32).max(1);
            if change < 0.0 {
                next[position] = from.saturating_sub(size);
            } else if from < reach[position] || size == UNLIMITED {
                next[position] = from.saturating_add(size);
            }
        }
        next
    }
}

/// The sets of classes whose bounds move together, in turn: the least valuable half, quarter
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
