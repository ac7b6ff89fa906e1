//! A local search over thresholds, for the pools where a reservation has no recursion.

use std::collections::HashMap;

use qr_core::{Chain, Promise, QueueingSystem, Rewards};

use super::goal::{Goal, Rank, conclude};
use super::horizon;
use crate::evaluate::metrics::Flows;
use crate::policy::reservation::{Gate, level_of};
use crate::pool::evaluate::chain_states;
use crate::pool::law::depth::Beyond;
use crate::pool::law::levels::Levels;
use crate::pool::problem::{Found, Problem, Score};
use crate::pool::relaxation::Relaxed;
use crate::{Error, Policy};

/// The most microstates of a chain on which reservations are searched.
pub const MAX_SEARCHED_STATES: usize = 20_000;
/// The states solved for, over all the rules tried, after which a search settles for what it has.
const BUDGET: usize = 4_000_000;
/// If the chain is too large otherwise, it stops where the best rule by level is this seldom.
const SELDOM: f64 = 1e-7;
/// The finest step of a fractional threshold. Only limits make one worth having.
const FINEST_STEP: f64 = 1.0 / 4096.0;
/// The easing of a limit over which its price is measured.
const EASING: f64 = 1e-3;

/// Whether [`search_reservations`] applies, on at most [`MAX_SEARCHED_STATES`] microstates.
pub fn can_search_reservations(
    model: &dyn QueueingSystem,
    rewards: &Rewards,
    promises: &[Promise],
) -> bool {
    let prepared =
        Problem::new(model, rewards, promises).and_then(|problem| prepare(model, &problem));
    matches!(prepared, Ok(_) | Err(Error::Infeasible(_)))
}

/// Good thresholds for any pool whose chain is small: a local optimum with its exact gain.
///
/// A reservation is not balanced, so only a first-come pool has an upper bound. `promises` has an
/// entry for each class, or none; a limit's cost and price are what the search gains without it,
/// and as it is eased. See [`best_by_level`](crate::pool::best_by_level) for a proof at any size.
///
/// # Errors
/// [`Error::LimitsNotMet`] if no thresholds were found that meet the limits;
/// [`Error::Unsupported`] for deadlines under processor sharing.
pub fn search_reservations(
    model: &dyn QueueingSystem,
    rewards: &Rewards,
    promises: &[Promise],
) -> Result<Found, Error> {
    let problem = Problem::new(model, rewards, promises)?;
    let (relaxed, top) = prepare(model, &problem)?;
    let mut search = Search::new(model, &problem, top)?;
    let goal = Goal::within_limits(&problem);

    let start = relaxed
        .rule
        .thresholds()
        .into_iter()
        .zip(&search.highest)
        .map(|(t, &most)| t.round().min(most));
    let mut best = search.climb(start.collect(), &goal)?;
    let open = search.highest.clone();
    if goal.prefers(search.rank(&open, &goal)?, best.1) || best.1.excess > 0.0 {
        let other = search.climb(open, &goal)?;
        best = if goal.prefers(other.1, best.1) { other } else { best };
    }
    let (thresholds, rank) = search.opened(best, &goal)?;

    let policy = Policy::reservation(&search.written(&thresholds))?.for_system(model)?;
    let score =
        search.score(&thresholds, |chain, admit| chain.stationary_distribution_under(admit))?;
    let upper = if problem.is_first_come() { relaxed.upper } else { f64::INFINITY };
    conclude(&problem, (policy, score), upper, |row| {
        let mut added = |easing: f64| {
            let freer = search.climb(thresholds.clone(), &goal.eased(row, easing))?.1;
            Ok::<_, Error>(if goal.prefers(freer, rank) { freer.value - rank.value } else { 0.0 })
        };
        Ok((Some(added(f64::INFINITY)?), added(EASING)? / EASING))
    })
}

/// The best rule by level, and the highest level to consider.
fn prepare(model: &dyn QueueingSystem, problem: &Problem<'_>) -> Result<(Relaxed, u32), Error> {
    if problem.shares_deadlines() {
        return Err(Error::Unsupported { needs: "stays that later arrivals do not lengthen" });
    }
    let relaxed = if problem.is_first_come() {
        Relaxed::of(problem).or_else(|error| Relaxed::if_undecided(problem, error))?
    } else {
        Relaxed::or_unlimited(problem)?
    };
    let far = horizon(problem, &relaxed.rule);
    let fits = |&top: &u32| {
        let widest = Policy::reservation(&highest_thresholds(problem, top));
        widest.is_ok_and(|widest| chain_states(model, &widest, MAX_SEARCHED_STATES).is_some())
    };
    let top = [far, relaxed.rule.levels.reach(SELDOM).saturating_add(1).min(far as usize) as u32]
        .into_iter()
        .find(fits);
    Ok((
        relaxed,
        top.ok_or(qr_core::Error::too_large("microstates to search", MAX_SEARCHED_STATES))?,
    ))
}

/// The thresholds that admit whoever keeps the level at or under `top`.
fn highest_thresholds(problem: &Problem<'_>, top: u32) -> Vec<f64> {
    problem.pool.widths().iter().map(|&width| (top + 1).saturating_sub(width).into()).collect()
}

type Solver = fn(&Chain, &[f64]) -> Result<Vec<f64>, qr_core::Error>;

struct Search<'a> {
    problem: &'a Problem<'a>,
    chain: Chain,
    top: u32,
    highest: Vec<f64>,
    /// The level of each microstate, and whether each class has room there.
    levels: Vec<usize>,
    room: Vec<bool>,
    seen: HashMap<Vec<u64>, Score>,
}

