//! Drawing lengths of time from their laws.

use qr_core::Law;
use qr_core::validate::{require, require_non_negative};
use rand_distr::{Distribution, Gamma, LogNormal};

use crate::{Error, Random};

/// Below this coefficient of variation, a law cannot be told from a constant in floating point.
const LEAST_CV: f64 = 1e-16;

/// A [`Law`] that has been checked, and made ready to draw from.
#[derive(Clone, Debug)]
pub(crate) enum Sampler {
    Constant(f64),
    Exponential(f64),
    Lognormal(LogNormal<f64>),
    Gamma(Gamma<f64>),
    Empirical(Vec<f64>),
}

impl Sampler {
    /// The patience of one who never abandons.
    pub(crate) const NEVER: Self = Self::Constant(f64::INFINITY);

    pub(crate) fn new(law: &Law) -> Result<Self, Error> {
        if let Law::Empirical { quantiles } = law {
            return Self::empirical(quantiles);
        }
        let mean = law.mean();
        require_non_negative("the mean of a law", &[mean])?;
        if let Law::Lognormal { cv, .. } | Law::Gamma { cv, .. } = *law {
            require(
                (0.0..=1e30).contains(&cv),
                "a coefficient of variation",
                cv,
                "from 0 to 1e30",
            )?;
            if cv < LEAST_CV || mean == 0.0 {
                return Ok(Self::Constant(mean));
            }
        }
        let sampler = match *law {
            Law::Constant { .. } => Some(Self::Constant(mean)),
            Law::Exponential { .. } => Some(Self::Exponential(mean)),
            Law::Lognormal { cv, .. } => {
                LogNormal::from_mean_cv(mean, cv).ok().map(Self::Lognormal)
            }
            Law::Gamma { cv, .. } => Gamma::new(cv.powi(-2), mean * cv * cv).ok().map(Self::Gamma),
            _ => None,
        };
        sampler.ok_or(Error::unsupported("a law whose mean and spread can be drawn from"))
    }

    fn empirical(quantiles: &[f64]) -> Result<Self, Error> {
        require(
            quantiles.len() > 1,
            "the number of quantiles",
            quantiles.len() as f64,
            "at least 2",
        )?;
        require_non_negative("a quantile", quantiles)?;
        for pair in quantiles.windows(2) {
            require(pair[0] <= pair[1], "a quantile", pair[1], "at least the one before it")?;
        }
        Ok(Self::Empirical(quantiles.to_vec()))
    }

    #[inline]
    pub(crate) fn draw(&self, random: &mut Random) -> f64 {
        match self {
            Self::Constant(length) => *length,
            Self::Exponential(mean) => mean * random.quick_exponential(),
            Self::Lognormal(law) => law.sample(random.generator()),
            Self::Gamma(law) => law.sample(random.generator()),
            Self::Empirical(quantiles) => {
                let point = random.uniform() * (quantiles.len() - 1) as f64;
                let below = (point as usize).min(quantiles.len() - 2);
                quantiles[below]
                    + (point - below as f64) * (quantiles[below + 1] - quantiles[below])
            }
        }
    }
}
