//! Tables as people and programs save them: delimited text, JSON Lines or an Excel sheet, gzipped
//! or not, in any encoding. Whatever the file, a table is a header and rows of text cells.

mod bytes;
mod cell;
mod delimited;
mod encoding;
mod excel;
mod file;
mod format;
mod header;
mod json;
mod lines;
mod reader;
mod row;
mod sheet;
mod small;

pub use cell::{DecimalMark, MarkEvidence, fold, is_total, number};
pub use format::TableFormat;
pub use reader::TableReader;
pub use small::{SmallTable, TableRow};
// Plumbing for the reader of logs, which may change in any release.
#[doc(hidden)]
pub use {
    file::{Contents, TextFile},
    lines::Lines,
};
