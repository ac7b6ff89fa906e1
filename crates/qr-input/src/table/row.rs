//! The cells of a row.

use csv::StringRecord;

/// The text of each cell, and which of them the file stores as numbers.
#[derive(Clone, Debug, Default)]
pub(super) struct Cells {
    pub(super) text: StringRecord,
    /// Empty for delimited text. A stored number is written with a point, whatever the other cells have.
    is_number: Vec<bool>,
}

impl Cells {
    pub(super) fn clear(&mut self) {
        self.text.clear();
        self.is_number.clear();
    }

    pub(super) fn push(&mut self, text: &str, is_number: bool) {
        self.text.push_field(text);
        self.is_number.push(is_number);
    }

    #[inline]
    pub(super) fn is_number(&self, column: usize) -> bool {
        self.is_number.get(column) == Some(&true)
    }

    /// Writes the stored numbers of these `columns` with a decimal comma.
    pub(super) fn use_commas(&mut self, columns: &[usize]) {
        let respell = |(column, cell): (usize, &str)| {
            let is_meant = self.is_number(column) && columns.contains(&column);
            if is_meant { cell.replace('.', ",") } else { cell.into() }
        };
        self.text = self.text.iter().enumerate().map(respell).collect();
    }
}
