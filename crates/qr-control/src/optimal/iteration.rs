//! Policy iteration with inexact, iterative solves.
//!
//! For any relative values `h`, no policy beats the greatest of `max_γ (r + Q h)`, and a policy
//! gains at least the least of its own `r + Q h`. So the bounds need no exact solve, and the early
//! solves are kept rough.

use qr_core::internal::Poisson;
use qr_core::{Event, checkpoint, effort, total};
use rayon::prelude::*;

use crate::metrics::TOLERANCE;
use crate::optimal::decision::{BLOCK, Decision, without};
use crate::optimal::stiff::Appraised;
use crate::{Bounds, Error};

const MAX_ITERATIONS: usize = 5_000;
/// Iterations without a better bound before giving up, on top of one for each level of the chain.
const STALL_ITERATIONS: usize = 40;
/// Bounds have improved once their width is below this fraction of what it was.
const PROGRESS: f64 = 0.999;
/// Each solve is asked for this fraction of the width of the bounds.
const FORCING: f64 = 1e-3;
/// An advantage this many times the largest reward rate marks a metastable region.
const METASTABLE_ADVANTAGE: f64 = 1e3;

/// The best table found, with an upper bound on all policies, and the number of policies tried.
pub(super) fn maximise(decision: &Decision) -> Result<(Appraised, usize), Error> {
    let (chain, size) = (&decision.chain, decision.size());
    let (mut admission, mut h) = (vec![0.0; decision.bonus.len()], vec![0.0; chain.len()]);
    let unknown = Bounds::new(f64::NEG_INFINITY, f64::INFINITY);
    let mut best = Appraised { admission: admission.clone(), gain: 0.0, bounds: unknown };
    let max_stale = STALL_ITERATIONS + total(chain.counts(chain.len() - 1)) as usize;
    let (mut stale, mut iterations) = (0, 0);
    while stale < max_stale && iterations < MAX_ITERATIONS {
        iterations += 1;
        let width = best.bounds.upper - best.bounds.lower;
        let tolerance = (FORCING * size.min(width)).max(0.005 * TOLERANCE * best.gain.abs());
        let rates = decision.reward_rates(&admission);
        let estimate = Poisson::new(chain, &admission).solve(&rates, &mut h, tolerance);
        checkpoint()?;
        let (upper, switched) = improve(decision, &h, &mut admission);
        best.bounds.upper = best.bounds.upper.min(upper);
        offer(&mut best, &admission, decision.gain_bounds(&admission, &h), estimate);
        let bounds = best.bounds;
        stale = match (bounds.upper - bounds.lower < PROGRESS * width, switched) {
            (true, _) => 0,
            (false, true) => stale + 1,
            (false, false) => stale + max_stale / 3,
        };
        tracing::info!("policy iteration {iterations}: gain in {bounds}");
        if bounds.is_tight(0.02 * TOLERANCE, 1e-16 * size)
            || (stale > 0 && bounds.is_tight(TOLERANCE, 1e-14 * size))
        {
            break;
        }
        if stale > 0 && upper > METASTABLE_ADVANTAGE * size {
            admit_towards(decision, &h, &mut admission, METASTABLE_ADVANTAGE * size);
        }
    }
    Ok((best, iterations))
}

/// Keeps a table whose gain, within `own` and about `estimate`, is proved to be the best so far.
fn offer(best: &mut Appraised, admission: &[f64], own: Bounds, estimate: f64) {
    if own.lower >= best.bounds.lower {
        best.admission.copy_from_slice(admission);
        best.bounds.lower = own.lower;
        best.gain = if own.contains(estimate) { estimate } else { own.lower.midpoint(own.upper) };
    }
}

/// Makes `admission` greedy for `h`, keeping the old choice in a tie so that it cannot cycle.
/// Returns the upper bound on the gain, and whether anything changed.
fn improve(decision: &Decision, h: &[f64], admission: &mut [f64]) -> (f64, bool) {
    let n = decision.chain.classes();
    let block = |(block, rows): (usize, &mut [f64])| {
        let (mut advantages, mut upper, mut switched) = (vec![0.0; n], f64::NEG_INFINITY, false);
        for (k, row) in rows.chunks_mut(n).enumerate() {
            let (mut worth, rounding) = decision.worth(block * BLOCK + k, h, &mut advantages);
            for (admit, &advantage) in row.iter_mut().zip(&advantages) {
                worth += advantage.max(0.0);
                if advantage.abs() > rounding {
                    switched |= std::mem::replace(admit, (advantage > 0.0).into()) != *admit;
                }
            }
            let rounding = without(
                rounding,
                advantages.iter().copied().filter(|&advantage| advantage < -rounding),
            );
            upper = if worth.is_nan() { f64::INFINITY } else { upper.max(worth + rounding) };
        }
        (upper, switched)
    };
    let blocks = admission.par_chunks_mut(BLOCK * n).enumerate().map(block);
    effort::unmetered(|| {
        blocks.reduce(|| (f64::NEG_INFINITY, false), |a, b| (a.0.max(b.0), a.1 || b.1))
    })
}

/// A better region that the policy never enters and all but never leaves has enormous relative
/// values, and greedy steps would approach it one state at a time. This admits every arrival on
/// the way to those whose advantage passes `threshold`.
fn admit_towards(decision: &Decision, h: &[f64], admission: &mut [f64], threshold: f64) {
    let (chain, n) = (&decision.chain, decision.chain.classes());
    let (mut leads_there, mut advantages) = (vec![false; chain.len()], vec![0.0; n]);
    for state in (0..chain.len()).rev() {
        decision.worth(state, h, &mut advantages);
        for (event, _, target) in chain.transitions(state) {
            if let Event::Arrival(class) = event
                && (leads_there[target] || advantages[class] > threshold)
            {
                (admission[state * n + class], leads_there[state]) = (1.0, true);
            }
        }
    }
}
