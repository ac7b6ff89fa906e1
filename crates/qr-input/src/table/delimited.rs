//! Rows of delimited text.
//!
//! The `csv` crate splits them. It never fails: a stray quote makes it take all up to the next one
//! for a cell, and the rows between vanish. So it is fed one line at a time, by a reader that knows
//! the line's number and watches the quotes.

use std::io::{self, Read};

use csv::{ReaderBuilder, StringRecord, Terminator};

use super::bytes::unreadable;
use super::lines::{Lines, MAX_ROW_BYTES, too_long};
use crate::InputError;

pub(super) struct Delimited<'a>(csv::Reader<Feed<'a>>);

impl<'a> Delimited<'a> {
    /// Splits `lines` into rows that should have `width` cells, or any number if that is 0.
    pub(super) fn new(lines: Lines<'a>, separator: u8, width: usize, has_quotes: bool) -> Self {
        let mut builder = ReaderBuilder::new();
        builder.has_headers(false).flexible(true).quoting(has_quotes);
        builder.delimiter(separator).terminator(Terminator::Any(lines.end));
        let (line, opening) = Default::default();
        Self(builder.from_reader(Feed {
            lines,
            separator,
            width,
            has_quotes,
            line,
            fed: 0,
            place: Place::CellStart,
            row_line: 0,
            row_bytes: 0,
            opening,
        }))
    }

    /// Reads the next row, and gives the line that it starts on.
    #[inline]
    pub(super) fn next(&mut self, row: &mut StringRecord) -> Result<Option<usize>, InputError> {
        match self.0.read_record(row) {
            Ok(found) => Ok(found.then_some(self.0.get_ref().row_line)),
            Err(error) => Err(match error.into_kind() {
                csv::ErrorKind::Io(error) => unreadable(error),
                _ => InputError::new("this row is not UTF-8", "give the file's {encoding}")
                    .on_line(self.0.get_ref().row_line),
            }),
        }
    }

    pub(super) fn lines(&self) -> &Lines<'a> {
        &self.0.get_ref().lines
    }
}

/// Where in a cell the latest byte fell.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    CellStart,
    Bare,
    Quoted,
    /// Just past a quote that closes the cell, unless another follows.
    Closed,
}

struct Feed<'a> {
    lines: Lines<'a>,
    separator: u8,
    width: usize,
    has_quotes: bool,
    line: Vec<u8>,
    /// The bytes of `line` that were handed on.
    fed: usize,
    place: Place,
    /// The line that the row starts on, and the row's length so far.
    row_line: usize,
    row_bytes: usize,
    /// The first line of a row that has several.
    opening: Vec<u8>,
}

impl Read for Feed<'_> {
    #[inline]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.fed == self.line.len() {
            self.fed = 0;
            self.load().map_err(io::Error::other)?;
        }
        let read = (&self.line[self.fed..]).read(buffer)?;
        self.fed += read;
        Ok(read)
    }
}

impl Feed<'_> {
    /// Loads the next line with its end, or nothing at the end of the file.
    #[inline]
    fn load(&mut self) -> Result<(), InputError> {
        let continues = self.place == Place::Quoted;
        if !self.lines.next(&mut self.line)? {
            let open = || self.stray("a quote opens in this row and is never closed");
            return if continues { Err(open()) } else { Ok(()) };
        }
        if continues {
            self.continue_row()?;
        } else {
            (self.row_line, self.row_bytes) = (self.lines.number, self.line.len());
            if self.has_quotes && memchr::memchr(b'"', &self.line).is_some() {
                self.place = Place::CellStart;
                self.follow_quotes();
                if self.place == Place::Quoted {
                    self.opening.clone_from(&self.line);
                }
            }
        }
        self.line.push(self.lines.end);
        Ok(())
    }

    /// Checks a line that starts inside quotes.
    fn continue_row(&mut self) -> Result<(), InputError> {
        self.row_bytes += self.line.len() + 1;
        if self.row_bytes > MAX_ROW_BYTES {
            return Err(too_long(self.row_line));
        }
        if self.is_a_row_itself() || !self.follow_quotes() {
            let line = self.lines.number;
            return Err(self.stray(&format!(
                "a quote opens in this row and is never closed in its cell, so it takes in line {line}"
            )));
        }
        Ok(())
    }

    /// Whether the line has a row's cells, and a number where the line that opened the quote has.
    fn is_a_row_itself(&self) -> bool {
        let numeric = |line: &[u8]| -> Vec<bool> {
            let starts_with_digit = |cell: &[u8]| {
                cell.iter().find(|byte| !b" \"".contains(byte)).is_some_and(u8::is_ascii_digit)
            };
            line.split(|&byte| byte == self.separator).map(starts_with_digit).collect()
        };
        let this = numeric(&self.line);
        this.len() == self.width && {
            let opening = numeric(&self.opening);
            opening.len() >= self.width && opening.iter().zip(&this).any(|(a, b)| *a && *b)
        }
    }

    /// Follows the quotes of the line, and drops the spaces before one that opens a cell, which
    /// would make it a plain character. False if a quote from an earlier line closes in mid-cell.
    fn follow_quotes(&mut self) -> bool {
        let (mut inherited, mut is_sound) = (self.place == Place::Quoted, true);
        let (mut kept, mut cell_start) = (0, 0);
        for k in 0..self.line.len() {
            let byte = self.line[k];
            self.place = match (self.place, byte) {
                (Place::Quoted, b'"') => Place::Closed,
                (Place::Quoted, _) | (Place::Closed, b'"') => Place::Quoted,
                _ if byte == self.separator => {
                    (cell_start, inherited) = (kept + 1, false);
                    Place::CellStart
                }
                (Place::CellStart, b'"') => {
                    kept = cell_start;
                    Place::Quoted
                }
                (Place::CellStart, b' ') => Place::CellStart,
                _ => {
                    is_sound &= !inherited || byte == b' ';
                    Place::Bare
                }
            };
            self.line[kept] = byte;
            kept += 1;
        }
        self.line.truncate(kept);
        is_sound
    }

    fn stray(&self, cause: &str) -> InputError {
        InputError::new(cause, "close it, or remove it").on_line(self.row_line)
    }
}
