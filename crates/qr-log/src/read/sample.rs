//! The first rows of a log, which show how it writes its times.

use std::time::Duration;

use qr_input::table::{DecimalMark, is_total, number};
use qr_input::{InputError, url_path};

use super::filter::{Filter, is_units};
use super::layout::Layout;
use super::table::Table;
use crate::calendar::DAY;
use crate::format::{ByColumn, Column};
use crate::time::{Length, Stamp, is_blank, unit_in_heading, unit_named, unit_of_pattern};

const SAMPLE_ROWS: usize = 1_000;
/// No time is written as longer than this.
const MAX_TIME_BYTES: usize = 200;
const MARKS: [DecimalMark; 2] = [DecimalMark::Point, DecimalMark::Comma];

pub(super) fn is_number(cell: &str) -> bool {
    MARKS.into_iter().any(|mark| number(cell, mark).is_some())
}

#[derive(Default)]
pub(super) struct Sample {
    /// The cells that are not blank, with their lines.
    cells: ByColumn<Vec<(String, usize)>>,
    /// Whether the file stores any of each column's cells as a number.
    is_stored: ByColumn<bool>,
    /// The unit that the file states for each column.
    units: ByColumn<Option<Duration>>,
    /// The unit that it states for all, and how it spells that.
    pub(super) own_unit: Option<(Duration, String)>,
}

impl Sample {
    /// Reads the first rows that are not left out.
    pub(super) fn take(
        table: &mut Table<'_>,
        layout: &Layout,
        filter: &Filter,
    ) -> Result<Self, InputError> {
        let usual = table.program().map(|_| Duration::from_secs(1));
        let units =
            Column::ALL.map(|column| unit_in_heading(layout.heading(table, column)).or(usual));
        let (mut sample, mut rows) = (Self { units, ..Self::default() }, 0);
        while rows < SAMPLE_ROWS && table.advance()? {
            if rows == 0 && !table.is_of_lines() && is_units(table, layout) {
                let stated = |column| unit_of_pattern(layout.cell(table, column));
                sample.units = Column::ALL.map(|column| stated(column).or(units[column as usize]));
                continue;
            }
            let is_sum = is_total(table.cell(0)) && is_blank(layout.cell(table, Column::Arrival));
            if is_sum || filter.reason(table).is_some() {
                continue;
            }
            if let Some(cell) = layout.unit.filter(|_| rows == 0).map(|unit| table.cell(unit)) {
                sample.own_unit = unit_named(cell).map(|unit| (unit, cell.into()));
            }
            for column in Column::POINTS
                .into_iter()
                .chain(Column::LENGTHS)
                .chain([Column::Date, Column::Path])
            {
                let cell = layout.cell(table, column);
                if !is_blank(cell) && cell != layout.heading(table, column) {
                    let kept = format!("{cell:.MAX_TIME_BYTES$}");
                    sample.cells[column as usize].push((kept, table.line()));
                    sample.is_stored[column as usize] |= layout.is_number(table, column);
                }
            }
            rows += 1;
        }
        Ok(sample)
    }

    pub(super) fn cells(&self, column: Column) -> impl Iterator<Item = (&str, usize)> + Clone {
        self.cells[column as usize].iter().map(|(cell, line)| (cell.as_str(), *line))
    }

    /// The cells of `column` that are numbers.
    pub(super) fn numbers(&self, column: Column) -> Vec<&str> {
        self.cells(column).map(|(cell, _)| cell).filter(|cell| is_number(cell)).collect()
    }

    /// The first cell of `column` that can be read as a time, and its line.
    pub(super) fn first_time(&self, column: Column) -> Option<(&str, usize)> {
        self.cells(column).find(|(cell, _)| is_number(cell) || Stamp::parse(cell).is_some())
    }

    /// The unit that the file states for the numbers of `column`.
    pub(super) fn unit(&self, column: Column) -> Option<Duration> {
        self.units[column as usize].or(self.own_unit.as_ref().map(|(unit, _)| *unit))
    }

    /// Whether the numbers of `column` could be a spreadsheet's lengths of time, which count days:
    /// most are below 1, or have the long fractions that whole seconds get.
    pub(super) fn may_count_days(&self, column: Column) -> bool {
        let values =
            self.cells(column).filter_map(|(cell, _)| cell.replace(',', ".").parse::<f64>().ok());
        let positive = values.filter(|&value| value > 0.0);
        let is_whole = |value: f64| (value - value.round()).abs() < 1e-4;
        let is_like_days =
            |&days: &f64| days < 1.0 || (is_whole(days * DAY as f64) && !is_whole(days * 1e3));
        self.is_stored[column as usize]
            && 2 * positive.clone().filter(is_like_days).count() > positive.count()
    }

    /// Whether most cells of `column` are not what it should hold, as when `service` names a product.
    pub(super) fn holds_something_else(&self, column: Column) -> bool {
        let fits = |cell: &str| match column {
            Column::Path => url_path(cell).is_some(),
            Column::Start => cell.contains(|c: char| c.is_ascii_digit()),
            _ => MARKS.into_iter().any(|mark| Length::parse(cell, mark).is_some()),
        };
        2 * self.cells(column).filter(|(cell, _)| fits(cell)).count() < self.cells(column).count()
    }

    /// The last place that the numbers of `column` are written to, as 0.01; 0 if it has none.
    pub(super) fn last_place(&self, column: Column) -> f64 {
        let decimals =
            |cell: &&str| cell.rsplit_once(['.', ',']).map_or(0, |(_, digits)| digits.len());
        self.numbers(column).iter().map(decimals).max().map_or(0.0, |most| 0.1f64.powi(most as i32))
    }
}
