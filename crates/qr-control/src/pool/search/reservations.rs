//! A local search over thresholds, for the pools where a reservation has no recursion.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use qr_core::{Promise, QueueingSystem, Rewards};

use super::goal::{Goal, Rank, conclude};
use super::horizon;
use super::thresholds::{Thresholds, chain_up_to};
use crate::evaluate::aggregation::EXACT;
use crate::optimal::evaluate::on_chain;
use crate::pool::evaluate::chain_states;

use crate::pool::problem::{Found, Problem, Score};
use crate::pool::relaxation::Relaxed;
use crate::{Bounds, Error, Policy};

/// The most microstates of a chain on which reservations are searched.
pub const MAX_SEARCHED_STATES: usize = 20_000;
/// The states times the rounds of sweeps after which a climb settles for what it has: a few seconds.
const BUDGET: usize = 10_000_000;
/// The error allowed in the law of a rule that is only being compared.
const ROUGH: f64 = 1e-10;
/// A move must gain this share of the rewards' size, which is well above that error.
const LEAST_STEP: f64 = 1e-9;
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
    let chain = chain_up_to(model, problem.pool.widths(), top)?;
    let mut search = Search {
        rules: Thresholds::new(&problem, &chain),
        top,
        highest: highest_thresholds(&problem, top),
        is_limited: !problem.constraints.is_empty(),
        seen: HashMap::new(),
    };
    let goal = Goal::within_limits(&problem).coarser(LEAST_STEP);
    let (thresholds, rank) = search.run(relaxed.rule.thresholds(), &goal)?;

    // A threshold at which the pool has no room anyway is no rule.
    let is_whole = problem.ceiling().is_some_and(|ceiling| ceiling <= top as usize);
    let written = thresholds.iter().zip(&search.highest).map(|(&threshold, &highest)| {
        if is_whole && threshold >= highest { f64::INFINITY } else { threshold }
    });
    let policy = Policy::reservation(&written.collect::<Vec<_>>())?.for_system(model)?;
    let mut score = vouched(search.rules.score(&thresholds, EXACT)?, model, rewards, &policy)?;
    score.evaluation.states = chain.len();

    let upper = if problem.is_first_come() { relaxed.upper } else { f64::INFINITY };
    conclude(&problem, (policy, score), upper, |row| {
        let mut added = |easing: f64| {
            let freer = search.climb(thresholds.clone(), &goal.eased(row, easing))?.1;
            Ok::<_, Error>(if goal.prefers(freer, rank) { freer.value - rank.value } else { 0.0 })
        };
        let cost = added(f64::INFINITY)?;
        Ok((Some(cost), if cost > 0.0 { added(EASING)? / EASING } else { 0.0 }))
    })
}

/// The sweeps prove nothing of their error, so the bounds take in those of an evaluation that does.
fn vouched(
    mut score: Score,
    model: &dyn QueueingSystem,
    rewards: &Rewards,
    policy: &Policy,
) -> Result<Score, Error> {
    let Bounds { lower, upper } = match on_chain(model, rewards, policy) {
        Ok(proved) => proved.gain_bounds,
        // Loose bounds still hold, and are no reason to withhold the rule.
        Err(Error::NotConverged { bounds }) => bounds,
        Err(other) => return Err(other),
    };
    let own = score.evaluation.gain_bounds;
    score.evaluation.gain_bounds =
        Bounds::new(own.lower.min(lower - score.late), own.upper.max(upper - score.late));

    Ok(score)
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

struct Search<'a> {
    rules: Thresholds<'a>,
    top: u32,
    highest: Vec<f64>,
    is_limited: bool,
    seen: HashMap<Vec<u64>, Score>,
}

impl Search<'_> {
    fn rank(&mut self, thresholds: &[f64], goal: &Goal) -> Result<Rank, Error> {
        let score = match self.seen.entry(thresholds.iter().map(|t| t.to_bits()).collect()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(self.rules.score(thresholds, ROUGH)?),
        };
        Ok(goal.rank_of(score))
    }

    /// Climbs from `start`, and from admitting everyone if that promises more.
    fn run(&mut self, start: Vec<f64>, goal: &Goal) -> Result<(Vec<f64>, Rank), Error> {
        let open = self.highest.clone();
        let start = start.iter().zip(&open).map(|(threshold, &most)| threshold.round().min(most));
        let mut best = self.climb(start.collect(), goal)?;
        if best.1.excess > 0.0 || goal.prefers(self.rank(&open, goal)?, best.1) {
            let other = self.climb(open, goal)?;
            best = if goal.prefers(other.1, best.1) { other } else { best };
        }
        self.opened(best, goal)
    }

    /// A pattern search: moves by a step while that pays, then by half as much.
    fn climb(&mut self, start: Vec<f64>, goal: &Goal) -> Result<(Vec<f64>, Rank), Error> {
        let last = self.rules.work() + BUDGET;
        let mut best = (self.rank(&start, goal)?, start);
        let mut step = f64::from((self.top / 16).max(1).next_power_of_two());
        let finest = if self.is_limited { FINEST_STEP } else { 1.0 };
        while step >= finest && self.rules.work() < last {
            let before = best.0;
            for moves in neighbours(best.1.len(), step) {
                if self.rules.work() >= last || moves.len() > 1 && goal.prefers(best.0, before) {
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
}

/// Moves of one threshold, and then of two together, which follow a ridge or the edge of a limit.
fn neighbours(classes: usize, step: f64) -> impl Iterator<Item = Vec<(usize, f64)>> {
    let singles = move || (0..classes).flat_map(move |class| [(class, -step), (class, step)]);
    let pairs =
        singles().flat_map(move |a| singles().filter(move |b| a.0 < b.0).map(move |b| vec![a, b]));
    singles().map(|single| vec![single]).chain(pairs)
}
