//! Reads a table row by row, whatever kind of file holds it.

use std::io::{Read, Seek};

use super::bytes::Bytes;
use super::cell::{DecimalMark, MarkEvidence, trim};
use super::delimited::Delimited;
use super::excel;
use super::file::{Contents, TextFile};
use super::format::TableFormat;
use super::header::{self, Header};
use super::json::{self, JsonRows};
use super::row::Cells;
use super::sheet::Sheet;
use crate::InputError;

/// A table, streamed. Only an Excel sheet is held in memory.
///
/// ```
/// use qr_input::table::{TableFormat, TableReader};
///
/// let file = std::io::Cursor::new("Calls in March\nHour;Sales\n9:00;12\n");
/// let mut table = TableReader::open(file, &TableFormat::default(), &["sales"])?;
/// assert_eq!(table.column("sales")?, Some(1));
/// assert!(table.advance()?);
/// assert_eq!((table.line(), table.cell(1)), (3, "12"));
/// # Ok::<(), qr_input::InputError>(())
/// ```
pub struct TableReader<'a> {
    rows: Rows<'a>,
    header: Header,
    row: Cells,
    line: usize,
    notes: Vec<String>,
    /// The columns whose stored numbers are written with a decimal comma.
    commas: Vec<usize>,
}

enum Rows<'a> {
    Delimited { text: TextFile<'a>, separator: u8, rows: Box<Delimited<'a>> },
    Json { text: TextFile<'a>, wanted: Vec<String>, rows: Box<JsonRows<'a>> },
    Sheet(Sheet),
}

fn rows_below<'a>(
    text: &TextFile<'a>,
    header: &Header,
    separator: u8,
) -> Result<Delimited<'a>, InputError> {
    let (mut lines, mut line) = (text.lines()?, Vec::new());
    while lines.number < header.lines[1] && lines.next(&mut line)? {}
    let has_quotes = text.quotes_bars || separator != b'|';
    Ok(Delimited::new(lines, separator, header.names.len(), has_quotes))
}

impl<'a> TableReader<'a> {
    /// Reads `source` from its start up to the header: the line, of the first 100, that has most
    /// of the `wanted` names.
    pub fn open(
        source: impl Read + Seek + 'a,
        format: &TableFormat,
        wanted: &[&str],
    ) -> Result<Self, InputError> {
        Contents::open(source, format, wanted)?.into_table(wanted)
    }

    pub(super) fn of_sheet(
        bytes: &Bytes<'_>,
        name: Option<&str>,
        wanted: &[&str],
    ) -> Result<Self, InputError> {
        let (mut sheet, header, name) = excel::find_sheet(bytes, name, wanted)?;
        sheet.seek_below(header.lines[1]);
        Self::new(Rows::Sheet(sheet), header, name.map(|name| format!("read the sheet `{name}`")))
    }

    pub(super) fn of_text(text: TextFile<'a>, wanted: &[&str]) -> Result<Self, InputError> {
        let note = text.note();
        if json::is_json(text.lines()?)? {
            let header = json::header(text.lines()?, wanted)?;
            let wanted: Vec<String> = wanted.iter().map(|&name| name.into()).collect();
            let rows = Box::new(JsonRows::new(text.lines()?, &header.names, &wanted));
            return Self::new(Rows::Json { text, wanted, rows }, header, note);
        }
        let (header, separator) = header::find(text.lines()?, wanted)?;
        let rows = Box::new(rows_below(&text, &header, separator)?);
        Self::new(Rows::Delimited { text, separator, rows }, header, note)
    }

    fn new(rows: Rows<'a>, header: Header, note: Option<String>) -> Result<Self, InputError> {
        if header.names.is_empty() {
            let hint = "give it a line with the names of its columns, and rows below that";
            return Err(InputError::new("the file is empty, or has no header", hint));
        }
        let titles = (header.titles > 0)
            .then(|| format!("passed over {} line(s) of text above the header", header.titles));
        Ok(Self {
            rows,
            line: header.lines[0],
            header,
            row: Cells::default(),
            notes: note.into_iter().chain(titles).collect(),
            commas: Vec::new(),
        })
    }

    /// The names of the columns.
    pub fn header(&self) -> &[String] {
        &self.header.names
    }

    /// The line of the header, counted from 1.
    pub fn header_line(&self) -> usize {
        self.header.lines[0]
    }

