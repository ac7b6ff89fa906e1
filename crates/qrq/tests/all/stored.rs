//! Files in format 1, as users hold them. They must open in every later release, so never edit or
//! regenerate the files in `tests/format-1`; give a new format a folder of its own.

use serde_json::Value;

use crate::support::{Folder, assert_close, workspace};

fn stored() -> Folder {
    let (folder, home) = (Folder::empty(), workspace().join("crates/qrq/tests/format-1"));
    ["", "sweep", "learn"].into_iter().for_each(|part| folder.copy(&home.join(part), part));
    folder
}

#[test]
fn scenarios_and_policies_keep_their_gains() {
    let folder = stored();
    let gains: Value = serde_json::from_str(&folder.read("gains.json")).unwrap();
    for (arguments, gain) in gains.as_object().unwrap() {
        assert_close(&folder.json(&format!("evaluate {arguments}"))["gain"], gain);
    }
}

#[test]
fn work_folders_still_merge() {
    let folder = stored();
    assert_close(&folder.json("merge sweep")["points"][0]["gain"], &40.5.into());
    assert_eq!(folder.json("merge learn --out policy.toml")["runs"], 1);
    assert!(folder.read("policy.toml").contains("kind = \"static\""));
}
