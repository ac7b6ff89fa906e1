//! Files in format 1, as users hold them. They must open in every later release, so never edit or
//! regenerate the files in `tests/format-1`; give a new format a folder of its own.

use serde_json::Value;

use crate::support::{Folder, assert_close, number, workspace};

/// The files of the first release, or of a later one's own folder.
fn stored(release: &str) -> Folder {
    let home = workspace().join("crates/qrq/tests/format-1").join(release);
    let folder = Folder::empty();
    ["", "sweep", "learn"].into_iter().for_each(|part| folder.copy(&home.join(part), part));
    folder
}

#[test]
fn scenarios_and_policies_keep_their_gains() {
    for folder in ["", "a1d31f5"].map(stored) {
        let gains: Value = serde_json::from_str(&folder.read("gains.json")).unwrap();
        for (arguments, gain) in gains.as_object().unwrap() {
            assert_close(&folder.json(&format!("evaluate {arguments}"))["gain"], gain);
        }
    }
}

/// The release estimated these gains to within 0.06.
#[test]
fn scenarios_with_no_product_form_keep_their_gains() {
    let folder = stored("a1d31f5");
    for (name, gain) in [("shifts", 22.970), ("calibrated", 27.572)] {
        let simulated = folder.json(&format!("simulate {name}.toml --steps 2e5"));
        assert!((number(&simulated["gain"]) - gain).abs() < 0.15, "{name}");
    }
}

#[test]
fn work_folders_still_merge() {
    let folder = stored("");
    assert_close(&folder.json("merge sweep")["points"][0]["gain"], &40.5.into());
    assert_eq!(folder.json("merge learn --out policy.toml")["runs"], 1);
    assert!(folder.read("policy.toml").contains("kind = \"static\""));

    let folder = stored("a1d31f5");
    assert_close(&folder.json("merge sweep")["points"][1]["gain"], &116.784_009_857_868_6.into());
    assert_eq!(folder.json("merge learn")["agent"], "plug-in");
}

/// A folder is known by the record of its job, so this fails if that record changes.
#[test]
fn a_sweep_resumes_in_a_released_folder() {
    let folder = stored("a1d31f5");
    std::fs::remove_file(folder.path("sweep/unit-1.json")).unwrap();
    let swept = folder.json(
        "sweep service-levels.toml --vary class.sales.holding_cost=0.1,0.2 --rule reservation \
         --quantiles 0.9 --seed 3 --work-dir sweep",
    );
    assert_close(&swept["points"][1]["gain"], &116.784_009_857_868_6.into());
}
