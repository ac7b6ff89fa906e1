//! The paper's experiments and the benchmarks. `cargo xtask reproduce` and `cargo xtask bench`
//! build this program with optimisation and run it.

mod bench;
mod reproduce;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Cli {
    /// Run the paper's experiments, draw its figures, and test its claims
    Reproduce(reproduce::Args),
    /// Time qrq beside HiGHS, OR-Tools, Storm, Ciw and Numba
    Bench(bench::Args),
}

/// Prints, and carries on if no one is reading.
fn say(text: &str) {
    writeln!(std::io::stdout(), "{text}").ok();
}

fn main() -> ExitCode {
    let outcome = match Cli::parse() {
        Cli::Reproduce(args) => reproduce::run(&args),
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
