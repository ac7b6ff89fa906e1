//! Rows that stop short, as the last one of a file that was cut off does.

use qr_input::InputError;

use super::layout::Layout;
use super::table::Table;
use crate::format::Column;

/// Watches the ends of the rows. Some programs leave off the empty cells at the end of a row, so a
/// short row is a fault only if it is the last, and nothing shows that the file is written so.
pub(super) struct Endings {
    /// The cells that a row needs to reach every column that is read, and that the header has.
    needed: usize,
    width: usize,
    /// Whether the header's last column is a time, which would still be one if it were cut.
    ends_in_time: bool,
    short_rows: usize,
    first_short_line: usize,
    /// The length of the last cell of the latest whole row.
    last_length: usize,
    /// The line of the latest row, and how it ends.
    latest: (usize, Ending),
}

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Sound,
    /// It lacks cells, but has its line end.
    Short,
    /// It lacks both.
    Cut,
    /// It has no line end, and a last time that is shorter than the one above.
    Doubtful,
}

impl Endings {
    pub(super) fn new(table: &Table<'_>, layout: &Layout) -> Self {
        let width = table.header().len();
        let mut times = Column::POINTS.into_iter().chain(Column::LENGTHS);
        Self {
            needed: (0..width).rfind(|&k| layout.reads(k)).map_or(0, |last| last + 1),
            width,
            ends_in_time: times.any(|column| layout.position(column) == Some(width - 1)),
            short_rows: 0,
            first_short_line: 0,
            last_length: 0,
            latest: (0, Ending::Sound),
        }
    }

    /// Takes in the current row, which was read as a customer.
    #[inline]
    pub(super) fn watch(&mut self, table: &Table<'_>) {
        let (found, is_unended) = (table.width(), table.is_unended());
        let mut ending = Ending::Sound;
        if found < self.needed || (found == self.needed && found < self.width && is_unended) {
            ending = if is_unended { Ending::Cut } else { Ending::Short };
            self.short_rows += 1;
            if self.short_rows == 1 {
                self.first_short_line = table.line();
            }
        } else if self.ends_in_time {
            let length = table.cell(self.width - 1).len();
            if is_unended && length < self.last_length {
                ending = Ending::Doubtful;
            }
            self.last_length = length;
        }
        self.latest = (table.line(), ending);
    }

    /// The fault of a file that is cut short, or else any warning.
    pub(super) fn finish(&self, table: &Table<'_>) -> Result<Option<String>, InputError> {
        let (line, ending) = self.latest;
        if ending == Ending::Cut || (ending == Ending::Short && self.short_rows == 1) {
            let cause = format!("the last row is cut short of the header's {} fields", self.width);
            let hint =
                "complete it or remove it; a customer who is still there needs its empty cells";
            return Err(InputError::new(cause, hint).on_line(line));
        }
        let doubt = || {
            format!(
                "the file stops in {} with no line end, so its last time may be cut short",
                table.place(line)
            )
        };
        let short = || {
            let (rows, first) = (self.short_rows, table.place(self.first_short_line));
            format!(
                "{rows} row(s) have fewer fields than the header, the first on {first}; the rest were taken as empty"
            )
        };
        Ok((ending == Ending::Doubtful).then(doubt).or((self.short_rows > 0).then(short)))
    }
}
