//! The job `merge`.

use std::path::Path;

use super::learn::merge_learning;
use super::sweep::merge_sweep;
use crate::results::Merged;
use crate::work::Job;
use crate::{Error, Result};

/// Joins the shards of a sweep or of a learning job, from the work folder that they shared or from
/// the folder of each.
pub fn merge(folders: &[impl AsRef<Path>]) -> Result<Merged> {
    let folders: Vec<&Path> = folders.iter().map(AsRef::as_ref).collect();
    let none = || Error::bad_input("there is no work folder to merge", "name one at least");
    let job = Job::read(folders.first().ok_or_else(none)?)?;
    match job.command.as_str() {
        "sweep" => Ok(Merged::Sweep(merge_sweep(&job, &folders)?.into())),
        "learn" => Ok(Merged::Learn(merge_learning(&job, &folders)?.into())),
        _ => Err(job.foreign()),
    }
}
