//! The comparisons with other tools.

use std::path::{Path, PathBuf};
use std::process::Command;

use qr_report::{Cell, Table, significant};

use super::process::{Measured, measure};
use super::{built, own, qrq};
use crate::Outcome;

struct Job {
    name: &'static str,
    scenario: &'static str,
    peer: &'static str,
    command: &'static str,
    arguments: &'static [&'static str],
    /// Where our answer is in our output.
    answer: &'static str,
    /// The ratio of speeds to reach, if one is set.
    target: Option<f64>,
}

const SOLVE: Job = Job {
    name: "best balanced",
    scenario: "bench-sharing",
    peer: "highs",
    command: "solve",
    arguments: &[],
    answer: "/gain",
    target: None,
};

const JOBS: [Job; 6] = [
    Job { target: Some(100.0), ..SOLVE },
    Job { peer: "ortools", ..SOLVE },
    Job { scenario: "bench-multirate", peer: "ortools", target: Some(5.0), ..SOLVE },
    Job {
        name: "optimal",
        peer: "storm",
        arguments: &["--optimal"],
        answer: "/optimal/gain",
        target: Some(5.0),
        ..SOLVE
    },
    Job {
        name: "SAGE static",
        scenario: "adversarial",
        peer: "numba",
        command: "learn",
        arguments: &["--agent", "sage-static", "--steps", "3e7", "--runs", "1", "--threads", "1"],
        answer: "/checkpoints/23/running_reward/mean",
        target: Some(3.0),
    },
    Job {
        name: "simulation",
        scenario: "erlang-a",
        peer: "ciw",
        command: "simulate",
        arguments: &["--steps", "3e7", "--warm-up", "0", "--runs", "1", "--threads", "1"],
        answer: "/classes/0/mean_number",
        target: Some(300.0),
    },
];

/// The Python that has the peers, if there is one.
pub(super) fn python(given: Option<&Path>, setup: bool) -> Outcome<Option<PathBuf>> {
    let home = built("..")?.join("peers");
    let python = home.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    if setup {
        let run =
            |command: &mut Command| {
                command.status().is_ok_and(|status| status.success()).then_some(()).ok_or_else(
                    || format!("{command:?} failed; the peers need Python 3.11 or later"),
                )
            };
        run(Command::new(if cfg!(windows) { "python" } else { "python3" })
            .args(["-m", "venv"])
            .arg(&home))?;
        run(Command::new(&python)
            .args(["-m", "pip", "install", "--quiet", "--requirement"])
            .arg(own("python/requirements.txt")))?;
    }
    Ok(given.map(Path::to_owned).or(python.exists().then_some(python)))
}

/// Seconds per arrival for a run, and else seconds.
fn pace(seconds: f64, run: &Measured) -> f64 {
    seconds / run.json["steps"].as_f64().unwrap_or(1.0)
}

/// The two sides take turns, so that a busy spell of the machine falls on both.
pub(super) fn compare(python: Option<&Path>, repeats: u8) -> Outcome<Table> {
    let mut table = Table::new([
        "job",
        "scenario",
        "peer",
        "ours (s)",
        "peer (s)",
        "speed ratio",
        "target",
        "ours (MB)",
        "peer (MB)",
        "our answer",
        "peer's answer",
        "apart",
    ]);
    for job in &JOBS {
        eprintln!("{} on {}, beside {}", job.name, job.scenario, job.peer);
        let file = own(&format!("cases/{}.toml", job.scenario));
        let (mut ours, mut theirs) = (Vec::new(), Vec::new());
        for _ in 0..repeats {
            ours.push(qrq(job.command, &file, job.arguments)?);
            if let Some(python) = python {
                let run = measure(
                    Command::new(python).arg(own("python/peers.py")).arg(job.peer).arg(&file),
                )?;
                theirs.push(Measured {
                    seconds: run.json["seconds"].as_f64().ok_or("a peer gave no time")?,
                    ..run
                });
            }
        }
        let [ours, theirs] = [ours, theirs]
            .map(|runs| runs.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)));
        let ours = ours.ok_or("no run was made")?;
        let answer = ours
            .json
            .pointer(job.answer)
            .and_then(serde_json::Value::as_f64)
            .ok_or("qrq gave no answer")?;
        let ratio =
            theirs.as_ref().map(|theirs| pace(theirs.seconds, theirs) / pace(ours.seconds, &ours));
        let other = theirs.as_ref().and_then(|theirs| theirs.json["value"].as_f64());
        let target = job.target.zip(ratio).map(|(target, ratio)| {
            format!("{target}: {}", if ratio >= target { "met" } else { "MISSED" })
        });
        let cell =
            |value: Option<f64>, digits| Cell::from(value.map(|value| significant(value, digits)));
        let times = [
            cell(Some(ours.seconds), 3),
            cell(theirs.as_ref().map(|theirs| theirs.seconds), 3),
            cell(ratio, 3),
            target.into(),
        ];
        let memory = [
            cell(Some(ours.megabytes), 3),
            cell(theirs.as_ref().map(|theirs| theirs.megabytes), 3),
        ];
        let answers = [
            cell(Some(answer), 12),
            cell(other, 12),
            other.map(|other| format!("{:.1e}", other / answer - 1.0)).into(),
        ];
        table.push(
            [job.name, job.scenario, job.peer]
                .map(Cell::from)
                .into_iter()
                .chain(times)
                .chain(memory)
                .chain(answers),
        );
    }
    Ok(table)
}
