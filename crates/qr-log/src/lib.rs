//! A log as records, and their statistics.

mod format;
mod read;
mod row;
mod rows;
mod time;

pub use format::{Column, DateOrder, DecimalMark, LogFormat};
pub use read::read;
pub use row::{Outcome, Row};
