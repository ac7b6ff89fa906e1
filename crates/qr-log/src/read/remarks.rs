//! What the reader has to say of the rows that it kept, and of the log as a whole.

use super::routes::NO_CLASS;
use super::sample::Sample;
use super::table::Table;
use crate::format::Column;
use crate::lines::OTHER_LINES;
use crate::records::Records;
use crate::row::Outcome;
use crate::time::Stamp;

/// Stamps of whole seconds hide the concurrency of stays shorter than so many seconds.
const SHORT_STAY: f64 = 2.0;
/// Fewer stamps may all be whole by chance.
const FEWEST_STAMPS: usize = 10;
/// A server writes a few lines of its own. More than so many, and this share, may be requests.
const FEW_LINES: usize = 20;
const FEW_OF_ALL: f64 = 0.1;

/// What is odd about a row that can still be read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Oddity {
    /// It has an outcome, but no exit.
    Unfinished,
    /// Its wait is empty, and nothing else tells it.
    UnknownWait,
    /// Its wait is empty, and had to be taken as 0 to tell the exit.
    EmptyWait,
    /// Its wait and service do not add up to its stay.
    Unbalanced,
    /// It left with no start, and no outcome says more.
    Unserved,
    /// A job ended as it started, and nothing shows whether it ran.
    Instant,
    /// A job asked for several partitions.
    Partitions,
}

impl Oddity {
    /// Whether it may make a figure wrong.
    fn is_warning(self) -> bool {
        !matches!(self, Self::Unserved | Self::Partitions)
    }

    fn describe(self, rows: usize, place: &str) -> String {
        let (what, result) = match self {
            Self::Unfinished => ("an outcome but no exit", "they count as still present"),
            Self::UnknownWait => (
                "no wait or start",
                "the mean wait of {qrq inspect} leaves them out, and a model takes their wait as 0",
            ),
            Self::EmptyWait => ("a service but no wait or start", "their wait is taken as 0"),
            Self::Unbalanced => (
                "a wait and a service that do not add up to the stay",
                "check {wait_column}, {service_column} and {number_unit}",
            ),
            Self::Unserved => {
                ("an exit but no start", "they were never served, and count as abandoned")
            }
            Self::Instant => (
                "the same start and end",
                "they count as completed, but may never have run; add State and NodeList to the --format of sacct",
            ),
            Self::Partitions => ("several partitions", "each counts under the first that it lists"),
        };
        format!("{rows} row(s) have {what}, the first on {place}; {result}")
    }
}

/// Something to say of a row that is kept.
#[derive(Clone, Copy, PartialEq)]
enum Remark {
    Odd(Oddity),
    /// What it is, and what it counts as.
    Classed(&'static str, Outcome),
    /// What is wrong with the way in which it was logged.
    Flawed(&'static str),
}

struct Tally {
    remark: Remark,
    rows: usize,
    first_line: usize,
}

#[derive(Default)]
pub(super) struct Remarks {
    tallies: Vec<Tally>,
    pub(super) notes: Vec<String>,
    pub(super) warnings: Vec<String>,
}

impl Remarks {
    /// Takes in the current row of `table`, which was kept.
    #[inline]
    pub(super) fn watch(&mut self, table: &Table<'_>, oddity: Option<Oddity>) {
        oddity.into_iter().for_each(|oddity| self.count(Remark::Odd(oddity), table));
        if let Some(judgement) = table.judgement() {
            judgement
                .note
                .into_iter()
                .for_each(|(what, outcome)| self.count(Remark::Classed(what, outcome), table));
            judgement.warning.into_iter().for_each(|flaw| self.count(Remark::Flawed(flaw), table));
        }
    }

    fn count(&mut self, remark: Remark, table: &Table<'_>) {
        match self.tallies.iter_mut().find(|tally| tally.remark == remark) {
            Some(tally) => tally.rows += 1,
            None => self.tallies.push(Tally { remark, rows: 1, first_line: table.line() }),
        }
    }

    /// Puts the counts into words.
    pub(super) fn describe_rows(&mut self, table: &Table<'_>) {
        for Tally { remark, rows, first_line } in self.tallies.drain(..) {
            let place = table.place(first_line);
            match remark {
                Remark::Odd(oddity) if oddity.is_warning() => {
                    self.warnings.push(oddity.describe(rows, &place))
                }
                Remark::Odd(oddity) => self.notes.push(oddity.describe(rows, &place)),
                Remark::Classed(what, outcome) => {
                    self.notes.push(format!(
                        "counted {rows} {what} as {}, the first on {place}",
                        outcome.word()
                    ));
                }
                Remark::Flawed(flaw) => {
                    let advice = table.program().map_or("", |program| program.advice);
                    self.warnings
                        .push(format!("{rows} line(s) {flaw}, the first on {place}; {advice}"));
                }
            }
        }
    }
}

/// The warnings that only the whole log shows.
pub(super) fn doubts(records: &Records, sample: &Sample) -> Vec<String> {
    let left_out = |reason: &str| {
        records.skipped.iter().find(|one| one.reason == reason).map_or(0, |one| one.rows)
    };
    let mut warnings = Vec::new();
    let others = left_out(OTHER_LINES);
    let are_many = others > FEW_LINES && others as f64 > FEW_OF_ALL * records.rows_read() as f64;
    if let Some(program) = records.program.filter(|_| are_many) {
        warnings.push(format!(
            "{others} of {} lines are not in the format of {}; if they are requests, the load is understated",
            records.rows_read(),
            program.name
        ));
    }
    if let rows @ 1.. = left_out(NO_CLASS) {
        warnings.push(format!(
            "{rows} request(s) belong to no class, so their load is left out; to count them, add \"/\" to the `paths` of a class"
        ));
    }
    if let Some(stay) = stay_below_stamps(records, sample) {
        let advice =
            records.program.map_or("log the times to the millisecond", |program| program.advice);
        warnings.push(format!(
            "the times are in whole seconds, and a stay takes {stay:.3} s on average, so the log cannot show how many were present at once, and no model or rule from it can be trusted; {advice}"
        ));
    }
    warnings
}

/// The mean stay in seconds, if the stamps are too coarse for it.
fn stay_below_stamps(records: &Records, sample: &Sample) -> Option<f64> {
    let is_whole = |(cell, _): (&str, usize)| match cell.parse::<f64>() {
        Ok(number) => number.fract() == 0.0 && cell.len() == "1700000000".len(),
        Err(_) => Stamp::parse(cell).is_some_and(|stamp| stamp.is_whole_second()),
    };
    let mut stamps = sample.cells(Column::Arrival);
    if records.calendar.is_none() || stamps.clone().count() < FEWEST_STAMPS || !stamps.all(is_whole)
    {
        return None;
    }
    let stay = records.summary().mean_sojourn? * records.time_unit?.as_secs_f64();
    (stay < SHORT_STAY).then_some(stay)
}
