//! The cells of a sheet, held in memory.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::ops::Range;

use calamine::{Data, Dimensions, ExcelDateTime};

use super::cell::is_total;
use super::excel::{damaged, too_large};
use super::header::Header;
use super::row::Cells;
use crate::InputError;

/// Excel's own limit.
const MAX_COLUMNS: u32 = 1 << 14;
/// Smaller serial numbers fall in 1900, and stand for times of day or lengths of time.
const FIRST_DATE: f64 = 367.0;

#[derive(Clone)]
struct Cell {
    row: u32,
    column: u32,
    /// Where it is in the sheet's text.
    text: Range<u32>,
    is_number: bool,
}

/// The cells of a sheet that hold anything, in the order of reading.
#[derive(Default)]
pub(super) struct Sheet {
    text: String,
    cells: Vec<Cell>,
    /// For each column, the rows of its formulas; `None` once one is seen to have been calculated.
    uncalculated: BTreeMap<u32, Option<Vec<u32>>>,
    /// The first cell of the next row.
    next: usize,
}

impl Sheet {
    pub(super) fn header(&mut self, wanted: &[&str]) -> Header {
        let (mut best, mut row, mut titles) = (Header::default(), Cells::default(), 0);
        while let Some(line) = self.next(&mut row) {
            let header = Header::new(&row.text, [line; 2], titles, wanted);
            if header.beats(&best) {
                best = header;
            }
            titles += 1;
        }
        best
    }

    /// Goes to the first row below `line`.
    pub(super) fn seek_below(&mut self, line: usize) {
        self.next = self.cells.partition_point(|cell| (cell.row as usize) < line);
    }

    /// Reads the next row, and gives its number.
    pub(super) fn next(&mut self, cells: &mut Cells) -> Option<usize> {
        let row = self.cells.get(self.next)?.row;
        cells.clear();
        while let Some(cell) = self.cells.get(self.next).filter(|cell| cell.row == row) {
            (cells.text.len()..cell.column as usize).for_each(|_| cells.push("", false));
            cells.push(self.text_of(cell), cell.is_number);
            self.next += 1;
        }
        Some(row as usize + 1)
    }

    fn text_of(&self, cell: &Cell) -> &str {
        &self.text[cell.text.start as usize..cell.text.end as usize]
    }

    /// The first cell at this place or after it.
    fn cell_from(&self, place: (u32, u32)) -> Option<&Cell> {
        self.cells.get(self.cells.partition_point(|cell| (cell.row, cell.column) < place))
    }

    /// Adds a cell, unless the sheet would then take more than `most` bytes.
    pub(super) fn push(
        &mut self,
        place: (u32, u32),
        value: &Data,
        most: u64,
    ) -> Result<(), InputError> {
        let start = self.text.len();
        // Writing to a string cannot fail.
        let _ = match value {
            Data::DateTime(time) => write_time(&mut self.text, time),
            other => write!(self.text, "{other}"),
        };
        if self.text.len() == start {
            return Ok(());
        }
        let is_in_order = self.cells.last().is_none_or(|last| (last.row, last.column) < place);
        if !is_in_order || place.1 >= MAX_COLUMNS {
            return Err(damaged("a cell is out of place"));
        }
        // Cells can share one long string, so their text can far outgrow the file.
        if self.text.len() as u64 > most {
            return Err(too_large());
        }
        self.cells.push(Cell {
            row: place.0,
            column: place.1,
            text: start as u32..self.text.len() as u32,
            is_number: matches!(value, Data::Float(_) | Data::Int(_)),
        });
        Ok(())
    }

    /// Notes a formula, and whether its value may be a mere placeholder.
    pub(super) fn push_formula(&mut self, (row, column): (u32, u32), is_placeholder: bool) {
        match self.uncalculated.entry(column).or_insert_with(|| Some(Vec::new())) {
            Some(rows) if is_placeholder => rows.push(row),
            rows => *rows = None,
        }
    }

    /// The line of the first formula below `line`, if none in `column` was calculated. Rows of
    /// totals do not count, as they are not read.
    pub(super) fn first_uncalculated(&self, column: usize, line: usize) -> Option<usize> {
        let is_read = |&&row: &&u32| {
            let label = self.cell_from((row, 0)).filter(|cell| cell.row == row);
            row as usize >= line && !label.is_some_and(|cell| is_total(self.text_of(cell)))
        };
        let rows = self.uncalculated.get(&(column as u32))?.as_ref()?;
        rows.iter().find(is_read).map(|&row| row as usize + 1)
    }

    /// Gives the value of each merged cell to the rows below `line` that it spans. It stays in its
    /// first column, and makes no row of its own.
    pub(super) fn fill_merged(
        &mut self,
        merged: &[Dimensions],
        line: usize,
        most: u64,
    ) -> Result<(), InputError> {
        let mut rows: Vec<u32> = self.cells.iter().map(|cell| cell.row).collect();
        rows.dedup();
        let mut copies = Vec::new();
        for range in merged.iter().filter(|range| range.start.0 as usize >= line) {
            let first = self.cell_from(range.start);
            let Some(first) = first.filter(|cell| (cell.row, cell.column) == range.start) else {
                continue;
            };
            let below = rows[rows.partition_point(|&row| row <= first.row)..].iter();
            copies.extend(
                below
                    .take_while(|&&row| row <= range.end.0)
                    .map(|&row| Cell { row, ..first.clone() }),
            );
            if (copies.len() * size_of::<Cell>()) as u64 > most {
                return Err(too_large());
            }
        }
        // A merged cell hides whatever its other cells hold, so the copies go first.
        self.cells.splice(0..0, copies);
        self.cells.sort_by_key(|cell| (cell.row, cell.column));
        self.cells.dedup_by_key(|cell| (cell.row, cell.column));
        Ok(())
    }
}

/// Writes a date as `2024-03-04 09:30:00`, and a time of day or a length of time as `09:30:00`.
fn write_time(text: &mut String, time: &ExcelDateTime) -> std::fmt::Result {
    let millis = if time.is_duration() || time.as_f64() < FIRST_DATE {
        text.extend((time.as_f64() < 0.0).then_some('-'));
        (time.as_f64().abs() * 86_400_000.0).round() as u64
    } else {
        let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
        write!(text, "{year}-{month:02}-{day:02}")?;
        let [hour, minute, second] = [hour, minute, second].map(u64::from);
        let millis = 1_000 * (3_600 * hour + 60 * minute + second) + u64::from(milli);
        if millis == 0 {
            return Ok(());
        }
        text.push(' ');
        millis
    };
    let seconds = millis / 1_000;
    write!(text, "{:02}:{:02}:{:02}", seconds / 3_600, seconds / 60 % 60, seconds % 60)?;
    if millis % 1_000 == 0 { Ok(()) } else { write!(text, ".{:03}", millis % 1_000) }
}
