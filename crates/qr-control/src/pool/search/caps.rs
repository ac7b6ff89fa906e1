//! A local search over caps, in which each step tries every value of one cap.

use std::collections::HashMap;

use qr_core::{Promise, QueueingSystem, Rewards};

use super::goal::{Goal, Rank, conclude};
use super::horizon;
use super::line::{Lines, Point};
use crate::pool::law::control::Control;
use crate::pool::law::solve;
use crate::pool::problem::{Found, Problem, Score};
use crate::pool::relaxation::Relaxed;
use crate::{Error, Policy};

/// The most products in trying every value of each cap once, which is a few seconds' work.
const MAX_SWEEP: f64 = 1e10;
/// The sweeps that a climb may always take, however large the pool.
const LEAST_SWEEPS: f64 = 6.0;
/// The products after which a search settles for what it has.
const BUDGET: f64 = 1e9;
/// How far one cap is pushed before the others may follow it.
const PUSHES: [i64; 8] = [-1, 1, -2, 2, -4, 4, -12, 12];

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
) -> Result<Found, Error> {
    let problem = Problem::new(model, rewards, promises)?;
    let (relaxed, horizon) = prepare(&problem)?;
    let (lines, goal) = (Lines::new(&problem, horizon), Goal::within_limits(&problem));
    let line_work = Lines::work(&problem, horizon)?;
    let search = |goal: &Goal, starts: &[Point]| Search::new(&lines, goal, line_work).run(starts);

    let mut starts = starts(&problem, &relaxed, horizon);
    if relaxed.prices.iter().any(|&price| price > 0.0) {
        starts.insert(0, search(&goal.priced(&relaxed.prices), &starts)?.0);
    }
    let (best, rank) = search(&goal, &starts)?;
    conclude(&problem, plainest(&problem, &goal, &best)?, relaxed.upper, |row| {
        let freer = search(&goal.eased(row, f64::INFINITY), std::slice::from_ref(&best))?.1;
        let cost = if goal.prefers(freer, rank) { freer.value - rank.value } else { 0.0 };
        Ok((Some(cost), if cost > 0.0 { relaxed.prices[row] } else { 0.0 }))
    })
}

/// The bound, and the highest level to consider.
fn prepare(problem: &Problem<'_>) -> Result<(Relaxed, u32), Error> {
    if problem.shares_deadlines() {
        return Err(Error::Unsupported { needs: "stays that later arrivals do not lengthen" });
    }
    let require_quick = |top: u32| {
        if Lines::work(problem, top)? * (problem.pool.classes() + 1) as f64 > MAX_SWEEP {
            return Err(qr_core::Error::too_large(
                "billion products a sweep",
                (MAX_SWEEP / 1e9) as usize,
            ));
        }
        Ok(top)
    };
    let relaxed = Relaxed::of(problem).or_else(|error| Relaxed::if_undecided(problem, error))?;
    let top = require_quick(horizon(problem, &relaxed.rule))?;
    Ok((relaxed, top))
}

/// No cap at all, and caps near the numbers that the best rule by level keeps present.
fn starts(problem: &Problem<'_>, relaxed: &Relaxed, top: u32) -> Vec<Point> {
    let classes = &relaxed.rule.score.evaluation.metrics.classes;
    let near = |deviations: f64| {
        let cap = |mean: f64| Some((mean + deviations * mean.sqrt()).round() as u32);
        Point { max: classes.iter().map(|class| cap(class.mean_number)).collect(), top }
    };
    vec![near(1.0), Point { max: vec![None; problem.pool.classes()], top }, near(3.0), near(0.0)]
}

/// The policy of a point and its exact score, without the caps that do nothing.
fn plainest(problem: &Problem<'_>, goal: &Goal, point: &Point) -> Result<(Policy, Score), Error> {
    let scored = |max: &[Option<u32>], top: Option<u32>| {
        let caps = Policy::caps(max, None)?;
        let policy =
            top.map_or(Ok(caps.clone()), |top| caps.with_max_level(problem.pool.widths(), top))?;
        let control =
            Control::of(&problem.pool, &policy).ok_or(Error::Unsupported { needs: "caps" })?;
        Ok::<_, Error>((policy, problem.score(&solve(&control)?)?))
    };
    let (mut max, mut top) = (point.max.clone(), Some(point.top));
    let mut best = scored(&max, top)?;
    let rank = goal.rank_of(&best.1);
    for dropped in [None].into_iter().chain((0..max.len()).map(Some)) {
        let (mut fewer, mut higher) = (max.clone(), top);
        if dropped.map_or(&mut higher, |class| &mut fewer[class]).take().is_none() {
            continue;
        }
        match scored(&fewer, higher) {
            Ok(other) if !goal.prefers(rank, goal.rank_of(&other.1)) => {
                (max, top, best) = (fewer, higher, other)
            }
            Err(error @ Error::Core(qr_core::Error::Interrupted)) => return Err(error),
            _ => {}
        }
    }
    Ok(best)
}

