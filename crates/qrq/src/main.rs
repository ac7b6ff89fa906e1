//! The `qrq` command. It parses, calls the libraries and prints; it holds no mathematics.

mod commands;
mod failure;
mod input;
mod output;
mod progress;
mod report;
mod values;
mod view;
mod work;

use std::process::ExitCode;

use clap::{ArgAction, Parser};

use commands::Command;

const ABOUT: &str = "Whom should this system let in?

qrq finds the best balanced admission policy of a queueing system, its exact performance, and a \
proof of how good it is. It works from a scenario file, or from a log.";

const AFTER_HELP: &str = "Examples:
  qrq example                            list scenarios to start from
  qrq example call-centre > centre.toml
  qrq solve centre.toml --out policy.toml --report centre.html
  qrq fit calls.csv --rewards centre.toml

Exit status: 0 an answer, 2 bad input, 3 no answer.";

#[derive(Debug, Parser)]
#[command(name = "qrq", bin_name = "qrq", version, about = ABOUT, after_help = AFTER_HELP, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Threads to use [default: all]. Results do not depend on it
    #[arg(long, global = true, value_name = "N", value_parser = values::up_to::<1024>, help_heading = "General")]
    threads: Option<usize>,
    /// Log each step of the work to standard error
    #[arg(short, long, global = true, action = ArgAction::Count, help_heading = "General")]
    verbose: u8,
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    progress::install(cli.verbose > 0, cli.command.progress_source());
    if let Some(threads) = cli.threads {
        // On failure rayon falls back on its default, which gives the same results.
        rayon::ThreadPoolBuilder::new().num_threads(threads).build_global().ok();
    }
    let outcome = cli.command.run();
    progress::clear();
    outcome.map_or_else(|failure| failure.announce(), |()| ExitCode::SUCCESS)
}
