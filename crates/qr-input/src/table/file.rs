//! A file whose kind is known, before its header is looked for.

use std::io::{Read, Seek};

use super::bytes::Bytes;
use super::encoding::Decoding;
use super::excel::is_workbook;
use super::format::TableFormat;
use super::lines::{Lines, line_end};
use super::reader::TableReader;
use super::{header, json};
use crate::InputError;

/// The bytes that tell the kind of a file and its line ends.
const HEAD_BYTES: u64 = 1 << 16;

/// What a file holds.
pub enum Contents<'a> {
    /// The sheet of a workbook.
    Sheet(Box<TableReader<'a>>),
    /// Text, which may or may not be a table.
    Text(TextFile<'a>),
}

impl<'a> Contents<'a> {
    /// Settles the kind and the encoding of `source`. The `wanted` names pick a workbook's sheet.
    pub fn open(
        source: impl Read + Seek + 'a,
        format: &TableFormat,
        wanted: &[&str],
    ) -> Result<Self, InputError> {
        let bytes = Bytes::new(source)?;
        let head = bytes.head(HEAD_BYTES)?;
        if is_workbook(&head) {
            let table = TableReader::of_sheet(&bytes, format.sheet.as_deref(), wanted)?;
            return Ok(Self::Sheet(Box::new(table)));
        } else if let Some(sheet) = &format.sheet {
            let cause = format!("the file is not an Excel workbook, so it has no sheet `{sheet}`");
            return Err(InputError::new(cause, "leave out {sheet}"));
        }
        let words = format.expected.iter().map(String::as_str);
        let expected: Vec<&str> = words.chain(wanted.iter().copied()).collect();
        let decoding = Decoding::find(&bytes, &head, format.encoding.as_deref(), &expected)?;
        Ok(Self::Text(TextFile { bytes, decoding, end: line_end(&head), quotes_bars: true }))
    }

    /// The table whose header has most of the `wanted` names.
    pub fn into_table(self, wanted: &[&str]) -> Result<TableReader<'a>, InputError> {
        match self {
            Self::Sheet(table) => Ok(*table),
            Self::Text(text) => TableReader::of_text(text, wanted),
        }
    }
}

/// A text file whose encoding and line ends are known.
pub struct TextFile<'a> {
    bytes: Bytes<'a>,
    decoding: Decoding,
    end: u8,
    /// Whether quotes may enclose a cell that stands between bars.
    pub(super) quotes_bars: bool,
}

impl<'a> TextFile<'a> {
    /// Reads from the first line. Any earlier reader is spent.
    pub fn lines(&self) -> Result<Lines<'a>, InputError> {
        Ok(Lines::new(self.bytes.open()?, self.decoding, self.end))
    }

    /// What to tell the user, if the encoding is a guess.
    pub fn note(&self) -> Option<String> {
        self.decoding.note()
    }

    /// Takes quotes for plain characters if the separator is a bar.
    pub fn never_quotes_bars(&mut self) {
        self.quotes_bars = false;
    }

    /// Whether it is JSON, or has a header with two of the `wanted` names.
    pub fn is_table(&self, wanted: &[&str]) -> Result<bool, InputError> {
        Ok(json::is_json(self.lines()?)? || header::find(self.lines()?, wanted)?.0.hits >= 2)
    }
}