    /// The position of the column headed `name`, in any letter case. Two such are a fault, and
    /// so is one with formulas that were never calculated.
    pub fn column(&self, name: &str) -> Result<Option<usize>, InputError> {
        let position = header::position(self.header(), name)
            .map_err(|error| error.on_line(self.header_line()))?;
        position.and_then(|column| self.uncalculated(column)).map_or(Ok(position), Err)
    }

    /// The fault of a column whose formulas were never calculated.
    pub(super) fn uncalculated(&self, column: usize) -> Option<InputError> {
        let Rows::Sheet(sheet) = &self.rows else { return None };
        let line = sheet.first_uncalculated(column, self.header.lines[1])?;
        let name = &self.header.names[column];
        let cause = format!("the formulas under `{name:.60}` were never calculated");
        let hint = "open the workbook in a spreadsheet, let it recalculate and save it; or write values in place of formulas";
        Some(InputError::new(cause, hint).on_line(line))
    }

    /// What the reader passed over or had to guess, with placeholders for a
    /// [`Wording`](crate::Wording).
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Goes back to before the first row.
    pub fn rewind(&mut self) -> Result<(), InputError> {
        match &mut self.rows {
            Rows::Delimited { text, separator, rows } => {
                **rows = rows_below(text, &self.header, *separator)?;
            }
            Rows::Json { text, wanted, rows } => {
                **rows = JsonRows::new(text.lines()?, &self.header.names, wanted);
            }
            Rows::Sheet(sheet) => sheet.seek_below(self.header.lines[1]),
        }
        Ok(())
    }

    /// Moves to the next row that is not blank; false at the end of the table.
    #[inline]
    pub fn advance(&mut self) -> Result<bool, InputError> {
        loop {
            let line = match &mut self.rows {
                Rows::Delimited { rows, .. } => rows.next(&mut self.row.text)?,
                Rows::Json { rows, .. } => rows.next(&mut self.row)?,
                Rows::Sheet(sheet) => sheet.next(&mut self.row),
            };
            let Some(line) = line else { return Ok(false) };
            self.line = line;
            if !self.commas.is_empty() && !self.is_delimited() {
                self.row.use_commas(&self.commas);
            }
            let (width, found) = (self.header.names.len(), self.row.text.len());
            // Remarks beside a sheet's table shift nothing, as an extra separator does.
            if self.is_delimited() && (width..found).any(|k| !self.cell(k).is_empty()) {
                return Err(InputError::new(
                    format!("this row has {found} fields, but the header has {width}"),
                    "put quotes round values that hold the separator, such as numbers with decimal commas",
                )
                .on_line(line));
            }
            if (0..width).any(|k| !self.cell(k).is_empty()) {
                return Ok(true);
            }
        }
    }

    /// The line that the row starts on, or its number in a sheet.
    #[inline]
    pub fn line(&self) -> usize {
        self.line
    }

    /// A cell of the row, trimmed; empty past the row's end.
    #[inline]
    pub fn cell(&self, column: usize) -> &str {
        self.row.text.get(column).map_or("", trim)
    }

    /// Whether the file stores a cell of the row as a number, as workbooks and JSON can. Such a
    /// cell says nothing of the decimal mark.
    #[inline]
    #[doc(hidden)]
    pub fn is_number(&self, column: usize) -> bool {
        self.row.is_number(column)
    }

    /// Writes the stored numbers of `column` with a decimal comma, so that they read as its text does.
    #[doc(hidden)]
    pub fn use_decimal_comma(&mut self, column: usize) {
        self.commas.push(column);
    }

    /// Whether the table is a sheet of a workbook.
    #[doc(hidden)]
    pub fn is_sheet(&self) -> bool {
        matches!(self.rows, Rows::Sheet(_))
    }

    /// How many cells the row has. Only delimited text can have fewer than the header.
    #[inline]
    pub fn width(&self) -> usize {
        if self.is_delimited() { self.row.text.len() } else { self.header.names.len() }
    }

    /// Whether the row is delimited text with no line end, as the last of a file cut short is.
    #[inline]
    pub fn is_unended(&self) -> bool {
        matches!(&self.rows, Rows::Delimited { rows, .. } if !rows.lines().is_ended)
    }

    /// Starts to weigh the decimal mark of this table's numbers, unless it is `given`.
    pub fn mark_evidence(&self, given: Option<DecimalMark>) -> MarkEvidence {
        MarkEvidence::new(given, matches!(self.rows, Rows::Delimited { separator: b';', .. }))
    }

    #[inline]
    fn is_delimited(&self) -> bool {
        matches!(self.rows, Rows::Delimited { .. })
    }
}
