//! A log as records, and their statistics.
//!
//! A log is a table with a row for each arrival, or lines that a pattern makes such rows of. Every
//! row is read, or counted with the reason for leaving it out, or stops the reading with its line.
//! Nothing ambiguous is guessed.
//!
//! ```
//! use qr_log::{Column, LogFormat, Records};
//!
//! let log = "Queue;Arrival;Wait;Talk\nSales;2024-03-04 09:00;0:00:10;0:03:00\n";
//! let format = LogFormat::default()
//!     .with_column(Column::Class, "Queue")
//!     .with_column(Column::Service, "Talk");
//! let records = Records::read(std::io::Cursor::new(log), &format)?;
//! assert_eq!(records.class_names(), ["Sales"]);
//! assert_eq!(records.summary().mean_sojourn, Some(190.0));
//! # Ok::<(), qr_input::InputError>(())
//! ```

mod calendar;
mod format;
pub mod infer;
mod lines;
mod options;
mod read;
mod records;
mod row;
mod stats;
mod time;
mod write;

pub use calendar::{Calendar, LocalTime};
pub use format::{Column, DateOrder, LogFormat, Preset};
pub use qr_input::Wording;
pub use qr_input::table::DecimalMark;
pub use records::{Records, Skipped};
pub use row::{Outcome, Row};
pub use stats::{Concurrency, Cycle, Period, Summary};
pub use time::{unit_name, unit_named};
