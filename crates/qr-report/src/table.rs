//! Tables, as CSV, aligned text or HTML.

use csv::{QuoteStyle, WriterBuilder};
use unicode_width::UnicodeWidthStr;

use crate::canvas::escape;
use crate::significant;

/// One entry of a [`Table`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell {
    /// Nothing.
    Empty,
    /// Text.
    Text(String),
    /// A number. CSV gets all its digits, and people get six.
    Number(f64),
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

impl Cell {
    /// The cell as a CSV field. Text that a spreadsheet would run as a formula gets a leading
    /// apostrophe.
    pub fn to_csv(&self) -> String {
        match self {
            Self::Text(text) if !text.is_empty() => {
                csv(&[vec![self.clone()]]).trim_end_matches('\n').into()
            }
            _ => self.field(),
        }
    }

    /// The field before it is quoted.
    fn field(&self) -> String {
        const FORMULA: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];
        match self {
            Self::Empty => String::new(),
            Self::Number(value) if *value == 0.0 || (1e-4..1e15).contains(&value.abs()) => {
                (value + 0.0).to_string()
            }
            Self::Number(value) => format!("{value:e}"),
            Self::Text(text) if text.trim_start_matches(' ').starts_with(FORMULA) => {
                format!("'{text}")
            }
            Self::Text(text) => text.clone(),
        }
    }

    fn shown(&self) -> String {
        match self {
            Self::Empty => "-".into(),
            Self::Text(text) => text.clone(),
            Self::Number(value) => significant(*value, 6),
        }
    }

    fn is_words(&self) -> bool {
        matches!(self, Self::Text(text) if !text.trim_start_matches(['-', '+', '<', '[']).starts_with(|c: char| c.is_ascii_digit()))
    }
}

fn csv(rows: &[Vec<Cell>]) -> String {
    // Spreadsheets also split at these, unless the text is quoted.
    let splits = |cell: &Cell| matches!(cell, Cell::Text(text) if text.contains([';', '\t']));
    let quoted = rows.iter().flatten().any(splits);
    let mut writer = WriterBuilder::new()
        .quote_style(if quoted { QuoteStyle::NonNumeric } else { QuoteStyle::Necessary })
        .from_writer(Vec::new());
    for row in rows {
        // Rows of one length, written to memory, cannot fail.
        writer.write_record(row.iter().map(Cell::field)).ok();
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// A header and rows.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// The header is the first.
    rows: Vec<Vec<Cell>>,
}

impl Table {
    /// A table with no rows yet.
    pub fn new(header: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { rows: vec![header.into_iter().map(|name| Cell::Text(name.into())).collect()] }
    }

    /// Adds a row, padded or cut to the width of the header.
    pub fn push(&mut self, row: impl IntoIterator<Item = Cell>) {
        let row = row
            .into_iter()
            .chain(std::iter::repeat(Cell::Empty))
            .take(self.rows[0].len())
            .collect();
        self.rows.push(row);
    }

    /// The header, then the rows.
    pub fn rows(&self) -> &[Vec<Cell>] {
        &self.rows
    }

    /// The table as CSV.
    pub fn to_csv(&self) -> String {
        csv(&self.rows)
    }

    /// Whether each column holds only numbers, and so is aligned to the right.
    fn numeric(&self) -> Vec<bool> {
        (0..self.rows[0].len())
            .map(|column| !self.rows[1..].iter().any(|row| row[column].is_words()))
            .collect()
    }

    /// The table in aligned columns, for a terminal.
    pub fn to_text(&self) -> String {
        let rows: Vec<Vec<String>> =
            self.rows.iter().map(|row| row.iter().map(Cell::shown).collect()).collect();
        let layout: Vec<(usize, bool)> = self
            .numeric()
            .into_iter()
            .enumerate()
            .map(|(k, right)| (rows.iter().map(|row| row[k].width()).max().unwrap_or(0), right))
            .collect();
        let pad = |(text, &(room, right)): (&String, &(usize, bool))| {
            let space = " ".repeat(room - text.width());
            if right { space + text } else { text.clone() + &space }
        };
        let line = |row: &Vec<String>| row.iter().zip(&layout).map(pad).collect::<Vec<_>>();
        rows.iter().map(|row| format!("{}\n", line(row).join("  ").trim_end())).collect()
    }

    pub(crate) fn to_html(&self) -> String {
        let numeric = self.numeric();
        let row = |(k, row): (usize, &Vec<Cell>)| {
            let tag = if k == 0 { "th" } else { "td" };
            let cell = |(cell, &right): (&Cell, &bool)| {
                format!(
                    "<{tag}{}>{}</{tag}>",
                    if right { " class=\"n\"" } else { "" },
                    escape(&cell.shown())
                )
            };
            format!("<tr>{}</tr>\n", row.iter().zip(&numeric).map(cell).collect::<String>())
        };
        format!(
            "<div class=\"scroll\"><table>\n{}</table></div>\n",
            self.rows.iter().enumerate().map(row).collect::<String>()
        )
    }
}
