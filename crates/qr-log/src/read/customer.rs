//! Makes a customer of a row's cells.

use std::hash::{DefaultHasher, Hasher};

use qr_input::InputError;
use qr_input::table::{DecimalMark, number};

use super::layout::Layout;
use super::routes::{NO_CLASS, Route, route};
use super::table::Table;
use super::units::Units;
use super::words::{Classes, Outcomes};
use crate::format::{Column, LogFormat};
use crate::records::Asker;
use crate::row::{Outcome, Row};
use crate::time::{Clock, Pass, Points, Times, is_blank};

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
    pub(super) fn is_warning(self) -> bool {
        !matches!(self, Self::Unserved | Self::Partitions)
    }

    pub(super) fn describe(self, rows: usize, place: &str) -> String {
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

/// What a row is.
pub(super) enum Read {
    Customer(Customer),
    /// It is left out, for this reason.
    LeftOut(&'static str),
}

/// A row once it is read, in units of time. An unknown length is not a number.
#[derive(Clone, Copy, Debug)]
pub(super) struct Customer {
    pub(super) row: Row,
    pub(super) wait: f64,
    pub(super) service: f64,
    pub(super) priority: i32,
    pub(super) asker: Asker,
    pub(super) offset: Option<i32>,
    pub(super) is_repeated: bool,
    pub(super) oddity: Option<Oddity>,
}

/// A stay and its parts, in ticks.
#[derive(Clone, Copy, Default)]
struct Stay {
    exit: Option<f64>,
    wait: Option<f64>,
    service: Option<f64>,
    oddity: Option<Oddity>,
}

pub(super) struct CustomerReader<'a> {
    pub(super) format: &'a LogFormat,
    pub(super) layout: &'a Layout,
    pub(super) clock: Clock,
    pub(super) units: Units,
    pub(super) classes: Classes,
    pub(super) outcomes: Outcomes<'a>,
    /// Whether any column divides a stay into wait and service.
    pub(super) has_parts: bool,
    /// Whether any class came from a URL.
    pub(super) has_routes: bool,
}

impl CustomerReader<'_> {
    /// The row's times as they are written.
    #[inline]
    pub(super) fn points(&mut self, table: &Table<'_>, pass: Pass) -> Result<Points, InputError> {
        self.clock.read(self.layout.times(table), pass)
    }

    #[inline]
    pub(super) fn read(&mut self, table: &Table<'_>, pass: Pass) -> Result<Read, InputError> {
        let layout = self.layout;
        let cell = |column| layout.cell(table, column);
        let route = layout.has(Column::Path).then(|| {
            let agent = layout.agent.map_or("", |column| table.cell(column));
            route(cell(Column::Path), agent, &self.format.paths, &self.classes)
        });
        let route = match route {
            Some(Route::Monitor(reason)) => return Ok(Read::LeftOut(reason)),
            route => route.filter(|_| cell(Column::Class).is_empty()),
        };
        let mut points = self.points(table, pass)?;
        if matches!(&route, Some(Route::Named(name)) if !self.classes.takes(name)) {
            return Ok(Read::LeftOut(NO_CLASS));
        }
        let mut oddity = layout.slurm.as_ref().and_then(|slurm| slurm.correct(table, &mut points));
        if !self.skip_time_held(table, &mut points, pass)? {
            return Ok(Read::LeftOut("jobs that were never eligible to run"));
        }
        let (outcome, stay) = self.stay(table, &mut points)?;
        let unit = self.units.ticks_per_unit;
        let (arrival, exit) = (points.arrival / unit, stay.exit.map(|exit| exit / unit));
        if !(arrival + exit.unwrap_or(0.0)).is_finite() {
            return Err(InputError::new(
                "a time in this row is too large",
                "check the times and their units",
            ));
        }
        let priority = self.priority(table)?;
        let partition =
            layout.slurm.as_ref().and_then(|slurm| slurm.first_partition(cell(Column::Class)));
        oddity = oddity.or(stay.oddity).or(partition.map(|_| Oddity::Partitions));
        // Last, so that a row that cannot be read adds no class.
        let class = match &route {
            Some(Route::Listed(class)) => *class,
            Some(Route::Named(name)) => self.classes.find_segment(name)?,
            _ => self.classes.find(partition.unwrap_or(cell(Column::Class)))?,
        };
        self.has_routes |= route.is_some();
        Ok(Read::Customer(Customer {
            row: Row::new(class, arrival, exit, outcome),
            wait: stay.wait.map_or(f64::NAN, |wait| wait / unit),
            service: stay.service.map_or(f64::NAN, |service| service / unit),
            priority,
            asker: self.asker(table),
            offset: points.offset,
            is_repeated: points.is_repeated,
            oddity,
        }))
    }

    /// Moves a job's arrival to when it could first have run; false if it never could.
    #[inline]
    fn skip_time_held(
        &mut self,
        table: &Table<'_>,
        points: &mut Points,
        pass: Pass,
    ) -> Result<bool, InputError> {
        let Some(cell) = self.layout.slurm.as_ref().and_then(|slurm| slurm.eligible(table)) else {
            return Ok(true);
        };
        let times = Times { start: cell, exit: "", ..self.layout.times(table) };
        match (self.clock.read(times, pass)?.start, points.start) {
            (Some(eligible), None) if points.exit.is_some_and(|exit| exit < eligible) => {
                return Ok(false);
            }
            (Some(eligible), start) => {
                points.arrival = eligible.min(start.unwrap_or(eligible)).max(points.arrival)
            }
            (None, start) => return Ok(start.is_some()),
        }
        Ok(true)
    }

    /// What became of the customer, and when.
    #[inline]
    fn stay(
        &mut self,
        table: &Table<'_>,
        points: &mut Points,
    ) -> Result<(Outcome, Stay), InputError> {
        let layout = self.layout;
        let word = layout.cell(table, Column::Outcome);
        let said = if layout.has(Column::Outcome) { self.outcomes.find(word)? } else { None };
        if layout.counts_back {
            let duration =
                self.length(table, 0)?.or((said == Some(Outcome::Rejected)).then_some(0.0));
            let mend = "fill it in, or leave such rows out with {skip}";
            let absent =
                || InputError::new("the duration is empty, so the arrival is unknown", mend);
            points.exit = Some(points.arrival);
            points.arrival -= duration.ok_or_else(absent)?;
        }
        let end = self.end(table, points)?;
        let is_untold = |column| is_blank(layout.cell(table, column));
        let is_unserved = said.is_none()
            && end.is_some()
            && layout.has(Column::Start)
            && points.start.is_none()
            && [Column::Wait, Column::Service].into_iter().all(is_untold);
        let outcome =
            said.unwrap_or(if is_unserved { Outcome::Abandoned } else { Outcome::Completed });
        let mut stay = Stay { exit: end, ..Stay::default() };
        if self.has_parts {
            stay = self.divide(table, points, end, outcome, said.is_some())?;
        }
        match (said, stay.exit) {
            (None, Some(_)) if layout.has(Column::Outcome) => {
                return Err(self.outcomes.unknown(word));
            }
            (Some(Outcome::Completed | Outcome::Abandoned), None) => {
                stay.oddity = Some(Oddity::Unfinished)
            }
            _ if is_unserved && layout.slurm.is_none() => stay.oddity = Some(Oddity::Unserved),
            _ => {}
        }
        Ok((outcome, stay))
    }

    #[inline]
    fn asker(&self, table: &Table<'_>) -> Asker {
        let Some(client) = self.layout.position(Column::Client).map(|k| table.cell(k)) else {
            return Asker::default();
        };
        // A data frame writes a column of numbers that has a gap in it as 17.0.
        let is_number = |whole: &&str| whole.bytes().all(|byte| byte.is_ascii_digit());
        let client = client.strip_suffix(".0").filter(is_number).unwrap_or(client);
        let mut unknown =
            self.format.unknown_clients.iter().map(String::as_str).chain(["anonymous"]);
        let is_known = !unknown.any(|value| value.eq_ignore_ascii_case(client));
        Asker {
            client: if is_known { digest(client) } else { 0 },
            request: digest(self.layout.cell(table, Column::Path)),
        }
    }

    /// The length in the `k`th of [`Column::LENGTHS`], unless its cell is blank.
    #[inline]
    fn length(&self, table: &Table<'_>, k: usize) -> Result<Option<f64>, InputError> {
        let column = Column::LENGTHS[k];
        let cell = self.layout.cell(table, column);
        (!is_blank(cell)).then(|| self.units.lengths[k].read(cell, column.name())).transpose()
    }

    /// The exit, if one column tells it.
    #[inline]
    fn end(&self, table: &Table<'_>, points: &Points) -> Result<Option<f64>, InputError> {
        let is_before = |time: Option<f64>, other: f64| time.is_some_and(|time| time < other);
        if is_before(points.exit, points.arrival) {
            return Err(self.out_of_order(table, Column::Exit, Column::Arrival));
        } else if is_before(points.start, points.arrival) {
            return Err(self.out_of_order(table, Column::Start, Column::Arrival));
        } else if points.start.is_some_and(|start| is_before(points.exit, start)) {
            return Err(self.out_of_order(table, Column::Exit, Column::Start));
        }
        match points.exit {
            None => Ok(self.length(table, 0)?.map(|duration| points.arrival + duration)),
            exit => Ok(exit),
        }
    }

    #[cold]
    fn out_of_order(&self, table: &Table<'_>, late: Column, early: Column) -> InputError {
        let [late, early] = [late, early].map(|column| match (column, self.layout.counts_back) {
            (Column::Arrival, true) => "exit less the duration".into(),
            (Column::Exit, true) => {
                format!("exit `{:.60}`", self.layout.cell(table, Column::Arrival))
            }
            _ => format!("{} `{:.60}`", column.name(), self.layout.cell(table, column)),
        });
        let mend = match &self.clock {
            Clock::Numbers(_) => {
                "correct one of them; a length of time belongs in {duration_column}, {wait_column} or {service_column}"
            }
            Clock::Wall(clock) if clock.zone.is_none() => {
                "correct one of them; if the clocks changed that night, give the log's {zone}"
            }
            Clock::Wall(_) => "correct one of them",
        };
        InputError::new(format!("the {late} is before the {early}"), mend)
    }

    /// Works out whichever of the exit, the wait and the service the row leaves unsaid.
    fn divide(
        &self,
        table: &Table<'_>,
        points: &Points,
        end: Option<f64>,
        outcome: Outcome,
        is_said: bool,
    ) -> Result<Stay, InputError> {
        let wait = self.length(table, 1)?.or(points.start.map(|start| start - points.arrival));
        let service = self.length(table, 2)?;
        let mut stay = Stay { exit: end, wait, ..Stay::default() };
        if outcome == Outcome::Rejected {
            return Ok(Stay { wait: None, ..stay });
        }
        if !self.layout.has_end() {
            let has_left = service.is_some() || (outcome == Outcome::Abandoned && wait.is_some());
            if !has_left && self.layout.has(Column::Work) {
                return Err(InputError::new(
                    "the work is empty",
                    "fill it in, or leave such rows out with {skip}",
                ));
            } else if !has_left && is_said && outcome != Outcome::Present {
                let cause =
                    format!("this customer {}, but the row does not tell when", outcome.word());
                let mend = "fill in its wait and its service, or name an {exit_column}";
                return Err(InputError::new(cause, mend));
            }
            if has_left && wait.is_none() {
                stay.wait = Some(0.0);
                stay.oddity = (!self.layout.has(Column::Work)).then_some(Oddity::EmptyWait);
            }
            stay.exit =
                has_left.then(|| points.arrival + wait.unwrap_or(0.0) + service.unwrap_or(0.0));
        }
        match stay.exit.filter(|_| outcome != Outcome::Present) {
            Some(exit) => self.balance(stay, exit - points.arrival, service, outcome),
            None => Ok(stay),
        }
    }

    /// Fits the wait and the `service` into a stay of `length` that has ended.
    fn balance(
        &self,
        stay: Stay,
        length: f64,
        service: Option<f64>,
        outcome: Outcome,
    ) -> Result<Stay, InputError> {
        let exit = stay.exit.unwrap_or(0.0).abs();
        let slack = self.units.slack + 4.0 * f64::EPSILON * exit;
        for (part, column) in [(stay.wait, Column::Wait), (service, Column::Service)] {
            if part.is_some_and(|part| part > length + slack) {
                let option = column.option();
                return Err(InputError::new(
                    format!("the {} is longer than the whole stay", column.name()),
                    format!(
                        "check {{number_unit}}; if the column means something else, give an empty {option}"
                    ),
                ));
            }
        }
        let rest = |part: f64| (length - part).max(0.0);
        if outcome == Outcome::Abandoned {
            return Ok(Stay { wait: stay.wait.or(Some(rest(service.unwrap_or(0.0)))), ..stay });
        }
        let oddity = match (stay.wait, service) {
            (None, None) => Some(Oddity::UnknownWait),
            (Some(wait), Some(service)) if (wait + service - length).abs() > slack => {
                Some(Oddity::Unbalanced)
            }
            _ => stay.oddity,
        };
        let (wait, service) = (stay.wait.or(service.map(rest)), service.or(stay.wait.map(rest)));
        Ok(Stay { wait, service, oddity, ..stay })
    }

    #[inline]
    fn priority(&self, table: &Table<'_>) -> Result<i32, InputError> {
        let Some(cell) = self.layout.position(Column::Priority).map(|k| table.cell(k)) else {
            return Ok(0);
        };
        let value = number(cell, DecimalMark::Point).or_else(|| number(cell, DecimalMark::Comma));
        value
            .filter(|&value| f64::from(value as i32) == value)
            .map(|value| value as i32)
            .ok_or_else(|| {
                let cause =
                    format!("the priority `{cell:.60}` is not a whole number of up to nine digits");
                InputError::new(cause, "write one in each row; higher is served first")
            })
    }
}

/// A number that stands for `cell`, and is 0 only if that is blank.
#[inline]
fn digest(cell: &str) -> u32 {
    if is_blank(cell) {
        return 0;
    }
    let mut hasher = DefaultHasher::new();
    hasher.write(cell.as_bytes());
    (hasher.finish() as u32).max(1)
}
