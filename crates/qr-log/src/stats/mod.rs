//! What a log shows.

mod clock_change;
mod concurrency;
mod cycles;
mod hours;
mod summary;

pub use concurrency::Concurrency;
pub use cycles::{Cycle, Period};
pub use summary::Summary;
