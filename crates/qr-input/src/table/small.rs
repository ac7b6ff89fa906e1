//! A table that is held in memory.

use std::io::{Read, Seek};

use super::cell::{DecimalMark, MarkEvidence, number};
use super::format::TableFormat;
use super::header::position;
use super::reader::TableReader;
use crate::InputError;

const MAX_CELLS: usize = 1_000_000;
const MAX_BYTES: usize = 64 << 20;

/// A table of up to a million cells.
///
/// ```
/// use qr_input::table::{SmallTable, TableFormat};
///
/// let file = std::io::Cursor::new("Hour;Sales\n9:00;1.200\n9:30;12,5\n");
/// let table = SmallTable::read(file, &TableFormat::default(), &["sales"])?;
/// assert_eq!(table.rows()[1].cell(0), "9:30");
/// assert_eq!(table.numbers(&[1], None)?, [[1200.0], [12.5]]);
/// # Ok::<(), qr_input::InputError>(())
/// ```
#[derive(Clone, Debug)]
pub struct SmallTable {
    header: Vec<String>,
    header_line: usize,
    rows: Vec<TableRow>,
    notes: Vec<String>,
    evidence: MarkEvidence,
    /// For each column, the fault of formulas that were never calculated.
    uncalculated: Vec<Option<InputError>>,
}

/// A row of a [`SmallTable`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TableRow {
    line: usize,
    cells: Vec<String>,
    /// Whether the file stores each as a number.
    is_number: Vec<bool>,
}

impl TableRow {
    /// The line that it starts on, counted from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// A cell, trimmed; empty past the row's end.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    fn is_number(&self, column: usize) -> bool {
        self.is_number.get(column) == Some(&true)
    }
}

impl SmallTable {
    /// Reads all that a [`TableReader`] would.
    pub fn read(
        source: impl Read + Seek,
        format: &TableFormat,
        wanted: &[&str],
    ) -> Result<Self, InputError> {
        let mut table = TableReader::open(source, format, wanted)?;
        let (width, mut rows, mut bytes) = (table.header().len(), Vec::new(), 0);
        while table.advance()? {
            let cells: Vec<String> = (0..width).map(|k| table.cell(k).into()).collect();
            bytes += cells.iter().map(String::len).sum::<usize>();
            let is_number = (0..width).map(|k| table.is_number(k)).collect();
            rows.push(TableRow { line: table.line(), cells, is_number });
            if rows.len() * width > MAX_CELLS || bytes > MAX_BYTES {
                let size = MAX_BYTES >> 20;
                let cause =
                    format!("the table is past the limit of {MAX_CELLS} cells or {size} MiB");
                let hint = "check that it is the right file, or split it";
                return Err(InputError::new(cause, hint).on_line(table.line()));
            }
        }
        Ok(Self {
            header: table.header().into(),
            header_line: table.header_line(),
            rows,
            notes: table.notes().into(),
            evidence: table.mark_evidence(None),
            uncalculated: (0..width).map(|k| table.uncalculated(k)).collect(),
        })
    }

    /// The names of the columns.
    pub fn header(&self) -> &[String] {
        &self.header
    }

    /// The line of the header, counted from 1.
    pub fn header_line(&self) -> usize {
        self.header_line
    }

    /// The position of the column headed `name`, in any letter case. Two such are a fault.
    pub fn column(&self, name: &str) -> Result<Option<usize>, InputError> {
        position(&self.header, name).map_err(|error| error.on_line(self.header_line))
    }

    /// The rows that are not blank.
    pub fn rows(&self) -> &[TableRow] {
        &self.rows
    }

    /// Leaves out the rows that fail `keep`, such as one of totals.
    pub fn retain(&mut self, keep: impl FnMut(&TableRow) -> bool) {
        self.rows.retain(keep);
    }

    /// What the reader passed over or had to guess, with placeholders for a
    /// [`Wording`](crate::Wording).
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The numbers in `columns`, for each row. They settle the decimal mark unless it is given.
    pub fn numbers(
        &self,
        columns: &[usize],
        mark: Option<DecimalMark>,
    ) -> Result<Vec<Vec<f64>>, InputError> {
        if let Some(fault) =
            columns.iter().find_map(|&column| self.uncalculated.get(column)?.clone())
        {
            return Err(fault);
        }
        let mut evidence = self.evidence.clone();
        for row in &self.rows {
            let written = columns.iter().filter(|&&column| !row.is_number(column));
            written.for_each(|&column| evidence.add(row.cell(column), row.line));
        }
        let mark = mark.map_or_else(|| evidence.mark(), Ok)?;
        let read = |row: &TableRow, column: usize| {
            let mark = if row.is_number(column) { DecimalMark::Point } else { mark };
            number(row.cell(column), mark).ok_or_else(|| self.not_a_number(row, column, mark))
        };
        let read_row = |row| columns.iter().map(|&column| read(row, column)).collect();
        self.rows.iter().map(read_row).collect()
    }

    fn not_a_number(&self, row: &TableRow, column: usize, mark: DecimalMark) -> InputError {
        let name = self.header.get(column).map_or("", String::as_str);
        let cause = match row.cell(column) {
            "" => format!("the cell under `{name}` is empty"),
            cell => format!("`{cell:.60}`, under `{name}`, is not a number"),
        };
        let example = if mark == DecimalMark::Comma { "12,5" } else { "12.5" };
        InputError::new(cause, format!("write a number such as {example}, or 0")).on_line(row.line)
    }
}
