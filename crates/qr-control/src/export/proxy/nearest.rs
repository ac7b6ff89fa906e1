//! The rule to offer in place of one that a proxy cannot enforce. It is near in its decisions;
//! nothing is claimed of its gain.

use qr_core::internal::alone;
use qr_core::total;
use qr_gate::internal::Levels;

use super::Proxy;
use super::nginx::MAX_COUNT;
use crate::Policy;

pub(super) fn of(policy: &Policy, classes: usize, proxy: Proxy) -> Option<Policy> {
    if let Some(mixture) = policy.as_mixture() {
        let (heaviest, _) = mixture.parts().iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        return of(&heaviest.clone().into(), classes, proxy);
    }
    if let Some(admit) = policy.by_size() {
        return whole_thresholds(&vec![Levels::of(admit); classes], 1);
    }
    if let Some(reservation) = policy.as_reservation() {
        return whole_thresholds(&reservation.gates, reservation.units().map_or(1, widest));
    }
    (!policy.depends_on_microstates()).then(|| caps_around(policy, classes, proxy))?
}

fn widest(widths: &[u32]) -> u32 {
    widths.iter().copied().fold(1, u32::max)
}

/// The reservation with whole thresholds that differs at the fewest levels. Each request counts as
/// `width`, so that the level is never underrated.
fn whole_thresholds(gates: &[Levels], width: u32) -> Option<Policy> {
    let threshold = |levels: &Levels| match levels {
        Levels::Below(threshold) => threshold.round(),
        Levels::Listed(admit) => {
            let agreements = admit.iter().scan(0.0, |sum, probability| {
                *sum += 2.0 * probability - 1.0;
                Some(*sum)
            });
            let by_threshold = std::iter::once(0.0).chain(agreements).enumerate();
            by_threshold.max_by(|a, b| f64::total_cmp(&a.1, &b.1)).map_or(0.0, |(t, _)| t as f64)
        }
    };
    let most = f64::from(MAX_COUNT) * f64::from(width);
    let countable = |threshold: f64| if threshold > most { f64::INFINITY } else { threshold };
    let below: Vec<f64> = gates.iter().map(threshold).map(countable).collect();
    Policy::reservation(&below).ok()?.with_widths(&vec![width; gates.len()]).ok()
}

/// Caps each class where it stops being admitted when it is alone, and the total where a mask does.
fn caps_around(policy: &Policy, classes: usize, proxy: Proxy) -> Option<Policy> {
    let counts: Vec<u32> = (0..=MAX_COUNT).collect();
    let cap = |class: usize| {
        let admits = |&count: &u32| {
            policy.admission_probability(&alone(classes, class, count), class) >= 0.5
        };
        counts.get(counts.partition_point(admits)).copied()
    };
    let max: Vec<Option<u32>> = (0..classes).map(cap).collect();
    let Some(mask) = policy.as_mask() else { return Policy::caps(&max, None).ok() };
    let of_points = mask.maximal().and_then(|points| points.iter().map(|x| total(x)).max());
    let of_level = mask.max_level.as_ref().filter(|_| proxy == Proxy::Nginx);
    let of_level = of_level.map(|(widths, max)| max / widest(widths));
    let totals = [mask.max_total, of_level].into_iter().flatten().map(u64::from).chain(of_points);
    let sum_of_caps: Option<u64> = max.iter().map(|max| max.map(u64::from)).sum();
    let binds = |&most: &u64| most <= MAX_COUNT.into() && sum_of_caps.is_none_or(|sum| most < sum);
    let caps = Policy::caps(&max, totals.min().filter(binds).map(|most| most as u32)).ok()?;
    match mask.max_level.as_ref().filter(|_| proxy == Proxy::Haproxy) {
        Some((widths, max)) => caps.with_max_level(widths, *max).ok(),
        None => Some(caps),
    }
}
