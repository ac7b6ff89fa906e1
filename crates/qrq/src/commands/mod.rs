//! The commands, one to a file.

mod check;
mod evaluate;
mod example;
mod export;
mod fit;
mod grid;
mod learn;
mod merge;
mod simulate;
mod solve;
mod sweep;

use clap::CommandFactory;

use crate::failure::Outcome;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// List the bundled scenarios, or print one to start from
    #[command(
        after_help = "Examples:\n  qrq example\n  qrq example call-centre > centre.toml\n  qrq example adversarial | qrq solve -"
    )]
    Example(example::Args),
    /// Find the best balanced policy, with proved bounds
    #[command(
        after_help = "Examples:\n  qrq solve centre.toml --simplify 0.001 --out policy.toml\n  qrq solve centre.toml --set class.support.max_blocking=0.1\n  qrq example toy-corner | qrq solve - --loss"
    )]
    Solve(solve::Args),
    /// Compute the exact performance of a policy
    #[command(
        after_help = "Examples:\n  qrq evaluate centre.toml\n  qrq evaluate centre.toml --policy policy.toml --distribution states.csv"
    )]
    Evaluate(evaluate::Args),
    /// Verify the paper's assumption and partial balance on the microstate chain
    #[command(
        after_help = "Examples:\n  qrq check centre.toml\n  qrq check centre.toml --policy policy.toml"
    )]
    Check(check::Args),
    /// Estimate the performance of a policy, with 95% intervals
    #[command(
        after_help = "Examples:\n  qrq simulate centre.toml --policy policy.toml --steps 1e6 --runs 10 --seed 1\n  qrq simulate centre.toml --steps 1e5 --log calls.csv"
    )]
    Simulate(simulate::Args),
    /// Learn a policy online, and score it by its exact gap
    #[command(
        after_help = "Examples:\n  qrq learn centre.toml --steps 1e5 --out policy.toml\n  qrq learn centre.toml --agent sage-dynamic --steps 1e7 --work-dir runs"
    )]
    Learn(Box<learn::Args>),
    /// Find a policy from a log alone
    #[command(
        after_help = "Examples:\n  qrq fit calls.csv --rewards centre.toml --out policy.toml\n  qrq fit export.csv --rewards centre.toml --time-unit minutes \\\n      --class-column Queue --completed answered --rejected busy"
    )]
    Fit(Box<fit::Args>),
    /// Solve over a grid of values, as CSV
    #[command(
        after_help = "Examples:\n  qrq sweep centre.toml --vary model.servers=10:16:1\n  qrq sweep centre.toml --vary model.servers=10,12 --vary class.sales.arrival_rate=0.5:2:0.5"
    )]
    Sweep(sweep::Args),
    /// Join the shards of a sweep or of a learning job
    #[command(
        after_help = "Examples:\n  qrq sweep centre.toml --vary model.servers=10:16:1 --work-dir work --shard 1/2\n  qrq sweep centre.toml --vary model.servers=10:16:1 --work-dir work --shard 2/2\n  qrq merge work"
    )]
    Merge(merge::Args),
    /// Write a finite scenario for Storm, PRISM or an LP solver
    #[command(
        after_help = "Examples:\n  qrq example toy-realistic | qrq export - --format prism\n  qrq example toy-realistic | qrq export - --format mps --lp general --out toy.mps"
    )]
    Export(export::Args),
    /// Print shell completions
    #[command(after_help = "Examples:\n  qrq completions bash > qrq.bash")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    pub(crate) fn run(&self) -> Outcome {
        match self {
            Self::Example(args) => example::run(args),
            Self::Solve(args) => solve::run(args),
            Self::Evaluate(args) => evaluate::run(args),
            Self::Check(args) => check::run(args),
            Self::Simulate(args) => simulate::run(args),
            Self::Learn(args) => learn::run(args),
            Self::Fit(args) => fit::run(args),
            Self::Sweep(args) => sweep::run(args),
            Self::Merge(args) => merge::run(args),
            Self::Export(args) => export::run(args),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(*shell, &mut crate::Cli::command(), "qrq", &mut script);
                crate::output::print(&String::from_utf8_lossy(&script))
            }
        }
    }

    /// The crates whose events show how far this command has got.
    pub(crate) fn progress_source(&self) -> &'static str {
        match self {
            Self::Sweep(_) => "qrq",
            Self::Learn(_) | Self::Fit(_) => "qr_learn",
            _ => "qr",
        }
    }
}
