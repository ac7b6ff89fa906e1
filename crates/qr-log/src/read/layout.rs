//! Which column of a table holds what.

use qr_input::table::fold;
use qr_input::{InputError, closest};

use super::slurm::Slurm;
use super::table::Table;
use crate::format::{ByColumn, Column, LogFormat};
use crate::time::{Times, UNIT_COLUMN, unit_in_heading, unit_named};

/// The columns of a program's log that name the client's software.
const AGENT_COLUMNS: [&str; 2] = ["http_user_agent", "user_agent"];
/// Headings that often stand for a class or an outcome.
const CLASS_LIKE: [&str; 6] = ["type", "queue", "category", "skill", "route", "partition"];
const OUTCOME_LIKE: [&str; 5] = ["status", "result", "state", "disposition", "response_code"];

/// The heading that `column` is looked for under, and whether the log must have it.
fn heading(format: &LogFormat, column: Column) -> Option<(&str, bool)> {
    match (&format.columns[column as usize], format.is_slurm(), column) {
        (Some(name), ..) => (!name.trim().is_empty()).then_some((name.as_str(), true)),
        (None, true, Column::Class) => Some(("Partition", false)),
        (None, true, Column::Arrival) => Some(("Submit", true)),
        (None, true, Column::Start) => Some(("Start", true)),
        (None, true, Column::Exit) => Some(("End", true)),
        (None, true, _) | (None, false, Column::Priority | Column::Client) => None,
        (None, false, _) => Some((column.name(), false)),
    }
}

/// The position of `column` under its default `name`. That of a length may end in its unit.
fn find_default(
    table: &Table<'_>,
    column: Column,
    name: &str,
) -> Result<Option<usize>, InputError> {
    let bare = table.column(name)?;
    if bare.is_some() || !Column::LENGTHS.contains(&column) {
        return Ok(bare);
    }
    let has_unit = |heading: &&String| {
        let rest = fold(heading)
            .strip_prefix(name)
            .map(|rest| rest.trim_matches(|c: char| !c.is_alphanumeric()).to_owned());
        unit_in_heading(heading)
            .is_some_and(|unit| rest.as_deref().and_then(unit_named) == Some(unit))
    };
    table.header().iter().find(has_unit).map_or(Ok(None), |heading| table.column(heading))
}

/// The headings that mark the header of a log in this format.
pub(super) fn wanted(format: &LogFormat) -> Vec<&str> {
    let columns = Column::ALL.into_iter().filter_map(|column| Some(heading(format, column)?.0));
    columns.chain(format.skips.iter().flatten().map(|(name, _)| name.as_str())).collect()
}

/// The fault of a table that lacks the column `name`, which `option` can change.
pub(super) fn missing(table: &Table<'_>, name: &str, option: &str) -> InputError {
    let hint = match closest(name, table.header().iter().map(String::as_str)) {
        Some(guess) => format!("did you mean `{guess}`? Then name it with {option}"),
        None => format!("name it with {option}; {}", listed(table)),
    };
    table.at_header(InputError::new(format!("the log has no column `{name}`"), hint))
}

fn listed(table: &Table<'_>) -> String {
    let whose = if table.is_of_lines() { "its columns are" } else { "this line has" };
    format!("{whose}: `{:.200}`", table.header().join(", "))
}

/// The positions of a log's columns.
#[derive(Clone, Debug, Default)]
pub(super) struct Layout {
    positions: ByColumn<Option<usize>>,
    /// Whether each was asked for, and not just found under its default name.
    is_named: ByColumn<bool>,
    pub(super) unit: Option<usize>,
    pub(super) agent: Option<usize>,
    pub(super) slurm: Option<Slurm>,
    /// Whether the arrival is the exit less the duration. The exit then stands in the arrival's
    /// place, as the one time that every row has.
    pub(super) counts_back: bool,
}

