//! What a log cannot say about itself.

use std::time::Duration;

use qr_input::table::{DecimalMark, TableFormat};

use crate::row::Outcome;

/// The columns that a log may have. Only the arrival is needed, and some way to tell the exit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Column {
    /// The name of the class. Without it there is one class.
    Class,
    /// The time of arrival.
    Arrival,
    /// The time of exit; empty for a customer still there.
    Exit,
    /// What became of the customer. Without it, all who left completed.
    Outcome,
    /// The day, where the other columns hold only times of day.
    Date,
    /// The time spent in the system, in place of an exit.
    Duration,
    /// The time at which service began.
    Start,
    /// The time spent waiting.
    Wait,
    /// The time spent in service.
    Service,
    /// A whole number; higher is served first. It is read only if it is named.
    Priority,
}

impl Column {
    pub(crate) const ALL: [Self; 10] = [
        Self::Class,
        Self::Arrival,
        Self::Exit,
        Self::Outcome,
        Self::Date,
        Self::Duration,
        Self::Start,
        Self::Wait,
        Self::Service,
        Self::Priority,
    ];
    /// Those that hold a point in time, and those that hold a length of it.
    pub(crate) const POINTS: [Self; 3] = [Self::Arrival, Self::Start, Self::Exit];
    pub(crate) const LENGTHS: [Self; 3] = [Self::Duration, Self::Wait, Self::Service];
    /// Those that divide a stay into wait and service.
    pub(crate) const PARTS: [Self; 3] = [Self::Start, Self::Wait, Self::Service];

    /// Its default name.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Class => "class",
            Self::Arrival => "arrival",
            Self::Exit => "exit",
            Self::Outcome => "outcome",
            Self::Date => "date",
            Self::Duration => "duration",
            Self::Start => "start",
            Self::Wait => "wait",
            Self::Service => "service",
            Self::Priority => "priority",
        }
    }

    /// The placeholder for the option that names it.
    pub(crate) fn option(self) -> String {
        format!("{{{}_column}}", self.name())
    }
}

/// A value for each kind of column.
pub(crate) type ByColumn<T> = [T; Column::ALL.len()];

/// How to read a date such as 01/02/03.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// As 1 February 2003.
    DayFirst,
    /// As 2 January 2003.
    MonthFirst,
    /// As 3 February 2001.
    YearFirst,
}

/// The log of a well-known program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preset {
    /// The output of Slurm's `sacct --parsable2`. A partition is a class, and job steps are left
    /// out. A job that ended has completed if it started, and otherwise abandoned.
    Slurm,
}

/// How a log departs from `class,arrival,exit,outcome`. The encoding, the separator, the decimal
/// mark and the order of day and month are found from the file wherever it settles them.
#[derive(Clone, Debug, PartialEq)]
pub struct LogFormat {
    pub(crate) table: TableFormat,
    pub(crate) columns: ByColumn<Option<String>>,
    pub(crate) classes: Option<Vec<String>>,
    /// The latest first.
    pub(crate) words: Vec<(String, Outcome)>,
    pub(crate) skips: Vec<Vec<(String, String)>>,
    pub(crate) preset: Option<Preset>,
    pub(crate) time_unit: Option<Duration>,
    pub(crate) number_unit: Option<Duration>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) date_format: Option<String>,
    pub(crate) zone: Option<String>,
    pub(crate) decimal_mark: Option<DecimalMark>,
    pub(crate) keeps_waits: bool,
}

impl Default for LogFormat {
    fn default() -> Self {
        let words = [Outcome::Completed, Outcome::Abandoned, Outcome::Rejected]
            .map(|outcome| (outcome.word().into(), outcome))
            .into();
        Self {
            table: TableFormat::default(),
            columns: Default::default(),
            classes: None,
            words,
            skips: Vec::new(),
            preset: None,
            time_unit: None,
            number_unit: None,
            date_order: None,
            date_format: None,
            zone: None,
            decimal_mark: None,
            keeps_waits: true,
        }
    }
}

impl LogFormat {
    /// Reads `column` from the one headed `name`, in any letter case. An empty name says that the
    /// log has no such column, whatever its header holds.
    #[must_use]
    pub fn with_column(mut self, column: Column, name: &str) -> Self {
        self.columns[column as usize] = Some(name.into());
        self
    }

    /// Numbers the classes in this order, and refuses any other. By default they are those of the
    /// log, in the order of their names.
    #[must_use]
    pub fn with_classes(self, names: &[impl AsRef<str>]) -> Self {
        Self { classes: Some(names.iter().map(|name| name.as_ref().into()).collect()), ..self }
    }

    /// Reads `word`, in any letter case, as `outcome`. `2xx` stands for 200 to 299.
    #[must_use]
    pub fn with_word(mut self, word: &str, outcome: Outcome) -> Self {
        self.words.insert(0, (word.into(), outcome));
        self
    }

    /// Leaves out the rows in which each of these columns has its value.
    #[must_use]
    pub fn with_skip(mut self, conditions: &[(impl AsRef<str>, impl AsRef<str>)]) -> Self {
        let owned =
            conditions.iter().map(|(name, value)| (name.as_ref().into(), value.as_ref().into()));
        self.skips.extend((!conditions.is_empty()).then(|| owned.collect()));
        self
    }

    /// Reads the log of a well-known program. Columns that are named still win.
    #[must_use]
    pub fn with_preset(self, preset: Preset) -> Self {
        Self { preset: Some(preset), ..self }
    }

    /// Sets the unit of time that holding costs and gains are per. The default is a second.
    #[must_use]
    pub fn with_time_unit(self, unit: Duration) -> Self {
        Self { time_unit: Some(unit), ..self }
    }

    /// Sets the unit of times written as plain numbers. The default is the one that the file
    /// states, or else the time unit itself.
    #[must_use]
    pub fn with_number_unit(self, unit: Duration) -> Self {
        Self { number_unit: Some(unit), ..self }
    }

    /// Settles whether the day, the month or the year comes first.
    #[must_use]
    pub fn with_date_order(self, order: DateOrder) -> Self {
        Self { date_order: Some(order), ..self }
    }

    /// Reads dates by a `strftime` pattern: those of the date column if there is one, and else
    /// those of the arrival, start and exit.
    #[must_use]
    pub fn with_date_format(self, pattern: &str) -> Self {
        Self { date_format: Some(pattern.into()), ..self }
    }

    /// Sets the IANA zone of local times, such as `Europe/Berlin`.
    #[must_use]
    pub fn with_zone(self, name: &str) -> Self {
        Self { zone: Some(name.into()), ..self }
    }

    /// Settles whether the decimal mark is a comma or a point.
    #[must_use]
    pub fn with_decimal_mark(self, mark: DecimalMark) -> Self {
        Self { decimal_mark: Some(mark), ..self }
    }

    /// Sets the encoding, such as `windows-1251`.
    #[must_use]
    pub fn with_encoding(self, label: &str) -> Self {
        Self { table: self.table.with_encoding(label), ..self }
    }

    /// Reads this sheet of an Excel workbook.
    #[must_use]
    pub fn with_sheet(self, name: &str) -> Self {
        Self { table: self.table.with_sheet(name), ..self }
    }

    /// Keeps no waits or services, for a caller that has no use for them. Their columns are then
    /// read only if they are named, or needed to tell the exit.
    #[must_use]
    pub fn without_waits(self) -> Self {
        Self { keeps_waits: false, ..self }
    }
}
