//! The ways of moving to better rules.

use super::rank::Rank;
use super::{OPEN, Thresholds};
use crate::Error;

/// A rule and its standing.
#[derive(Clone, Debug)]
pub(crate) struct Ranked {
    pub(crate) rule: Thresholds,
    pub(crate) rank: Rank,
}

impl Ranked {
    /// Becomes `other` if that is better, and says whether it did.
    pub(crate) fn improve(&mut self, other: Self) -> bool {
        let is_better = other.rule != self.rule && other.rank.beats(self.rank);
        if is_better {
            *self = other;
        }
        is_better
    }
}

/// Scores rules one at a time.
pub(crate) trait Scorer {
    /// The standing of a rule.
    fn rank(&mut self, rule: &Thresholds) -> Result<Rank, Error>;

    /// For each threshold, the value from which on it turns nobody away under `rule`.
    fn reach(&self, rule: &Thresholds) -> Vec<f64>;

    /// Whether the search has done all the work that it may.
    fn is_spent(&self) -> bool;

    /// `rule` without its idle thresholds, and its standing.
    fn ranked(&mut self, rule: &Thresholds) -> Result<Ranked, Error> {
        let rule = rule.open_from(&self.reach(rule));
        Ok(Ranked { rank: self.rank(&rule)?, rule })
    }
}

/// Moves `best` by `step` for as long as that pays. Where no single threshold gains, it moves two
/// together if `in_pairs`: along a ridge or a binding limit, one can only rise as another falls.
pub(crate) fn by_steps(
    scorer: &mut impl Scorer,
    best: &mut Ranked,
    step: f64,
    in_pairs: bool,
) -> Result<(), Error> {
    type Move = Vec<(usize, f64)>;
    let positions = best.rule.values().len();
    let shifts = || (0..positions).flat_map(|position| [(position, -step), (position, step)]);
    let singles: Vec<Move> = shifts().map(|shift| vec![shift]).collect();
    let pairs = shifts().flat_map(|a| shifts().filter(move |b| a.0 < b.0).map(move |b| vec![a, b]));
    let pairs: Vec<Move> = pairs.take_while(|_| in_pairs).collect();
    loop {
        let mut has_moved = false;
        for shifts in singles.iter().chain(&pairs) {
            if scorer.is_spent() || has_moved && shifts.len() > 1 {
                break;
            }
            let reach = scorer.reach(&best.rule);
            let moved = shifts.iter().fold(best.rule.clone(), |rule, &(position, by)| {
                rule.shifted(position, by, reach[position])
            });
            has_moved |= best.improve(scorer.ranked(&moved)?);
        }
        if !has_moved {
            return Ok(());
        }
    }
}

/// Gives each threshold of `order` in turn its best value, until none of them gains or `is_spent`
/// says so of the number of turns taken. It suits a score that one pass gives for every value.
pub(crate) fn by_lines<E>(
    start: &Thresholds,
    order: &[usize],
    mut best_on_line: impl FnMut(&Thresholds, usize) -> Result<Ranked, E>,
    is_spent: impl Fn(usize) -> bool,
) -> Result<Ranked, E> {
    let mut best = best_on_line(start, order[0])?;
    let mut settled = 1;
    for (turns, &position) in order.iter().cycle().enumerate().skip(1) {
        if settled >= order.len() || is_spent(turns) {
            break;
        }
        let next = best_on_line(&best.rule, position)?;
        settled = if best.improve(next) { 1 } else { settled + 1 };
    }
    Ok(best)
}

/// Opens each threshold of `order` in turn, where the rule without it `will_do`.
pub(crate) fn without_needless<E>(
    mut rule: Thresholds,
    order: impl Iterator<Item = usize>,
    mut will_do: impl FnMut(&Thresholds) -> Result<bool, E>,
) -> Result<Thresholds, E> {
    for position in order {
        let plainer = rule.with(position, OPEN);
        if plainer != rule && will_do(&plainer)? {
            rule = plainer;
        }
    }
    Ok(rule)
}
