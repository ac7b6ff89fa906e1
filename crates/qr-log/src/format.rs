//! What a log cannot say about itself.

use std::time::Duration;

use qr_input::ClassPaths;
use qr_input::table::{DecimalMark, TableFormat};

use crate::row::Outcome;

/// The columns that a log may have. It needs only some way to tell the arrival and the exit.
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
    /// A request's URL, which gives the class where no column does.
    Path,
    /// Who asked. It is read only if it is named.
    Client,
    /// The size of a customer's work, in a trace that has no exits.
    Work,
}

impl Column {
    pub(crate) const ALL: [Self; 13] = [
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
        Self::Path,
        Self::Client,
        Self::Work,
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
            Self::Path => "path",
            Self::Client => "client",
            Self::Work => "work",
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
    /// HAProxy's `option httplog` or `option tcplog`.
    Haproxy,
    /// nginx's default format, followed by `$request_time` and `$msec`.
    Nginx,
    /// Envoy's default format.
    Envoy,
    /// The file that `pgbench --log` writes.
    Pgbench,
    /// Asterisk's `queue_log`.
    Asterisk,
}

/// How a log that is no plain table is written.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Syntax {
    Preset(Preset),
    Nginx(String),
    Pattern(String),
}

/// How a log departs from `class,arrival,exit,outcome`. The encoding, the separator, the decimal
/// mark and the order of day and month are found from the file wherever it settles them.
#[derive(Clone, Debug, PartialEq)]
pub struct LogFormat {
    encoding: Option<String>,
    sheet: Option<String>,
    pub(crate) columns: ByColumn<Option<String>>,
    pub(crate) classes: Option<Vec<String>>,
    /// The latest first.
    pub(crate) words: Vec<(String, Outcome)>,
    pub(crate) skips: Vec<Vec<(String, String)>>,
    pub(crate) syntax: Option<Syntax>,
    pub(crate) paths: ClassPaths,
    pub(crate) unknown_clients: Vec<String>,
    pub(crate) work_time: Option<Duration>,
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
            encoding: None,
            sheet: None,
            columns: Default::default(),
            classes: None,
            words,
            skips: Vec::new(),
            syntax: None,
            paths: ClassPaths::default(),
            unknown_clients: Vec::new(),
            work_time: None,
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
        Self { syntax: Some(Syntax::Preset(preset)), ..self }
    }

    /// Reads the lines that nginx writes under this `log_format`, in place of any preset or
    /// pattern. Its variables are the columns.
    #[must_use]
    pub fn with_log_format(self, format: &str) -> Self {
        Self { syntax: Some(Syntax::Nginx(format.into())), ..self }
    }

    /// Reads the lines that match a regular expression, in place of any preset or `log_format`.
    /// Its named groups are the columns, and other lines are counted and left out.
    #[must_use]
    pub fn with_pattern(self, pattern: &str) -> Self {
        Self { syntax: Some(Syntax::Pattern(pattern.into())), ..self }
    }

    /// Gives the classes, as [`with_classes`](Self::with_classes) does, and the URLs of each.
    #[must_use]
    pub fn with_class_paths(self, names: &[impl AsRef<str>], paths: &ClassPaths) -> Self {
        Self { paths: paths.clone(), ..self.with_classes(names) }
    }

    /// Takes `value`, in the column of clients, for one who is not known.
    #[must_use]
    pub fn with_unknown_client(mut self, value: &str) -> Self {
        self.unknown_clients.push(value.trim().into());
        self
    }

    /// Sets the time that one unit of the column of work takes alone.
    #[must_use]
    pub fn with_work_time(self, length: Duration) -> Self {
        Self { work_time: Some(length), ..self }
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
        Self { encoding: Some(label.into()), ..self }
    }

    /// Reads this sheet of an Excel workbook.
    #[must_use]
    pub fn with_sheet(self, name: &str) -> Self {
        Self { sheet: Some(name.into()), ..self }
    }

    /// Keeps no waits or services, for a caller that has no use for them. Their columns are then
    /// read only if they are named, or needed to tell the exit.
    #[must_use]
    pub fn without_waits(self) -> Self {
        Self { keeps_waits: false, ..self }
    }

    /// Takes from `defaults` whatever this format leaves unsaid. The words and the rules for
    /// skipping of both apply.
    #[must_use]
    pub fn or(self, defaults: Self) -> Self {
        let mut columns = defaults.columns;
        for (column, own) in columns.iter_mut().zip(self.columns) {
            *column = own.or(column.take());
        }
        let own_words = &self.words[..self.words.len() - Self::default().words.len()];
        Self {
            encoding: self.encoding.or(defaults.encoding),
            sheet: self.sheet.or(defaults.sheet),
            columns,
            paths: if self.classes.is_some() { self.paths } else { defaults.paths },
            classes: self.classes.or(defaults.classes),
            words: [own_words, &defaults.words].concat(),
            skips: [self.skips, defaults.skips].concat(),
            syntax: self.syntax.or(defaults.syntax),
            unknown_clients: [self.unknown_clients, defaults.unknown_clients].concat(),
            work_time: self.work_time.or(defaults.work_time),
            time_unit: self.time_unit.or(defaults.time_unit),
            number_unit: self.number_unit.or(defaults.number_unit),
            date_order: self.date_order.or(defaults.date_order),
            date_format: self.date_format.or(defaults.date_format),
            zone: self.zone.or(defaults.zone),
            decimal_mark: self.decimal_mark.or(defaults.decimal_mark),
            keeps_waits: self.keeps_waits && defaults.keeps_waits,
        }
    }

    pub(crate) fn table(&self) -> TableFormat {
        let table = self
            .encoding
            .iter()
            .fold(TableFormat::default(), |table, label| table.with_encoding(label));
        self.sheet.iter().fold(table, |table, name| table.with_sheet(name))
    }

    pub(crate) fn is_slurm(&self) -> bool {
        self.syntax == Some(Syntax::Preset(Preset::Slurm))
    }
}
