//! Reading and writing whole files. The path `-` is standard input or output.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use qr_models::Example;
use qr_report::AtomicFile;

use crate::{Error, ErrorKind, Result};

pub(crate) fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What a message calls an input.
pub(crate) fn display(path: &Path) -> String {
    if is_standard(path) { "standard input".into() } else { path.display().to_string() }
}

/// A file's name without its folder, which a report has no need to disclose.
pub(crate) fn short_name(name: &str) -> String {
    Path::new(name).file_name().map_or_else(|| name.into(), |name| name.to_string_lossy().into())
}

pub(crate) fn unreadable(path: &Path, error: &io::Error) -> Error {
    let example = path.file_stem().and_then(|stem| Example::named(stem.to_str()?));
    let hint = example.map_or_else(
        || "check the path".into(),
        |example| format!("check the path; {{qrq example}} has a scenario `{}`", example.name()),
    );
    Error::bad_input(format!("cannot read {}: {error}", display(path)), &hint)
}

pub(crate) fn unwritable(path: &Path, error: &io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Error::new(
            ErrorKind::ClosedOutput,
            "the reader of the output has gone",
            "write to a file to get all of it",
        ),
        _ if is_standard(path) => Error::bad_input(
            format!("cannot write to standard output: {error}"),
            "check where it is redirected",
        ),
        _ => Error::bad_input(
            format!("cannot write {}: {error}", path.display()),
            "check that its folder exists, is writable and has room",
        ),
    }
}

/// The contents of a file, up to one byte past `limit`.
pub(crate) fn read(path: &Path, limit: usize) -> Result<Vec<u8>> {
    let source: Box<dyn Read> = if is_standard(path) {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path).map_err(|error| unreadable(path, &error))?)
    };
    let mut bytes = Vec::new();
    source
        .take((limit as u64).saturating_add(1))
        .read_to_end(&mut bytes)
        .map_err(|error| unreadable(path, &error))?;
    Ok(bytes)
}

/// Fails if an output cannot be written, or would replace an input or another output. Call it
/// before a long job.
pub fn check_paths(inputs: &[Option<&PathBuf>], outputs: &[Option<&PathBuf>]) -> Result {
    let (piped, named): (Vec<&PathBuf>, Vec<_>) =
        inputs.iter().flatten().partition(|path| is_standard(path));
    if piped.len() > 1 {
        return Err(Error::bad_input(
            "two inputs are given as `-`, but there is one standard input",
            "put one of them in a file",
        ));
    }
    let mut taken: Vec<PathBuf> =
        named.into_iter().filter_map(|path| path.canonicalize().ok()).collect();
    for path in outputs.iter().flatten() {
        let replaced = if is_standard(path) {
            Some(PathBuf::from("-"))
        } else {
            AtomicFile::check(path).map_err(|error| unwritable(path, &error))?
        };
        // A pipe or a device replaces nothing, so it may be named many times.
        if replaced.as_ref().is_some_and(|file| taken.contains(file)) {
            return Err(Error::bad_input(
                format!("{} is named twice, and would be overwritten", path.display()),
                "give each output a path of its own",
            ));
        }
        taken.extend(replaced);
    }
    Ok(())
}

/// Lets `fill` write a file, which appears only if all goes well.
pub(crate) fn stream(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> Result<io::Result<()>>,
) -> Result {
    let written = if is_standard(path) {
        let mut stdout = io::BufWriter::new(io::stdout().lock());
        fill(&mut stdout)?.and_then(|()| stdout.flush())
    } else {
        let mut file = AtomicFile::create(path).map_err(|error| unwritable(path, &error))?;
        fill(&mut file)?.and_then(|()| file.commit())
    };
    written.map_err(|error| unwritable(path, &error))
}

/// Writes a file, whole or not at all.
pub fn save(path: impl AsRef<Path>, contents: &str) -> Result {
    stream(path.as_ref(), |file| Ok(file.write_all(contents.as_bytes())))
}