impl Layout {
    pub(super) fn find(table: &Table<'_>, format: &LogFormat) -> Result<Self, InputError> {
        let mut layout =
            Self { unit: table.column(UNIT_COLUMN).unwrap_or(None), ..Self::default() };
        for column in Column::ALL {
            if let Some((name, true)) = heading(format, column) {
                let absent = || missing(table, name, &column.option());
                layout.positions[column as usize] = Some(table.column(name)?.ok_or_else(absent)?);
                layout.is_named[column as usize] = true;
            }
        }
        for column in Column::ALL {
            if let Some((name, false)) =
                heading(format, column).filter(|_| layout.needs(column, format))
            {
                let is_free = |position: &usize| !layout.positions.contains(&Some(*position));
                layout.positions[column as usize] =
                    find_default(table, column, name)?.filter(is_free);
            }
        }
        layout.slurm = format.is_slurm().then(|| Slurm::find(table, format)).transpose()?;
        layout.agent =
            table.header().iter().position(|name| AGENT_COLUMNS.contains(&name.as_str()));
        if !layout.has(Column::Arrival) && layout.has(Column::Exit) && layout.has(Column::Duration)
        {
            layout.positions.swap(Column::Arrival as usize, Column::Exit as usize);
            layout.counts_back = true;
        }
        layout.place_work(format)?;
        layout.check(table, format)?;
        Ok(layout)
    }

    /// Whether `column` is of use under its default name, beside those found already.
    fn needs(&self, column: Column, format: &LogFormat) -> bool {
        let has_one_class = format.classes.as_ref().is_some_and(|names| names.len() == 1);
        match column {
            Column::Exit | Column::Duration | Column::Start | Column::Wait | Column::Service
                if self.has(Column::Work) =>
            {
                false
            }
            Column::Exit | Column::Duration => !self.has_end() || !self.has(Column::Arrival),
            Column::Start | Column::Wait | Column::Service => format.keeps_waits || !self.has_end(),
            Column::Arrival => !self.has(Column::Exit) || !self.has(Column::Duration),
            Column::Class => !self.has(Column::Path),
            Column::Path => {
                !(self.has(Column::Class) || (has_one_class && format.paths.is_empty()))
            }
            Column::Work => {
                !self.has_end() && !Column::PARTS.into_iter().any(|part| self.has(part))
            }
            _ => true,
        }
    }

    /// Has a column of work read as the service.
    fn place_work(&mut self, format: &LogFormat) -> Result<(), InputError> {
        if !self.has(Column::Work) {
            let unused = InputError::new(
                "a time for work is given, but no column of it",
                "name one with {work_column}",
            );
            return format.work_time.map_or(Ok(()), |_| Err(unused));
        } else if self.has_end() || Column::PARTS.into_iter().any(|part| self.has(part)) {
            let hint =
                "leave out {work_column}, which is for a trace with nothing but arrivals and sizes";
            return Err(InputError::new(
                "the log tells both the work and the time that it took",
                hint,
            ));
        }
        self.positions[Column::Service as usize] = self.position(Column::Work);
        self.is_named[Column::Service as usize] = true;
        Ok(())
    }

    /// Checks that the columns tell the arrival, the class and the exit, each in one way.
    pub(super) fn check(&self, table: &Table<'_>, format: &LogFormat) -> Result<(), InputError> {
        if !self.has(Column::Arrival) {
            let options = if self.has_end() {
                "{arrival_column}, or give both an {exit_column} and a {duration_column}"
            } else if table.header().len() == 1 && !table.is_of_lines() {
                "{arrival_column}, or describe lines that are no table with {preset}, {log_format} or {pattern}"
            } else {
                "{arrival_column}"
            };
            return Err(missing(table, Column::Arrival.name(), options));
        }
        let has_classes = format.classes.as_ref().is_some_and(|names| names.len() != 1);
        let has_words = format.words.len() > LogFormat::default().words.len();
        let needs = [
            (Column::Class, has_classes && !self.has(Column::Path)),
            (Column::Outcome, has_words),
            (Column::Client, !format.unknown_clients.is_empty()),
        ];
        if let Some((column, _)) =
            needs.into_iter().find(|&(column, needed)| needed && !self.has(column))
        {
            return Err(missing(table, column.name(), &column.option()));
        }
        if self.has(Column::Exit) && self.has(Column::Duration) {
            let hint = "give only two of {arrival_column}, {exit_column} and {duration_column}";
            return Err(InputError::new("both an exit and a duration are named", hint));
        }
        let has_parts =
            self.has(Column::Service) && (self.has(Column::Wait) || self.has(Column::Start));
        if self.has_end() || has_parts || self.has(Column::Work) {
            return Ok(());
        }
        let hint = format!(
            "name the time of leaving with {{exit_column}}, or the time spent in the system with \
             {{duration_column}}, or its two parts with {{wait_column}} and {{service_column}}, or a \
             size with {{work_column}}; {}",
            listed(table)
        );
        Err(table.at_header(InputError::new("the log has no column `exit`", hint)))
    }

