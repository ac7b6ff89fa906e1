//! Development tasks: `cargo xtask TASK`. Each is a few calls to cargo.

mod dist;

use std::path::Path;
use std::process::{Command, ExitCode};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const HELP: &str = "Usage: cargo xtask TASK [ARGUMENTS]

  reproduce   run the paper's experiments (--quick, --only, --seed, --out; see --help)
  suite       measure the learners on a seeded suite of scenarios (see --help)
  test        run all tests; arguments go to `cargo test`
  snapshot    check the snapshots; --accept renews them
  ci          check format, clippy and docs, then run all tests
  bench       time qrq beside its peers (--setup installs them; see --help)
  dist        build the release archive in target/dist";

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap_or(Path::new("."))
}

/// A cargo command, given as words with spaces between.
fn cargo(words: &str) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.args(words.split(' '));
    command
}

fn run(command: &mut Command) -> Outcome {
    let status = command
        .status()
        .map_err(|error| format!("cannot run {}: {error}", command.get_program().display()))?;
    let words: Vec<_> = command.get_args().map(|word| word.to_string_lossy()).collect();
    if status.success() { Ok(()) } else { Err(format!("`{}` failed", words.join(" ")).into()) }
}

/// `xtask` has no tests, and Windows could not relink it while it runs.
fn test(snapshots: &str) -> Command {
    let mut command = cargo("test --locked --workspace --exclude xtask");
    command.env("INSTA_UPDATE", snapshots);
    command
}

fn experiment(task: &str, arguments: &[String]) -> Outcome {
    run(cargo("run --locked --release --package qr-bench --").arg(task).args(arguments))
}

fn dispatch(task: &str, arguments: &[String]) -> Outcome {
    match (task, arguments) {
        ("reproduce" | "suite", _) => experiment(task, arguments),
        ("bench", _) => run(&mut cargo("build --locked --release --package qrq"))
            .and_then(|()| experiment(task, arguments)),
        ("test", _) => run(test("no").args(arguments)),
        ("snapshot", []) => run(test("no").args(["--tests", "snapshot"])),
        ("snapshot", [flag]) if flag == "--accept" => {
            run(test("always").args(["--tests", "snapshot"]))
        }
        ("ci", []) => {
            run(&mut cargo("fmt --all --check"))?;
            run(&mut cargo("check --locked --workspace"))?;
            run(&mut cargo("clippy --locked --workspace --all-targets -- --deny warnings"))?;
            run(cargo("doc --locked --workspace --no-deps").env("RUSTDOCFLAGS", "--deny warnings"))?;
            dispatch("test", &[])
        }
        ("dist", []) => dist::build(),
        ("help" | "--help" | "-h", _) => {
            println!("{HELP}");
            Ok(())
        }
        _ => Err(format!("unknown task or argument\n\n{HELP}").into()),
    }
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let outcome = arguments
        .split_first()
        .map_or_else(|| dispatch("help", &[]), |(task, rest)| dispatch(task, rest));
    outcome.map_or_else(
        |error| {
            eprintln!("xtask: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
