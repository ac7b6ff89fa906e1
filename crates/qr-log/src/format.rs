//! What a log cannot say about itself.

use std::time::Duration;

use super::Outcome;

/// The columns that a log needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Column {
    /// The name of the class.
    Class,
    /// The time of arrival.
    Arrival,
    /// The time of exit; empty for a customer still there.
    Exit,
    /// What became of the customer.
    Outcome,
}

pub(super) const COLUMNS: [&str; 4] = ["class", "arrival", "exit", "outcome"];

/// How to read a date such as 01/02/2024.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// As 1 February.
    DayFirst,
    /// As 2 January.
    MonthFirst,
}

/// What stands between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// As in `1.5`.
    Point,
    /// As in `1,5`.
    Comma,
}

/// How a log departs from `class,arrival,exit,outcome`. The encoding, the separator, the decimal
/// mark and the order of day and month are found from the file wherever it settles them.
#[derive(Clone, Debug, PartialEq)]
pub struct LogFormat {
    pub(super) columns: [String; 4],
    pub(super) words: Vec<(String, Outcome)>,
    pub(super) time_unit: Option<Duration>,
    pub(super) number_unit: Option<Duration>,
    pub(super) date_order: Option<DateOrder>,
    pub(super) decimal_comma: Option<bool>,
}

impl Default for LogFormat {
    fn default() -> Self {
        let words = [Outcome::Completed, Outcome::Abandoned, Outcome::Rejected]
            .map(|outcome| (outcome.word().into(), outcome))
            .into();
        Self {
            columns: COLUMNS.map(String::from),
            words,
            time_unit: None,
            number_unit: None,
            date_order: None,
            decimal_comma: None,
        }
    }
}

impl LogFormat {
    /// Reads `column` from the one headed `name`, in any letter case.
    #[must_use]
    pub fn with_column(mut self, column: Column, name: &str) -> Self {
        self.columns[column as usize] = name.into();
        self
    }

    /// Reads `word`, in any letter case, as `outcome`.
    #[must_use]
    pub fn with_word(mut self, word: &str, outcome: Outcome) -> Self {
        self.words.insert(0, (word.into(), outcome));
        self
    }

    /// Sets the unit of time that holding costs and gains are per. The default is a second.
    #[must_use]
    pub fn with_time_unit(self, unit: Duration) -> Self {
        Self { time_unit: Some(unit), ..self }
    }

    /// Sets the unit of times written as plain numbers. The default is the time unit itself.
    #[must_use]
    pub fn with_number_unit(self, unit: Duration) -> Self {
        Self { number_unit: Some(unit), ..self }
    }

    /// Settles whether the day or the month comes first.
    #[must_use]
    pub fn with_date_order(self, order: DateOrder) -> Self {
        Self { date_order: Some(order), ..self }
    }

    /// Settles whether the decimal mark is a comma or a point.
    #[must_use]
    pub fn with_decimal_mark(self, mark: DecimalMark) -> Self {
        Self { decimal_comma: Some(mark == DecimalMark::Comma), ..self }
    }
}
