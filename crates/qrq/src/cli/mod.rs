//! The command line. It parses flags, calls the library and prints.
//!
//! It is public only so that the binary and the Python package can both run it.

mod calibrate;
mod check;
mod commands;
mod evaluate;
mod example;
mod export;
mod fit;
mod flags;
mod inspect;
mod learn;
mod log_flags;
mod merge;
mod output;
mod progress;
mod replay;
mod simulate;
mod size;
mod solve;
mod sweep;
mod values;

use std::ffi::OsString;

use clap::{ArgAction, CommandFactory, Parser};

use crate::{ErrorKind, Result, Wording};
use commands::Command;

const BAD_INPUT: u8 = 2;
const NO_ANSWER: u8 = 3;

const ABOUT: &str = "Whom should this system let in?

qrq finds an admission policy for a queueing system, its performance, and evidence of how good it \
is. It works from a scenario file, or from a log.";

const AFTER_HELP: &str = "Examples:
  qrq example                            list scenarios to start from
  qrq example call-centre > centre.toml
  qrq solve centre.toml --out policy.toml --report centre.html
  qrq size centre.toml --for model.servers --set class.sales.max_abandonment=0.03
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

/// Runs the command with these arguments, the first being its own name. Returns its exit status.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> u8 {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(error) => {
            error.print().ok();
            return if error.use_stderr() { BAD_INPUT } else { 0 };
        }
    };
    progress::install(cli.verbose > 0, progress_source(&cli.command));
    if let Some(threads) = cli.threads {
        // On failure rayon falls back on its default, which gives the same results.
        rayon::ThreadPoolBuilder::new().num_threads(threads).build_global().ok();
    }
    let outcome = dispatch(&cli.command);
    progress::clear();
    match outcome {
        Err(error) if error.kind() != ErrorKind::ClosedOutput => {
            output::complain(&error.worded(Wording::Flags));
            if error.kind() == ErrorKind::BadInput { BAD_INPUT } else { NO_ANSWER }
        }
        _ => 0,
    }
}

fn dispatch(command: &Command) -> Result {
    match command {
        Command::Example(args) => example::run(args),
        Command::Solve(args) => solve::run(args),
        Command::Evaluate(args) => evaluate::run(args),
        Command::Size(args) => size::run(args),
        Command::Check(args) => check::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Learn(args) => learn::run(args),
        Command::Inspect(args) => inspect::run(args),
        Command::Fit(args) => fit::run(args),
        Command::Calibrate(args) => calibrate::run(args),
        Command::Replay(args) => replay::run(args),
        Command::Sweep(args) => sweep::run(args),
        Command::Merge(args) => merge::run(args),
        Command::Export(args) => export::run(args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "qrq", &mut script);
            output::print(&String::from_utf8_lossy(&script))
        }
    }
}

/// The crates whose events show how far a command has got.
fn progress_source(command: &Command) -> &'static str {
    match command {
        Command::Sweep(_) | Command::Size(_) => "qrq",
        Command::Learn(_) => "qr_learn",
        // The reader and the estimator, but not each cut that the estimator makes.
        Command::Fit(_) => "qr_l",
        _ => "qr",
    }
}
