//! Holding an exact answer to what recovers.
//!
//! Where the speed falls, the best policy in the long run may leave the door open to a collapse that
//! is too rare to cost anything. A limit on the total shuts it, and costs as little.

use qr_control::internal::{Thresholds, with_max_total};
use qr_control::{BestFound, Bounds, Policy};
use qr_core::{FAR, Speed};

use super::Question;
use crate::Result;
use crate::jobs::caveats::{highest_level, recovers};
use crate::jobs::exact::assess;
use crate::results::Bound;

/// The factor by which the limit on the total is lowered at a time.
const LOWERING: f64 = 0.85;
/// The relative width within which bounds prove a gain.
const PROVED: f64 = 1e-9;

/// The same answer if it recovers and keeps to the evidence. Otherwise, that answer under the
/// highest limit on the total that makes it do so, unless it can take none or then misses a limit.
pub(super) fn secure(question: &Question<'_>, mut best: BestFound) -> Result<Option<BestFound>> {
    let Question { scenario, parsed, seed, .. } = *question;
    let Some(speed) =
        parsed.facility().and_then(|own| own.speed.as_ref()).filter(|own| Speed::falls(own))
    else {
        return Ok(Some(best));
    };
    let (classes, highest) = (parsed.class_names().len(), highest_level(parsed));
    let room = parsed.facility().and_then(|own| own.capacity.max_total()).unwrap_or(FAR);
    let is_sound =
        |policy: &Policy| Ok::<_, crate::Error>(recovers(scenario, policy, seed)? != Some(false));
    if highest.is_none_or(|highest| room <= highest) && is_sound(&best.solution.policy)? {
        return Ok(Some(best));
    }
    let first = highest.unwrap_or(speed.flat_from()).min(room);
    let lower =
        |&total: &u32| Some((LOWERING * f64::from(total)) as u32).filter(|&total| total > 0);
    for total in std::iter::successors(Some(first), lower) {
        let Some(policy) = capped(&best.solution.policy, classes, total) else { break };
        if !is_sound(&policy)? {
            continue;
        }
        let (evaluation, exact) = assess(scenario, &policy, &[])?;
        let keeps_limits =
            parsed.promises().iter().zip(&exact.performance.classes).all(|(promise, class)| {
                let is_kept = |(fraction, limit)| {
                    class
                        .fraction(fraction)
                        .is_some_and(|own| Bound::new(fraction, limit).allows(own))
                };
                promise.limits().all(is_kept)
            });
        let (solution, lower) = (&mut best.solution, evaluation.gain_bounds.lower);
        solution.gain_bounds =
            Bounds::new(lower, solution.gain_bounds.upper.max(evaluation.metrics.gain));
        solution.metrics = evaluation.metrics;
        solution.policy = policy;
        best.proved &= solution.gain_bounds.upper - lower <= PROVED * lower.abs();
        return Ok(keeps_limits.then_some(best));
    }
    Ok(None)
}

/// The `policy` with at most `total` present, if it is a mask or a reservation.
fn capped(policy: &Policy, classes: usize, total: u32) -> Option<Policy> {
    if policy.kind_name() == "mask" || policy.admits_everyone() {
        return Some(with_max_total(policy, classes, total));
    }
    let thresholds = Thresholds::reservation(classes).of_policy(policy)?;
    thresholds.map(|_, threshold| threshold.min(total.into())).policy().ok()
}
