//! Rules that look only at the level: the number present, or the units in use on a link.

use qr_core::total;
use qr_core::validate::{require, require_length};

use super::{Kind, Policy, probabilities};
use crate::Error;

/// The largest threshold, which is also the largest count in a scenario.
pub(crate) const MAX_THRESHOLD: f64 = 1e9;

/// At which levels one class is admitted.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Gate {
    /// Below this level, which may be infinite. Its fraction is the probability at its whole part.
    Below(f64),
    /// With a probability for each level, and never past the end.
    Listed(Vec<f64>),
}

impl Gate {
    pub(crate) const OPEN: Self = Self::Below(f64::INFINITY);
    pub(crate) const SHUT: Self = Self::Below(0.0);

    /// The gate with these probabilities, as a threshold if they make one.
    pub(crate) fn of(admit: &[f64]) -> Self {
        let end = admit.iter().rposition(|&probability| probability > 0.0).map_or(0, |m| m + 1);
        let certain = admit.iter().take_while(|&&probability| probability == 1.0).count();
        match admit[certain..end] {
            [] => Self::Below(certain as f64),
            [fraction] => Self::Below(certain as f64 + fraction),
            _ => Self::Listed(admit[..end].to_vec()),
        }
    }

    #[inline]
    pub(crate) fn at(&self, level: u64) -> f64 {
        match self {
            Self::Below(threshold) => (threshold - level as f64).clamp(0.0, 1.0),
            Self::Listed(admit) => admit.get(level as usize).copied().unwrap_or(0.0),
        }
    }

    /// A level from which no one is admitted; `None` if everyone always is.
    pub(crate) fn end(&self) -> Option<u64> {
        match self {
            Self::Below(threshold) => threshold.is_finite().then(|| threshold.ceil() as u64),
            Self::Listed(admit) => Some(admit.len() as u64),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Reservation {
    pub(crate) gates: Vec<Gate>,
    /// What a customer of each class adds to the level; 1 until they are given.
    pub(crate) widths: Option<Vec<u32>>,
}

impl Reservation {
    #[inline]
    pub(super) fn admission_probability(&self, counts: &[u32], class: usize) -> f64 {
        let level = self.widths.as_ref().map_or_else(|| total(counts), |w| level_of(w, counts));
        self.gates[class].at(level)
    }

    /// The widths, if they make the level something other than the number present.
    pub(super) fn units(&self) -> Option<&[u32]> {
        self.widths.as_deref().filter(|widths| widths.iter().any(|&width| width != 1))
    }
}

impl From<Reservation> for Policy {
    fn from(reservation: Reservation) -> Self {
        let classes = reservation.gates.len();
        Self::new(Kind::Reservation(reservation), Some(classes))
    }
}

/// `Σ width × count`.
#[inline]
pub(crate) fn level_of(widths: &[u32], counts: &[u32]) -> u64 {
    let held = widths.iter().zip(counts).map(|(&width, &n)| u64::from(width) * u64::from(n));
    held.fold(0, u64::saturating_add)
}

pub(super) fn is_threshold(value: f64) -> bool {
    (0.0..=MAX_THRESHOLD).contains(&value) || value == f64::INFINITY
}

impl Policy {
    /// The *reservation* that admits class `i` while the level is under `below[i]`. At 11.4 it
    /// admits at level 11 with probability 0.4, and at infinity always.
    ///
    /// The level is the number present. On a link it is the units in use, once the policy has been
    /// [given the system](Self::for_system), as every evaluation and simulation does.
    ///
    /// ```
    /// let policy = qr_control::Policy::reservation(&[f64::INFINITY, 11.5])?;
    /// assert_eq!(policy.admission_probability(&[8, 3], 0), 1.0);
    /// assert_eq!(policy.admission_probability(&[8, 3], 1), 0.5);
    /// # Ok::<(), qr_control::Error>(())
    /// ```
    pub fn reservation(below: &[f64]) -> Result<Self, Error> {
        below.iter().try_for_each(|&value| {
            require(is_threshold(value), "a threshold", value, "from 0 to a billion, or infinite")
        })?;
        Self::from_gates(below.iter().map(|&threshold| Gate::Below(threshold)).collect())
    }

    /// The [reservation](Self::reservation) that admits class `i` with probability
    /// `admit[i][level]`, and never past the end. A class with `None` is always admitted.
    pub fn reservation_by_level(admit: &[Option<Vec<f64>>]) -> Result<Self, Error> {
        admit.iter().flatten().try_for_each(|listed| probabilities(listed))?;
        Self::from_gates(
            admit.iter().map(|listed| listed.clone().map_or(Gate::OPEN, Gate::Listed)).collect(),
        )
    }

    fn from_gates(gates: Vec<Gate>) -> Result<Self, Error> {
        require(!gates.is_empty(), "the number of classes", 0.0, "at least 1")?;
        Ok(Reservation { gates, widths: None }.into())
    }

    /// The same reservation, with each customer adding its class's width to the level.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for any other kind of policy.
    pub fn with_widths(&self, widths: &[u32]) -> Result<Self, Error> {
        let gates =
            &self.as_reservation().ok_or(Error::Unsupported { needs: "a reservation" })?.gates;
        require_length("the list of widths", widths.len(), gates.len())?;
        Ok(Reservation { gates: gates.clone(), widths: Some(widths.to_vec()) }.into())
    }

    /// The threshold of each class, if this is a reservation by thresholds alone.
    pub fn thresholds(&self) -> Option<Vec<f64>> {
        let threshold = |gate: &Gate| match *gate {
            Gate::Below(threshold) => Some(threshold),
            Gate::Listed(_) => None,
        };
        self.as_reservation()?.gates.iter().map(threshold).collect()
    }

    /// The probability of admitting `class` at `level`, if this is a reservation with such a class.
    #[inline]
    pub fn admission_at_level(&self, level: u64, class: usize) -> Option<f64> {
        Some(self.as_reservation()?.gates.get(class)?.at(level))
    }

    #[inline]
    pub(crate) fn as_reservation(&self) -> Option<&Reservation> {
        if let Kind::Reservation(reservation) = &*self.kind { Some(reservation) } else { None }
    }
}
