//! What a path for output leads to.
//!
//! Links are followed one at a time, as following them all at once goes wrong in two ways. It fails
//! on a link whose target is yet to be written. And it passes through `/dev/stdout` to the file
//! that the shell redirected to, which must be added to, not replaced.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// Linux's own limit on a chain of links.
const MAX_LINKS: usize = 40;

pub(crate) enum Destination {
    /// A file to create or replace. Its path holds no link.
    File(PathBuf),
    Stream(Stream),
}

pub(crate) enum Stream {
    StandardOutput,
    StandardError,
    /// A pipe, a device, or another open descriptor.
    Other(PathBuf),
}

impl Destination {
    pub(crate) fn of(path: &Path) -> io::Result<Self> {
        match fs::metadata(path) {
            Ok(existing) if existing.is_dir() => return Err(ErrorKind::IsADirectory.into()),
            // Devices on Windows, such as NUL, are in no folder.
            Ok(existing) if cfg!(windows) && !existing.is_file() => {
                return Ok(Self::Stream(Stream::Other(path.into())));
            }
            _ => {}
        }
        let mut path = std::path::absolute(path)?;
        for _ in 0..MAX_LINKS {
            let names_a_folder = path.to_string_lossy().ends_with(std::path::is_separator);
            let (Some(folder), Some(name), false) =
                (path.parent(), path.file_name(), names_a_folder)
            else {
                return Err(ErrorKind::IsADirectory.into());
            };
            let folder = fs::canonicalize(folder)?;
            path = folder.join(name);
            if lists_descriptors(&folder) {
                return Stream::descriptor(path).map(Self::Stream);
            }
            match fs::symlink_metadata(&path) {
                Ok(entry) if entry.is_symlink() => path = folder.join(fs::read_link(&path)?),
                Ok(entry) if !entry.is_file() => return Ok(Self::Stream(Stream::Other(path))),
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
                _ => return Ok(Self::File(path)),
            }
        }
        Err(io::Error::other("its symbolic links form a loop"))
    }

    pub(crate) fn is_standard_output(&self) -> bool {
        matches!(self, Self::Stream(Stream::StandardOutput))
    }
}

/// `/proc/PID/fd` on Linux, and `/dev/fd` on macOS and the BSDs.
fn lists_descriptors(folder: &Path) -> bool {
    folder == Path::new("/dev/fd") || (folder.starts_with("/proc") && folder.ends_with("fd"))
}

impl Stream {
    fn descriptor(path: PathBuf) -> io::Result<Self> {
        // Linux would open the file behind it afresh, even one that was handed over as input.
        if fs::symlink_metadata(&path)?.permissions().readonly() {
            return Err(io::Error::new(ErrorKind::PermissionDenied, "it is open for reading only"));
        }
        let own = path.starts_with("/dev/fd")
            || fs::canonicalize("/proc/self").is_ok_and(|process| path.starts_with(process));
        Ok(match path.file_name().and_then(|name| name.to_str()) {
            Some("1") if own => Self::StandardOutput,
            Some("2") if own => Self::StandardError,
            _ => Self::Other(path),
        })
    }

    pub(crate) fn open(&self) -> io::Result<File> {
        match self {
            Self::StandardOutput => duplicate(io::stdout()),
            Self::StandardError => duplicate(io::stderr()),
            Self::Other(path) => File::options().append(true).open(path),
        }
    }
}

/// A duplicate shares its position with the stream, so neither writes over the other.
#[cfg(unix)]
fn duplicate(mut stream: impl io::Write + std::os::fd::AsFd) -> io::Result<File> {
    stream.flush()?;
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

#[cfg(not(unix))]
fn duplicate(_: impl io::Write) -> io::Result<File> {
    Err(ErrorKind::Unsupported.into())
}
