//! Reservations as policies. `qr-gate` defines them.

use qr_core::validate::{require, require_length};
use qr_gate::internal::is_threshold;
pub(crate) use qr_gate::internal::{Levels as Gate, Reservation, level_of};

use super::{Kind, Policy, probabilities};
use crate::Error;

#[doc(hidden)]
impl From<Reservation> for Policy {
    fn from(reservation: Reservation) -> Self {
        let classes = reservation.gates.len();
        Self::new(Kind::Reservation(reservation), Some(classes))
    }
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
