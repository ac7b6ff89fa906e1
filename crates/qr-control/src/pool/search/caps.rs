//! A local search over caps, in which each step tries every value of one cap. The last cap is on
//! the level.

use std::cell::RefCell;
use std::collections::BTreeMap;

use qr_core::effort;
use qr_core::{Promise, QueueingSystem, Rewards};

use super::line::Lines;
use super::{conclude, horizon};
use crate::pool::law::control::Control;
use crate::pool::law::solve;
use crate::pool::problem::{Problem, Score};
use crate::pool::relaxation::Relaxed;
use crate::rule::climb::{Ranked, by_lines, without_needless};
use crate::rule::rank::Goal;
use crate::rule::{OPEN, Thresholds};
use crate::{BestFound, Error, Policy};

/// The most products in trying every value of each cap once, which is a few seconds' work.
const MAX_SWEEP: f64 = 1e10;
/// The sweeps that a climb may always take, however large the pool.
const LEAST_SWEEPS: f64 = 6.0;
/// The products after which a search settles for what it has.
const BUDGET: f64 = 1e9;
/// A step must gain this share of the rewards' size, which is well above their rounding.
const LEAST_STEP: f64 = 1e-13;
/// How far one cap is pushed before the others may follow it.
const PUSHES: [f64; 8] = [-1.0, 1.0, -2.0, 2.0, -4.0, 4.0, -12.0, 12.0];

/// Whether [`best_caps`] applies and is within its limit on work.
pub fn can_search_caps(
    model: &dyn QueueingSystem,
    rewards: &Rewards,
    promises: &[Promise],
) -> bool {
    let prepared = Problem::new(model, rewards, promises).and_then(|problem| prepare(&problem));
    matches!(prepared, Ok(_) | Err(Error::Infeasible(_)))
}

/// Good [caps](Policy::caps) for any pool: a local optimum with its exact gain, under the
/// [`upper_bound`](crate::pool::upper_bound) on every balanced policy.
///
/// `promises` has an entry for each class, or none. A limit's cost is what the search gains without
/// it. Whole caps have no slope, so the price of a limit that costs something is that in the bound.
///
/// # Errors
/// [`Error::Infeasible`] if no balanced policy meets the limits, and [`Error::LimitsNotMet`] if no
/// caps were found that do; [`Error::Unsupported`] for deadlines under processor sharing.
pub fn best_caps(
    model: &dyn QueueingSystem,
    rewards: &Rewards,
    promises: &[Promise],
) -> Result<BestFound, Error> {
    let problem = Problem::new(model, rewards, promises)?;
    let (relaxed, horizon) = prepare(&problem)?;
    let lines = Lines::new(&problem, horizon);
    let line_work = Lines::work(&problem, horizon)?;
    let search = |goal: &Goal, starts: &[Thresholds]| {
        CapSearch { lines: &lines, goal, seen: RefCell::default(), line_work }.run(starts)
    };
    let goal = Goal::within(&problem.constraints, LEAST_STEP * problem.scale());

    let mut starts = starts(&relaxed, horizon);
    if relaxed.prices.iter().any(|&price| price > 0.0) {
        let priced = Goal::priced(true, &relaxed.prices, goal.resolution);
        starts.insert(0, search(&priced, &starts)?.rule);
    }
    let Ranked { rule, rank } = search(&goal, &starts)?;
    conclude(&problem, plainest(&problem, &goal, &rule)?, relaxed.upper, |row| {
        let freer = search(&goal.eased(row, f64::INFINITY), std::slice::from_ref(&rule))?.rank;
        let cost = if freer.beats(rank) { freer.value - rank.value } else { 0.0 };
        Ok((cost, if cost > 0.0 { relaxed.prices[row] } else { 0.0 }))
    })
}

/// The bound, and the highest level to consider.
fn prepare(problem: &Problem<'_>) -> Result<(Relaxed, u32), Error> {
    problem.require_own_stays()?;
    let relaxed = Relaxed::of(problem)?;
    let top = horizon(problem, &relaxed.rule);
    if Lines::work(problem, top)? * (problem.pool.classes() + 1) as f64 > MAX_SWEEP {
        let limit = (MAX_SWEEP / 1e9) as usize;
        return Err(qr_core::Error::too_large("billion products a sweep", limit).into());
    }
    Ok((relaxed, top))
}

/// No cap at all, and caps near the numbers that the best rule by level keeps present.
fn starts(relaxed: &Relaxed, top: u32) -> Vec<Thresholds> {
    let classes = &relaxed.rule.score.evaluation.metrics.classes;
    let open = Thresholds::caps(classes.len()).with(classes.len(), top.into());
    let near = |deviations: f64| {
        let cap = |mean: f64| (mean + deviations * mean.max(0.0).sqrt()).round();
        open.map(|position, top| classes.get(position).map_or(top, |own| cap(own.mean_number)))
    };
    vec![near(1.0), open.clone(), near(3.0), near(0.0)]
}

