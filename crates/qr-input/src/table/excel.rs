//! Opens an Excel workbook, and finds the sheet with the table.

use std::fmt::Display;
use std::io::{self, Cursor, Read};

use calamine::{Data, Dimensions, Reader, SheetType, SheetVisible, Xls, Xlsx};

use super::bytes::{Bytes, allowance};
use super::cell::fold;
use super::header::{Header, MAX_PREAMBLE};
use super::sheet::Sheet;
use crate::{InputError, hint, is_interrupted};

const ZIP_MARK: &[u8] = b"PK\x03\x04";
/// The container of `.xls` files, and of `.xlsx` files that have a password.
const COMPOUND_MARK: &[u8] = b"\xd0\xcf\x11\xe0";
const MAX_PACKED_BYTES: u64 = 256 << 20;
/// A full sheet of 20 columns unfolds to about this.
const MAX_UNFOLDED_BYTES: u64 = 1 << 30;

pub(super) fn is_workbook(head: &[u8]) -> bool {
    head.starts_with(ZIP_MARK) || head.starts_with(COMPOUND_MARK)
}

/// The sheet called `name`, or else the one with most of `wanted`; its header; and its name if
/// there was a choice.
pub(super) fn find_sheet(
    bytes: &Bytes<'_>,
    name: Option<&str>,
    wanted: &[&str],
) -> Result<(Sheet, Header, Option<String>), InputError> {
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
    let mut sheet = workbook.read(chosen, u32::MAX)?;
    sheet.fill_merged(&workbook.merged(chosen)?, header.lines[1], workbook.most)?;
    Ok((sheet, header, (names.len() > 1).then(|| chosen.clone())))
}

enum Book<'a> {
    Xlsx(Box<Xlsx<Cursor<&'a [u8]>>>),
    Xls(Box<Xls<Cursor<&'a [u8]>>>),
}

struct Workbook<'a> {
    book: Book<'a>,
    /// The most bytes that it may unfold to.
    most: u64,
    /// Whether it asks to be calculated on opening, as it does if a program with no calculator wrote it.
    awaits_calculation: bool,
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
        Ok(Self { book, most, awaits_calculation: awaits_calculation(file) })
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

    fn merged(&mut self, name: &str) -> Result<Vec<Dimensions>, InputError> {
        match &mut self.book {
            Book::Xlsx(book) => book.merge_cells_by_sheet_name(name).map_err(damaged),
            Book::Xls(book) => book.merge_cells_by_sheet_name(name).map_err(damaged),
        }
    }

    /// The first `rows` rows of a sheet.
    fn read(&mut self, name: &str, rows: u32) -> Result<Sheet, InputError> {
        let mut sheet = Sheet::default();
        match &mut self.book {
            // Cell by cell, since a range holds every empty cell between its corners.
            Book::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
                while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
                    if is_interrupted() {
                        return Err(InputError::new("interrupted", "run it again"));
                    } else if cell.pos.0 >= rows {
                        break;
                    }
                    let value = Data::from(cell.value);
                    sheet.push(cell.pos, &value, self.most)?;
                    if cell.formula.is_some() {
                        let is_zero = self.awaits_calculation && is_zero(&value);
                        sheet.push_formula(cell.pos, is_zero || value == Data::Empty);
                    }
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

fn is_zero(value: &Data) -> bool {
    match value {
        Data::Float(number) => *number == 0.0,
        Data::Int(number) => *number == 0,
        Data::DateTime(time) => time.as_f64() == 0.0,
        _ => false,
    }
}

fn awaits_calculation(file: &[u8]) -> bool {
    let settings = || {
        let mut archive = zip::ZipArchive::new(Cursor::new(file)).ok()?;
        io::read_to_string(archive.by_name("xl/workbook.xml").ok()?).ok()
    };
    let marks = ["fullCalcOnLoad=\"1\"", "fullCalcOnLoad=\"true\""];
    settings().is_some_and(|text| marks.iter().any(|mark| text.contains(mark)))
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

pub(super) fn too_large() -> InputError {
    let cause = format!(
        "the workbook is past the limit of {} MiB, or unfolds past 100 times its size or {} GiB",
        MAX_PACKED_BYTES >> 20,
        MAX_UNFOLDED_BYTES >> 30
    );
    InputError::new(cause, "if it is the right file, save the sheet as CSV")
}

pub(super) fn damaged(reason: impl Display) -> InputError {
    InputError::new(
        format!("the file is not an Excel workbook that can be read: {reason}"),
        "unpack it if it is an archive, or save the sheet as .xlsx or CSV, with no password",
    )
}
