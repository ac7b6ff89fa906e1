//! A log once it is read.

use std::time::Duration;

use crate::calendar::Calendar;
use crate::row::Row;

/// The customers of a log, in order of arrival, with all that the reader has to say about them.
///
/// A customer takes 24 bytes, and 16 more where waits are known.
#[derive(Clone, Debug, PartialEq)]
pub struct Records {
    pub(crate) class_names: Vec<String>,
    pub(crate) rows: Vec<Row>,
    /// Each of these is empty or as long as `rows`. An unknown length of time is not a number.
    pub(crate) waits: Vec<f64>,
    pub(crate) services: Vec<f64>,
    pub(crate) priorities: Vec<i32>,
    pub(crate) time_unit: Option<Duration>,
    pub(crate) calendar: Option<Calendar>,
    pub(crate) origin: f64,
    pub(crate) skipped: Vec<Skipped>,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

impl Records {
    /// The names of the classes, by number.
    pub fn class_names(&self) -> &[String] {
        &self.class_names
    }

    /// The customers, of whom there is at least one. Those who arrive together keep the file's order.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The customers alone.
    pub fn into_rows(self) -> Vec<Row> {
        self.rows
    }

    /// Whether the log tells waiting from service.
    pub fn has_waits(&self) -> bool {
        !self.waits.is_empty()
    }

    /// How long the customer in `row` waited, until service or abandonment. `None` if it was
    /// rejected or still waits, or if the log does not tell.
    #[inline]
    pub fn wait(&self, row: usize) -> Option<f64> {
        self.waits.get(row).copied().filter(|wait| !wait.is_nan())
    }

    /// How long the customer in `row` was served, if it completed and the log tells.
    #[inline]
    pub fn service(&self, row: usize) -> Option<f64> {
        self.services.get(row).copied().filter(|service| !service.is_nan())
    }

    /// Whether a column of priorities was read.
    pub fn has_priorities(&self) -> bool {
        !self.priorities.is_empty()
    }

    /// The priority of the customer in `row`, if priorities were read.
    #[inline]
    pub fn priority(&self, row: usize) -> Option<i32> {
        self.priorities.get(row).copied()
    }

    /// What a time of 1 is; `None` for plain numbers whose unit nobody stated.
    pub fn time_unit(&self) -> Option<Duration> {
        self.time_unit
    }

    /// The wall clock, if times are dates. Time 0 is then the whole second of the file's first
    /// arrival, so a file that is out of order has negative times.
    pub fn calendar(&self) -> Option<&Calendar> {
        self.calendar.as_ref()
    }

    /// What was taken off the times, if they are numbers that stand for dates. Otherwise 0.
    pub fn origin(&self) -> f64 {
        self.origin
    }

    /// The rows below the header that are not blank: the customers, and those left out.
    pub fn rows_read(&self) -> usize {
        self.rows.len() + self.skipped.iter().map(Skipped::rows).sum::<usize>()
    }

    /// The rows left out, by reason.
    pub fn skipped(&self) -> &[Skipped] {
        &self.skipped
    }

    /// What the reader passed over or had to assume, with placeholders for a
    /// [`Wording`](qr_input::Wording).
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Signs that the log was misread or is damaged, likewise with placeholders.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// The rows that were left out for one reason.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Skipped {
    pub(crate) reason: String,
    pub(crate) rows: usize,
    pub(crate) first_line: usize,
}

impl Skipped {
    /// Why: `totals`, `units`, `repeated header`, `rule`, `job step`, or the conditions that they
    /// matched, as `outcome=PHANTOM`.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// How many.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The line of the first.
    pub fn first_line(&self) -> usize {
        self.first_line
    }
}
