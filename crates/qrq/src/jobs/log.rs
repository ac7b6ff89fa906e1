//! Reading a log, for every job that takes one.

use std::fs::File;
use std::io::Cursor;
use std::path::PathBuf;
use std::sync::Arc;

pub use qr_log::LogFormat;
use qr_log::Records;
use serde::Deserialize;

use crate::{Error, Message, Result, files};

/// A log that cannot be read twice, as from a pipe, is held in memory up to this size.
const MAX_PIPED_BYTES: usize = 2 << 30;

/// How to read a log, as plain data: the flags of the command, with their values as it takes them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct LogOptions {
    /// The column with the class.
    pub class_column: Option<String>,
    /// The column with the time of arrival.
    pub arrival_column: Option<String>,
    /// The column with the time of exit.
    pub exit_column: Option<String>,
    /// The column with the outcome.
    pub outcome_column: Option<String>,
    /// The column with the day, where the others hold only times of day.
    pub date_column: Option<String>,
    /// The column with the time spent in the system, in place of an exit.
    pub duration_column: Option<String>,
    /// The column with the time at which service began.
    pub start_column: Option<String>,
    /// The column with the time spent waiting.
    pub wait_column: Option<String>,
    /// The column with the time spent in service.
    pub service_column: Option<String>,
    /// A column with each customer's priority, a whole number; higher is served first.
    pub priority_column: Option<String>,
    /// Other words for the outcome `completed`; 2xx stands for 200 to 299.
    pub completed: Vec<String>,
    /// Other words for the outcome `abandoned`.
    pub abandoned: Vec<String>,
    /// Other words for the outcome `rejected`.
    pub rejected: Vec<String>,
    /// Rules for rows to leave out, each as `COLUMN=VALUE[,COLUMN=VALUE]`.
    pub skip: Vec<String>,
    /// `slurm`, for the output of `sacct --parsable2`.
    pub preset: Option<String>,
    /// The unit that holding costs and gains are per, such as `minute`.
    pub time_unit: Option<String>,
    /// The unit of times written as plain numbers.
    pub number_unit: Option<String>,
    /// `day-first`, `month-first` or `year-first`.
    pub date_order: Option<String>,
    /// A strftime pattern for dates that cannot be guessed, such as %y%m%d.
    pub date_format: Option<String>,
    /// The IANA zone of local times, such as Europe/Berlin.
    pub zone: Option<String>,
    /// `comma` or `point`.
    pub decimal_mark: Option<String>,
    /// The encoding, such as windows-1251 or `shift_jis`, if the guess is wrong.
    pub encoding: Option<String>,
    /// The sheet of an Excel workbook.
    pub sheet: Option<String>,
}

impl LogOptions {
    /// The format that they describe.
    pub fn format(&self) -> Result<LogFormat> {
        let options = [
            ("class_column", self.class_column.as_slice()),
            ("arrival_column", self.arrival_column.as_slice()),
            ("exit_column", self.exit_column.as_slice()),
            ("outcome_column", self.outcome_column.as_slice()),
            ("date_column", self.date_column.as_slice()),
            ("duration_column", self.duration_column.as_slice()),
            ("start_column", self.start_column.as_slice()),
            ("wait_column", self.wait_column.as_slice()),
            ("service_column", self.service_column.as_slice()),
            ("priority_column", self.priority_column.as_slice()),
            ("completed", &self.completed),
            ("abandoned", &self.abandoned),
            ("rejected", &self.rejected),
            ("skip", &self.skip),
            ("preset", self.preset.as_slice()),
            ("time_unit", self.time_unit.as_slice()),
            ("number_unit", self.number_unit.as_slice()),
            ("date_order", self.date_order.as_slice()),
            ("date_format", self.date_format.as_slice()),
            ("zone", self.zone.as_slice()),
            ("decimal_mark", self.decimal_mark.as_slice()),
            ("encoding", self.encoding.as_slice()),
            ("sheet", self.sheet.as_slice()),
        ];
        let mut format = LogFormat::default();
        for (name, values) in options {
            for value in values {
                format = format.with_option(name, value)?;
            }
        }
        Ok(format)
    }
}

/// Where a log is.
#[derive(Clone, Debug)]
pub struct LogSource(Origin);

#[derive(Clone, Debug)]
enum Origin {
    File(PathBuf),
    Memory { name: String, contents: Arc<[u8]> },
}

impl LogSource {
    /// The log in a file.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self(Origin::File(path.into()))
    }

    /// The log whose file would have these contents. Messages call it `name`.
    pub fn bytes(name: impl Into<String>, contents: impl Into<Arc<[u8]>>) -> Self {
        Self(Origin::Memory { name: name.into(), contents: contents.into() })
    }

    pub(crate) fn name(&self) -> String {
        match &self.0 {
            Origin::File(path) => files::display(path),
            Origin::Memory { name, .. } => name.clone(),
        }
    }

    pub(crate) fn read(&self, format: &LogFormat) -> Result<Records> {
        let records = match &self.0 {
            Origin::Memory { contents, .. } => Records::read(Cursor::new(contents), format),
            Origin::File(path) if path.is_file() && !files::is_standard(path) => {
                let file = File::open(path).map_err(|error| files::unreadable(path, &error))?;
                Records::read(file, format)
            }
            Origin::File(path) => {
                let bytes = files::read(path, MAX_PIPED_BYTES)?;
                if bytes.len() > MAX_PIPED_BYTES {
                    return Err(Error::bad_input(
                        "a log from a pipe is larger than the limit of 2 GiB",
                        "save it to a file, and give its path",
                    ));
                }
                Records::read(Cursor::new(bytes), format)
            }
        };
        checkpoint()?;
        Ok(records.map_err(|error| error.in_file(self.name()))?)
    }
}

/// The reader's notes and its warnings.
pub(crate) fn remarks(records: &Records) -> (Vec<Message>, Vec<Message>) {
    let messages = |texts: &[String]| texts.iter().map(Message::from).collect();
    (messages(records.notes()), messages(records.warnings()))
}

/// Fails if the caller asked to stop, which the reader and the writer cannot tell from a fault.
pub(super) fn checkpoint() -> Result {
    qr_core::checkpoint().map_err(|error| Error::explain(qr_control::Error::from(error), &[]))
}
