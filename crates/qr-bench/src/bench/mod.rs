//! Benchmarks. Our side is timed as a whole process; a peer's time leaves out its start-up.

mod peers;
mod process;
mod scaling;

use std::path::{Path, PathBuf};
use std::process::Command;

use clap::ValueEnum;
use qr_report::{Table, significant};

use crate::{Outcome, say};
use process::{Measured, measure};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Part {
    /// Our times and answers beside the peers'
    Peers,
    /// Time and memory as the states and the classes grow
    Scaling,
    /// The whole reproduction on one thread and on two
    Threads,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// First install the peers, from PyPI, into target/peers
    #[arg(long)]
    setup: bool,
    /// A Python that already has the peers [default: the one that --setup makes]
    #[arg(long, value_name = "PATH", conflicts_with = "setup")]
    python: Option<PathBuf>,
    /// Run only these parts
    #[arg(long, value_name = "PART", value_delimiter = ',')]
    only: Vec<Part>,
    /// How often each side of a comparison runs; the best time counts
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    repeats: u8,
}

/// A file of this crate.
fn own(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A path in the folder that this program was built into.
fn built(name: &str) -> Outcome<PathBuf> {
    Ok(std::env::current_exe()?.with_file_name(name))
}

/// Runs `qrq COMMAND FILE --json` with further arguments.
fn qrq(command: &str, file: &Path, more: &[&str]) -> Outcome<Measured> {
    measure(
        Command::new(built(&format!("qrq{}", std::env::consts::EXE_SUFFIX))?)
            .arg(command)
            .arg(file)
            .arg("--json")
            .args(more),
    )
}

fn threads() -> Outcome<Table> {
    let mut table = Table::new(["reproduction", "time (s)", "peak (MB)", "speed-up"]);
    let (mut single, mut claims) = (None, Vec::new());
    for threads in ["1", "2"] {
        let out = built("bench-reproduce")?;
        let run = measure(
            Command::new(std::env::current_exe()?)
                .args(["reproduce", "--threads", threads, "--out"])
                .arg(&out),
        )?;
        claims.push(std::fs::read(out.join("adversarial-curves.csv"))?);
        let speed_up = *single.get_or_insert(run.seconds) / run.seconds;
        table.push(
            [
                format!("threads: {threads}"),
                significant(run.seconds, 3),
                significant(run.megabytes, 3),
                significant(speed_up, 3),
            ]
            .map(Into::into),
        );
    }
    if claims[0] == claims[1] {
        Ok(table)
    } else {
        Err("the reproduction differs between one thread and two".into())
    }
}

pub(crate) fn run(args: &Args) -> Outcome {
    let wanted = |part: Part| args.only.is_empty() || args.only.contains(&part);
    if wanted(Part::Peers) {
        let python = peers::python(args.python.as_deref(), args.setup)?;
        if python.is_none() {
            say(
                "The peers are not installed, so only our side is timed. `cargo xtask bench --setup` installs them.\n",
            );
        }
        say(&peers::compare(python.as_deref(), args.repeats)?.to_text());
    }
    if wanted(Part::Scaling) {
        say(&scaling::table()?.to_text());
    }
    if wanted(Part::Threads) {
        say(&threads()?.to_text());
    }
    Ok(())
}
