//! What a log shows of the system that wrote it: its rhythm, staffing, discipline and clients.

mod chains;
mod patience;
mod priority;
mod rejections;
mod rhythm;
mod staffing;
mod timeline;
mod timeouts;
mod wall;

pub use rhythm::Repeat;
pub use timeline::Timeline;
// Plumbing for the simulator, which may change in any release.
#[doc(hidden)]
pub use {
    chains::{Chains, Failure},
    patience::Patience,
    priority::{class_priorities, overtaking_priorities},
    rejections::Rejections,
    staffing::{Reading, Staffing},
    timeline::Slot,
    timeouts::Timeouts,
};

/// The value that a `fraction` of the `values` do not exceed. It reorders them.
fn quantile(values: &mut [f64], fraction: f64) -> Option<f64> {
    let rank = (fraction * values.len().checked_sub(1)? as f64).round() as usize;
    Some(*values.select_nth_unstable_by(rank, f64::total_cmp).1)
}

/// Evenly spread positions below `count`, of which there are at most `most`.
fn spread(count: usize, most: usize) -> impl Iterator<Item = usize> {
    (0..count).step_by(count.div_ceil(most).max(1))
}
