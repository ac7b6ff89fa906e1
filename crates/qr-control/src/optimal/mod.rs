//! The best and the worst of all policies, by policy iteration on microstates.

pub(crate) mod decision;

use qr_core::internal::Poisson;
use qr_core::{Chain, Event, QueueingSystem, Rewards};
use rayon::prelude::*;

use crate::evaluate::metrics::TOLERANCE;
use crate::optimal::decision::{BLOCK, Decision, policy_of, without};
use crate::{Bounds, Error, Policy};

const MAX_ITERATIONS: usize = 5_000;
/// Iterations without a better bound before giving up, on top of one for each level of the chain.
const PATIENCE: usize = 40;
/// An advantage this many times the largest reward rate marks a region that is hardly ever left.
const LURE: f64 = 1e3;

/// The best, or the worst, of all policies.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Optimum {
    /// The policy. It is deterministic, and may depend on the microstate.
    pub policy: Policy,
    /// Its gain.
    pub gain: f64,
    /// Bounds, within 1e-9 relatively, on both that gain and the optimal one.
    pub gain_bounds: Bounds,
    /// The number of microstates.
    pub states: usize,
    /// The number of policies evaluated.
    pub iterations: usize,
}

/// The optimal policy of a finite system, balanced or not. The system need not be
/// quasi-reversible. Memory is linear in the number of transitions, and all threads are used.
///
/// # Errors
/// [`qr_core::Error::Unbounded`] if the population has no limit; [`Error::NotConverged`] with the
/// bounds reached.
pub fn optimal(system: &dyn QueueingSystem, rewards: &Rewards) -> Result<Optimum, Error> {
    maximise(&Decision::new(Chain::new(system)?, rewards)?)
}

/// The policy with the least gain; see [`optimal`].
pub fn worst(system: &dyn QueueingSystem, rewards: &Rewards) -> Result<Optimum, Error> {
    let flip = |bounds: Bounds| Bounds::new(-bounds.upper, -bounds.lower);
    match maximise(&Decision::new(Chain::new(system)?, rewards)?.negated()) {
        Ok(best) => {
            Ok(Optimum { gain: 0.0 - best.gain, gain_bounds: flip(best.gain_bounds), ..best })
        }
        Err(Error::NotConverged { bounds }) => Err(Error::NotConverged { bounds: flip(bounds) }),
        Err(other) => Err(other),
    }
}

/// The paper's loss: how far the best balanced gain is below the optimal one, as a fraction of the
/// range from the worst gain to the optimal. It is 0 where the two agree within the tolerance.
pub fn cost_of_balance(optimal_gain: f64, balanced_gain: f64, worst_gain: f64) -> f64 {
    let shortfall = optimal_gain - balanced_gain;
    if shortfall <= TOLERANCE * optimal_gain.abs() || optimal_gain <= worst_gain {
        0.0
    } else {
        (shortfall / (optimal_gain - worst_gain)).min(1.0)
    }
}

/// For any relative values `h`, no policy beats the greatest of `max_γ (r + Q h)`, and a policy
/// gains at least the least of its own `r + Q h`. So the bounds need no exact solve, and the early
/// solves are kept rough.
fn maximise(decision: &Decision) -> Result<Optimum, Error> {
    let chain = &decision.chain;
    let mut admission = vec![0.0; decision.bonus.len()];
    let mut h = vec![0.0; chain.len()];
    let size = decision
        .base
        .iter()
        .chain(&decision.bonus)
        .fold(0.0, |size: f64, rate| size.max(rate.abs()));
    let (mut best, mut bounds, mut gain) =
        (admission.clone(), Bounds::new(f64::NEG_INFINITY, f64::INFINITY), 0.0);
    let patience = PATIENCE + qr_core::internal::total(chain.counts(chain.len() - 1)) as usize;
    let (mut gap, mut stale, mut iterations) = (size, 0, 0);
    while stale < patience && iterations < MAX_ITERATIONS {
        iterations += 1;
        let tolerance = (1e-3 * gap).max(0.005 * TOLERANCE * f64::abs(gain));
        let estimate = Poisson::new(chain, &admission).solve(
            &decision.reward_rates(&admission),
            &mut h,
            tolerance,
        );
        let (upper, switched) = improve(decision, &h, &mut admission);
        let own = decision.gain_bounds(&admission, &h);
        let width = bounds.upper - bounds.lower;
        if own.lower >= bounds.lower {
            best.clone_from(&admission);
            (bounds.lower, gain) = (
                own.lower,
                if own.contains(estimate) { estimate } else { own.lower.midpoint(own.upper) },
            );
        }
        bounds.upper = bounds.upper.min(upper);
        gap = gap.min(bounds.upper - bounds.lower);
        stale = if bounds.upper - bounds.lower < 0.999 * width {
            0
        } else if switched {
            stale + 1
        } else {
            stale + patience / 3
        };
        tracing::info!("policy iteration {iterations}: gain in {bounds}");
        if bounds.is_tight(0.02 * TOLERANCE, 1e-16 * size)
            || (stale > 0 && bounds.is_tight(TOLERANCE, 1e-14 * size))
        {
            break;
        }
        if stale > 0 && upper > LURE * size {
            open_the_way(decision, &h, &mut admission, LURE * size);
        }
    }
    if !bounds.is_tight(TOLERANCE, 1e-12 * size) {
        return Err(Error::NotConverged { bounds });
    }
    let gain_bounds = Bounds::new(bounds.lower, bounds.upper.max(bounds.lower));
    Ok(Optimum {
        policy: policy_of(decision, &best)?,
        gain: gain.min(gain_bounds.upper) + 0.0,
        gain_bounds,
        states: chain.len(),
        iterations,
    })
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
    admission
        .par_chunks_mut(BLOCK * n)
        .enumerate()
        .map(block)
        .reduce(|| (f64::NEG_INFINITY, false), |a, b| (a.0.max(b.0), a.1 || b.1))
}

/// A better region that the policy never enters and all but never leaves has enormous relative
/// values, and greedy steps would approach it one state at a time. This admits every arrival on
/// the way to those whose advantage passes `threshold`.
fn open_the_way(decision: &Decision, h: &[f64], admission: &mut [f64], threshold: f64) {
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
