//! One customer of a log.

/// What became of a customer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It was served.
    Completed,
    /// It left unserved.
    Abandoned,
    /// It was turned away.
    Rejected,
    /// It was still there when the log ended.
    Present,
}

impl Outcome {
    /// The word for it in a log; empty for [`Present`](Self::Present).
    pub fn word(self) -> &'static str {
        match self {
            Self::Completed => "completed",
            Self::Abandoned => "abandoned",
            Self::Rejected => "rejected",
            Self::Present => "",
        }
    }
}

/// One customer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Row {
    pub(crate) arrival: f64,
    /// Infinite for a customer still present.
    pub(crate) exit: f64,
    pub(crate) class: u32,
    pub(crate) outcome: Outcome,
}

impl Row {
    /// A customer of `class`. With no `exit`, one who was not rejected is still present.
    pub fn new(class: usize, arrival: f64, exit: Option<f64>, outcome: Outcome) -> Self {
        let (exit, outcome) = match (exit, outcome) {
            (_, Outcome::Rejected) => (arrival, outcome),
            (None, _) | (_, Outcome::Present) => (f64::INFINITY, Outcome::Present),
            (Some(exit), _) => (exit, outcome),
        };
        Self { arrival, exit, class: u32::try_from(class).unwrap_or(u32::MAX), outcome }
    }

    /// Its class.
    #[inline]
    pub fn class(&self) -> usize {
        self.class as usize
    }

    /// When it arrived.
    #[inline]
    pub fn arrival(&self) -> f64 {
        self.arrival
    }

    /// When it left, unless it is still present.
    #[inline]
    pub fn exit(&self) -> Option<f64> {
        (self.outcome != Outcome::Present).then_some(self.exit)
    }

    /// When it left; infinite if it is still present.
    #[inline]
    pub fn end(&self) -> f64 {
        self.exit
    }

    /// What became of it.
    #[inline]
    pub fn outcome(&self) -> Outcome {
        self.outcome
    }
}
