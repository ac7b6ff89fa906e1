//! Means, spreads and Student's t.

use std::f64::consts::FRAC_PI_2;

/// The mean and spread of some independent values.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The mean.
    pub mean: f64,
    /// The sample standard deviation; 0 for a single value.
    pub sd: f64,
    /// How many values there are.
    pub count: usize,
}

impl Summary {
    /// The summary of `values`, or `None` if there is none.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let values: Vec<f64> = values.into_iter().collect();
        let (first, count) = (*values.first()?, values.len());
        let mean = first + values.iter().map(|value| value - first).sum::<f64>() / count as f64;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        Some(Self { mean, sd: (squares / (count - 1).max(1) as f64).sqrt(), count })
    }

    /// The standard deviation of the mean.
    pub fn standard_error(&self) -> f64 {
        self.sd / (self.count as f64).sqrt()
    }

    /// Half the width of the 95% interval for the mean; infinite for a single value.
    pub fn half_width(&self) -> f64 {
        if self.count < 2 {
            f64::INFINITY
        } else {
            student_quantile(0.05, self.count - 1) * self.standard_error()
        }
    }
}

/// The `t` that Student's law exceeds in absolute value with probability `tail`. Past 1,000
/// degrees of freedom the value for 1,000 is used, which errs on the wide side.
pub fn student_quantile(tail: f64, degrees: usize) -> f64 {
    let degrees = degrees.clamp(1, 1_000);
    // P(|T| < √ν tan θ) is a finite series in cos θ.
    let inside = |angle: f64| {
        let (sin, cos) = angle.sin_cos();
        let odd = degrees % 2;
        let terms = (0..degrees / 2).scan(if odd == 1 { cos } else { 1.0 }, |term, k| {
            let ratio = (2 * k + 1 + odd) as f64 / (2 * k + 2 + odd) as f64;
            Some(std::mem::replace(term, *term * ratio * cos * cos))
        });
        let series = sin * terms.sum::<f64>();
        if odd == 1 { (angle + series) / FRAC_PI_2 } else { series }
    };
    let (mut low, mut high) = (0.0, FRAC_PI_2);
    for _ in 0..55 {
        let middle = f64::midpoint(low, high);
        if inside(middle) < 1.0 - tail { low = middle } else { high = middle }
    }
    (degrees as f64).sqrt() * high.tan()
}

/// Whether a chi-squared statistic is beyond what chance gives with probability `tail`
/// (Wilson–Hilferty).
pub fn exceeds_chi_squared(statistic: f64, degrees: usize, tail: f64) -> bool {
    let spread = 2.0 / (9.0 * degrees as f64);
    degrees > 0
        && ((statistic / degrees as f64).cbrt() - 1.0 + spread) / spread.sqrt()
            > student_quantile(2.0 * tail, usize::MAX)
}

#[cfg(test)]
mod tests {
    #[test]
    fn quantiles_match_the_tables() {
        for (tail, degrees, expected) in [
            (0.05, 1, 12.7062),
            (0.05, 2, 4.3027),
            (0.05, 9, 2.2622),
            (0.01, 30, 2.7500),
            (0.001, 19, 3.8834),
        ] {
            assert!((super::student_quantile(tail, degrees) - expected).abs() < 1e-4);
        }
        assert!(
            super::exceeds_chi_squared(30.5, 10, 0.001)
                && !super::exceeds_chi_squared(29.0, 10, 0.001)
        );
    }
}
