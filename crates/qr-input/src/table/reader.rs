//! Reads a table row by row, whatever kind of file holds it.

use std::io::{Read, Seek};

use csv::StringRecord;

use super::bytes::Bytes;
use super::cell::{DecimalMark, MarkEvidence, trim};
use super::delimited::Delimited;
use super::encoding::Decoding;
use super::excel::{Sheet, is_workbook};
use super::format::TableFormat;
use super::header::{self, Header};
use super::json::{self, JsonRows};
use super::lines::{Lines, line_end};
use crate::InputError;

/// The bytes that tell the kind of a file and its line ends.
const HEAD_BYTES: u64 = 1 << 16;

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
    row: StringRecord,
    line: usize,
    notes: Vec<String>,
}

enum Rows<'a> {
    Delimited { text: Text<'a>, separator: u8, rows: Box<Delimited<'a>> },
    Json { text: Text<'a>, wanted: Vec<String>, rows: Box<JsonRows<'a>> },
    Sheet(Sheet),
}

/// A text file whose encoding and line ends are known.
struct Text<'a> {
    bytes: Bytes<'a>,
    decoding: Decoding,
    end: u8,
}

impl<'a> Text<'a> {
    fn lines(&self) -> Result<Lines<'a>, InputError> {
        Ok(Lines::new(self.bytes.open()?, self.decoding, self.end))
    }

    fn rows_below(&self, header: &Header, separator: u8) -> Result<Delimited<'a>, InputError> {
        let (mut lines, mut line) = (self.lines()?, Vec::new());
        while lines.number < header.lines[1] && lines.next(&mut line)? {}
        Ok(Delimited::new(lines, separator, header.names.len()))
    }

    fn open(self, wanted: &[&str]) -> Result<(Rows<'a>, Header), InputError> {
        if json::is_json(self.lines()?)? {
            let header = json::header(self.lines()?, wanted)?;
            let wanted: Vec<String> = wanted.iter().map(|&name| name.into()).collect();
            let rows = Box::new(JsonRows::new(self.lines()?, &header.names, &wanted));
            return Ok((Rows::Json { text: self, wanted, rows }, header));
        }
        let (header, separator) = header::find(self.lines()?, wanted)?;
        let rows = Box::new(self.rows_below(&header, separator)?);
        Ok((Rows::Delimited { text: self, separator, rows }, header))
    }
}

impl<'a> TableReader<'a> {
    /// Reads `source` from its start up to the header: the line, of the first 100, that has most
    /// of the `wanted` names.
    pub fn open(
        source: impl Read + Seek + 'a,
        format: &TableFormat,
        wanted: &[&str],
    ) -> Result<Self, InputError> {
        let bytes = Bytes::new(source)?;
        let head = bytes.head(HEAD_BYTES)?;
        let ((rows, header), note) = if is_workbook(&head) {
            let (mut sheet, header, name) = Sheet::find(&bytes, format.sheet.as_deref(), wanted)?;
            sheet.seek_below(header.lines[1]);
            ((Rows::Sheet(sheet), header), name.map(|name| format!("read the sheet `{name}`")))
        } else if let Some(sheet) = &format.sheet {
            let cause = format!("the file is not an Excel workbook, so it has no sheet `{sheet}`");
            return Err(InputError::new(cause, "leave out {sheet}"));
        } else {
            let words = format.expected.iter().map(String::as_str);
            let expected: Vec<&str> = words.chain(wanted.iter().copied()).collect();
            let decoding = Decoding::find(&bytes, &head, format.encoding.as_deref(), &expected)?;
            (Text { bytes, decoding, end: line_end(&head) }.open(wanted)?, decoding.note())
        };
        if header.names.is_empty() {
            let mend = "give it a line with the names of its columns, and rows below that";
            return Err(InputError::new("the file is empty, or has no header", mend));
        }
        let titles = (header.titles > 0)
            .then(|| format!("passed over {} line(s) of text above the header", header.titles));
        let notes = note.into_iter().chain(titles).collect();
        Ok(Self { rows, line: header.lines[0], header, row: StringRecord::new(), notes })
    }

    /// The names of the columns.
    pub fn header(&self) -> &[String] {
        &self.header.names
    }

    /// The line of the header, counted from 1.
    pub fn header_line(&self) -> usize {
        self.header.lines[0]
    }

    /// The position of the column headed `name`, in any letter case. Two such are a fault.
    pub fn column(&self, name: &str) -> Result<Option<usize>, InputError> {
        header::position(self.header(), name).map_err(|error| error.on_line(self.header_line()))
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
                **rows = text.rows_below(&self.header, *separator)?;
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
                Rows::Delimited { rows, .. } => rows.next(&mut self.row)?,
                Rows::Json { rows, .. } => rows.next(&mut self.row)?,
                Rows::Sheet(sheet) => sheet.next(&mut self.row),
            };
            let Some(line) = line else { return Ok(false) };
            self.line = line;
            let (width, found) = (self.header.names.len(), self.row.len());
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
        self.row.get(column).map_or("", trim)
    }

    /// How many cells the row has. Only delimited text can have fewer than the header.
    #[inline]
    pub fn width(&self) -> usize {
        if self.is_delimited() { self.row.len() } else { self.header.names.len() }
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
