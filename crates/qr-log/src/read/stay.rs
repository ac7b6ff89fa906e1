//! Works out a customer's outcome, exit, wait and service from whichever of them its row tells.

use qr_input::InputError;

use super::customer::CustomerReader;
use super::remarks::Oddity;
use super::table::Table;
use crate::format::Column;
use crate::row::Outcome;
use crate::time::{Clock, Points, is_blank};

/// A stay and its parts, in ticks.
#[derive(Clone, Copy, Default)]
pub(super) struct Stay {
    pub(super) exit: Option<f64>,
    pub(super) wait: Option<f64>,
    pub(super) service: Option<f64>,
    pub(super) oddity: Option<Oddity>,
}

impl CustomerReader<'_> {
    /// What became of the customer, and when.
    #[inline]
    pub(super) fn stay(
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
            let hint = "fill it in, or leave such rows out with {skip}";
            let absent =
                || InputError::new("the duration is empty, so the arrival is unknown", hint);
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
        let hint = match &self.clock {
            Clock::Numbers(_) => {
                "correct one of them; a length of time belongs in {duration_column}, {wait_column} or {service_column}"
            }
            Clock::Wall(clock) if clock.zone.is_none() => {
                "correct one of them; if the clocks changed that night, give the log's {zone}"
            }
            Clock::Wall(_) => "correct one of them",
        };
        InputError::new(format!("the {late} is before the {early}"), hint)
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
                let hint = "fill in its wait and its service, or name an {exit_column}";
                return Err(InputError::new(cause, hint));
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
}
