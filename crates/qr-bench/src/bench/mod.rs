//! Benchmarks. Our side is timed as a whole process; a peer's time leaves out its start-up.

mod gate;
mod jobs;
mod large;
mod logs;
mod ordinary;
mod peers;
mod process;
mod prompt;
mod python;
mod scaling;
mod sheet;
mod threads;

use std::path::PathBuf;

use clap::ValueEnum;

use crate::{Outcome, say};
use jobs::Job;
use python::Python;
use sheet::Sheet;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Part {
    /// The next six, each of which compares us with other tools
    Peers,
    /// `solve`, beside HiGHS, OR-Tools and Storm
    Solvers,
    /// `evaluate`, beside LINE
    Evaluation,
    /// `size`, beside pyworkforce
    Sizing,
    /// `simulate`, beside Ciw
    Simulation,
    /// SAGE static, beside Numba
    Sage,
    /// The environment, beside CartPole
    Gymnasium,
    /// `simulate`, `evaluate` and `size` with groups of servers, beside our own jobs without
    Groups,
    /// Answers, time and memory on cases/large
    Large,
    /// The longest that plain `solve` takes, on random scenarios with promises
    Prompt,
    /// A pool with ten times the servers or capacity
    Growth,
    /// `inspect`, `fit` and `replay` on ten million rows
    Logs,
    /// `inspect` on ten million of HAProxy's lines, beside the same rows as CSV
    Lines,
    /// Time and memory as the states and the classes grow
    Scaling,
    /// A case study on one thread and on two
    Threads,
    /// Admitting and releasing at a gate, beside tower's own limit
    Gate,
}

impl Part {
    /// Its comparisons with other tools.
    fn jobs(self) -> &'static [Job] {
        match self {
            Self::Solvers => jobs::SOLVERS,
            Self::Evaluation => jobs::EVALUATION,
            Self::Sizing => jobs::SIZING,
            Self::Simulation => jobs::SIMULATION,
            Self::Sage => jobs::SAGE,
            Self::Gymnasium => jobs::GYMNASIUM,
            _ => &[],
        }
    }

    fn measure(self, python: Option<&Python>, args: &Args) -> Outcome<Sheet> {
        let repeats = args.repeats;
        match self {
            Self::Groups => Ok(peers::compare(jobs::GROUPS, None, repeats)),
            Self::Large => large::answers(repeats),
            Self::Prompt => prompt::sheet(&args.draws, repeats),
            Self::Growth => Ok(large::growth(repeats)),
            Self::Logs => logs::sheet(repeats),
            Self::Lines => logs::lines(repeats),
            Self::Scaling => Ok(scaling::sheet()),
            Self::Threads => Ok(threads::sheet()),
            Self::Gate => gate::sheet(repeats),
            _ => Ok(peers::compare(self.jobs(), python, repeats)),
        }
    }
}

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// First install the peers, from PyPI, and our Python package into target/peers
    #[arg(long)]
    setup: bool,
    /// A Python that already has them [default: the one that --setup makes]
    #[arg(long, value_name = "PATH", conflicts_with = "setup")]
    python: Option<PathBuf>,
    /// Run only these parts
    #[arg(long, value_name = "PART", value_delimiter = ',')]
    only: Vec<Part>,
    /// How often a job of under 5 s runs; the best time counts. SAGE takes the median of 5 pairs
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    repeats: u8,
    #[command(flatten)]
    draws: prompt::Draws,
}

impl Args {
    fn parts(&self) -> impl Iterator<Item = Part> {
        let wanted = |part: &Part| {
            self.only.is_empty()
                || self.only.contains(part)
                || (self.only.contains(&Part::Peers) && !part.jobs().is_empty())
        };
        Part::value_variants().iter().copied().filter(|&part| part != Part::Peers).filter(wanted)
    }
}

pub(crate) fn run(args: &Args) -> Outcome {
    let python = Python::find(args.python.as_deref(), args.setup)?;
    if python.is_none() && args.parts().any(|part| !part.jobs().is_empty()) {
        say("The peers are not installed, so only our side is timed.");
        say("`cargo xtask bench --setup` installs them.\n");
    }
    let (mut met, mut failed) = (Vec::new(), 0);
    for part in args.parts() {
        match part.measure(python.as_ref(), args) {
            Ok(sheet) => {
                say(&format!("{part:?}\n{}", sheet.to_text()));
                failed += sheet.failures.len();
                met.extend(sheet.met);
            }
            Err(error) => {
                say(&format!("{part:?}\nfailed: {error}\n"));
                failed += 1;
            }
        }
    }
    say(&format!("Targets met: {} of {}.", met.iter().filter(|&&met| met).count(), met.len()));
    if failed == 0 { Ok(()) } else { Err(format!("{failed} of the jobs failed").into()) }
}
