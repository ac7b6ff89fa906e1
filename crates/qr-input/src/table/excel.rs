//! A sheet of an Excel workbook as a table.

use std::fmt::{Display, Write};
use std::io::{self, Cursor, Read};

use calamine::{Data, ExcelDateTime, Reader, SheetType, SheetVisible, Xls, Xlsx};
use csv::StringRecord;

use super::bytes::{Bytes, allowance};
use super::cell::fold;
use super::header::{Header, MAX_PREAMBLE};
use crate::{InputError, hint, is_interrupted};

const ZIP_MARK: &[u8] = b"PK\x03\x04";
/// The container of `.xls` files, and of `.xlsx` files that have a password.
const COMPOUND_MARK: &[u8] = b"\xd0\xcf\x11\xe0";
const MAX_PACKED_BYTES: u64 = 256 << 20;
/// A full sheet of 20 columns unfolds to about this.
const MAX_UNFOLDED_BYTES: u64 = 1 << 30;
/// Excel's own limit.
const MAX_COLUMNS: u32 = 1 << 14;
/// Smaller serial numbers fall in 1900, and stand for times of day or lengths of time.
const FIRST_DATE: f64 = 367.0;

pub(super) fn is_workbook(head: &[u8]) -> bool {
    head.starts_with(ZIP_MARK) || head.starts_with(COMPOUND_MARK)
}

/// The cells of a sheet that hold anything, in the order of reading.
#[derive(Default)]
pub(super) struct Sheet {
    text: String,
    /// The row and the column of each, and where its text ends.
    cells: Vec<(u32, u32, usize)>,
    /// The first cell of the next row.
    next: usize,
}

impl Sheet {
    /// The sheet called `name`, or else the one with most of `wanted`; its header; and its name if
    /// there was a choice.
    pub(super) fn find(
        bytes: &Bytes<'_>,
        name: Option<&str>,
        wanted: &[&str],
    ) -> Result<(Self, Header, Option<String>), InputError> {
        let file = bytes.head(MAX_PACKED_BYTES + 1)?;
        if file.len() as u64 > MAX_PACKED_BYTES {
            return Err(too_large());
        }
        let mut workbook = Workbook::open(&file)?;
        let names = workbook.sheets(name)?;
        let mut headers = Vec::new();
        for name in &names {
            headers.push(workbook.read(name, MAX_PREAMBLE as u32)?.header(wanted));
        }
        let rank = |header: &Header| (header.hits, !header.names.is_empty());
        let top = headers.iter().map(rank).max();
        let mut best = names.iter().zip(headers).filter(|(_, header)| Some(rank(header)) == top);
        let (chosen, header) = best.next().ok_or_else(|| damaged("it has no sheet"))?;
        if let Some((other, _)) = best.next().filter(|_| !header.names.is_empty()) {
            let cause = format!("the sheets `{chosen}` and `{other}` could both be meant");
            return Err(InputError::new(cause, "name one with {sheet}"));
        }
        let sheet = workbook.read(chosen, u32::MAX)?;
        Ok((sheet, header, (names.len() > 1).then(|| chosen.clone())))
    }

    fn header(&mut self, wanted: &[&str]) -> Header {
        let (mut best, mut row, mut titles) = (Header::default(), StringRecord::new(), 0);
        while let Some(line) = self.next(&mut row) {
            let header = Header::new(&row, [line; 2], titles, wanted);
            if header.beats(&best) {
                best = header;
            }
            titles += 1;
        }
        best
    }

    /// Goes to the first row below `line`.
    pub(super) fn seek_below(&mut self, line: usize) {
        self.next = self.cells.partition_point(|&(row, ..)| (row as usize) < line);
    }

    /// Reads the next row, and gives its number.
    pub(super) fn next(&mut self, record: &mut StringRecord) -> Option<usize> {
        let &(row, ..) = self.cells.get(self.next)?;
        record.clear();
        while let Some(&(_, column, end)) = self.cells.get(self.next).filter(|cell| cell.0 == row) {
            let start = self.next.checked_sub(1).map_or(0, |before| self.cells[before].2);
            record.extend((record.len()..column as usize).map(|_| ""));
            record.push_field(&self.text[start..end]);
            self.next += 1;
        }
        Some(row as usize + 1)
    }

