//! Work in numbered units, which can be kept in a folder, resumed, and split into shards.
//!
//! A folder holds `job.json`, a `unit-N.json` for each finished unit, and an empty
//! `shard-I-of-N` for each shard that was started.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use serde_json::{Value, json};

use crate::failure::{Failure, Outcome, note};
use crate::input::unreadable;
use crate::output::{save, unwritable};

const VERSION: &str = env!("CARGO_PKG_VERSION");
const MAX_UNITS: usize = 1_000_000;

#[derive(Debug, clap::Args)]
pub(crate) struct WorkArgs {
    /// Keep each finished unit in this folder, and resume from what is there
    #[arg(long, value_name = "DIR", help_heading = "Long runs")]
    pub(crate) work_dir: Option<PathBuf>,
    /// Do only part I of N, counted from 1; `qrq merge DIR` then gives the result
    #[arg(long, value_name = "I/N", value_parser = shard, requires = "work_dir", conflicts_with_all = ["out", "report"], help_heading = "Long runs")]
    shard: Option<(usize, usize)>,
}

fn shard(text: &str) -> Result<(usize, usize), String> {
    let pair = text
        .split_once('/')
        .and_then(|(index, count)| Some((index.trim().parse().ok()?, count.trim().parse().ok()?)));
    pair.filter(|&(index, count)| (1..=count).contains(&index))
        .ok_or_else(|| "write I/N with I from 1 to N, such as 2/8".into())
}

/// What is to be done. Two jobs with the same `settings` have the same units.
pub(crate) struct Job {
    pub(crate) command: String,
    /// The name of the scenario file, for reports.
    pub(crate) name: String,
    pub(crate) settings: Value,
    pub(crate) units: usize,
    version: String,
}

impl Job {
    pub(crate) fn new(command: &str, name: String, settings: Value, units: usize) -> Self {
        Self { command: command.into(), name, settings, units, version: VERSION.into() }
    }

    fn identity(&self) -> Value {
        json!({ "command": self.command, "version": self.version, "settings": self.settings, "units": self.units })
    }

    /// FNV-1a of the identity, which ties each unit to its job.
    fn fingerprint(&self) -> String {
        let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        format!("{:016x}", self.identity().to_string().bytes().fold(0xcbf2_9ce4_8422_2325, step))
    }

    fn read(folder: &Path) -> Outcome<Self> {
        let path = folder.join("job.json");
        let stored: Value =
            serde_json::from_slice(&fs::read(&path).map_err(|error| unreadable(&path, &error))?)
                .unwrap_or_default();
        let text = |key: &str| stored[key].as_str().map(String::from);
        let job = || {
            let units = stored["units"]
                .as_u64()
                .map(|units| units as usize)
                .filter(|units| (1..=MAX_UNITS).contains(units) && stored["format"] == 1)?;
            Some(Self {
                command: text("command")?,
                name: text("name")?,
                settings: stored["settings"].clone(),
                units,
                version: text("version")?,
            })
        };
        job().ok_or_else(|| {
            Failure::bad_input(
                format!("{} is not a work folder's record in format 1", path.display()),
                "use another folder, or a newer qrq",
            )
        })
    }

    /// Fails unless `folder` was written for this very job.
    fn require_same(&self, folder: &Path) -> Outcome {
        let stored = Self::read(folder)?;
        if stored.identity() == self.identity() {
            return Ok(());
        }
        let keys = self
            .settings
            .as_object()
            .into_iter()
            .flatten()
            .filter(|(key, value)| stored.settings[key] != **value)
            .map(|(key, _)| key.as_str());
        let what = match (stored.command == self.command, stored.version == self.version) {
            (false, _) => format!("it belongs to `qrq {}`", stored.command),
            (_, false) => format!("it comes from qrq {}", stored.version),
            _ => format!("they differ in: {}", keys.collect::<Vec<_>>().join(", ")),
        };
        let cause =
            format!("the work folder {} was written for other settings; {what}", folder.display());
        Err(Failure::bad_input(
            cause,
            "repeat the original command, or use a new folder; nothing in this one was changed",
        ))
    }
}

fn unit_path(folder: &Path, unit: usize) -> PathBuf {
    folder.join(format!("unit-{unit}.json"))
}

/// A unit that is absent, damaged or of another job counts as not done.
fn read_unit(folder: &Path, unit: usize, fingerprint: &str) -> Option<Value> {
    let mut stored: Value =
        serde_json::from_slice(&fs::read(unit_path(folder, unit)).ok()?).ok()?;
    (stored["job"] == fingerprint && stored["unit"] == unit).then(|| stored["result"].take())
}

