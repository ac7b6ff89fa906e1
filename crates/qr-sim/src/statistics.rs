//! Means, spreads and Student's t.

use statrs::distribution::{ChiSquared, ContinuousCDF, StudentsT};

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
    let law = StudentsT::new(0.0, 1.0, degrees.clamp(1, 1_000) as f64).ok();
    let law = law.filter(|_| tail > 0.0);
    law.map_or(f64::INFINITY, |law| law.inverse_cdf(0.5 * tail.min(1.0)).abs())
}

/// Whether a chi-squared statistic is beyond what chance gives with probability `tail`.
pub fn exceeds_chi_squared(statistic: f64, degrees: usize, tail: f64) -> bool {
    let is_beyond = |law: ChiSquared| statistic == f64::INFINITY || law.sf(statistic) < tail;
    statistic > 0.0 && ChiSquared::new(degrees as f64).is_ok_and(is_beyond)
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
            (0.05, 1_000, 1.9623),
            (1e-9, 1_000, 6.1684),
        ] {
            assert!((super::student_quantile(tail, degrees) - expected).abs() < 1e-4);
        }
        assert!(
            super::exceeds_chi_squared(30.5, 10, 0.001)
                && !super::exceeds_chi_squared(29.0, 10, 0.001)
        );
    }
}
