//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::destination::Destination;

/// A file that replaces its path only on [`commit`](Self::commit). If it is dropped before, or the
/// process dies, what was at the path is untouched.
///
/// A symbolic link stays, and its target is written, whether or not that exists yet. A stream (a
/// pipe, a device, `/dev/stdout` or `/dev/fd/N`) is written directly, after what it already holds.
#[derive(Debug)]
pub struct AtomicFile {
    writer: BufWriter<File>,
    /// `None` for a stream.
    rename: Option<(TempPath, PathBuf)>,
}

impl AtomicFile {
    /// Starts a file, in a hidden one beside `path`.
    pub fn create(path: impl AsRef<Path>) -> io::Result<Self> {
        match Destination::of(path.as_ref())? {
            Destination::File(target) => Self::beside(target),
            Destination::Stream(stream) => {
                Ok(Self { writer: BufWriter::new(stream.open()?), rename: None })
            }
        }
    }

    fn beside(target: PathBuf) -> io::Result<Self> {
        // `create_new` gives the usual permissions, where a temporary file's would be private.
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".qrq-")
            .make_in(target.parent().unwrap_or(Path::new(".")), |path| File::create_new(path))?
            .into_parts();
        if let Ok(existing) = fs::metadata(&target) {
            file.set_permissions(existing.permissions())?;
        }
        Ok(Self { writer: BufWriter::new(file), rename: Some((temporary, target)) })
    }

    /// Fails if `path` cannot be written, and changes nothing. Returns the file that a commit would
    /// replace, with all links followed, or `None` for a stream.
    pub fn check(path: impl AsRef<Path>) -> io::Result<Option<PathBuf>> {
        match Destination::of(path.as_ref())? {
            Destination::File(target) => Self::beside(target.clone()).map(|_| Some(target)),
            // Opening a pipe just to try it would end it for its reader.
            Destination::Stream(_) => Ok(None),
        }
    }

    /// Whether `path` is a name of this process's standard output, such as `/dev/stdout`.
    pub fn is_standard_output(path: impl AsRef<Path>) -> bool {
        Destination::of(path.as_ref()).is_ok_and(|destination| destination.is_standard_output())
    }

    /// Writes a whole file.
    pub fn save(path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> io::Result<()> {
        Self::holding(path.as_ref(), contents.as_ref())?.commit()
    }

    /// Writes a whole file, unless there is one: see [`commit_new`](Self::commit_new).
    pub fn save_new(path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> io::Result<()> {
        Self::holding(path.as_ref(), contents.as_ref())?.commit_new()
    }

    fn holding(path: &Path, contents: &[u8]) -> io::Result<Self> {
        let mut file = Self::create(path)?;
        file.write_all(contents)?;
        Ok(file)
    }

    /// Puts the file in place.
    pub fn commit(self) -> io::Result<()> {
        self.close()?.map_or(Ok(()), |(temporary, target)| Ok(temporary.persist(target)?))
    }

    /// Puts the file in place, or fails with [`ErrorKind::AlreadyExists`] if the path is taken. Of
    /// several processes that try at once, exactly one succeeds.
    pub fn commit_new(self) -> io::Result<()> {
        let (temporary, target) = self.close()?.ok_or(ErrorKind::AlreadyExists)?;
        Ok(temporary.persist_noclobber(target)?)
    }

    fn close(self) -> io::Result<Option<(TempPath, PathBuf)>> {
        let file = self.writer.into_inner()?;
        if self.rename.is_some() {
            file.sync_data()?;
        }
        Ok(self.rename)
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
