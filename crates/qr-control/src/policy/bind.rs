//! Fitting a policy to the system that it is to control.

use qr_core::internal::alone;
use qr_core::{FAR, InputError, QueueingSystem, is_bounded};

use super::{Kind, Policy};
use crate::Error;

/// Why a reservation does not suit a system.
enum Misfit {
    SeveralLinks(usize),
    Widths { written: Vec<u32>, found: Vec<u32> },
}

impl Policy {
    /// The policy as it applies to `system`: a reservation takes the widths that define the
    /// system's level, and any other kind stays as it is.
    ///
    /// # Errors
    /// If the numbers of classes differ, or if a reservation has other widths or the system
    /// several links.
    pub fn for_system(&self, system: &dyn QueueingSystem) -> Result<Self, Error> {
        self.validate(system.classes())?;
        match self.widths_in(system) {
            Ok(Some(widths)) => self.with_widths(&widths),
            Ok(None) => Ok(self.clone()),
            Err(Misfit::SeveralLinks(_)) => Err(Error::Unsupported {
                needs: "a system with one link at most, as a reservation looks at one level",
            }),
            Err(Misfit::Widths { .. }) => Err(Error::Unsupported {
                needs: "a reservation whose widths are those of the system's classes",
            }),
        }
    }

    /// As [`for_system`](Self::for_system), for a policy that was read from a file. It also checks
    /// that a table lists microstates of this system, and its errors say how to fix the file.
    pub fn bind(&self, system: &dyn QueueingSystem) -> Result<Self, InputError> {
        let other_classes =
            |error: Error| InputError::new(error.to_string(), "write the policy for this system");
        self.validate(system.classes()).map_err(other_classes)?;
        self.check_microstates(system)?;
        match self.widths_in(system) {
            Ok(_) => self.for_system(system).map_err(other_classes),
            Err(Misfit::SeveralLinks(links)) => Err(InputError::new(
                format!("a reservation looks at one level, but this system has {links} links"),
                "use a `mask`, which can limit each class",
            )),
            Err(Misfit::Widths { written, found }) => Err(InputError::new(
                format!(
                    "the reservation has the `widths` {written:?}, but this system's classes add {found:?} to its level"
                ),
                "solve this scenario again, or remove `widths` to keep the thresholds as they are",
            )),
        }
    }

    /// The widths that a reservation still has to take from `system`.
    fn widths_in(&self, system: &dyn QueueingSystem) -> Result<Option<Vec<u32>>, Misfit> {
        let Some(reservation) = self.as_reservation() else { return Ok(None) };
        let mut links = system.link_demands();
        if links.len() > 1 {
            return Err(Misfit::SeveralLinks(links.len()));
        }
        let found = links.pop().or_else(|| Some(system.pool()?.widths().to_vec()));
        let found = found.unwrap_or_else(|| vec![1; system.classes()]);
        match &reservation.widths {
            None => Ok(Some(found)),
            Some(written) if *written == found => Ok(None),
            Some(written) => Err(Misfit::Widths { written: written.clone(), found }),
        }
    }

    /// A row for a state of the wrong shape would never apply, and the policy would silently differ.
    fn check_microstates(&self, system: &dyn QueueingSystem) -> Result<(), InputError> {
        let Kind::ByMicrostate(rows) = &*self.kind else { return Ok(()) };
        let (length, classes) = (system.empty().len(), system.classes());
        let fits = |state: &[u32]| match length {
            0 => state.iter().all(|&class| (class as usize) < classes),
            _ => state.len() == length,
        };
        let mut listed = (0..rows.states.len()).map(|row| rows.states.state(row));
        let Some(state) = listed.find(|state| !fits(state)) else { return Ok(()) };
        let hint = match length {
            0 => format!("list the classes in order of arrival, numbered 0 to {}", classes - 1),
            _ if length == classes => format!("list a count for each class, {length} in all"),
            _ => format!("list a count for each class at each phase, {length} in all"),
        };
        let state = state.iter().map(u32::to_string).collect::<Vec<_>>().join(" ");
        Err(InputError::new(
            format!("`states` has \"{state}\", which is no microstate of this model"),
            hint,
        ))
    }

    /// Refuses a reservation that has not been told its level, where no system can tell it.
    pub(crate) fn require_level(&self) -> Result<(), Error> {
        match self.as_reservation() {
            Some(reservation) if reservation.widths.is_none() => Err(Error::Unsupported {
                needs: "a reservation that has its widths, from `Policy::for_system`",
            }),
            _ => Ok(()),
        }
    }

    /// Whether an unbalanced policy is known to let the population of `system` grow without limit.
    pub(crate) fn admits_for_ever_in(&self, system: &dyn QueueingSystem) -> bool {
        let classes = system.classes();
        let reservation = match &*self.kind {
            Kind::Reservation(reservation) => reservation,
            // A table that admits in all the states that it does not list.
            Kind::ByMacrostate(rows) | Kind::ByMicrostate(rows) if rows.otherwise > 0.0 => {
                return !is_bounded(classes, |x| system.contains(x));
            }
            _ => return false,
        };
        reservation.gates.iter().enumerate().any(|(class, gate)| {
            let leaves_level = reservation.widths.as_ref().is_some_and(|w| w[class] == 0);
            let crowd = alone(classes, class, FAR);
            gate.end().is_none_or(|end| leaves_level && end > 0) && system.contains(&crowd)
        })
    }
}
