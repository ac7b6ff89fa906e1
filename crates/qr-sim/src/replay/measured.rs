//! Estimates from a log, with their intervals.

use qr_control::Bounds;
use statrs::distribution::{ContinuousCDF, Gamma};

use crate::statistics::student_quantile;

/// The chance that an interval misses.
const TAIL: f64 = 0.05;
/// Past this count, the Wilson–Hilferty approximation to a Poisson interval is right to 1e-5.
const LARGE_COUNT: f64 = 200.0;
const NORMAL_QUANTILE: f64 = 1.959_964;

/// An estimate, and its 95% interval.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measured {
    /// The estimate.
    pub value: f64,
    /// The interval. Its upper end is infinite where the log sets none.
    pub interval: Bounds,
}

impl Measured {
    pub(super) fn new(value: f64, [lower, upper]: [f64; 2]) -> Self {
        Self { value, interval: Bounds::new(lower, upper) }
    }

    pub(super) fn around(value: f64, standard_error: f64, count: usize) -> Self {
        let half_width = match count {
            0 | 1 => f64::INFINITY,
            _ => student_quantile(TAIL, count - 1) * standard_error,
        };
        Self::new(value, [(value - half_width).max(0.0), value + half_width])
    }

    /// The rate of a Poisson `count` in a `time`, with Garwood's interval.
    pub(super) fn rate(count: f64, time: f64) -> Self {
        let quantile = |shape: f64, probability: f64, side: f64| match Gamma::new(shape, 1.0) {
            Ok(law) if shape <= LARGE_COUNT => law.inverse_cdf(probability),
            Ok(_) => {
                let spread = side * NORMAL_QUANTILE / (3.0 * shape.sqrt());
                shape * (1.0 - 1.0 / (9.0 * shape) + spread).powi(3)
            }
            Err(_) => 0.0,
        };
        let ends =
            [quantile(count, 0.5 * TAIL, -1.0), quantile(count + 1.0, 1.0 - 0.5 * TAIL, 1.0)];
        Self::new(count / time, ends.map(|end| end / time))
    }

    pub(super) fn times(self, factor: f64) -> Self {
        Self::new(factor * self.value, [factor * self.interval.lower, factor * self.interval.upper])
    }

    pub(super) fn inverse(self) -> Self {
        Self::new(self.value.recip(), [self.interval.upper.recip(), self.interval.lower.recip()])
    }
}
