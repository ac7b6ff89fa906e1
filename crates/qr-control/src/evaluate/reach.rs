//! How deep an unbounded space can be truncated, and how much weight must lie at that depth.
//!
//! Let `W(k)` be the weight of the macrostates with `k` customers. A model bounds `W(k) / W(k − 1)`
//! from below, so a truncation that could never be deep enough is known before it is built.

use qr_core::internal::count_up_to;
use qr_core::{FerrersSet, ProductForm, Weight, total};

use crate::evaluate::lattice::levels_from;

/// With fewer states than this, a truncation costs less than a forecast of the deeper ones.
pub(crate) const FORECAST_FROM: usize = 5_000;

/// The depths after `level` at which the truncation of a set is within the limit on macrostates.
pub(crate) fn deeper_levels(
    classes: usize,
    contains: &dyn Fn(&[u32]) -> bool,
    level: u32,
) -> Vec<u32> {
    let limit = FerrersSet::max_len(classes);
    let fits = |&level: &u32| {
        if contains(&vec![level; classes]) {
            simplex_size(classes, level) <= limit as f64
        } else {
            count_up_to(classes, &|x| total(x) <= level.into() && contains(x), limit).is_some()
        }
    };
    levels_from(level, classes)
        .skip(1)
        .take_while(|&level| level as usize <= limit)
        .take_while(fits)
        .collect()
}

/// The number of macrostates with at most `level` customers.
fn simplex_size(classes: usize, level: u32) -> f64 {
    (1..=classes).fold(1.0, |size, k| size * (f64::from(level) + k as f64) / k as f64)
}

/// A lower bound on `W(k)` for each `k` up to `deepest`, with loads scaled by `thinning`. The ratio
/// of a later entry to an earlier one is a lower bound too. No capacity may be met on the way.
pub(crate) fn least_weights(
    model: &dyn ProductForm,
    thinning: &[f64],
    deepest: u32,
) -> Option<Vec<Weight>> {
    let mut weights = vec![Weight::ONE];
    for level in 1..=deepest {
        let growth = model.least_growth(thinning, level).filter(|growth| growth.is_normal())?;
        weights.push(weights[level as usize - 1] * growth);
    }
    Some(weights)
}
