//! Development tasks: `cargo xtask TASK`. Each is a few calls to cargo.

mod dist;
mod licences;
mod python;
mod shell;

use std::io::Write;
use std::process::{Command, ExitCode};

use shell::{Outcome, built, cargo, run};

const HELP: &str = "Usage: cargo xtask TASK [ARGUMENTS]

  reproduce   run the paper's experiments (--quick, --only, --seed, --out; see --help)
  suite       measure the learners on a seeded suite of scenarios (see --help)
  lab         let a service collapse behind HAProxy, find a rule, and try it (see --help)
  limiters    compare the tuning gate with the adaptive limiters (see --help)
  test        run all tests, Python's too; with arguments, only `cargo test` with those
  python      build the Python package and run its tests
  snapshot    check the snapshots; --accept renews them
  ci          check licence files, format, clippy and docs, then run all tests
  bench       time qrq beside its peers (--setup installs them; see --help)
  dist        build the release archive in target/dist
  notices     print the licence notices of the crates linked into qrq, or into another package";

/// `xtask` has no tests, and Windows could not relink it while it runs. The Python module is built
/// too, so that all the tasks share one build.
fn test(snapshots: &str) -> Outcome<Command> {
    python::set_up()?;
    let mut command = python::with_module("test --locked --workspace --exclude xtask");
    command.env("INSTA_UPDATE", snapshots);
    Ok(command)
}

fn experiment(task: &str, arguments: &[String]) -> Outcome {
    run(cargo("run --locked --release --package qr-bench --").arg(task).args(arguments))
}

fn dispatch(task: &str, arguments: &[String]) -> Outcome {
    match (task, arguments) {
        ("reproduce" | "suite" | "limiters", _) => experiment(task, arguments),
        ("bench", _) => run(&mut cargo("build --locked --release --package qrq"))
            .and_then(|()| experiment(task, arguments)),
        ("lab", _) => run(&mut cargo("build --locked --package qrq --package qr-bench"))
            .and_then(|()| run(Command::new(built("qr-bench")).arg(task).args(arguments))),
        ("test", []) => run(&mut test("no")?).and_then(|()| python::test()),
        ("test", _) => run(test("no")?.args(arguments)),
        ("python", []) => python::test(),
        ("snapshot", []) => run(test("no")?.args(["--tests", "snapshot"])),
        ("snapshot", [flag]) if flag == "--accept" => {
            run(test("always")?.args(["--tests", "snapshot"]))
        }
        ("ci", []) => {
            licences::check_copies()?;
            run(&mut cargo("fmt --all --check"))?;
            run(&mut cargo("check --locked --workspace --all-features"))?;
            run(&mut cargo(
                "clippy --locked --workspace --all-targets --all-features -- --deny warnings",
            ))?;
            run(cargo("doc --locked --workspace --all-features --no-deps")
                .env("RUSTDOCFLAGS", "--deny warnings"))?;
            dispatch("test", &[])
        }
        ("dist", []) => dist::build(),
        ("notices", [] | [_]) => {
            let notices = licences::third_party(arguments.first().map_or("qrq", String::as_str))?;
            Ok(std::io::stdout().write_all(notices.as_bytes())?)
        }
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
