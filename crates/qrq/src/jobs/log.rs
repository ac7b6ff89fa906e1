//! Reading a log, for every job that takes one.

use std::fs::File;
use std::io::Cursor;
use std::path::PathBuf;
use std::sync::Arc;

pub use qr_log::LogFormat;
use qr_log::Records;

use crate::{Error, Message, Result, files};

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

    pub(crate) fn read(&self, format: &LogFormat) -> Result<Records> {
        let records = match &self.0 {
            Origin::Memory { contents, .. } => Records::read(Cursor::new(contents), format),
            Origin::File(path) if path.is_file() && !files::is_standard(path) => {
                let file = File::open(path).map_err(|error| files::unreadable(path, &error))?;
                Records::read(file, format)
            }
            Origin::File(path) => {
                let bytes = files::read(path, MAX_PIPED_BYTES)?;
                if bytes.len() > MAX_PIPED_BYTES {
                    return Err(Error::bad_input(
                        "a log from a pipe is larger than the limit of 2 GiB",
                        "save it to a file, and give its path",
                    ));
                }
                Records::read(Cursor::new(bytes), format)
            }
        };
        checkpoint()?;
        Ok(records.map_err(|error| error.in_file(self.name()))?)
    }
}

/// The reader's notes and its warnings.
pub(crate) fn remarks(records: &Records) -> (Vec<Message>, Vec<Message>) {
    let messages = |texts: &[String]| texts.iter().map(Message::from).collect();
    (messages(records.notes()), messages(records.warnings()))
}

/// Fails if the caller asked to stop, which the reader and the writer cannot tell from a fault.
pub(super) fn checkpoint() -> Result {
    qr_core::checkpoint().map_err(|error| Error::explain(qr_control::Error::from(error), &[]))
}
