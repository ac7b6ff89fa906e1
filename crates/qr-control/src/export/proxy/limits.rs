//! A rule as limits on sums of the counts.

use qr_gate::internal::{Levels, Mask};

use crate::Policy;
use crate::policy::Caps;

/// A level, `Σ width × count`, and where on it each class is admitted. A request must pass every
/// limit of its rule, and at most one of them tosses a coin.
#[derive(Clone, Debug)]
pub(super) struct Limit {
    pub(super) widths: Vec<u32>,
    pub(super) admit: Vec<Levels>,
}

/// The limits that refuse anyone, if the policy is caps or a reservation.
pub(super) fn of(policy: &Policy, classes: usize) -> Option<Vec<Limit>> {
    let mut limits = if let Some(caps) = policy.as_caps(classes) {
        let mut limits = of_caps(&thresholds(&caps));
        limits.extend(caps.max_level.map(|(widths, max)| {
            let below = |&width: &u32| (f64::from(max) + 1.0 - f64::from(width)).max(0.0);
            Limit { admit: widths.iter().map(below).map(Levels::Below).collect(), widths }
        }));
        limits
    } else if let Some(reservation) = policy.as_reservation() {
        let widths = reservation.widths.clone().unwrap_or_else(|| vec![1; classes]);
        vec![Limit { widths, admit: reservation.gates.clone() }]
    } else if let Some(admit) = policy.by_size() {
        vec![Limit { widths: vec![1; classes], admit: vec![Levels::of(admit); classes] }]
    } else {
        of_caps(&fractional_caps(policy.as_mixture()?.parts())?)
    };
    limits.retain(|limit| limit.admit.iter().any(|levels| *levels != Levels::OPEN));
    Some(limits)
}

/// The cap on each class, and then that on the total.
fn thresholds(caps: &Caps) -> Vec<f64> {
    let all = caps.max.iter().chain([&caps.max_total]);
    all.map(|max| max.map_or(f64::INFINITY, f64::from)).collect()
}

fn of_caps(thresholds: &[f64]) -> Vec<Limit> {
    let classes = thresholds.len() - 1;
    let limit = |(position, &threshold): (usize, &f64)| {
        let counted = (0..classes).map(|class| position == class || position == classes);
        let levels = |is_counted| if is_counted { Levels::Below(threshold) } else { Levels::OPEN };
        Limit {
            widths: counted.clone().map(u32::from).collect(),
            admit: counted.map(levels).collect(),
        }
    };
    thresholds.iter().enumerate().map(limit).collect()
}

/// Two sets of caps that differ by one in one place mix into caps with a fraction there: the
/// weight of the looser is the probability of taking the last place.
fn fractional_caps(parts: &[(Mask, f64)]) -> Option<Vec<f64>> {
    let caps = |(mask, ln_weight): &(Mask, f64)| {
        let caps = Caps::of(mask).filter(|caps| caps.max_level.is_none())?;
        Some((thresholds(&caps), ln_weight.exp()))
    };
    let [first, second] = parts else { return None };
    let ((mut mixed, _), (other, weight)) = (caps(first)?, caps(second)?);
    let differing: Vec<usize> = (0..mixed.len()).filter(|&k| mixed[k] != other[k]).collect();
    let [place] = differing[..] else { return None };
    let step = other[place] - mixed[place];
    mixed[place] += weight * step;
    (step.abs() == 1.0).then_some(mixed)
}
