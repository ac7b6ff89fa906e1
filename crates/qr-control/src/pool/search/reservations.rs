//! A local search over thresholds, for the pools where a reservation has no recursion.

use std::collections::BTreeMap;

use qr_core::effort;
use qr_core::{Promise, QueueingSystem, Rewards};

use super::chain::{OnChain, chain_up_to};
use super::{conclude, horizon};
use crate::optimal::evaluate::on_chain;
use crate::pool::evaluate::chain_states;
use crate::pool::problem::{Problem, Score};
use crate::pool::relaxation::Relaxed;
use crate::rule::Thresholds;
use crate::rule::climb::{Ranked, Scorer, by_steps, without_needless};
use crate::rule::rank::{Goal, Rank};
use crate::stationary::EXACT;
use crate::{BestFound, Bounds, Error, Policy};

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
) -> Result<BestFound, Error> {
    let problem = Problem::new(model, rewards, promises)?;
    let (relaxed, top) = prepare(model, &problem)?;
    let chain = chain_up_to(model, problem.pool.widths(), top)?;
    let goal = Goal::within(&problem.constraints, LEAST_STEP * problem.scale());
    let mut search = ReservationSearch {
        chain: OnChain::new(&problem, &chain),
        goal: goal.clone(),
        first_step: f64::from((top / 16).max(1).next_power_of_two()),
        finest_step: if problem.constraints.is_empty() { 1.0 } else { FINEST_STEP },
        highest: highest_thresholds(&problem, top),
        seen: BTreeMap::new(),
        work_allowed: 0,
    };
    let Ranked { rule, rank } = search.run(&relaxed.rule.thresholds())?;

    // A threshold at the edge of the chain is a true rule, unless the pool has no more room.
    let is_whole = problem.ceiling().is_some_and(|ceiling| ceiling <= top as usize);
    let written = rule.map(|k, below| if is_whole { below } else { below.min(search.highest[k]) });
    let policy = written.policy()?.for_system(model)?;
    let score = search.chain.score(rule.values(), EXACT)?;
    let mut score = with_proved_bounds(score, model, rewards, &policy)?;
    score.evaluation.states = chain.len();

    let upper = if problem.is_first_come() { relaxed.upper } else { f64::INFINITY };
    conclude(&problem, (policy, score), upper, |row| {
        let mut added = |easing: f64| {
            search.goal = goal.eased(row, easing);
            let freer = search.climb(&rule)?.rank;
            Ok::<_, Error>(if freer.beats(rank) { freer.value - rank.value } else { 0.0 })
        };
        let cost = added(f64::INFINITY)?;
        Ok((cost, if cost > 0.0 { added(EASING)? / EASING } else { 0.0 }))
    })
}

/// The sweeps prove nothing of their error, so the bounds take in those of an evaluation that does.
fn with_proved_bounds(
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
    problem.require_own_stays()?;
    let relaxed = if problem.is_first_come() {
        Relaxed::of(problem)?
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

struct ReservationSearch<'a> {
    chain: OnChain<'a>,
    goal: Goal,
    first_step: f64,
    finest_step: f64,
    /// The thresholds that admit whoever the chain has room for.
    highest: Vec<f64>,
    seen: BTreeMap<Thresholds, Score>,
    /// The work on the chain at which the current climb ends.
    work_allowed: usize,
}

impl Scorer for ReservationSearch<'_> {
    fn rank(&mut self, rule: &Thresholds) -> Result<Rank, Error> {
        if !self.seen.contains_key(rule) {
            self.seen.insert(rule.clone(), self.chain.score(rule.values(), ROUGH)?);
        }
        Ok(self.seen[rule].rank(&self.goal))
    }

    fn reach(&self, _: &Thresholds) -> Vec<f64> {
        self.highest.clone()
    }

    fn is_spent(&self) -> bool {
        self.chain.work() >= self.work_allowed || effort::should_settle()
    }
}

impl ReservationSearch<'_> {
    /// Climbs from `start`, and from admitting everyone if that promises more.
    fn run(&mut self, start: &[f64]) -> Result<Ranked, Error> {
        let open = Thresholds::reservation(start.len());
        let mut best = self.climb(&open.map(|class, _| start[class].round()))?;
        if best.rank.excess > 0.0 || self.rank(&open)?.beats(best.rank) {
            best.improve(self.climb(&open)?);
        }
        let Ranked { rule, rank } = best;
        let will_do = |plainer: &Thresholds| self.rank(plainer).map(|other| !rank.beats(other));
        Ok(Ranked { rule: without_needless(rule, 0..start.len(), will_do)?, rank })
    }

    /// A pattern search: moves by a step while that pays, then by half as much.
    fn climb(&mut self, start: &Thresholds) -> Result<Ranked, Error> {
        self.work_allowed = self.chain.work() + BUDGET;
        let mut best = self.ranked(start)?;
        let mut step = self.first_step;
        while step >= self.finest_step && !self.is_spent() {
            by_steps(self, &mut best, step, true)?;
            tracing::info!("searching reservations: {} at a step of {step}", best.rank.value);
            step /= 2.0;
        }
        Ok(best)
    }
}