    /// Adds a cell, unless the sheet would then take more than `most` bytes.
    fn push(&mut self, place: (u32, u32), value: &Data, most: u64) -> Result<(), InputError> {
        let start = self.text.len();
        // Writing to a string cannot fail.
        let _ = match value {
            Data::DateTime(time) => write_time(&mut self.text, time),
            other => write!(self.text, "{other}"),
        };
        if self.text.len() == start {
            return Ok(());
        }
        let is_in_order = self.cells.last().is_none_or(|&(row, column, _)| (row, column) < place);
        if !is_in_order || place.1 >= MAX_COLUMNS {
            return Err(damaged("a cell is out of place"));
        }
        self.cells.push((place.0, place.1, self.text.len()));
        // Cells can share one long string, so their text can far outgrow the file.
        if self.text.len() as u64 > most { Err(too_large()) } else { Ok(()) }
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

enum Book<'a> {
    Xlsx(Box<Xlsx<Cursor<&'a [u8]>>>),
    Xls(Box<Xls<Cursor<&'a [u8]>>>),
}

struct Workbook<'a> {
    book: Book<'a>,
    /// The most bytes that it may unfold to.
    most: u64,
}

impl<'a> Workbook<'a> {
    fn open(file: &'a [u8]) -> Result<Self, InputError> {
        let most = allowance(file.len() as u64).min(MAX_UNFOLDED_BYTES);
        let book = if file.starts_with(ZIP_MARK) {
            check_unfolded_size(file, most)?;
            Book::Xlsx(Box::new(Xlsx::new(Cursor::new(file)).map_err(damaged)?))
        } else {
            Book::Xls(Box::new(Xls::new(Cursor::new(file)).map_err(damaged)?))
        };
        Ok(Self { book, most })
    }

    /// The sheet called `name`, or else all that show cells.
    fn sheets(&self, name: Option<&str>) -> Result<Vec<String>, InputError> {
        let all = match &self.book {
            Book::Xlsx(book) => book.sheets_metadata(),
            Book::Xls(book) => book.sheets_metadata(),
        };
        let sheets = all.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        let Some(name) = name else {
            let shown = sheets.filter(|sheet| sheet.visible == SheetVisible::Visible);
            return Ok(shown.map(|sheet| sheet.name.clone()).collect());
        };
        let names = sheets.map(|sheet| sheet.name.as_str());
        let exact = names.clone().find(|&sheet| sheet == name);
        let found = exact.or_else(|| names.clone().find(|sheet| fold(sheet) == fold(name)));
        found.map(|sheet| vec![sheet.into()]).ok_or_else(|| {
            InputError::new(format!("the workbook has no sheet `{name}`"), hint(name, names))
        })
    }

    /// The first `rows` rows of a sheet.
    fn read(&mut self, name: &str, rows: u32) -> Result<Sheet, InputError> {
        let mut sheet = Sheet::default();
        match &mut self.book {
            // Cell by cell, since a range holds every empty cell between its corners.
            Book::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
                while let Some(cell) = cells.next_cell().map_err(damaged)? {
                    if is_interrupted() {
                        return Err(InputError::new("interrupted", "run it again"));
                    } else if cell.get_position().0 >= rows {
                        break;
                    }
                    sheet.push(cell.get_position(), &cell.get_value().clone().into(), self.most)?;
                }
            }
            Book::Xls(book) => {
                let range = book.worksheet_range(name).map_err(damaged)?;
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, value) in range.used_cells() {
                    if top + (row as u32) < rows {
                        sheet.push((top + row as u32, left + column as u32), value, self.most)?;
                    }
                }
            }
        }
        Ok(sheet)
    }
}

/// Unfolds every part to nowhere, since the sizes that an archive declares may be false.
fn check_unfolded_size(file: &[u8], most: u64) -> Result<(), InputError> {
    let mut archive = zip::ZipArchive::new(Cursor::new(file)).map_err(damaged)?;
    let mut left = most;
    for k in 0..archive.len() {
        let part = archive.by_index(k).map_err(damaged)?;
        if part.size() > left {
            return Err(too_large());
        }
        let size = io::copy(&mut part.take(left + 1), &mut io::sink()).map_err(damaged)?;
        left = left.checked_sub(size).ok_or_else(too_large)?;
    }
    Ok(())
}

fn too_large() -> InputError {
    let cause = format!(
        "the workbook is past the limit of {} MiB, or unfolds past 100 times its size or {} GiB",
        MAX_PACKED_BYTES >> 20,
        MAX_UNFOLDED_BYTES >> 30
    );
    InputError::new(cause, "if it is the right file, save the sheet as CSV")
}

fn damaged(reason: impl Display) -> InputError {
    InputError::new(
        format!("the file is not an Excel workbook that can be read: {reason}"),
        "unpack it if it is an archive, or save the sheet as .xlsx or CSV, with no password",
    )
}
