//! Reading a log, for every job that takes one.

use std::fs::File;
use std::io::Cursor;
use std::path::PathBuf;
use std::sync::Arc;

use qr_learn::{Log, LogFormat};

use crate::{Error, Result, files};

/// A log that cannot be read twice, as from a pipe, is held in memory up to this size.
const MAX_PIPED_BYTES: usize = 2 << 30;

/// Where a log is.
#[derive(Clone, Debug)]
pub struct LogSource(Origin);

#[derive(Clone, Debug)]
enum Origin {
    File(PathBuf),
    Memory { name: String, contents: Arc<[u8]> },
}

impl LogSource {
    /// The log in a file.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self(Origin::File(path.into()))
    }

    /// The log whose file would have these contents. Messages call it `name`.
    pub fn bytes(name: impl Into<String>, contents: impl Into<Arc<[u8]>>) -> Self {
        Self(Origin::Memory { name: name.into(), contents: contents.into() })
    }

    pub(crate) fn name(&self) -> String {
        match &self.0 {
            Origin::File(path) => files::display(path),
            Origin::Memory { name, .. } => name.clone(),
        }
    }

    pub(crate) fn read(&self, names: &[String], format: &LogFormat) -> Result<Log> {
        let log = match &self.0 {
            Origin::Memory { contents, .. } => Log::read(Cursor::new(contents), names, format),
            Origin::File(path) if path.is_file() && !files::is_standard(path) => {
                let file = File::open(path).map_err(|error| files::unreadable(path, &error))?;
                Log::read(file, names, format)
            }
            Origin::File(path) => {
                let bytes = files::read(path, MAX_PIPED_BYTES)?;
                if bytes.len() > MAX_PIPED_BYTES {
                    return Err(Error::bad_input(
                        "a log from a pipe is larger than the limit of 2 GiB",
                        "save it to a file, and give its path",
                    ));
                }
                Log::read(Cursor::new(bytes), names, format)
            }
        };
        Ok(log.map_err(|error| error.in_file(self.name()))?)
    }
}
