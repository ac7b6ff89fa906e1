//! The list of commands, with their help.

use super::{
    calibrate, check, evaluate, example, export, fit, inspect, learn, merge, replay, simulate,
    size, solve, sweep,
};

#[derive(Debug, clap::Subcommand)]
pub(super) enum Command {
    /// List the bundled scenarios, or print one to start from
    #[command(
        after_help = "Examples:\n  qrq example\n  qrq example call-centre > centre.toml\n  qrq example adversarial | qrq solve -"
    )]
    Example(example::Args),
    /// Find whom to let in, with a proof, a bound or an interval
    #[command(
        after_help = "Examples:\n  qrq solve centre.toml --rule reservation --out policy.toml\n  qrq solve centre.toml --simplify 0.001\n  qrq solve centre.toml --set class.support.max_blocking=0.1\n  qrq example toy-corner | qrq solve - --loss"
    )]
    Solve(solve::Args),
    /// Compute the exact performance of a policy
    #[command(
        after_help = "Examples:\n  qrq evaluate centre.toml\n  qrq evaluate centre.toml --policy policy.toml --distribution states.csv"
    )]
    Evaluate(evaluate::Args),
    /// Find the least capacity that keeps the promises
    #[command(
        after_help = "Examples:\n  qrq example service-levels > centre.toml\n  qrq size centre.toml --for model.servers --control --out policy.toml\n  qrq size centre.toml --for model.servers --forecast week.csv --per 30 --shrinkage 0.3"
    )]
    Size(Box<size::Args>),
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
    /// Show what a log holds, as it is read
    #[command(
        after_help = "Examples:\n  qrq inspect calls.csv --report calls.html\n  qrq inspect jobs.txt --preset slurm --out jobs.csv"
    )]
    Inspect(Box<inspect::Args>),
    /// Find a policy from a log alone
    #[command(
        after_help = "Examples:\n  qrq fit calls.csv --rewards centre.toml --out policy.toml\n  qrq fit export.csv --rewards centre.toml --time-unit minutes \\\n      --class-column Queue --completed answered --rejected busy"
    )]
    Fit(Box<fit::Args>),
    /// Write a scenario that matches a log, and say where it misses
    #[command(
        after_help = "Examples:\n  qrq calibrate calls.csv --time-unit minute --out centre.toml\n  qrq calibrate calls.csv --rewards amounts.toml --cycle week --period 30m --out centre.toml"
    )]
    Calibrate(Box<calibrate::Args>),
    /// Run a log's own customers again, under another policy or other staffing
    #[command(
        after_help = "Examples:\n  qrq replay calls.csv --add-servers 2\n  qrq replay calls.csv --rewards amounts.toml --rule reservation --out policy.toml"
    )]
    Replay(Box<replay::Args>),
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
    /// Write a rule for HAProxy or nginx, or a finite scenario for Storm, PRISM or an LP solver
    #[command(
        after_help = "Examples:\n  qrq export rule.toml --format haproxy\n  qrq example toy-realistic | qrq export - --format prism\n  qrq example toy-realistic | qrq export - --format mps --lp general --out toy.mps"
    )]
    Export(export::Args),
    /// Print shell completions
    #[command(after_help = "Examples:\n  qrq completions bash > qrq.bash")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}
