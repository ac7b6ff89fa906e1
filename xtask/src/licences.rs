//! Our licence files, and the notices that our dependencies ask us to pass on.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::shell::{Outcome, cargo, output, root};

pub(crate) const FILES: [&str; 2] = ["LICENSE-MIT", "LICENSE-APACHE"];
/// How the names of the files with a crate's notices begin.
const NOTICE_NAMES: [&str; 5] = ["LICENSE", "LICENCE", "COPYING", "COPYRIGHT", "NOTICE"];

/// A package holds only its own folder, so each crate has copies. Symbolic links would not do: on
/// Windows, git checks them out as files that hold a path.
pub(crate) fn check_copies() -> Outcome {
    for entry in fs::read_dir(root().join("crates"))? {
        let folder = entry?.path();
        for name in FILES.iter().filter(|_| folder.join("Cargo.toml").exists()) {
            if fs::read(folder.join(name)).ok() != Some(fs::read(root().join(name))?) {
                return Err(format!("copy {name} into {}", folder.display()).into());
            }
        }
    }
    Ok(())
}

/// The metadata of each outside crate that is linked into `package` on this system.
fn linked(package: &str) -> Outcome<Vec<Value>> {
    let mut tree =
        cargo("tree --locked --all-features --edges normal,no-proc-macro --prefix none --package");
    let tree = output(tree.arg(package))?;
    let names: BTreeSet<Vec<&str>> =
        tree.lines().map(|line| line.split(' ').take(2).collect()).collect();
    let metadata = output(&mut cargo(
        "metadata --locked --all-features --format-version 1 --filter-platform host-tuple",
    ))?;
    let metadata: Value = serde_json::from_str(&metadata)?;
    let is_linked = |one: &&Value| {
        let version = format!("v{}", text(&one["version"]));
        !one["source"].is_null() && names.contains(&vec![text(&one["name"]), &version])
    };
    Ok(metadata["packages"].as_array().into_iter().flatten().filter(is_linked).cloned().collect())
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn notices_in(folder: &Path) -> Outcome<Vec<String>> {
    let mut notices = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().to_uppercase();
        if NOTICE_NAMES.iter().any(|start| name.starts_with(start)) && entry.path().is_file() {
            notices.push(String::from_utf8_lossy(&fs::read(entry.path())?).trim_end().into());
        }
    }
    Ok(notices)
}

/// Each crate linked into `package`, then each notice once, under the crates that carry it.
pub(crate) fn third_party(package: &str) -> Outcome<String> {
    let mut list = format!("{package} includes these crates. Their notices follow.\n\n");
    let mut carriers = BTreeMap::<String, Vec<String>>::new();
    for one in linked(package)? {
        let name = format!("{} {}", text(&one["name"]), text(&one["version"]));
        let licence = text(&one["license"]);
        list += &format!("{name}: {licence}\n");
        let mut notices = notices_in(&Path::new(text(&one["manifest_path"])).with_file_name(""))?;
        if notices.is_empty() {
            // Only the Apache licence is complete without a line of copyright.
            if !licence.contains("Apache-2.0") || licence.contains("AND") {
                return Err(format!("{name} is under {licence}, but holds no notice").into());
            }
            notices.push("Used under the Apache License 2.0: see LICENSE-APACHE.".into());
        }
        for notice in notices {
            carriers.entry(notice).or_default().push(name.clone());
        }
    }
    let section = |(notice, names): (&String, &Vec<String>)| {
        format!("\n{}\n{}\n\n{notice}\n", "=".repeat(80), names.join("\n"))
    };
    Ok(list + &carriers.iter().map(section).collect::<String>())
}
