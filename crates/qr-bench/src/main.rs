//! The paper's experiments, the learning suite, the benchmarks and the lab. `cargo xtask reproduce`,
//! `suite`, `bench`, `limiters` and `lab` build this program and run it.

mod bench;
mod dice;
mod lab;
mod limiters;
mod reproduce;
mod suite;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use qr_report::AtomicFile;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Cli {
    /// Run the paper's experiments, draw its figures, and test its claims
    Reproduce(reproduce::Args),
    /// Measure the learners and `fit` on a seeded suite of scenarios
    Suite(suite::Args),
    /// Time qrq beside its peers
    Bench(bench::Args),
    /// Let a service collapse behind HAProxy, find a rule in its log, and run the same load again
    Lab(lab::Args),
    /// Compare the tuning gate with the adaptive limiters, on a seeded suite of services
    Limiters(limiters::Args),
}

/// Prints, and carries on if no one is reading.
fn say(text: &str) {
    writeln!(std::io::stdout(), "{text}").ok();
}

fn make_folder(folder: &Path) -> Outcome {
    Ok(std::fs::create_dir_all(folder).map_err(|error| {
        format!("cannot create {}: {error}; choose another --out", folder.display())
    })?)
}

fn save(folder: &Path, name: &str, contents: &str) -> Outcome {
    let path = folder.join(name);
    Ok(AtomicFile::save(&path, contents)
        .map_err(|error| format!("cannot write {}: {error}", path.display()))?)
}

/// A path in the folder that this program was built into.
fn built(name: &str) -> Outcome<PathBuf> {
    Ok(std::env::current_exe()?.with_file_name(name))
}

fn main() -> ExitCode {
    let outcome = match Cli::parse() {
        Cli::Reproduce(args) => reproduce::run(&args),
        Cli::Suite(args) => suite::run(&args),
        Cli::Bench(args) => bench::run(&args),
        Cli::Lab(args) => lab::run(&args),
        Cli::Limiters(args) => limiters::run(&args),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
