//! `qrq inspect` on logs as systems write them, and `fit` on the same reader.

use serde_json::{Value, json};

use crate::support::{Folder, assert_close, workspace};

const ACCESS: &str = "access.jsonl --class-column route --arrival-column start_time \
    --duration-column duration --number-unit ms --outcome-column response_code --completed 2xx \
    --abandoned 499 --rejected 429,503";
const REPORT: &str = "report.csv --class-column Queue --date-column Date --arrival-column Time \
    --wait-column Wait --service-column Talk --outcome-column Result --completed Answered \
    --date-order day-first";

fn folder() -> Folder {
    let folder = Folder::empty();
    folder.copy(&workspace().join("crates/qrq/tests/logs"), "");
    folder
}

fn counts(part: &Value) -> [u64; 5] {
    ["arrivals", "completed", "abandoned", "rejected", "present"]
        .map(|key| part[key].as_u64().unwrap())
}

fn class<'a>(log: &'a Value, name: &str) -> &'a Value {
    log["classes"].as_array().unwrap().iter().find(|class| class["name"] == name).unwrap()
}

#[test]
fn slurm_jobs_are_told_from_their_steps() {
    let log = folder().json("inspect slurm.txt --preset slurm");
    assert_eq!((&log["rows"], &log["skipped"]), (&json!(10), &json!(3)));
    assert_eq!(
        log["skipped_by_reason"],
        json!([{"reason": "job step", "rows": 3, "first_line": 3}])
    );
    assert_eq!(counts(class(&log, "short")), [3, 3, 0, 0, 0]);
    assert_close(&class(&log, "short")["mean_wait"], &json!(130.0 / 3.0));
    assert_eq!(counts(class(&log, "long")), [4, 1, 1, 0, 2]);
    assert_close(&class(&log, "long")["mean_wait"], &json!((300.0 + 490.0) / 2.0));
}

#[test]
fn an_access_log_has_durations_and_status_codes() {
    let log = folder().json(&format!("inspect {ACCESS}"));
    assert_eq!(counts(&log), [6, 3, 1, 2, 0]);
    assert_close(&class(&log, "search")["mean_sojourn"], &json!(0.36));
    assert!(log["mean_wait"].is_null() && log["mean_service"].is_null());
}

#[test]
fn a_zone_mends_the_nights_when_the_clocks_change() {
    let folder = folder();
    let log = folder.json("inspect clock-change.csv --zone Europe/Berlin --out clean.csv");
    assert_eq!((counts(&log), &log["warnings"]), ([4, 4, 0, 0, 0], &json!([])));
    assert_close(&log["mean_sojourn"], &json!(600));
    assert!(
        folder.read("clean.csv").contains("2024-10-27T02:55:00+02:00,2024-10-27T02:05:00+01:00")
    );

    let refused = folder.run("inspect clock-change.csv");
    assert!(
        refused.status == Some(2)
            && refused.stderr.contains("line 4")
            && refused.stderr.contains("--zone")
    );
    let spring: String = folder.read("clock-change.csv").split_inclusive('\n').take(3).collect();
    let warned = folder.pipe("inspect -", &spring).stderr;
    assert!(warned.contains("an hour too long") && warned.contains("--zone"), "{warned}");
}

#[test]
fn a_report_loses_its_units_and_totals_with_a_note() {
    let folder = folder();
    let ran = folder.run(&format!("inspect {REPORT} --out clean.csv --report page.html"));
    assert!(ran.stderr.contains("of units") && ran.stderr.contains("of totals"), "{}", ran.stderr);
    assert!(folder.read("clean.csv").contains("2024-03-05T00:04:20"));
    assert!(folder.read("page.html").contains("Arrivals by hour of the day"));
    let log = folder.json(&format!("inspect {REPORT}"));
    assert_eq!((counts(&log), &log["skipped"]), ([4, 3, 1, 0, 0], &json!(2)));
    assert_close(&class(&log, "Sales")["mean_wait"], &json!(20));
    assert_close(&class(&log, "Support")["mean_wait"], &json!(40));

    let help = folder.run("inspect report.csv --date-column Date --arrival-column Time").stderr;
    assert!(help.contains("--wait-column") && !help.contains("did you mean"), "{help}");
}

#[test]
fn a_cleaned_log_needs_no_flags() {
    let folder = folder();
    for log in [ACCESS, REPORT, "slurm.txt --preset slurm"] {
        let first = folder.json(&format!("inspect {log} --time-unit minute --out clean.csv"));
        let again = folder.json("inspect clean.csv");
        for key in ["classes", "time_unit", "first_arrival", "hourly_rates"] {
            assert_eq!(again[key], first[key], "{log}");
        }
    }
}

#[test]
fn fit_warns_of_a_daily_cycle_and_points_elsewhere() {
    let folder = Folder::empty();
    let call = |k: usize| {
        let (day, minute) = (4 + k / 480, 9 * 60 + k % 480);
        format!(
            "2024-03-{day:02} {}:{:02}:{:02},{}\n",
            minute / 60,
            minute % 60,
            k * k % 59,
            20 + k % 97
        )
    };
    folder.write(
        "log.csv",
        &(0..1_440).map(call).fold("arrival,duration\n".to_owned(), |log, row| log + &row),
    );
    folder.write("rewards.toml", "[[class]]\nname = 'calls'\ncompletion_reward = 1\n");
    let warnings = folder.json("fit log.csv --rewards rewards.toml")["warnings"].to_string();
    assert!(
        warnings.contains("daily cycle, between 0 in") && warnings.contains("calibrate"),
        "{warnings}"
    );
}
