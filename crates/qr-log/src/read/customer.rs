//! Makes a customer of a row's cells.

use qr_input::InputError;
use qr_input::table::{DecimalMark, TableReader, number};

use super::layout::Layout;
use super::units::Units;
use super::words::{Classes, Outcomes};
use crate::format::Column;
use crate::row::{Outcome, Row};
use crate::time::{Clock, Pass, Points, is_blank};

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
}

impl Oddity {
    pub(super) fn describe(self, rows: usize, line: usize) -> String {
        let (what, result) = match self {
            Self::Unfinished => ("an outcome but no exit", "they count as still present"),
            Self::UnknownWait => ("no wait or start", "the mean wait leaves them out"),
            Self::EmptyWait => ("a service but no wait or start", "their wait is taken as 0"),
            Self::Unbalanced => (
                "a wait and a service that do not add up to the stay",
                "check {wait_column}, {service_column} and {number_unit}",
            ),
        };
        format!("{rows} row(s) have {what}, the first on line {line}; {result}")
    }
}

/// A row once it is read, in units of time. An unknown length is not a number.
#[derive(Clone, Copy, Debug)]
pub(super) struct Customer {
    pub(super) row: Row,
    pub(super) wait: f64,
    pub(super) service: f64,
    pub(super) priority: i32,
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
    pub(super) layout: &'a Layout,
    pub(super) clock: Clock,
    pub(super) units: Units,
    pub(super) classes: Classes,
    pub(super) outcomes: Outcomes<'a>,
    /// Whether any column divides a stay into wait and service.
    pub(super) has_parts: bool,
}

impl CustomerReader<'_> {
    #[inline]
    pub(super) fn points(
        &mut self,
        table: &TableReader<'_>,
        pass: Pass,
    ) -> Result<Points, InputError> {
        let cell = |column| self.layout.cell(table, column);
        let cells =
            [cell(Column::Date), cell(Column::Arrival), cell(Column::Start), cell(Column::Exit)];
        self.clock.read(cells, pass)
    }

    #[inline]
    pub(super) fn read(
        &mut self,
        table: &TableReader<'_>,
        pass: Pass,
    ) -> Result<Customer, InputError> {
        let points = self.points(table, pass)?;
        let end = self.end(table, &points)?;
        let word = self.layout.cell(table, Column::Outcome);
        let said = if self.layout.has(Column::Outcome) { self.outcomes.find(word)? } else { None };
        // Slurm's states say how a job ended, not whether it ran.
        let never_ran = self.layout.job.is_some() && points.start.is_none();
        let outcome =
            said.unwrap_or(if never_ran { Outcome::Abandoned } else { Outcome::Completed });
        let mut stay = Stay { exit: end, ..Stay::default() };
        if self.has_parts {
            stay = self.divide(table, &points, end, outcome, said.is_some())?;
        }
        match (said, stay.exit) {
            (None, Some(_)) if self.layout.has(Column::Outcome) => {
                return Err(self.outcomes.unknown(word));
            }
            (Some(Outcome::Completed | Outcome::Abandoned), None) => {
                stay.oddity = Some(Oddity::Unfinished)
            }
            _ => {}
        }
        let unit = self.units.ticks_per_unit;
        let (arrival, exit) = (points.arrival / unit, stay.exit.map(|exit| exit / unit));
        if !(arrival + exit.unwrap_or(0.0)).is_finite() {
            return Err(InputError::new(
                "a time in this row is too large",
                "check the times and their units",
            ));
        }
        let priority = self.priority(table)?;
        // Last, so that a row that cannot be read adds no class.
        let class = self.classes.find(self.layout.cell(table, Column::Class))?;
        Ok(Customer {
            row: Row::new(class, arrival, exit, outcome),
            wait: stay.wait.map_or(f64::NAN, |wait| wait / unit),
            service: stay.service.map_or(f64::NAN, |service| service / unit),
            priority,
            offset: points.offset,
            is_repeated: points.is_repeated,
            oddity: stay.oddity,
        })
    }

    /// The length in the `k`th of [`Column::LENGTHS`], unless its cell is blank.
    #[inline]
    fn length(&self, table: &TableReader<'_>, k: usize) -> Result<Option<f64>, InputError> {
        let column = Column::LENGTHS[k];
        let cell = self.layout.cell(table, column);
        (!is_blank(cell)).then(|| self.units.lengths[k].read(cell, column.name())).transpose()
    }

    /// The exit, if one column tells it.
    #[inline]
    fn end(&self, table: &TableReader<'_>, points: &Points) -> Result<Option<f64>, InputError> {
        let is_before = |time: Option<f64>, other: f64| time.is_some_and(|time| time < other);
        if is_before(points.exit, points.arrival) {
            return Err(self.out_of_order(table, Column::Exit, Column::Arrival));
        } else if is_before(points.start, points.arrival) {
            return Err(self.out_of_order(table, Column::Start, Column::Arrival));
        } else if points.start.is_some_and(|start| is_before(points.exit, start)) {
            return Err(self.out_of_order(table, Column::Exit, Column::Start));
        }
        Ok(points.exit.or(self.length(table, 0)?.map(|duration| points.arrival + duration)))
    }

    #[cold]
    fn out_of_order(&self, table: &TableReader<'_>, late: Column, early: Column) -> InputError {
        let [late, early] = [late, early]
            .map(|column| format!("{} `{:.60}`", column.name(), self.layout.cell(table, column)));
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
        table: &TableReader<'_>,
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
            if !has_left && is_said && outcome != Outcome::Present {
                let cause =
                    format!("this customer {}, but the row does not tell when", outcome.word());
                let mend = "fill in its wait and its service, or name an {exit_column}";
                return Err(InputError::new(cause, mend));
            }
            if has_left && wait.is_none() {
                (stay.wait, stay.oddity) = (Some(0.0), Some(Oddity::EmptyWait));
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
    fn priority(&self, table: &TableReader<'_>) -> Result<i32, InputError> {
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