impl WorkArgs {
    /// Does the units in parallel and returns their results in order; `None` for a shard.
    pub(crate) fn run(
        &self,
        job: &Job,
        compute: impl Fn(usize) -> Outcome<Value> + Sync,
    ) -> Outcome<Option<Vec<Value>>> {
        let (folder, fingerprint) = (self.work_dir.as_deref(), job.fingerprint());
        folder.map_or(Ok(()), |folder| self.open(folder, job))?;
        let (index, count) = self.shard.unwrap_or((1, 1));
        let mine: Vec<usize> = (index - 1..job.units).step_by(count).collect();
        let (done, resumed, first_failure) =
            (AtomicUsize::new(0), AtomicUsize::new(0), AtomicUsize::new(usize::MAX));
        let one = |unit: usize| {
            if let Some(result) = folder.and_then(|folder| read_unit(folder, unit, &fingerprint)) {
                resumed.fetch_add(1, Ordering::Relaxed);
                return Ok(result);
            }
            let result = compute(unit)?;
            let record =
                || json!({ "job": fingerprint, "unit": unit, "result": result }).to_string();
            folder.map_or(Ok(()), |folder| save(&unit_path(folder, unit), &record()))?;
            Ok(result)
        };
        // Units after a failure are skipped, and those before it are not, so the same one is reported.
        let attempt = |&unit: &usize| {
            let result = (unit < first_failure.load(Ordering::Relaxed)).then(|| one(unit))?;
            first_failure
                .fetch_min(if result.is_err() { unit } else { usize::MAX }, Ordering::Relaxed);
            tracing::info!("{} of {} done", done.fetch_add(1, Ordering::Relaxed) + 1, mine.len());
            Some(result)
        };
        let results = mine
            .par_iter()
            .with_max_len(1)
            .filter_map(attempt)
            .collect::<Vec<_>>()
            .into_iter()
            .collect::<Outcome<Vec<_>>>()?;
        if let (Some(folder), resumed @ 1..) = (folder, resumed.into_inner()) {
            note(&format!(
                "resumed: {resumed} of {} units were already in {}",
                mine.len(),
                folder.display()
            ));
        }
        if let Some(folder) = folder.filter(|_| self.shard.is_some()) {
            note(&format!(
                "shard {index}/{count} is done; when all are, run: qrq merge {}",
                folder.display()
            ));
            return Ok(None);
        }
        Ok(Some(results))
    }

    fn open(&self, folder: &Path, job: &Job) -> Outcome {
        fs::create_dir_all(folder).map_err(|error| unwritable(folder, &error))?;
        let path = folder.join("job.json");
        if !path.exists() {
            save(
                &path,
                &format!(
                    "{:#}\n",
                    crate::output::merged(json!({ "format": 1, "name": job.name }), job.identity())
                ),
            )?;
        }
        job.require_same(folder)?;
        self.shard.map_or(Ok(()), |(index, count)| {
            save(&folder.join(format!("shard-{index}-of-{count}")), "")
        })
    }
}

/// The job of some work folders, and the results of all its units.
pub(crate) fn gather(folders: &[PathBuf]) -> Outcome<(Job, Vec<Value>)> {
    let job = Job::read(folders.first().map_or(Path::new("."), PathBuf::as_path))?;
    folders.iter().try_for_each(|folder| job.require_same(folder))?;
    let fingerprint = job.fingerprint();
    let results: Vec<Option<Value>> = (0..job.units)
        .into_par_iter()
        .map(|unit| folders.iter().find_map(|folder| read_unit(folder, unit, &fingerprint)))
        .collect();
    let missing: Vec<usize> = (0..job.units).filter(|&unit| results[unit].is_none()).collect();
    if missing.is_empty() {
        return Ok((job, results.into_iter().flatten().collect()));
    }
    let entries = folders.iter().filter_map(|folder| fs::read_dir(folder).ok()).flatten().flatten();
    let count = entries
        .filter_map(|entry| {
            entry
                .file_name()
                .to_str()?
                .strip_prefix("shard-")?
                .split_once("-of-")?
                .1
                .parse::<std::num::NonZeroUsize>()
                .ok()
        })
        .max();
    let lack = format!("{} of {} units are not done", missing.len(), job.units);
    Err(match count {
        Some(count) => {
            let shards: std::collections::BTreeSet<usize> =
                missing.iter().map(|&unit| unit % count + 1).collect();
            let listed: Vec<String> =
                shards.iter().map(|index| format!("{index}/{count}")).collect();
            let cause = format!("missing or unfinished: shard {}; {lack}", listed.join(", shard "));
            Failure::bad_input(
                cause,
                &format!("run the same command with --shard {}, or name its folder too", listed[0]),
            )
        }
        None => Failure::bad_input(lack, "run the same command again to finish them"),
    })
}
