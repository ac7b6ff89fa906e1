//! Makes a customer of a row's cells.

use std::hash::{DefaultHasher, Hasher};

use qr_input::InputError;
use qr_input::table::{DecimalMark, number};

use super::layout::Layout;
use super::remarks::Oddity;
use super::routes::{NO_CLASS, Route, route};
use super::table::Table;
use super::units::Units;
use super::words::{Classes, Outcomes};
use crate::format::{Column, LogFormat};
use crate::records::Asker;
use crate::row::Row;
use crate::time::{Clock, Pass, Points, Times, is_blank};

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
