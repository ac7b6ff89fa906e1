//! What a log shows.

mod clock_change;
mod cycles;
mod hours;
mod summary;

pub use cycles::{Cycle, Period};
pub use summary::Summary;