/// Caps are numbered by class, and that on the level comes last.
struct Search<'a> {
    lines: &'a Lines<'a>,
    goal: &'a Goal,
    /// The best point on each line seen, which is known by its cap and its point at 0.
    seen: HashMap<(usize, Point), (Point, Rank)>,
    line_work: f64,
}

impl<'a> Search<'a> {
    fn new(lines: &'a Lines<'a>, goal: &'a Goal, line_work: f64) -> Self {
        Self { lines, goal, seen: HashMap::new(), line_work }
    }

    fn is_spent(&self, caps: usize) -> bool {
        self.seen.len() as f64 > (BUDGET / self.line_work).max(LEAST_SWEEPS * caps as f64)
    }

    /// Climbs from each start, then pushes the best point off its ridge for as long as that pays.
    fn run(&mut self, starts: &[Point]) -> Result<(Point, Rank), Error> {
        let mut best = self.climb(starts[0].clone(), None)?;
        for start in &starts[1..] {
            let other = self.climb(start.clone(), None)?;
            if self.goal.prefers(other.1, best.1) {
                best = other;
            }
        }
        while let Some(better) = self.push(&best)? {
            tracing::info!("searching caps: {} after {} passes", better.1.value, self.seen.len());
            best = better;
        }
        Ok(best)
    }

    /// The first better point that follows from moving one cap and letting the others adapt.
    fn push(&mut self, (point, rank): &(Point, Rank)) -> Result<Option<(Point, Rank)>, Error> {
        let caps = point.max.len() + 1;
        for (step, cap) in PUSHES.into_iter().flat_map(|step| (0..caps).map(move |cap| (step, cap)))
        {
            if self.is_spent(caps) {
                break;
            }
            let Some(value) = point.max.get(cap).copied().unwrap_or(Some(point.top)) else {
                continue;
            };
            let moved = i64::from(value) + step;
            if moved < 0 || cap == caps - 1 && moved > self.lines.horizon.into() {
                continue;
            }
            let (adapted, adapted_rank) =
                self.climb(with(point, cap, Some(moved as u32)), Some(cap))?;
            if self.goal.prefers(adapted_rank, *rank) {
                let free = self.climb(adapted.clone(), None)?;
                let is_worse =
                    self.goal.prefers(adapted_rank, free.1) || !self.goal.prefers(free.1, *rank);
                return Ok(Some(if is_worse { (adapted, adapted_rank) } else { free }));
            }
        }
        Ok(None)
    }

    /// Takes the best value of each cap but `held` in turn, until none of them gains.
    fn climb(&mut self, start: Point, held: Option<usize>) -> Result<(Point, Rank), Error> {
        let caps = start.max.len() + 1;
        let order: Vec<usize> = (0..caps).filter(|&cap| Some(cap) != held).collect();
        let (mut best, mut settled) = (self.best_on_line(&start, order[0])?, 1);
        for &cap in order.iter().cycle().skip(1) {
            if settled >= order.len() || self.is_spent(caps) {
                break;
            }
            let next = self.best_on_line(&best.0, cap)?;
            (best, settled) =
                if self.goal.prefers(next.1, best.1) { (next, 1) } else { (best, settled + 1) };
        }
        Ok(best)
    }

    fn best_on_line(&mut self, point: &Point, cap: usize) -> Result<(Point, Rank), Error> {
        let key = (cap, with(point, cap, Some(0)));
        if let Some(known) = self.seen.get(&key) {
            return Ok(known.clone());
        }
        let is_class = cap < point.max.len();
        let ranks = if is_class {
            self.lines.of_class(point, cap, self.goal)?
        } else {
            self.lines.of_level(point, self.goal)?
        };
        // Of values that are as good, the highest is the least restrictive, and may be no cap at all.
        let last = ranks.len() - 1;
        let better = |best: usize, value: usize| {
            if self.goal.prefers(ranks[value], ranks[best]) { value } else { best }
        };
        let value = (0..last).rev().fold(last, better);
        let best =
            (with(point, cap, (value < last || !is_class).then_some(value as u32)), ranks[value]);
        self.seen.insert(key, best.clone());
        Ok(best)
    }
}

fn with(point: &Point, cap: usize, value: Option<u32>) -> Point {
    let mut moved = point.clone();
    match moved.max.get_mut(cap) {
        Some(max) => *max = value,
        None => moved.top = value.unwrap_or(point.top),
    }
    moved
}
