//! What a table cannot say about itself.

/// The encoding and the sheet of a table, where the file does not settle them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TableFormat {
    pub(super) encoding: Option<String>,
    pub(super) sheet: Option<String>,
    pub(super) expected: Vec<String>,
}

impl TableFormat {
    /// Reads text in this encoding, such as `windows-1251` or `shift_jis`, unless it starts with a
    /// byte-order mark.
    #[must_use]
    pub fn with_encoding(self, label: &str) -> Self {
        Self { encoding: Some(label.into()), ..self }
    }

    /// Reads this sheet of a workbook. The default is the one that has the wanted columns.
    #[must_use]
    pub fn with_sheet(self, name: &str) -> Self {
        Self { sheet: Some(name.into()), ..self }
    }

    /// Adds words that the cells are likely to hold. They tell the encoding where a file has too
    /// little text to guess it from.
    #[must_use]
    pub fn expecting(mut self, words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.expected.extend(words.into_iter().map(Into::into));
        self
    }
}