impl<'a> Search<'a> {
    fn new(model: &dyn QueueingSystem, problem: &'a Problem<'a>, top: u32) -> Result<Self, Error> {
        let (widths, classes) = (problem.pool.widths(), model.classes());
        let within = |_: &[u32], counts: &[u32], class: usize| {
            level_of(widths, counts) + u64::from(widths[class]) <= top.into()
        };
        let chain = Chain::reachable(model, within)?;
        let levels =
            (0..chain.len()).map(|state| level_of(widths, chain.counts(state)) as usize).collect();
        let mut room = vec![false; chain.len() * classes];
        for state in 0..chain.len() {
            let arrivals = chain.transitions(state).filter_map(|(event, ..)| event.arriving());
            arrivals.for_each(|class| room[state * classes + class] = true);
        }
        let highest = highest_thresholds(problem, top);
        Ok(Self { problem, chain, top, highest, levels, room, seen: HashMap::new() })
    }

    fn score(&self, thresholds: &[f64], solver: Solver) -> Result<Score, Error> {
        let (pool, classes) = (&self.problem.pool, thresholds.len());
        let admit = |(entry, &room): (usize, &bool)| {
            let level = self.levels[entry / classes] as u64;
            f64::from(room) * Gate::Below(thresholds[entry % classes]).at(level)
        };
        let admission: Vec<f64> = self.room.iter().enumerate().map(admit).collect();
        let probabilities = solver(&self.chain, &admission)?;
        let (law, mut present) = (vec![0.0; self.top as usize + 1], vec![0.0; classes]);
        let (admitted, rejected) = (vec![law.clone(); classes], vec![0.0; classes]);
        let mut levels = Levels {
            law,
            admitted,
            rejected,
            empty: probabilities[0],
            beyond: Beyond::AtMost(0.0),
        };
        for (state, (probability, &level)) in probabilities.iter().zip(&self.levels).enumerate() {
            levels.law[level] += probability;
            for (class, admit) in admission[state * classes..][..classes].iter().enumerate() {
                levels.admitted[class][level] += probability * admit;
                levels.rejected[class] += probability * (1.0 - admit);
                present[class] += probability * f64::from(self.chain.counts(state)[class]);
            }
        }
        let flows = present
            .into_iter()
            .enumerate()
            .map(|(k, present)| Flows { present, ..levels.flows(pool, k) });
        let mut score = self.problem.score_flows(&levels, &flows.collect::<Vec<_>>())?;
        score.evaluation.states = self.chain.len();
        Ok(score)
    }

    fn rank(&mut self, thresholds: &[f64], goal: &Goal) -> Result<Rank, Error> {
        let key: Vec<u64> = thresholds.iter().map(|threshold| threshold.to_bits()).collect();
        if !self.seen.contains_key(&key) {
            qr_core::checkpoint()?;
            // Elimination is surer than iteration, but too slow to use on every rule.
            let score =
                self.score(thresholds, |chain, admit| chain.stationary_distribution_under(admit))?;
            self.seen.insert(key.clone(), score);
        }
        Ok(goal.rank_of(&self.seen[&key]))
    }

    /// A pattern search: moves by a step while that pays, then by half as much.
    fn climb(&mut self, start: Vec<f64>, goal: &Goal) -> Result<(Vec<f64>, Rank), Error> {
        let last = self.seen.len() + BUDGET / self.chain.len();
        let mut best = (self.rank(&start, goal)?, start);
        let mut step = f64::from((self.top / 4).max(1).next_power_of_two());
        let finest = if self.problem.constraints.is_empty() { 1.0 } else { FINEST_STEP };
        while step >= finest && self.seen.len() < last {
            let before = best.0;
            for moves in neighbours(best.1.len(), step) {
                if self.seen.len() >= last || moves.len() > 1 && goal.prefers(best.0, before) {
                    break;
                }
                let mut moved = best.1.clone();
                for (class, by) in moves {
                    moved[class] = (moved[class] + by).clamp(0.0, self.highest[class]);
                }
                let rank = self.rank(&moved, goal)?;
                if goal.prefers(rank, best.0) {
                    best = (rank, moved);
                }
            }
            if !goal.prefers(best.0, before) {
                tracing::info!(
                    "searching reservations: {} after {} rules",
                    before.value,
                    self.seen.len()
                );
                step /= 2.0;
            }
        }
        Ok((best.1, best.0))
    }

    /// Raises as far as they go the thresholds that do nothing.
    fn opened(
        &mut self,
        (mut thresholds, rank): (Vec<f64>, Rank),
        goal: &Goal,
    ) -> Result<(Vec<f64>, Rank), Error> {
        for class in 0..thresholds.len() {
            let mut raised = thresholds.clone();
            raised[class] = self.highest[class];
            if !goal.prefers(rank, self.rank(&raised, goal)?) {
                thresholds = raised;
            }
        }
        Ok((thresholds, rank))
    }

    /// The thresholds, without those at which the pool has no room anyway.
    fn written(&self, thresholds: &[f64]) -> Vec<f64> {
        let is_whole = self.problem.ceiling().is_some_and(|ceiling| ceiling <= self.top as usize);
        let written = |(&threshold, &highest): (&f64, &f64)| {
            if is_whole && threshold >= highest { f64::INFINITY } else { threshold }
        };
        thresholds.iter().zip(&self.highest).map(written).collect()
    }
}

/// Moves of one threshold, and then of two together, which follow a ridge or the edge of a limit.
fn neighbours(classes: usize, step: f64) -> impl Iterator<Item = Vec<(usize, f64)>> {
    let singles = move || (0..classes).flat_map(move |class| [(class, -step), (class, step)]);
    let pairs =
        singles().flat_map(move |a| singles().filter(move |b| a.0 < b.0).map(move |b| vec![a, b]));
    singles().map(|single| vec![single]).chain(pairs)
}
