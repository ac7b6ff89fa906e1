//! Work in numbered units, which can be kept in a folder, resumed, and split into shards.

mod folder;

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Error, Message, Result};
use folder::Folder;
pub(crate) use folder::Job;

/// One part of a job that is split over several machines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "(usize, usize)")]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    const WHOLE: Self = Self { index: 1, count: 1 };

    pub(crate) fn count(self) -> usize {
        self.count
    }

    /// Part `index` of `count`, counted from 1.
    pub fn new(index: usize, count: usize) -> Result<Self> {
        if (1..=count).contains(&index) {
            Ok(Self { index, count })
        } else {
            Err(Error::bad_input(
                format!("there is no shard {index} of {count}"),
                "count them from 1",
            ))
        }
    }
}

impl TryFrom<(usize, usize)> for Shard {
    type Error = Error;

    fn try_from((index, count): (usize, usize)) -> Result<Self> {
        Self::new(index, count)
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

/// The results of some units, in order.
pub(crate) struct Done<T> {
    pub(crate) numbers: Vec<usize>,
    pub(crate) units: Vec<T>,
    pub(crate) notes: Vec<Message>,
}

/// Does a job's units in parallel, or those of one shard. `compute` takes up to `group` at a time.
pub(crate) fn run<T: Serialize + DeserializeOwned + Send>(
    job: &Job,
    (path, shard): (Option<&Path>, Option<Shard>),
    group: usize,
    compute: impl Fn(&[usize]) -> Result<Vec<T>> + Sync,
) -> Result<Done<T>> {
    if shard.is_some() && path.is_none() {
        return Err(Error::bad_input(
            "a shard has nowhere to keep its work",
            "give {work_dir} too",
        ));
    }
    let folder =
        path.map(|path| Folder::open(path, job, shard.map(|s| (s.index, s.count)))).transpose()?;
    let Shard { index, count } = shard.unwrap_or(Shard::WHOLE);
    let mine: Vec<usize> = (index - 1..job.units).step_by(count).collect();
    let stored: Vec<Option<T>> = mine.par_iter().map(|&unit| folder.as_ref()?.read(unit)).collect();
    let missing: Vec<usize> = mine
        .iter()
        .zip(&stored)
        .filter(|(_, stored)| stored.is_none())
        .map(|(&unit, _)| unit)
        .collect();
    let resumed = mine.len() - missing.len();

    let (done, first_failure) = (AtomicUsize::new(resumed), AtomicUsize::new(usize::MAX));
    let work = |units: &[usize]| {
        qr_core::checkpoint().map_err(|error| Error::explain(error, &[]))?;
        let results = compute(units)?;
        if let Some(folder) = &folder {
            units
                .iter()
                .zip(&results)
                .try_for_each(|(&unit, result)| folder.write(unit, result))?;
        }
        let done = done.fetch_add(units.len(), Ordering::Relaxed) + units.len();
        tracing::info!(done, total = mine.len(), "{done} of {} done", mine.len());
        Ok(results)
    };
    // Units after a failure are skipped, and those before it are not, so the same one is reported.
    let attempt = |units: &[usize]| {
        let results: Result<_> =
            (units[0] < first_failure.load(Ordering::Relaxed)).then(|| work(units))?;
        first_failure
            .fetch_min(if results.is_err() { units[0] } else { usize::MAX }, Ordering::Relaxed);
        Some(results)
    };
    let groups: Vec<_> = missing.par_chunks(group).with_max_len(1).filter_map(attempt).collect();
    let mut fresh = groups.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten();
    let note = path.filter(|_| resumed > 0).map(|path| {
        format!("resumed: {resumed} of {} units were already in {}", mine.len(), path.display())
    });
    let finished = shard.zip(path).map(|(shard, path)| {
        format!("shard {shard} is done; when all are, run {{qrq merge}} on {}", path.display())
    });
    Ok(Done {
        units: stored.into_iter().filter_map(|unit| unit.or_else(|| fresh.next())).collect(),
        notes: note.into_iter().chain(finished).map(Message::from).collect(),
        numbers: mine,
    })
}

/// The results of all the units of `job`, from some work folders.
pub(crate) fn gather<T: DeserializeOwned + Send>(job: &Job, paths: &[&Path]) -> Result<Done<T>> {
    Ok(Done {
        numbers: (0..job.units).collect(),
        units: folder::gather(job, paths)?,
        notes: Vec::new(),
    })
}
