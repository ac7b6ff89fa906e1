//! Reads logs from memory.

use std::io::Cursor;

use qr_input::InputError;
use qr_log::{LogFormat, Records, Wording};

/// The format of options written as `name=value`, with spaces between.
pub(crate) fn format(options: &str) -> LogFormat {
    options.split_whitespace().fold(LogFormat::default(), |format, option| {
        let (name, value) = option.split_once('=').unwrap();
        format.with_option(name, value).unwrap()
    })
}

pub(crate) fn try_read(log: impl AsRef<[u8]>, format: &LogFormat) -> Result<Records, InputError> {
    Records::read(Cursor::new(log.as_ref()), format)
}

#[track_caller]
pub(crate) fn read(log: impl AsRef<[u8]>, options: &str) -> Records {
    match try_read(log, &format(options)) {
        Ok(records) => records,
        Err(error) => panic!("{error}"),
    }
}

/// Checks that reading stops at `line`, with a message that has `words`.
#[track_caller]
pub(crate) fn assert_refused(
    log: impl AsRef<[u8]>,
    options: &str,
    line: Option<usize>,
    words: &str,
) {
    let error = try_read(log, &format(options)).unwrap_err().worded(Wording::Flags);
    assert!(error.line() == line && error.to_string().contains(words), "{error}");
}

/// A log of one class, from each customer's arrival and exit.
pub(crate) fn stays(times: &[(&str, &str)]) -> String {
    let rows = times.iter().map(|(arrival, exit)| format!("a\t{arrival}\t{exit}\tcompleted\n"));
    rows.fold("class\tarrival\texit\toutcome\n".into(), |log, row| log + &row)
}

pub(crate) fn sojourns(records: &Records) -> Vec<f64> {
    records.rows().iter().map(|row| row.end() - row.arrival()).collect()
}

/// The arrivals on the wall clock.
pub(crate) fn stamps(records: &Records) -> Vec<String> {
    let calendar = records.calendar().unwrap();
    records.rows().iter().map(|row| calendar.local(row.arrival()).to_string()).collect()
}

pub(crate) fn says(messages: &[String], words: &str) -> bool {
    messages.iter().any(|message| message.contains(words))
}

/// Why rows were left out, how many, and the line of the first.
pub(crate) fn reasons(records: &Records) -> Vec<(&str, usize, usize)> {
    records.skipped().iter().map(|one| (one.reason(), one.rows(), one.first_line())).collect()
}

/// The first letter of each customer's outcome, and `p` for one still present.
pub(crate) fn outcomes(records: &Records) -> String {
    records.rows().iter().map(|row| row.outcome().word().chars().next().unwrap_or('p')).collect()
}

/// Each customer's class.
pub(crate) fn classes(records: &Records) -> Vec<&str> {
    records.rows().iter().map(|row| records.class_names()[row.class()].as_str()).collect()
}

/// The sojourns in whole milliseconds.
pub(crate) fn millis(records: &Records) -> Vec<u32> {
    sojourns(records).iter().map(|stay| (1e3 * stay).round() as u32).collect()
}
