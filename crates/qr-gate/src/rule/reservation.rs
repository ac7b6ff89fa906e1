//! Rules that look only at the level: the number present, or the units in use on a link.

use super::counts::{level_of, total};

/// The largest threshold, which is also the largest count in a scenario.
const MAX_THRESHOLD: f64 = 1e9;

/// At which levels one class is admitted.
#[derive(Clone, Debug, PartialEq)]
pub enum Levels {
    /// Below this level, which may be infinite. Its fraction is the probability at its whole part.
    Below(f64),
    /// With a probability for each level, and never past the end.
    Listed(Vec<f64>),
}

impl Levels {
    /// At every level.
    pub const OPEN: Self = Self::Below(f64::INFINITY);
    /// At none.
    pub const SHUT: Self = Self::Below(0.0);

    /// The levels with these probabilities, as a threshold if they make one.
    pub fn of(admit: &[f64]) -> Self {
        let end = admit.iter().rposition(|&probability| probability > 0.0).map_or(0, |m| m + 1);
        let certain = admit.iter().take_while(|&&probability| probability == 1.0).count();
        match admit[certain..end] {
            [] => Self::Below(certain as f64),
            [fraction] => Self::Below(certain as f64 + fraction),
            _ => Self::Listed(admit[..end].to_vec()),
        }
    }

    /// The probability of admission at `level`.
    #[inline]
    pub fn at(&self, level: u64) -> f64 {
        match self {
            Self::Below(threshold) => (threshold - level as f64).clamp(0.0, 1.0),
            Self::Listed(admit) => admit.get(level as usize).copied().unwrap_or(0.0),
        }
    }

    /// A level from which no one is admitted; `None` if everyone always is.
    pub fn end(&self) -> Option<u64> {
        match self {
            Self::Below(threshold) => threshold.is_finite().then(|| threshold.ceil() as u64),
            Self::Listed(admit) => Some(admit.len() as u64),
        }
    }
}

/// A rule that admits each class at some levels.
#[derive(Clone, Debug)]
pub struct Reservation {
    /// The levels of each class.
    pub gates: Vec<Levels>,
    /// What a customer of each class adds to the level; 1 until they are given.
    pub widths: Option<Vec<u32>>,
}

impl Reservation {
    /// The probability of admitting `class` when `counts` are present.
    #[inline]
    pub fn admission_probability(&self, counts: &[u32], class: usize) -> f64 {
        let level = self.widths.as_ref().map_or_else(|| total(counts), |w| level_of(w, counts));
        self.gates[class].at(level)
    }

    /// The widths, if they make the level something other than the number present.
    pub fn units(&self) -> Option<&[u32]> {
        self.widths.as_deref().filter(|widths| widths.iter().any(|&width| width != 1))
    }
}

/// Whether `value` can stand in [`Levels::Below`].
pub fn is_threshold(value: f64) -> bool {
    (0.0..=MAX_THRESHOLD).contains(&value) || value == f64::INFINITY
}
