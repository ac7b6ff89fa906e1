//! Reading a log, for every job that takes one.

use std::fs::File;
use std::io::{Cursor, Read, Seek};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use qr_input::InputError;
pub use qr_log::LogFormat;
use qr_log::{Records, unit_name, unit_named};
use qr_models::RewardSheet;
use serde::Deserialize;

use crate::{Error, Message, Result, Scenario, files};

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
    /// The column with a request's URL, which gives the class.
    pub path_column: Option<String>,
    /// A column that says who asked, so that retries can be told from new customers.
    pub client_column: Option<String>,
    /// Values of that column that stand for a client who is not known.
    pub unknown_client: Vec<String>,
    /// The column with each customer's size, in a trace that has no exits.
    pub work_column: Option<String>,
    /// The time that one unit of that size takes alone, such as 20ms.
    pub work_time: Option<String>,
    /// Other words for the outcome `completed`; 2xx stands for 200 to 299.
    pub completed: Vec<String>,
    /// Other words for the outcome `abandoned`.
    pub abandoned: Vec<String>,
    /// Other words for the outcome `rejected`.
    pub rejected: Vec<String>,
    /// Rules for rows to leave out, each as `COLUMN=VALUE[,COLUMN=VALUE]`.
    pub skip: Vec<String>,
    /// `haproxy`, `nginx`, `envoy`, `pgbench`, `asterisk` or `slurm`, for that program's own log.
    pub preset: Option<String>,
    /// The `log_format` of an nginx log.
    pub log_format: Option<String>,
    /// A regular expression for any other lines; its named groups are the columns.
    pub pattern: Option<String>,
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
            ("path_column", self.path_column.as_slice()),
            ("client_column", self.client_column.as_slice()),
            ("unknown_client", self.unknown_client.as_slice()),
            ("work_column", self.work_column.as_slice()),
            ("work_time", self.work_time.as_slice()),
            ("log_format", self.log_format.as_slice()),
            ("pattern", self.pattern.as_slice()),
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
pub struct LogSource(Vec<Origin>);

#[derive(Clone, Debug)]
enum Origin {
    File(PathBuf),
    Memory { name: String, contents: Arc<[u8]> },
}

trait Source: Read + Seek {}

impl<T: Read + Seek> Source for T {}

impl Origin {
    fn name(&self) -> String {
        match self {
            Self::File(path) => files::display(path),
            Self::Memory { name, .. } => name.clone(),
        }
    }

    fn open(&self) -> Result<Box<dyn Source + '_>> {
        match self {
            Self::Memory { contents, .. } => Ok(Box::new(Cursor::new(contents))),
            Self::File(path) if path.is_file() && !files::is_standard(path) => {
                Ok(Box::new(File::open(path).map_err(|error| files::unreadable(path, &error))?))
            }
            Self::File(path) => {
                let bytes = files::read(path, MAX_PIPED_BYTES)?;
                if bytes.len() > MAX_PIPED_BYTES {
                    return Err(Error::bad_input(
                        "a log from a pipe is larger than the limit of 2 GiB",
                        "save it to a file, and give its path",
                    ));
                }
                Ok(Box::new(Cursor::new(bytes)))
            }
        }
    }
}

impl LogSource {
    /// The log in a file.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::files([path])
    }

    /// The log in several files, such as its rotations, in any order.
    pub fn files(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self(paths.into_iter().map(|path| Origin::File(path.into())).collect())
    }

    /// The log whose file would have these contents. Messages call it `name`.
    pub fn bytes(name: impl Into<String>, contents: impl Into<Arc<[u8]>>) -> Self {
        Self(vec![Origin::Memory { name: name.into(), contents: contents.into() }])
    }

    fn name(&self) -> String {
        let first = self.0.iter().map(Origin::name).min().unwrap_or("the log".into());
        match self.0.len() {
            0 | 1 => first,
            files => format!("{first} and {} more", files - 1),
        }
    }

    /// What a report calls it.
    pub(crate) fn short_name(&self) -> String {
        files::short_name(&self.name())
    }

    /// Reads it for the classes of `rewards`, whose `[log]` says what `format` does not.
    pub(crate) fn read(&self, format: &LogFormat, rewards: Option<&Scenario>) -> Result<Records> {
        let Some(rewards) = rewards else { return self.read_as(format) };
        let sheet = rewards.rewards()?;
        let in_rewards = |error: InputError| error.in_file(rewards.short_name());
        let unit = time_unit(&sheet).map_err(in_rewards)?;
        let own = sheet.log().map(LogFormat::from_toml).transpose().map_err(in_rewards)?;
        let last = unit.into_iter().fold(LogFormat::default(), LogFormat::with_time_unit);
        let format = format.clone().or(own.unwrap_or_default()).or(last);
        let records = self.read_as(&format.with_class_paths(sheet.class_names(), sheet.paths()))?;
        match unit.zip(records.time_unit()).filter(|(unit, read)| unit != read) {
            Some((unit, read)) => Err(in_rewards(InputError::new(
                format!(
                    "the rewards are per {}, but the log is to be read per {}",
                    unit_name(unit),
                    unit_name(read)
                ),
                "leave out {time_unit}; for the unit of the log's own numbers, give {number_unit}",
            ))
            .into()),
            None => Ok(records),
        }
    }

    fn read_as(&self, format: &LogFormat) -> Result<Records> {
        let sources = self.0.iter().map(|origin| Ok((origin.name(), origin.open()?)));
        let records = Records::read_all(sources.collect::<Result<_>>()?, format);
        checkpoint()?;
        Ok(records.map_err(|error| error.in_file(self.name()))?)
    }
}

fn time_unit(sheet: &RewardSheet) -> std::result::Result<Option<Duration>, InputError> {
    let known = |name| {
        let cause = format!("a log cannot be read in the `time_unit` `{name}`");
        unit_named(name).ok_or_else(|| {
            InputError::new(cause, "write ms, second, minute, hour, day, or a length such as 30s")
        })
    };
    sheet.time_unit().map(known).transpose()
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
