//! What a decision is taken on.

use qr_core::internal::Microstates;

use crate::Error;

/// A customer at the door, and the state that it finds.
#[derive(Clone, Copy, Debug)]
pub struct Arrival<'a> {
    class: usize,
    counts: &'a [u32],
    #[doc(hidden)]
    pub state: State<'a>,
}

/// What is known of the microstate.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub enum State<'a> {
    /// Only the counts are known.
    Unknown,
    Given(&'a [u32]),
    /// A microstate by its number in the environment that `token` names.
    Numbered {
        among: &'a Microstates,
        number: usize,
        token: u64,
    },
}

impl<'a> Arrival<'a> {
    /// An arrival of `class` that finds `counts` customers of each class.
    #[inline]
    pub fn new(class: usize, counts: &'a [u32]) -> Self {
        Self { class, counts, state: State::Unknown }
    }

    /// Adds the microstate, by which the tabular agents then index their tables.
    #[must_use]
    pub fn with_microstate(self, microstate: &'a [u32]) -> Self {
        Self { state: State::Given(microstate), ..self }
    }

    /// The class of the customer.
    #[inline]
    pub fn class(&self) -> usize {
        self.class
    }

    /// The number of customers of each class present before it.
    #[inline]
    pub fn counts(&self) -> &'a [u32] {
        self.counts
    }

    /// The microstate, or the counts if it is not known.
    #[inline]
    pub fn microstate(&self) -> &'a [u32] {
        match self.state {
            State::Unknown => self.counts,
            State::Given(microstate) => microstate,
            State::Numbered { among, number, .. } => among.state(number),
        }
    }

    /// Checks an arrival from a user's own loop against an agent's classes.
    #[inline]
    #[doc(hidden)]
    pub fn validate(&self, classes: usize) -> Result<(), Error> {
        if self.counts.len() == classes && self.class < classes {
            Ok(())
        } else {
            self.refuse(classes)
        }
    }

    #[cold]
    fn refuse(&self, classes: usize) -> Result<(), Error> {
        qr_core::validate::require_length("the list of counts", self.counts.len(), classes)?;
        Ok(qr_core::validate::require(
            false,
            "the class",
            self.class as f64,
            "below the number of classes",
        )?)
    }
}
