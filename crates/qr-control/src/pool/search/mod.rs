//! Searches for rules that can be deployed, where the best policy is out of reach.

pub(super) mod caps;
mod goal;
mod line;
pub(super) mod reservations;
mod thresholds;

use super::law::control::Control;
use super::law::depth::Depth;
use super::problem::Problem;
use super::relaxation::tidy::Rule;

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
fn horizon(problem: &Problem<'_>, rule: &Rule) -> u32 {
    let (base, reach) = (problem.unhindered(), rule.levels.reach(RARE));
    let classes = problem.pool.classes();
    let affordable =
        if classes == 1 { LONGEST_QUEUE } else { base.max(SHARED_QUEUE / classes).max(MARGIN) };
    let top = base + affordable.min(LONGEST_QUEUE).min(2 * reach.saturating_sub(base) + MARGIN);
    let admitting_all = Depth::enough(&Control::open(&problem.pool)).ok().and_then(Depth::last);
    [admitting_all, problem.ceiling()].into_iter().flatten().fold(top, usize::min) as u32
}
