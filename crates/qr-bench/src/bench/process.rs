//! The time, memory and output of a child process.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use serde_json::Value;
use wait4::Wait4;

use crate::{Outcome, built};

/// A job that hangs must not hold up the rest.
const TIME_LIMIT: Duration = Duration::from_secs(300);
/// A run of more seconds than this evens out the machine's noise by itself, and is not repeated.
pub(super) const LONG_RUN: f64 = 5.0;

pub(super) struct Measured {
    pub(super) seconds: f64,
    pub(super) megabytes: f64,
    /// What it printed from its first `{` on, if that is JSON.
    pub(super) json: Value,
}

impl Measured {
    /// The number at a JSON pointer.
    pub(super) fn number(&self, pointer: &str) -> Outcome<f64> {
        let number = self.json.pointer(pointer).and_then(Value::as_f64);
        Ok(number.ok_or_else(|| format!("its output has no number at {pointer}"))?)
    }
}

/// A file of this crate.
pub(super) fn own(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Runs `qrq` with the words of `line` and `--json`, in the folder of the cases.
pub(super) fn qrq(line: &str) -> Outcome<Measured> {
    qrq_on(line, &[])
}

/// The same, with `files` after the words.
pub(super) fn qrq_on(line: &str, files: &[&Path]) -> Outcome<Measured> {
    measure(&mut qrq_command(line, files)?)
}

/// The same on one file, where a refusal counts as an answer.
pub(super) fn qrq_or_refusal(line: &str, file: &Path) -> Outcome<Measured> {
    measure_accepting(&mut qrq_command(line, &[file])?, &[0, 2, 3])
}

fn qrq_command(line: &str, files: &[&Path]) -> Outcome<Command> {
    let mut command = Command::new(built(&format!("qrq{}", std::env::consts::EXE_SUFFIX))?);
    command.args(line.split_whitespace()).args(files).arg("--json").current_dir(own("cases"));
    Ok(command)
}

/// The fastest of `repeats` runs.
pub(super) fn best_of(repeats: u8, run: impl Fn() -> Outcome<Measured>) -> Outcome<Measured> {
    let mut best = run()?;
    for _ in 1..repeats {
        if best.seconds > LONG_RUN {
            break;
        }
        best = std::cmp::min_by(best, run()?, |a, b| a.seconds.total_cmp(&b.seconds));
    }
    Ok(best)
}

/// Sends all that `stream` gives, once it ends.
fn drain(stream: Option<impl Read + Send + 'static>) -> Receiver<String> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let mut bytes = Vec::new();
        stream.map(|mut stream| stream.read_to_end(&mut bytes));
        sender.send(String::from_utf8_lossy(&bytes).into_owned()).ok();
    });
    receiver
}

pub(super) fn measure(command: &mut Command) -> Outcome<Measured> {
    measure_accepting(command, &[0])
}

fn measure_accepting(command: &mut Command, statuses: &[i32]) -> Outcome<Measured> {
    let start = Instant::now();
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(|error| format!("cannot run {}: {error}", command.get_program().display()))?;
    let (stdout, stderr) = (drain(child.stdout.take()), drain(child.stderr.take()));
    let Ok(output) = stdout.recv_timeout(TIME_LIMIT) else {
        child.kill()?;
        child.wait()?;
        return Err(format!("stopped after {} s", TIME_LIMIT.as_secs()).into());
    };
    let usage = child.wait4()?;
    let seconds = start.elapsed().as_secs_f64();
    if !usage.status.code().is_some_and(|code| statuses.contains(&code)) {
        // Our own cause is on a line of this form, and Python's is on its last.
        let stderr = stderr.recv()?;
        let cause = stderr.lines().find(|line| line.starts_with("error")).or(stderr.lines().last());
        return Err(format!("{} ({})", cause.unwrap_or("no message"), usage.status).into());
    }
    let json = output.find('{').and_then(|start| serde_json::from_str(&output[start..]).ok());
    let megabytes = usage.rusage.maxrss as f64 / 1e6;
    Ok(Measured { seconds, megabytes, json: json.unwrap_or_default() })
}
