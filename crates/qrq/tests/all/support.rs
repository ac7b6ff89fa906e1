//! Runs the command in a folder of its own.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

pub(crate) fn workspace() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub(crate) struct Ran {
    pub(crate) status: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

pub(crate) struct Folder(tempfile::TempDir);

impl Folder {
    /// A folder with a file for each bundled scenario and each reference case.
    pub(crate) fn new() -> Self {
        let folder = Self::empty();
        qr_models::Example::all()
            .iter()
            .for_each(|example| folder.write(&format!("{}.toml", example.name()), example.text()));
        folder.copy(&workspace().join("crates/qr-bench/cases"), "");
        folder
    }

    /// A folder with one group of the reference cases.
    pub(crate) fn of(group: &str) -> Self {
        let folder = Self::empty();
        folder.copy(&workspace().join("crates/qr-bench/cases").join(group), "");
        folder
    }

    pub(crate) fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn copy(&self, from: &Path, to: &str) {
        std::fs::create_dir_all(self.path(to)).unwrap();
        for entry in std::fs::read_dir(from)
            .unwrap()
            .map(Result::unwrap)
            .filter(|entry| entry.path().is_file())
        {
            std::fs::copy(entry.path(), self.path(to).join(entry.file_name())).unwrap();
        }
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: &str) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// `qrq` with the words of `line` as its arguments.
    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_qrq"));
        command
            .args(line.split_whitespace())
            .current_dir(self.0.path())
            .env_remove("COLUMNS")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub(crate) fn pipe(&self, line: &str, input: &str) -> Ran {
        let mut child = self.command(line).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).ok();
        let output = child.wait_with_output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        // Progress shows only on a slow machine.
        let stderr = stderr.lines().skip_while(|line| {
            !["error", "warning", "note"].iter().any(|label| line.starts_with(label))
        });
        Ran {
            status: output.status.code(),
            stdout,
            stderr: stderr.map(|line| format!("{line}\n")).collect(),
        }
    }

    pub(crate) fn run(&self, line: &str) -> Ran {
        self.pipe(line, "")
    }

    pub(crate) fn text(&self, line: &str) -> String {
        let ran = self.run(line);
        assert_eq!(ran.status, Some(0), "qrq {line}\n{}", ran.stderr);
        ran.stdout
    }

    pub(crate) fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{line} --json"))).unwrap()
    }
}

#[track_caller]
pub(crate) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
pub(crate) fn assert_close(found: &Value, expected: &Value) {
    assert_holds(found, &number(expected).into(), [1e-9, 1e-12]);
}

/// All that `expected` has is in `found`, with numbers to a relative and an absolute tolerance.
#[track_caller]
pub(crate) fn assert_holds(found: &Value, expected: &Value, tolerance: [f64; 2]) {
    match expected {
        Value::Object(entries) => {
            entries.iter().for_each(|(key, value)| assert_holds(&found[key], value, tolerance))
        }
        Value::Array(items) => items
            .iter()
            .enumerate()
            .for_each(|(k, value)| assert_holds(&found[k], value, tolerance)),
        Value::Number(_) => {
            let (found, expected) = (number(found), number(expected));
            let allowed = (tolerance[0] * expected.abs()).max(tolerance[1]);
            assert!((found - expected).abs() <= allowed, "found {found}, expected {expected}");
        }
        _ => assert_eq!(found, expected),
    }
}

/// `text` with each float cut to five significant digits, so that it is the same on every machine.
pub(crate) fn rounded(text: &str) -> String {
    let separates = |c: char| !(c.is_ascii_alphanumeric() || ".-".contains(c));
    let cut = |piece: &str| {
        let word = piece.trim_end_matches(separates);
        match word.parse::<f64>() {
            Ok(value) if word.contains(['.', 'e']) => {
                qr_report::significant(if value.abs() < 1e-12 { 0.0 } else { value }, 5)
                    + &piece[word.len()..]
            }
            _ => piece.into(),
        }
    };
    text.split_inclusive(separates).map(cut).collect()
}
