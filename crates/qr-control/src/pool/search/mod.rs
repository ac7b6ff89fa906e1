//! Searches for rules that can be deployed, where the best policy is out of reach.

pub(super) mod caps;
mod chain;
mod line;
pub(super) mod reservations;

use qr_core::effort;

use super::law::control::Control;
use super::law::depth::Depth;
use super::problem::{Problem, Score};
use super::relaxation::tidy::LevelRule;
use crate::constrained::{Constraint, SLACK};
use crate::metrics::TOLERANCE;
use crate::{BestFound, Error, Limit, Policy, Solution};

/// Levels that the best rule by level reaches less often than this are beyond its reach.
const RARE: f64 = 1e-15;
/// A search looks this far past twice the queue that the best rule by level reaches.
const MARGIN: usize = 16;
/// No search considers a longer queue, or a class's cap could take as long to try as all the rest.
const LONGEST_QUEUE: usize = 4_096;
/// A pass costs the square of the levels times the classes, so several classes share this much queue,
/// unless the servers are more.
const SHARED_QUEUE: usize = 1_500;

/// The highest level that a search considers.
fn horizon(problem: &Problem<'_>, rule: &LevelRule) -> u32 {
    let (base, reach) = (problem.unhindered(), rule.levels.reach(RARE));
    let classes = problem.pool.classes();
    let affordable =
        if classes == 1 { LONGEST_QUEUE } else { base.max(SHARED_QUEUE / classes).max(MARGIN) };
    let top = base + affordable.min(LONGEST_QUEUE).min(2 * reach.saturating_sub(base) + MARGIN);
    let admitting_all = Depth::enough(&Control::open(&problem.pool)).ok().and_then(Depth::last);
    [admitting_all, problem.ceiling()].into_iter().flatten().fold(top, usize::min) as u32
}

/// The result of a search, under the bound `upper`. `cost_and_price` searches again for a limit.
fn conclude(
    problem: &Problem<'_>,
    (policy, Score { evaluation, misses, .. }): (Policy, Score),
    upper: f64,
    mut cost_and_price: impl FnMut(usize) -> Result<(f64, f64), Error>,
) -> Result<BestFound, Error> {
    let passed =
        misses.iter().zip(&problem.constraints).map(|(miss, limit)| miss - limit.allowed());
    // The search and this evaluation round differently.
    let excess = passed.fold(0.0, f64::max);
    if excess > 2.0 * SLACK {
        return Err(Error::LimitsNotMet { excess });
    }
    let mut solution = Solution::new(policy, evaluation, upper);
    let proved = solution.gain_bounds.is_tight(TOLERANCE, 1e-12 * problem.scale());
    let limit = |(row, &constraint): (usize, &Constraint)| {
        cost_and_price(row).map(|(cost, price)| Limit::new(constraint, Some(cost), price))
    };
    let explained = if proved || !effort::is_bounded() { &problem.constraints[..] } else { &[] };
    solution.limits = match explained.iter().enumerate().map(limit).collect::<Result<Vec<_>, _>>() {
        // A search that had to settle would understate what a limit costs.
        _ if !explained.is_empty() && effort::should_settle() => Vec::new(),
        limits => limits?,
    };
    Ok(BestFound { solution, proved })
}
