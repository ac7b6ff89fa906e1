//! Work folders.
//!
//! A folder holds `job.json`, a `unit-N.json` for each finished unit, and an empty
//! `shard-I-of-N` for each shard that was started.

use std::collections::BTreeSet;
use std::fs;
use std::io::ErrorKind;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use qr_report::AtomicFile;
use rayon::prelude::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::files::{save, unreadable, unwritable};
use crate::{Error, Result};

const MAX_UNITS: usize = 1_000_000;

/// What is to be done. Two jobs with the same `settings` have the same units.
#[derive(Serialize, Deserialize)]
pub(crate) struct Job {
    format: u32,
    /// The name of the scenario file, for reports.
    pub(crate) name: String,
    pub(crate) command: String,
    version: String,
    settings: Value,
    pub(crate) units: usize,
}

impl Job {
    pub(crate) fn new(
        command: &str,
        name: String,
        settings: &impl Serialize,
        units: usize,
    ) -> Self {
        let version = env!("CARGO_PKG_VERSION").into();
        Self { format: 1, name, command: command.into(), version, settings: json!(settings), units }
    }

    pub(crate) fn read(folder: &Path) -> Result<Self> {
        let path = folder.join("job.json");
        let bytes = fs::read(&path).map_err(|error| unreadable(&path, &error))?;
        let is_sound = |job: &Self| job.format == 1 && (1..=MAX_UNITS).contains(&job.units);
        serde_json::from_slice(&bytes).ok().filter(is_sound).ok_or_else(|| {
            Error::bad_input(
                format!("{} is not a work folder's record in format 1", path.display()),
                "use another folder, or a newer qrq",
            )
        })
    }

    pub(crate) fn settings<T: DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(&self.settings).map_err(|_| self.foreign())
    }

    pub(crate) fn foreign(&self) -> Error {
        let cause = format!("this version cannot merge that work of `{}`", self.command);
        Error::bad_input(cause, "use the version that wrote it")
    }

    fn identity(&self) -> Value {
        json!({ "command": self.command, "version": self.version, "settings": self.settings, "units": self.units })
    }

    /// FNV-1a of the identity, which ties each unit to its job.
    fn fingerprint(&self) -> String {
        let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        format!("{:016x}", self.identity().to_string().bytes().fold(0xcbf2_9ce4_8422_2325, step))
    }

    /// How another job differs from this one.
    fn difference(&self, other: &Self) -> String {
        let keys = [self, other].map(|job| job.settings.as_object().into_iter().flatten());
        let differing: BTreeSet<&str> = (keys.into_iter().flatten())
            .map(|(key, _)| key.as_str())
            .filter(|key| self.settings[key] != other.settings[key])
            .collect();
        match (other.command == self.command, other.version == self.version) {
            (false, _) => format!("it belongs to `{}`", other.command),
            (_, false) => format!("it comes from qrq {}", other.version),
            _ => format!("they differ in: {}", Vec::from_iter(differing).join(", ")),
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Unit<T> {
    job: String,
    unit: usize,
    result: T,
}

/// A folder that is known to hold the work of one job.
pub(super) struct Folder<'a> {
    path: &'a Path,
    fingerprint: String,
}

impl<'a> Folder<'a> {
    /// Claims a folder for `job`, unless it is that job's already.
    pub(super) fn open(path: &'a Path, job: &Job, shard: Option<(usize, usize)>) -> Result<Self> {
        fs::create_dir_all(path).map_err(|error| unwritable(path, &error))?;
        let record = path.join("job.json");
        // Of two jobs that start together, only one can make the record.
        let claim = || AtomicFile::save_new(&record, format!("{:#}\n", json!(job)));
        match if record.exists() { Ok(()) } else { claim() } {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => {
                Err(unwritable(&record, &error))
            }
            _ => Ok(()),
        }?;
        let folder = Self::of(path, job)?;
        if let Some((index, count)) = shard {
            save(path.join(format!("shard-{index}-of-{count}")), "")?;
        }
        Ok(folder)
    }

    /// Fails unless the folder was written for this very job.
    fn of(path: &'a Path, job: &Job) -> Result<Self> {
        let stored = Job::read(path)?;
        if stored.identity() == job.identity() {
            return Ok(Self { path, fingerprint: stored.fingerprint() });
        }
        let (path, difference) = (path.display(), job.difference(&stored));
        Err(Error::bad_input(
            format!("the work folder {path} was written for other settings; {difference}"),
            "repeat the original command, or use a new folder; nothing in this one was changed",
        ))
    }

    fn unit_path(&self, unit: usize) -> PathBuf {
        self.path.join(format!("unit-{unit}.json"))
    }

    /// A unit that is absent, damaged or of another job counts as not done.
    pub(super) fn read<T: DeserializeOwned>(&self, unit: usize) -> Option<T> {
        let stored: Unit<T> = serde_json::from_slice(&fs::read(self.unit_path(unit)).ok()?).ok()?;
        (stored.job == self.fingerprint && stored.unit == unit).then_some(stored.result)
    }

    pub(super) fn write(&self, unit: usize, result: &impl Serialize) -> Result {
        let record = Unit { job: self.fingerprint.clone(), unit, result };
        save(self.unit_path(unit), &json!(record).to_string())
    }

    /// Into how many shards the job was split, by each shard that was started here.
    fn shard_counts(&self) -> impl Iterator<Item = NonZeroUsize> {
        fs::read_dir(self.path).into_iter().flatten().flatten().filter_map(|entry| {
            entry.file_name().to_str()?.strip_prefix("shard-")?.split_once("-of-")?.1.parse().ok()
        })
    }
}

/// The results of all the units of `job`, from some work folders.
pub(super) fn gather<T: DeserializeOwned + Send>(job: &Job, paths: &[&Path]) -> Result<Vec<T>> {
    let folders = paths.iter().map(|path| Folder::of(path, job)).collect::<Result<Vec<_>>>()?;
    let results: Vec<Option<T>> = (0..job.units)
        .into_par_iter()
        .map(|unit| folders.iter().find_map(|folder| folder.read(unit)))
        .collect();
    let missing: Vec<usize> = (0..job.units).filter(|&unit| results[unit].is_none()).collect();
    if missing.is_empty() {
        return Ok(results.into_iter().flatten().collect());
    }
    let lack = format!("{} of {} units are not done", missing.len(), job.units);
    let Some(count) = folders.iter().flat_map(Folder::shard_counts).max() else {
        return Err(Error::bad_input(lack, "run the same command again to finish them"));
    };
    let shards: BTreeSet<usize> = missing.iter().map(|&unit| unit % count + 1).collect();
    let listed: Vec<String> = shards.iter().map(|index| format!("{index}/{count}")).collect();
    Err(Error::bad_input(
        format!("missing or unfinished: shard {}; {lack}", listed.join(", shard ")),
        &format!("run the same command with {{shard={}}}, or name its folder too", listed[0]),
    ))
}
