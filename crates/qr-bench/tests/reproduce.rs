//! The experiments at small scale. `cargo xtask snapshot --accept` renews the snapshots.

use std::path::Path;
use std::process::{Command, Output};

fn run(out: &Path, arguments: &[&str]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_qr-bench"));
    command.args(["reproduce", "--quick", "--out"]).arg(out).args(arguments).output().unwrap()
}

fn reproduce(out: &Path, arguments: &[&str]) -> impl Fn(&str) -> String {
    let output = run(out, arguments);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    move |name| std::fs::read_to_string(out.join(name)).unwrap()
}

/// Floats are cut to `digits`, so that they are the same on every machine.
fn rounded(csv: &str, digits: usize) -> String {
    let cell = |cell: &str| {
        cell.parse()
            .ok()
            .filter(|_| cell.contains(['.', 'e']))
            .map_or_else(|| cell.into(), |value| qr_report::significant(value, digits))
    };
    csv.lines().map(|line| line.split(',').map(cell).collect::<Vec<_>>().join(",") + "\n").collect()
}

#[test]
fn snapshot_of_the_exact_experiments() {
    let out = tempfile::tempdir().unwrap();
    let read = reproduce(out.path(), &["--only", "cost-of-balance,caps"]);
    let files = [
        "claims.csv",
        "toy-path-loss.csv",
        "toy-corner-loss.csv",
        "toy-realistic-loss.csv",
        "toy-realistic-policies.csv",
        "case-study-loss.csv",
    ];
    insta::assert_snapshot!(
        files.map(|name| format!("{name}\n{}\n", rounded(&read(name), 6))).concat()
    );
    assert_eq!(read("index.html").matches("<figure").count(), 7);
}

#[test]
fn snapshot_of_the_case_study() {
    let outs = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let read =
        reproduce(outs[0].path(), &["--only", "adversarial", "--seed", "1", "--threads", "3"]);
    // The plug-in agent chooses between close fits, which the last bit of a logarithm can tip.
    let kept = |line: &&str| {
        !line.starts_with("plug-in")
            && ["step", "10000", "100000"].contains(&line.split(',').nth(1).unwrap())
    };
    let curves: String = read("adversarial-curves.csv")
        .lines()
        .filter(kept)
        .map(|line| format!("{line}\n"))
        .collect();
    insta::assert_snapshot!(format!(
        "{}\n{}",
        rounded(&read("adversarial-exact.csv"), 7),
        rounded(&curves, 4)
    ));
    assert_hold(
        &read("verdicts.txt"),
        &["larger families are slower", "a deterministic", "ours: curves"],
    );
    assert!(
        read("index.html")
            == reproduce(
                outs[1].path(),
                &["--only", "adversarial", "--seed", "1", "--threads", "1"]
            )("index.html")
    );
}

/// The exit status says only that no verdict is overturned. These claims are plain even in short
/// runs, so they must hold outright.
fn assert_hold(verdicts: &str, claims: &[&str]) {
    for claim in claims {
        let line = verdicts.lines().find(|line| line.contains(claim)).unwrap();
        assert!(line.ends_with("| holds"), "{line}");
    }
}

#[test]
fn a_verdict_that_differs_from_the_record_is_a_failure() {
    let out = tempfile::tempdir().unwrap();
    let record = out.path().join("record.txt");
    let claim = "non-adversarial | a deterministic balanced policy is best";
    let altered = include_str!("../cases/verdicts.txt")
        .replace(&format!("{claim} | holds"), &format!("{claim} | FAILS"));
    std::fs::write(&record, altered).unwrap();
    let output =
        run(out.path(), &["--only", "non-adversarial", "--verdicts", record.to_str().unwrap()]);
    let [printed, error] =
        [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(
        error,
        format!("error: verdicts differ from those recorded:\n  {claim}: was FAILS, is holds\n")
    );
    assert!(printed.contains("The paper's 8 claims") && printed.contains("Our own 3 claims"));
    assert_hold(
        &std::fs::read_to_string(out.path().join("verdicts.txt")).unwrap(),
        &["SAGE is faster than AC", "SAGE dynamic beats", "ours: curves"],
    );
}
