//! The paper's experiments, the learning suite and the benchmarks. `cargo xtask reproduce`, `suite`
//! and `bench` build this program with optimisation and run it.

mod bench;
mod dice;
mod reproduce;
mod suite;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;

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
}

/// Prints, and carries on if no one is reading.
fn say(text: &str) {
    writeln!(std::io::stdout(), "{text}").ok();
}

fn main() -> ExitCode {
    let outcome = match Cli::parse() {
        Cli::Reproduce(args) => reproduce::run(&args),
        Cli::Suite(args) => suite::run(&args),
        Cli::Bench(args) => bench::run(&args),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