/// The policy of some caps and its exact score, without the caps that do nothing.
fn plainest(
    problem: &Problem<'_>,
    goal: &Goal,
    caps: &Thresholds,
) -> Result<(Policy, Score), Error> {
    let classes = caps.classes();
    let scored = |caps: &Thresholds| {
        let by_class = caps.with(classes, OPEN).policy()?;
        let policy = match caps.cap(classes) {
            Some(top) => by_class.with_max_level(problem.pool.widths(), top)?,
            None => by_class,
        };
        let control =
            Control::of(&problem.pool, &policy).ok_or(Error::Unsupported { needs: "caps" })?;
        Ok::<_, Error>((policy, problem.score(&solve(&control)?)?))
    };
    let mut best = scored(caps)?;
    let rank = best.1.rank(goal);
    let level_first = [classes].into_iter().chain(0..classes);
    without_needless(caps.clone(), level_first, |plainer| match scored(plainer) {
        Ok(other) if !rank.beats(other.1.rank(goal)) => {
            best = other;
            Ok(true)
        }
        Err(error @ Error::Core(qr_core::Error::Interrupted)) => Err(error),
        _ => Ok(false),
    })?;
    Ok(best)
}

struct CapSearch<'a> {
    lines: &'a Lines<'a>,
    goal: &'a Goal,
    /// The best rule on each line seen, which is known by its position and its rule at 0.
    seen: RefCell<BTreeMap<(usize, Thresholds), Ranked>>,
    line_work: f64,
}

impl CapSearch<'_> {
    fn is_spent(&self, caps: &Thresholds) -> bool {
        let least = LEAST_SWEEPS * caps.values().len() as f64;
        self.seen.borrow().len() as f64 > (BUDGET / self.line_work).max(least)
            || effort::should_settle()
    }

    /// Climbs from each start, then pushes the best rule off its ridge for as long as that pays.
    fn run(&self, starts: &[Thresholds]) -> Result<Ranked, Error> {
        let mut best = self.climb(&starts[0], None)?;
        for start in starts[1..].iter().take_while(|_| !effort::should_settle()) {
            best.improve(self.climb(start, None)?);
        }
        while let Some(better) = self.push(&best)? {
            tracing::info!("searching caps: {}", better.rank.value);
            best = better;
        }
        Ok(best)
    }

    /// The first better rule that follows from moving one cap and letting the others adapt.
    fn push(&self, from: &Ranked) -> Result<Option<Ranked>, Error> {
        let level = from.rule.classes();
        let pushes = PUSHES.into_iter().flat_map(|by| (0..=level).map(move |cap| (cap, by)));
        for (position, by) in pushes.take_while(|_| !self.is_spent(&from.rule)) {
            let moved = from.rule.values()[position] + by;
            let highest = if position == level { self.lines.horizon } else { u32::MAX };
            if !(0.0..=highest.into()).contains(&moved) {
                continue;
            }
            let adapted = self.climb(&from.rule.with(position, moved), Some(position))?;
            if adapted.rank.beats(from.rank) {
                let free = self.climb(&adapted.rule, None)?;
                let is_worse = adapted.rank.beats(free.rank) || !free.rank.beats(from.rank);
                return Ok(Some(if is_worse { adapted } else { free }));
            }
        }
        Ok(None)
    }

    /// Takes the best value of each cap but `held` in turn, until none of them gains.
    fn climb(&self, start: &Thresholds, held: Option<usize>) -> Result<Ranked, Error> {
        let order: Vec<usize> = (0..=start.classes()).filter(|&cap| Some(cap) != held).collect();
        let on_line = |caps: &Thresholds, position| self.best_on_line(caps, position);
        by_lines(start, &order, on_line, |_| self.is_spent(start))
    }

    fn best_on_line(&self, caps: &Thresholds, position: usize) -> Result<Ranked, Error> {
        let key = (position, caps.with(position, 0.0));
        if let Some(known) = self.seen.borrow().get(&key) {
            return Ok(known.clone());
        }
        let is_class = position < caps.classes();
        let ranks = if is_class {
            self.lines.of_class(caps, position, self.goal)?
        } else {
            self.lines.of_level(caps, self.goal)?
        };
        // Of values that are as good, the highest is the least restrictive, and may be no cap at all.
        let last = ranks.len() - 1;
        let better =
            |best: usize, value: usize| if ranks[value].beats(ranks[best]) { value } else { best };
        let value = (0..last).rev().fold(last, better);
        let cap = if is_class && value == last { OPEN } else { value as f64 };
        let best = Ranked { rule: caps.with(position, cap), rank: ranks[value] };
        self.seen.borrow_mut().insert(key, best.clone());
        Ok(best)
    }
}
