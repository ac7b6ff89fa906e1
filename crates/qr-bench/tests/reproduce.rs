//! The experiments at small scale. `cargo xtask snapshot --accept` renews the snapshots.

use std::path::Path;
use std::process::Command;

fn reproduce(out: &Path, arguments: &[&str]) -> impl Fn(&str) -> String {
    let output = Command::new(env!("CARGO_BIN_EXE_qr-bench"))
        .args(["reproduce", "--quick", "--out"])
        .arg(out)
        .args(arguments)
        .output()
        .unwrap();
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
    assert!(
        read("index.html")
            == reproduce(
                outs[1].path(),
                &["--only", "adversarial", "--seed", "1", "--threads", "1"]
            )("index.html")
    );
}
