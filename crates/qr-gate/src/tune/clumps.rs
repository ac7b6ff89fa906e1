//! Telling whether completions are reported in clumps.
//!
//! An event loop wakes, reports all that has finished, and then admits all who wait. So the level
//! is high while it sleeps and low while it reports, and the high levels seem the slow ones. The
//! remedy is to credit time and completions to the level of a moment before. That blurs the speed,
//! so it is done only as far as there are clumps. Departures from a quasi-reversible system are
//! Poisson, and clumps show as more short gaps between completions than that law has.

use super::observer::{SECOND, Window};

/// A gap is short under each of these parts of the mean gap.
const SHORT: [f64; 3] = [0.03, 0.15, 0.5];
/// So many gaps are remembered, and they are mixed with `PRIOR` that show no clumps.
const MEMORY: f64 = 2_000.0;
const PRIOR: f64 = 50.0;
/// The excess in the share of short gaps that may be chance, and the one that leaves no doubt.
const EXCESS: [f64; 2] = [0.04, 0.1];

#[derive(Debug, Default)]
pub(super) struct Clumps {
    gaps: f64,
    /// The short gaps, less those that the Poisson law has.
    excess: [f64; 3],
}

impl Clumps {
    pub(super) fn add(&mut self, window: &Window) {
        let mean = SECOND * window.seconds / window.completed();
        let times = || window.departures.iter().filter(|own| own.is_completed).map(|own| own.time);
        let gaps = || times().zip(times().skip(1)).map(|(last, next)| (next - last) as f64 / mean);
        let count = gaps().count() as f64;
        let kept = (-count / MEMORY).exp();
        self.gaps = self.gaps * kept + count;
        for (excess, short) in self.excess.iter_mut().zip(SHORT) {
            let seen = gaps().filter(|&gap| gap < short).count() as f64;
            *excess = *excess * kept + seen + count * (-short).exp_m1();
        }
    }

    /// From 0, where there are none, to 1.
    pub(super) fn strength(&self) -> f64 {
        let most = self.excess.into_iter().fold(0.0, f64::max) / (self.gaps + PRIOR);
        ((most - EXCESS[0]) / (EXCESS[1] - EXCESS[0])).clamp(0.0, 1.0)
    }
}
