//! Logs: one row for each arrival.

mod format;
mod read;
mod record;
mod rows;
mod time;

use qr_core::internal::require;

use crate::Error;
pub use format::{Column, DateOrder, DecimalMark, LogFormat};
pub(crate) use record::record;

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
    pub fn class(&self) -> usize {
        self.class as usize
    }

    /// When it arrived.
    pub fn arrival(&self) -> f64 {
        self.arrival
    }

    /// When it left, unless it is still present.
    pub fn exit(&self) -> Option<f64> {
        (self.outcome != Outcome::Present).then_some(self.exit)
    }

    /// What became of it.
    pub fn outcome(&self) -> Outcome {
        self.outcome
    }
}

/// The arrivals at a system, in order of time.
#[derive(Clone, Debug, PartialEq)]
pub struct Log {
    pub(crate) classes: usize,
    pub(crate) rows: Vec<Row>,
    notes: Vec<String>,
}

impl Log {
    /// A log of these rows, in any order.
    pub fn new(classes: usize, mut rows: Vec<Row>) -> Result<Self, Error> {
        for row in &rows {
            require(
                row.class() < classes,
                "the class of a row",
                row.class.into(),
                "below the number of classes",
            )?;
            require(row.arrival.is_finite(), "an arrival time", row.arrival, "finite")?;
            require(row.exit >= row.arrival, "an exit time", row.exit, "at or after the arrival")?;
        }
        // A full order, so that the order of the file cannot matter. In a tie, those who got in come first.
        let rest = |row: &Row| (row.outcome == Outcome::Rejected, row.class, row.outcome as u8);
        let order = |a: &Row, b: &Row| {
            a.arrival
                .total_cmp(&b.arrival)
                .then_with(|| rest(a).cmp(&rest(b)))
                .then_with(|| a.exit.total_cmp(&b.exit))
        };
        rayon::slice::ParallelSliceMut::par_sort_unstable_by(rows.as_mut_slice(), order);
        Ok(Self { classes, rows, notes: Vec::new() })
    }

    /// The rows, by time of arrival.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// What the reader passed over or had to assume, for the user to see.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}
