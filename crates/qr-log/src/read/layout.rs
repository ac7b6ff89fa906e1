//! Which column of a table holds what.

use qr_input::table::{TableReader, fold};
use qr_input::{InputError, closest};

use crate::format::{ByColumn, Column, LogFormat, Preset};
use crate::time::UNIT_COLUMN;

/// The columns that name a Slurm job. A step's name has a point in it.
const JOB_COLUMNS: [&str; 2] = ["JobID", "JobIDRaw"];
/// Headings that often stand for a class or an outcome.
const CLASS_LIKE: [&str; 6] = ["type", "queue", "category", "skill", "route", "partition"];
const OUTCOME_LIKE: [&str; 5] = ["status", "result", "state", "disposition", "response_code"];

/// The heading that `column` is looked for under, and whether the log must have it.
fn heading(format: &LogFormat, column: Column) -> Option<(&str, bool)> {
    match (&format.columns[column as usize], format.preset, column) {
        (Some(name), ..) => (!name.trim().is_empty()).then_some((name.as_str(), true)),
        (None, Some(Preset::Slurm), Column::Class) => Some(("Partition", false)),
        (None, Some(Preset::Slurm), Column::Arrival) => Some(("Submit", true)),
        (None, Some(Preset::Slurm), Column::Start) => Some(("Start", true)),
        (None, Some(Preset::Slurm), Column::Exit) => Some(("End", true)),
        (None, Some(Preset::Slurm), _) | (None, None, Column::Priority) => None,
        (None, None, _) => Some((column.name(), column == Column::Arrival)),
    }
}

/// The headings that mark the header of a log in this format.
pub(super) fn wanted(format: &LogFormat) -> Vec<&str> {
    let columns = Column::ALL.into_iter().filter_map(|column| Some(heading(format, column)?.0));
    columns.chain(format.skips.iter().flatten().map(|(name, _)| name.as_str())).collect()
}

/// The fault of a table that lacks the column `name`, which `option` can change.
pub(super) fn missing(table: &TableReader<'_>, name: &str, option: &str) -> InputError {
    let mend = match closest(name, table.header().iter().map(String::as_str)) {
        Some(guess) => format!("did you mean `{guess}`? Then name it with {option}"),
        None => format!("name it with {option}; {}", listed(table)),
    };
    InputError::new(format!("the log has no column `{name}`"), mend).on_line(table.header_line())
}

fn listed(table: &TableReader<'_>) -> String {
    format!("this line has: `{:.200}`", table.header().join(", "))
}

/// The positions of a log's columns.
#[derive(Clone, Debug, Default)]
pub(super) struct Layout {
    positions: ByColumn<Option<usize>>,
    /// Whether each was asked for, and not just found under its default name.
    is_named: ByColumn<bool>,
    pub(super) unit: Option<usize>,
    pub(super) job: Option<usize>,
}

impl Layout {
    pub(super) fn find(table: &TableReader<'_>, format: &LogFormat) -> Result<Self, InputError> {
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
                layout.positions[column as usize] = table.column(name)?.filter(is_free);
            }
        }
        if format.preset == Some(Preset::Slurm) {
            let found = JOB_COLUMNS.iter().find_map(|name| table.column(name).transpose());
            let mend = "add it to the --format of sacct, so that jobs can be told from their steps";
            let absent = InputError::new("the log has no column `JobID`", mend);
            layout.job = Some(found.unwrap_or(Err(absent.on_line(table.header_line())))?);
        }
        layout.check(table, format)?;
        Ok(layout)
    }

    /// Whether `column` is of use under its default name, beside those found already.
    fn needs(&self, column: Column, format: &LogFormat) -> bool {
        match column {
            Column::Exit | Column::Duration => !self.has_end(),
            Column::Start | Column::Wait | Column::Service => format.keeps_waits || !self.has_end(),
            _ => true,
        }
    }

    /// Checks that the columns tell the arrival, the class and the exit, each in one way.
    pub(super) fn check(
        &self,
        table: &TableReader<'_>,
        format: &LogFormat,
    ) -> Result<(), InputError> {
        let has_classes = format.classes.as_ref().is_some_and(|names| names.len() != 1);
        let has_words = format.words.len() > LogFormat::default().words.len();
        let needs =
            [(Column::Arrival, true), (Column::Class, has_classes), (Column::Outcome, has_words)];
        if let Some((column, _)) =
            needs.into_iter().find(|&(column, needed)| needed && !self.has(column))
        {
            return Err(missing(table, column.name(), &column.option()));
        }
        if self.has(Column::Exit) && self.has(Column::Duration) {
            let mend = "give only one of {exit_column} and {duration_column}";
            return Err(InputError::new("both an exit and a duration are named", mend));
        }
        let has_parts =
            self.has(Column::Service) && (self.has(Column::Wait) || self.has(Column::Start));
        if self.has_end() || has_parts {
            return Ok(());
        }
        let mend = format!(
            "name the time of leaving with {{exit_column}}, or the time spent in the system with \
             {{duration_column}}, or its two parts with {{wait_column}} and {{service_column}}; {}",
            listed(table)
        );
        Err(InputError::new("the log has no column `exit`", mend).on_line(table.header_line()))
    }

    /// What to say of a missing class or outcome column: the notes, and the warnings, which are for
    /// when another column looks like it.
    pub(super) fn remarks(&self, table: &TableReader<'_>, format: &LogFormat) -> [Vec<String>; 2] {
        let mut remarks = [Vec::new(), Vec::new()];
        let absences = [
            (Column::Class, &CLASS_LIKE[..], "all arrivals are of one class"),
            (Column::Outcome, &OUTCOME_LIKE[..], "all who left count as completed"),
        ];
        for (column, likes, result) in absences {
            if self.has(column) || heading(format, column).is_none() {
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
    pub(super) fn cell<'t>(&self, table: &'t TableReader<'_>, column: Column) -> &'t str {
        self.position(column).map_or("", |position| table.cell(position))
    }

    /// The heading of `column`, as the file spells it.
    pub(super) fn heading<'t>(&self, table: &'t TableReader<'_>, column: Column) -> &'t str {
        self.position(column).map_or("", |position| &table.header()[position])
    }
}
