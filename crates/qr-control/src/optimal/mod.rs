//! The best and the worst of all policies, by policy iteration on microstates.

pub(crate) mod decision;
mod double;
mod elimination;
pub(crate) mod evaluate;
mod iteration;
mod stiff;

use qr_core::{Chain, QueueingSystem, Rewards};

use crate::metrics::TOLERANCE;
use crate::optimal::decision::{Decision, policy_of};
use crate::optimal::stiff::Appraised;
use crate::{Bounds, Error, Policy};

/// Bounds this close, for each unit of the largest reward rate, count as met whatever the gain.
const FLOOR: f64 = 1e-12;
/// The multiplications spent on narrowing bounds that are within the floor, but not within the
/// tolerance of the gain.
const POLISHING_BUDGET: f64 = 5e7;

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
/// Where rates span so many decades that the bounds stay apart, a chain of up to a few thousand
/// states, or a narrow one, is solved again by elimination in extended precision.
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

/// Iterates in `f64`, and goes on in extended precision if the bounds stay apart.
fn maximise(decision: &Decision) -> Result<Optimum, Error> {
    let (mut best, mut iterations) = iteration::maximise(decision)?;
    let is_met = |bounds: Bounds| bounds.is_tight(TOLERANCE, FLOOR * decision.size());
    if !best.bounds.is_tight(TOLERANCE, 0.0) {
        let budget = if is_met(best.bounds) { POLISHING_BUDGET } else { stiff::BUDGET };
        if let Some((precise, policies)) =
            stiff::maximise(decision, best.admission.clone(), budget)?
        {
            let upper = best.bounds.upper.min(precise.bounds.upper);
            if precise.bounds.lower > best.bounds.lower {
                (best, iterations) = (precise, iterations + policies);
            }
            best.bounds.upper = upper;
        }
    }
    let Appraised { admission, gain, bounds } = best;
    if !is_met(bounds) {
        return Err(Error::NotConverged { bounds });
    }
    let gain_bounds = Bounds::new(bounds.lower, bounds.upper.max(bounds.lower));
    Ok(Optimum {
        policy: policy_of(decision, &admission)?,
        gain: gain.max(gain_bounds.lower).min(gain_bounds.upper) + 0.0,
        gain_bounds,
        states: decision.chain.len(),
        iterations,
    })
}
