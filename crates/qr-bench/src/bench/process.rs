//! The time, memory and output of a child process.

use std::io::Read;
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;
use wait4::Wait4;

use crate::Outcome;

pub(super) struct Measured {
    pub(super) seconds: f64,
    pub(super) megabytes: f64,
    /// What it printed from its first `{` on, if that is JSON.
    pub(super) json: Value,
}

pub(super) fn measure(command: &mut Command) -> Outcome<Measured> {
    let start = Instant::now();
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .map_err(|error| format!("cannot run {command:?}: {error}"))?;
    let mut output = String::new();
    child.stdout.take().map_or(Ok(0), |mut stdout| stdout.read_to_string(&mut output))?;
    let usage = child.wait4()?;
    let seconds = start.elapsed().as_secs_f64();
    if !usage.status.success() {
        return Err(
            format!("{command:?} failed ({}); run it by itself to see why", usage.status).into()
        );
    }
    let json = output
        .find('{')
        .and_then(|start| serde_json::from_str(&output[start..]).ok())
        .unwrap_or_default();
    Ok(Measured { seconds, megabytes: usage.rusage.maxrss as f64 / 1e6, json })
}
