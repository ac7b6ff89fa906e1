//! Tables, as CSV, aligned text or HTML.

use crate::canvas::{columns, escape};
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
            Self::Empty => String::new(),
            Self::Number(value) if *value == 0.0 || (1e-4..1e15).contains(&value.abs()) => {
                (value + 0.0).to_string()
            }
            Self::Number(value) => format!("{value:e}"),
            Self::Text(text) => {
                let formula =
                    text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']);
                let text = if formula { format!("'{text}") } else { text.clone() };
                if text.contains([',', ';', '"', '\n', '\r', '\t']) {
                    format!("\"{}\"", text.replace('"', "\"\""))
                } else {
                    text
                }
            }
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

    /// The table as CSV.
    pub fn to_csv(&self) -> String {
        self.rows
            .iter()
            .map(|row| row.iter().map(Cell::to_csv).collect::<Vec<_>>().join(",") + "\n")
            .collect()
    }

    /// Whether each column holds only numbers, and so is aligned to the right.
    fn numeric(&self) -> Vec<bool> {
        (0..self.rows[0].len())
            .map(|column| !self.rows[1..].iter().any(|row| row[column].is_words()))
            .collect()
    }

    /// The table in aligned columns, for a terminal.
    pub fn to_text(&self) -> String {
        let width = |text: &String| text.chars().map(columns).sum::<usize>();
        let rows: Vec<Vec<String>> =
            self.rows.iter().map(|row| row.iter().map(Cell::shown).collect()).collect();
        let layout: Vec<(usize, bool)> = self
            .numeric()
            .into_iter()
            .enumerate()
            .map(|(k, right)| (rows.iter().map(|row| width(&row[k])).max().unwrap_or(0), right))
            .collect();
        let pad = |(text, &(room, right)): (&String, &(usize, bool))| {
            let space = " ".repeat(room - width(text));
            if right { space + text } else { text.clone() + &space }
        };
        rows.iter()
            .map(|row| {
                row.iter()
                    .zip(&layout)
                    .map(pad)
                    .collect::<Vec<_>>()
                    .join("  ")
                    .trim_end()
                    .to_owned()
                    + "\n"
            })
            .collect()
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
