//! Holds the workspace to the table in `docs/architecture.md`.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::support::workspace;

/// Each crate's own dependencies, leaving out those of its tests.
fn dependencies() -> BTreeMap<String, BTreeSet<String>> {
    let output = std::process::Command::new(env!("CARGO"))
        .args(["metadata", "--format-version", "1", "--no-deps", "--offline"])
        .output()
        .unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let name = |item: &Value| item["name"].as_str().unwrap().to_owned();
    let needs = |package: &Value| {
        package["dependencies"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|dependency| dependency["kind"] != "dev")
            .map(name)
            .collect()
    };
    metadata["packages"]
        .as_array()
        .unwrap()
        .iter()
        .map(|package| (name(package), needs(package)))
        .collect()
}

#[test]
fn crates_use_only_the_layers_that_the_page_says() {
    let page = std::fs::read_to_string(workspace().join("docs/architecture.md")).unwrap();
    let quoted =
        |cell: &str| cell.split('`').skip(1).step_by(2).map(String::from).collect::<BTreeSet<_>>();
    let rows = page
        .lines()
        .take_while(|line| *line != "## The paper's objects")
        .filter(|line| line.starts_with("| `"))
        .map(|line| line.split('|').collect::<Vec<_>>());
    let documented: BTreeMap<_, _> =
        rows.map(|cells| (quoted(cells[1]).pop_first().unwrap(), quoted(cells[3]))).collect();
    let actual = dependencies();
    let ours = actual.iter().map(|(name, needs)| {
        (name.clone(), needs.iter().filter(|need| actual.contains_key(*need)).cloned().collect())
    });
    assert_eq!(ours.collect::<BTreeMap<_, _>>(), documented);
}

#[test]
fn libraries_pull_in_no_command_line_crate() {
    for (name, needs) in
        dependencies().iter().filter(|(name, _)| !["qrq", "qr-bench"].contains(&name.as_str()))
    {
        assert!(
            ["clap", "clap_complete", "indicatif", "tracing-subscriber"]
                .iter()
                .all(|banned| !needs.contains(*banned)),
            "{name}"
        );
    }
}
