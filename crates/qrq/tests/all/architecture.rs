//! Holds the workspace to the table in `docs/reference/architecture.md`.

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
    let page = std::fs::read_to_string(workspace().join("docs/reference/architecture.md")).unwrap();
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
    for (name, needs) in dependencies()
        .iter()
        .filter(|(name, _)| !["qrq", "qrq-py", "qr-bench"].contains(&name.as_str()))
    {
        assert!(
            ["clap", "clap_complete", "indicatif", "tracing-subscriber"]
                .iter()
                .all(|banned| !needs.contains(*banned)),
            "{name}"
        );
    }
}

/// The packages that a user of this crate alone has to build, with all its features, the crate
/// among them.
fn packages(name: &str) -> BTreeSet<String> {
    let output = std::process::Command::new(env!("CARGO"))
        .args(["tree", "--offline", "--edges", "normal", "--prefix", "none", "--package", name])
        .arg("--all-features")
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let name_and_version = |line: &str| line.split(' ').take(2).collect::<Vec<_>>().join(" ");
    String::from_utf8(output.stdout).unwrap().lines().map(name_and_version).collect()
}

#[test]
fn the_core_crates_are_light_and_read_no_tables() {
    for (name, most) in [("qr-core", 40), ("qr-control", 60), ("qr-models", 60)] {
        let packages = packages(name);
        assert!((2..=most).contains(&packages.len()), "{name}: {packages:?}");
        for reader in ["calamine ", "chardetng ", "csv ", "flate2 ", "serde_json ", "zip "] {
            assert!(
                !packages.iter().any(|package| package.starts_with(reader)),
                "{name}: {reader}"
            );
        }
    }
}

#[test]
fn the_gate_is_small_and_needs_no_async_runtime() {
    let packages = packages("qr-gate");
    let has = |name: &str| packages.iter().any(|package| package.starts_with(name));
    assert!(packages.len() <= 20 && has("tower-layer "), "{packages:?}");
    assert!(!["tokio", "futures", "async", "smol", "mio"].into_iter().any(has), "{packages:?}");
}

/// The Rust files under a folder, with their text.
fn sources(folder: &std::path::Path) -> Vec<(std::path::PathBuf, String)> {
    let of = |path: std::path::PathBuf| match path.extension() {
        _ if path.is_dir() => sources(&path),
        Some(extension) if extension == "rs" => {
            vec![(path.clone(), std::fs::read_to_string(path).unwrap())]
        }
        _ => Vec::new(),
    };
    std::fs::read_dir(folder).unwrap().flat_map(|entry| of(entry.unwrap().path())).collect()
}

#[test]
fn nothing_below_the_command_line_names_a_flag() {
    for name in dependencies().keys().filter(|name| !["qr-bench", "xtask"].contains(&name.as_str()))
    {
        for (path, text) in sources(&workspace().join("crates").join(name).join("src")) {
            let is_front_end = path.iter().any(|part| part == "cli" || part == "wording.rs");
            let names_flag = |line: &&str| {
                !line.trim_start().starts_with("//")
                    && line.split("--").skip(1).any(|rest| rest.starts_with(char::is_lowercase))
            };
            let is_ours =
                |line: &&str| !["sacct", "pgbench"].iter().any(|other| line.contains(other));
            let named = text.lines().filter(names_flag).find(is_ours);
            assert!(is_front_end || named.is_none(), "{}: {named:?}", path.display());
        }
    }
}

/// `error` and the crate's root, which every module may use, are left out.
#[test]
fn no_two_modules_of_qr_control_use_one_another() {
    let root = workspace().join("crates/qr-control/src");
    let module = |path: &std::path::Path| {
        let first = path.strip_prefix(&root).unwrap().iter().next().unwrap();
        first.to_str().unwrap().trim_end_matches(".rs").to_owned()
    };
    let mut files = sources(&root);
    files.retain(|(path, _)| !["error", "lib"].contains(&module(path).as_str()));
    let modules: BTreeSet<String> = files.iter().map(|(path, _)| module(path)).collect();
    let mut uses = BTreeSet::new();
    for (path, text) in &files {
        let code: String = text.lines().filter(|line| !line.trim().starts_with("//")).collect();
        for rest in code.split("crate::").skip(1) {
            // Either `crate::module::…`, or a list of names.
            let ends: &[char] = if rest.starts_with('{') { &['}'] } else { &[':', ';', '('] };
            let names = rest.split(ends).next().unwrap().split([',', '{', ' ']);
            let used = names.filter(|name| modules.contains(*name) && *name != module(path));
            uses.extend(used.map(|name| (module(path), name.to_owned())));
        }
    }
    assert!(uses.contains(&("evaluate".into(), "pool".into())));
    // Without a cycle, peeling off the modules that use nothing leaves none.
    while let Some((_, leaf)) =
        uses.iter().find(|(_, used)| uses.iter().all(|(user, _)| user != used)).cloned()
    {
        uses.retain(|(_, used)| *used != leaf);
    }
    assert_eq!(uses, BTreeSet::new());
}