    /// What to say of a missing class or outcome column: the notes, and the warnings, which are for
    /// when another column looks like it.
    pub(super) fn remarks(&self, table: &Table<'_>, format: &LogFormat) -> [Vec<String>; 2] {
        let mut remarks = [Vec::new(), Vec::new()];
        let completion = match self.has(Column::Start) {
            true => "all who started and left count as completed",
            false => "all who left count as completed",
        };
        let absences = [
            (Column::Class, &CLASS_LIKE[..], "all arrivals are of one class"),
            (Column::Outcome, &OUTCOME_LIKE[..], completion),
        ];
        for (column, likes, result) in absences {
            let is_told_otherwise = match column {
                Column::Class => self.has(Column::Path),
                _ => self.has(Column::Work),
            };
            if self.has(column) || is_told_otherwise || heading(format, column).is_none() {
                continue;
            }
            let header = table.header().iter().enumerate();
            let unread = header.filter(|(k, _)| !self.reads(*k)).map(|(_, name)| name.as_str());
            let like = unread.clone().find(|name| likes.contains(&fold(name).as_str()));
            let said = format!("the log has no column `{}`, so {result}", column.name());
            match closest(column.name(), unread).or(like) {
                Some(like) => remarks[1]
                    .push(format!("{said}; to use `{like}`, name it with {}", column.option())),
                None => remarks[0].push(said),
            }
        }
        remarks
    }

    #[inline]
    pub(super) fn position(&self, column: Column) -> Option<usize> {
        self.positions[column as usize]
    }

    #[inline]
    pub(super) fn has(&self, column: Column) -> bool {
        self.position(column).is_some()
    }

    /// Whether one column tells when a customer left.
    #[inline]
    pub(super) fn has_end(&self) -> bool {
        self.has(Column::Exit) || self.has(Column::Duration)
    }

    /// Whether the log has `column` only by its default name.
    pub(super) fn is_assumed(&self, column: Column) -> bool {
        self.has(column) && !self.is_named[column as usize]
    }

    pub(super) fn forget(&mut self, column: Column) {
        self.positions[column as usize] = None;
    }

    pub(super) fn reads(&self, position: usize) -> bool {
        self.positions.contains(&Some(position))
    }

    /// The cell of `column` in the current row; empty if there is no such column.
    #[inline]
    pub(super) fn cell<'t>(&self, table: &'t Table<'_>, column: Column) -> &'t str {
        self.position(column).map_or("", |position| table.cell(position))
    }

    /// The current row's points in time.
    #[inline]
    pub(super) fn times<'t>(&self, table: &'t Table<'_>) -> Times<'t> {
        Times {
            date: self.cell(table, Column::Date),
            first: self.cell(table, Column::Arrival),
            first_name: if self.counts_back { Column::Exit } else { Column::Arrival }.name(),
            start: self.cell(table, Column::Start),
            exit: self.cell(table, Column::Exit),
        }
    }

    /// Whether the file stores the cell of `column` as a number.
    #[inline]
    pub(super) fn is_number(&self, table: &Table<'_>, column: Column) -> bool {
        self.position(column).is_some_and(|position| table.is_number(position))
    }

    /// The heading of `column`, as the file spells it.
    pub(super) fn heading<'t>(&self, table: &'t Table<'_>, column: Column) -> &'t str {
        self.position(column).map_or("", |position| &table.header()[position])
    }
}
