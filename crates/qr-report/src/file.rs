//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

/// A file that replaces its path only on [`commit`](Self::commit). If it is dropped before, or the
/// process dies, what was at the path is untouched.
#[derive(Debug)]
pub struct AtomicFile {
    writer: BufWriter<File>,
    /// `None` for a device or a pipe, which cannot be replaced and is written directly.
    rename: Option<(TempPath, PathBuf)>,
}

impl AtomicFile {
    /// Starts a file, in a hidden one beside `path`. A symbolic link is followed.
    pub fn create(path: impl AsRef<Path>) -> io::Result<Self> {
        let path = path.as_ref();
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Ok(Self {
                writer: BufWriter::new(File::options().write(true).open(path)?),
                rename: None,
            });
        }
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = target.parent().unwrap_or(Path::new("."));
        fs::metadata(folder)?;
        // `create_new` gives the usual permissions, where a temporary file's would be private.
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".qrq-")
            .make_in(folder, |path| File::create_new(path))?
            .into_parts();
        existing.map_or(Ok(()), |existing| file.set_permissions(existing.permissions()))?;
        Ok(Self { writer: BufWriter::new(file), rename: Some((temporary, target)) })
    }

    /// Writes a whole file.
    pub fn save(path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> io::Result<()> {
        let mut file = Self::create(path)?;
        file.write_all(contents.as_ref())?;
        file.commit()
    }

    /// Puts the file in place.
    pub fn commit(self) -> io::Result<()> {
        let file = self.writer.into_inner()?;
        let Some((temporary, target)) = self.rename else { return Ok(()) };
        file.sync_data()?;
        drop(file);
        Ok(temporary.persist(target)?)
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
