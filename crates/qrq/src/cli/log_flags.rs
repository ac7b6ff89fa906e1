//! The flags that say how to read a log.

use std::path::PathBuf;

use crate::{LogFormat, LogOptions, LogSource, Result};

#[derive(Clone, Debug, clap::Args)]
pub(super) struct LogFiles {
    /// The log, and any rotations: a server's own lines, delimited text, JSON Lines or Excel, gzipped or not; or - for standard input
    #[arg(required = true)]
    log: Vec<PathBuf>,
}

impl LogFiles {
    pub(super) fn source(&self) -> LogSource {
        LogSource::files(&self.log)
    }

    /// The files, and a command's `other` inputs.
    pub(super) fn and<'a>(&'a self, other: &[Option<&'a PathBuf>]) -> Vec<Option<&'a PathBuf>> {
        self.log.iter().map(Some).chain(other.iter().copied()).collect()
    }
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Reading the log")]
pub(super) struct LogFlags {
    /// The column with the class; without one there is one class [default: class]
    #[arg(long, value_name = "NAME")]
    class_column: Option<String>,
    /// The column with the time of arrival [default: arrival]
    #[arg(long, value_name = "NAME")]
    arrival_column: Option<String>,
    /// The column with the time of exit [default: exit]
    #[arg(long, value_name = "NAME")]
    exit_column: Option<String>,
    /// The column with the outcome; without one, all completed [default: outcome]
    #[arg(long, value_name = "NAME")]
    outcome_column: Option<String>,
    /// The column with the day, where the others hold only times of day [default: date]
    #[arg(long, value_name = "NAME")]
    date_column: Option<String>,
    /// The column with the time spent in the system, in place of an exit [default: duration]
    #[arg(long, value_name = "NAME")]
    duration_column: Option<String>,
    /// The column with the time at which service began [default: start]
    #[arg(long, value_name = "NAME")]
    start_column: Option<String>,
    /// The column with the time spent waiting [default: wait]
    #[arg(long, value_name = "NAME")]
    wait_column: Option<String>,
    /// The column with the time spent in service [default: service]
    #[arg(long, value_name = "NAME")]
    service_column: Option<String>,
    /// A column with each customer's priority, a whole number; higher is served first
    #[arg(long, value_name = "NAME")]
    priority_column: Option<String>,
    /// The column with a request's URL, which gives the class [default: path]
    #[arg(long, value_name = "NAME")]
    path_column: Option<String>,
    /// A column that says who asked, so that retries can be told from new customers
    #[arg(long, value_name = "NAME")]
    client_column: Option<String>,
    /// A value of that column that stands for a client who is not known; repeatable
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    unknown_client: Vec<String>,
    /// The column with each customer's size, in a trace that has no exits [default: work]
    #[arg(long, value_name = "NAME")]
    work_column: Option<String>,
    /// The time that one unit of that size takes alone, such as 20ms
    #[arg(long, value_name = "LENGTH")]
    work_time: Option<String>,
    /// Other words for the outcome `completed`; 2xx stands for 200 to 299
    #[arg(long, value_name = "WORD,…", value_delimiter = ',')]
    completed: Vec<String>,
    /// Other words for the outcome `abandoned`
    #[arg(long, value_name = "WORD,…", value_delimiter = ',')]
    abandoned: Vec<String>,
    /// Other words for the outcome `rejected`
    #[arg(long, value_name = "WORD,…", value_delimiter = ',')]
    rejected: Vec<String>,
    /// Leave out the rows that match all of these; repeatable
    #[arg(long, value_name = "COLUMN=VALUE,…")]
    skip: Vec<String>,
    /// The log of a known program: slurm is the output of `sacct --parsable2` [default: what the contents show]
    #[arg(long, value_name = "PROGRAM", value_parser = ["haproxy", "nginx", "envoy", "pgbench", "asterisk", "slurm"])]
    preset: Option<String>,
    /// The `log_format` of an nginx log
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    log_format: Option<String>,
    /// A regular expression for any other lines; its named groups are the columns
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true)]
    pattern: Option<String>,
    /// The unit of time that holding costs and gains are per: ms, seconds, minutes, hours, days [default: seconds]
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<String>,
    /// The unit of times written as plain numbers [default: what the file says, or the time unit]
    #[arg(long, value_name = "UNIT")]
    number_unit: Option<String>,
    /// How to read 01/02/03, where no row settles it
    #[arg(long, value_name = "ORDER", value_parser = ["day-first", "month-first", "year-first"])]
    date_order: Option<String>,
    /// A strftime pattern for dates that cannot be guessed, such as %y%m%d
    #[arg(long, value_name = "PATTERN")]
    date_format: Option<String>,
    /// The IANA zone of local times, such as Europe/Berlin
    #[arg(long, value_name = "ZONE")]
    zone: Option<String>,
    /// How to read 1,234, where no row settles it
    #[arg(long, value_name = "MARK", value_parser = ["comma", "point"])]
    decimal_mark: Option<String>,
    /// The encoding, such as windows-1251 or shift_jis, if the guess is wrong
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The sheet of an Excel workbook [default: the one with the log's columns]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
}

impl LogFlags {
    pub(super) fn format(&self) -> Result<LogFormat> {
        let flags = self.clone();
        let options = LogOptions {
            class_column: flags.class_column,
            arrival_column: flags.arrival_column,
            exit_column: flags.exit_column,
            outcome_column: flags.outcome_column,
            date_column: flags.date_column,
            duration_column: flags.duration_column,
            start_column: flags.start_column,
            wait_column: flags.wait_column,
            service_column: flags.service_column,
            priority_column: flags.priority_column,
            completed: flags.completed,
            abandoned: flags.abandoned,
            rejected: flags.rejected,
            skip: flags.skip,
            preset: flags.preset,
            path_column: flags.path_column,
            client_column: flags.client_column,
            unknown_client: flags.unknown_client,
            work_column: flags.work_column,
            work_time: flags.work_time,
            log_format: flags.log_format,
            pattern: flags.pattern,
            time_unit: flags.time_unit,
            number_unit: flags.number_unit,
            date_order: flags.date_order,
            date_format: flags.date_format,
            zone: flags.zone,
            decimal_mark: flags.decimal_mark,
            encoding: flags.encoding,
            sheet: flags.sheet,
        };
        options.format()
    }
}
