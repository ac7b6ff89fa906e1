//! Times as people and programs write them.

mod clock;
mod date;
mod length;
mod scale;
mod stamp;
mod unit;

pub(crate) use clock::{Clock, DateStyle, Notation, Pass, Points, Times, WallClock};
pub(crate) use date::OrderEvidence;
pub(crate) use length::{Length, Lengths};
pub(crate) use scale::{Scale, ask_about_serials, is_serial};
pub(crate) use stamp::{Stamp, is_blank};
pub(crate) use unit::{UNIT_COLUMN, unit_in_heading, unit_of_pattern};
pub use unit::{unit_name, unit_named};
