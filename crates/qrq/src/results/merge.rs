//! The result of `merge`.

use serde::Serialize;

use super::{Learned, Swept};

/// What the job that was split would have returned on one machine.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Merged {
    /// A sweep.
    Sweep(Box<Swept>),
    /// A learning job.
    Learn(Box<Learned>),
}
