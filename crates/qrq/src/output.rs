//! Where results go.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use qr_report::{AtomicFile, Page};
use serde_json::{Value, json};

use crate::failure::{Failure, Outcome};
use crate::input::is_standard;

#[derive(Debug, clap::Args)]
pub(crate) struct OutputArgs {
    /// Print one JSON object instead of text
    #[arg(long)]
    pub(crate) json: bool,
    /// Also write a self-contained HTML page
    #[arg(long, value_name = "FILE.html")]
    pub(crate) report: Option<PathBuf>,
}

impl OutputArgs {
    /// Checks the report's path and the `others` before any work is done.
    pub(crate) fn prepare<'a>(
        &'a self,
        inputs: &[Option<&PathBuf>],
        others: &[Option<&PathBuf>],
    ) -> Outcome<Output<'a>> {
        let paths = [others, &[self.report.as_ref()]].concat();
        check_paths(inputs, &paths)?;
        Ok(Output { args: self, silent: paths.iter().flatten().any(|path| is_standard(path)) })
    }
}

pub(crate) struct Output<'a> {
    args: &'a OutputArgs,
    /// A file was asked for on standard output, so nothing else may go there.
    silent: bool,
}

impl Output<'_> {
    /// Writes the report if one was asked for, then prints the result.
    pub(crate) fn finish(
        &self,
        text: impl FnOnce() -> String,
        json: impl FnOnce() -> Value,
        report: impl FnOnce() -> Page,
    ) -> Outcome {
        if let Some(path) = &self.args.report {
            save(path, &report().to_html())?;
        }
        match (self.silent, self.args.json) {
            (true, _) => Ok(()),
            (_, true) => print_json(json()),
            (_, false) => print(&text()),
        }
    }
}

/// Fails if a file cannot be written, or would replace an input or another output.
pub(crate) fn check_paths(inputs: &[Option<&PathBuf>], outputs: &[Option<&PathBuf>]) -> Outcome {
    let identity = |path: &Path| {
        std::fs::canonicalize(path)
            .or_else(|_| std::path::absolute(path))
            .unwrap_or_else(|_| path.into())
    };
    let mut taken: Vec<PathBuf> = inputs
        .iter()
        .flatten()
        .filter(|path| !is_standard(path))
        .map(|path| identity(path))
        .collect();
    for path in outputs.iter().flatten() {
        // Opening a pipe just to try it would end it for its reader.
        let special =
            path.metadata().is_ok_and(|existing| !existing.is_file() && !existing.is_dir());
        if !special && taken.contains(&identity(path)) {
            return Err(Failure::bad_input(
                format!("{} is named twice, and would be overwritten", path.display()),
                "give each output a path of its own",
            ));
        }
        taken.push(identity(path));
        if !special && !is_standard(path) {
            AtomicFile::create(path).map_err(|error| unwritable(path, &error))?;
        }
    }
    Ok(())
}

pub(crate) fn unwritable(path: &Path, error: &io::Error) -> Failure {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::closed_output(),
        _ if is_standard(path) => Failure::bad_input(
            format!("cannot write to standard output: {error}"),
            "check where it is redirected",
        ),
        _ => Failure::bad_input(
            format!("cannot write {}: {error}", path.display()),
            "check that its folder exists, is writable and has room",
        ),
    }
}

/// Lets `fill` write a file, which appears only if all goes well. `-` is standard output.
pub(crate) fn stream(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> Outcome<io::Result<()>>,
) -> Outcome {
    let written = if is_standard(path) {
        crate::progress::clear();
        let mut stdout = io::BufWriter::new(io::stdout().lock());
        fill(&mut stdout)?.and_then(|()| stdout.flush())
    } else {
        let mut file = AtomicFile::create(path).map_err(|error| unwritable(path, &error))?;
        fill(&mut file)?.and_then(|()| file.commit())
    };
    written.map_err(|error| unwritable(path, &error))
}

pub(crate) fn save(path: &Path, contents: &str) -> Outcome {
    stream(path, |file| Ok(file.write_all(contents.as_bytes())))
}

pub(crate) fn print(text: &str) -> Outcome {
    save(Path::new("-"), text)
}

pub(crate) fn print_json(body: Value) -> Outcome {
    print(&format!("{:#}\n", merged(json!({ "format": 1 }), body)))
}

/// The entries of two objects in one.
pub(crate) fn merged(mut first: Value, second: Value) -> Value {
    if let (Value::Object(first), Value::Object(second)) = (&mut first, second) {
        first.extend(second);
    }
    first
}
