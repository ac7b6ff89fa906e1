//! `calibrate` and `replay`, from a log to a rule.

use crate::support::{Folder, assert_close, number};

/// A folder with eight days of the bundled `shifts` in `calls.csv`.
fn calls() -> Folder {
    let folder = Folder::new();
    folder.text("simulate shifts.toml --steps 17000 --runs 2 --log calls.csv");
    folder
}

#[test]
fn a_calibrated_scenario_is_the_one_that_was_simulated_and_matches_its_log() {
    let folder = calls();
    let fitted = folder
        .json("calibrate calls.csv --rewards shifts.toml --out model.toml --report model.html");
    assert_eq!((number(&fitted["cycle"]), &fitted["misses"]), (1_440.0, &serde_json::json!([])));
    assert_eq!(
        [0, 9, 47].map(|period| number(&fitted["periods"][period]["servers"])),
        [12.0, 9.0, 2.0]
    );
    assert_eq!([0, 1].map(|class| number(&fitted["classes"][class]["priority"])), [1.0, 0.0]);
    assert_close(&folder.json("simulate model.toml")["gain"], &fitted["simulated"]["gain"]);
    assert_close(&folder.json("inspect calls.csv")["mean_wait"], &fitted["observed"]["mean_wait"]);
    assert!(folder.read("model.html").contains("Abandonment by hour"));
}

#[test]
fn a_tuned_rule_gains_in_the_system_that_made_the_log() {
    let folder = calls();
    let tuned =
        folder.json("replay calls.csv --rewards shifts.toml --rule reservation --out rule.toml");
    assert_eq!(tuned["recommends_change"], true);
    let gain = |policy: &str| {
        number(&folder.json(&format!("simulate shifts.toml --steps 2e4 {policy}"))["gain"])
    };
    assert!(gain("--policy rule.toml") > gain(""));

    // With no cost to abandoning, and a high one to rejecting, nothing beats the log's own policy.
    let amounts = "completion_reward = 1\nrejection_cost = 50\n";
    folder.write(
        "mild.toml",
        &format!("[[class]]\nname = 'gold'\n{amounts}[[class]]\nname = 'standard'\n{amounts}"),
    );
    let kept = folder.json("replay calls.csv --rewards mild.toml --rule caps --out rule.toml");
    assert_eq!(kept["recommends_change"], false);
    assert!(folder.read("rule.toml").contains("admit everyone"));
}

#[test]
fn a_rule_keeps_to_the_limits() {
    let folder = calls();
    let line = "replay calls.csv --rewards shifts.toml --rule reservation --set";
    let limited = folder.json(&format!("{line} class.standard.max_blocking=0.02"));
    let limit = &limited["limits"][0];
    assert!(number(&limit["reached"]) - number(&limit["half_width"]) <= 0.02, "{limit}");
    let hopeless = folder.run(&format!("{line} class.standard.min_service_level=0.999"));
    assert!(
        hopeless.status == Some(3) && hopeless.stderr.contains("min_service_level"),
        "{}",
        hopeless.stderr
    );
}

#[test]
fn a_small_log_replays_as_worked_by_hand() {
    let folder = Folder::empty();
    let rows = "a,2024-03-04 09:00,0,5\n\"b \"\"x\"\"\",2024-03-04 09:01,4,2\na,2024-03-04 09:02,5,1\na,2024-03-04 09:10,0,1\n";
    folder.write("log.csv", &format!("class,arrival,wait,service\n{rows}"));
    let line = "replay log.csv --number-unit minute --time-unit minute";
    let same = folder.json(line);
    assert_eq!(
        [&same["observed"], &same["replayed"]].map(|side| number(&side["mean_wait"])),
        [2.25; 2]
    );
    // With two servers only the third waits, from 09:02 to 09:03.
    assert_close(
        &folder.json(&format!("{line} --add-servers 1 --out-log two.csv"))["replayed"]["mean_wait"],
        &0.25.into(),
    );
    assert_close(&folder.json("inspect two.csv")["mean_wait"], &0.25.into());
    folder.text("calibrate log.csv --number-unit minute --time-unit minute --out model.toml");
    assert!(folder.read("model.toml").contains(r#"name = "b \"x\"""#));
}

#[test]
fn a_log_without_waits_is_modelled_as_sharing() {
    let folder = Folder::new();
    folder.write("web.toml", "model = { kind = 'processor-sharing', servers = 2 }\n[[class]]\nname = 'a'\narrival_rate = 1.5\nservice_rate = 1\n");
    folder.text("simulate web.toml --steps 1e4 --runs 2 --log web.csv");
    let fitted = folder.json("calibrate web.csv");
    assert_eq!((&fitted["kind"], number(&fitted["servers"])), (&"processor-sharing".into(), 2.0));
    assert!(fitted["cycle"].is_null() && fitted["observed"]["mean_wait"].is_null());
    let replayed = folder.json("replay web.csv");
    let stay = |side: &str| number(&replayed[side]["mean_sojourn"]);
    assert!((stay("replayed") / stay("observed") - 1.0).abs() < 1e-3);
    for (line, hint) in [
        ("replay web.csv --rule caps", "--rewards"),
        ("calibrate web.csv --period 30m", "--time-unit"),
        ("calibrate web.csv --cycle day", "--time-unit"),
        ("calibrate web.csv --cycle often", "`week`"),
        ("calibrate web.csv --period 1e-9", "--period"),
        ("calibrate web.csv --servers 0", "--servers"),
    ] {
        let ran = folder.run(line);
        assert!(ran.status == Some(2) && ran.stderr.contains(hint), "{line}: {}", ran.stderr);
    }
}

#[test]
fn fit_recommends_nothing_from_a_log_with_shifts_and_points_to_replay() {
    let folder = Folder::new();
    folder.text("simulate shifts.toml --steps 3e4 --runs 2 --log calls.csv");
    let fitted = folder.json("fit calls.csv --rewards shifts.toml");
    assert!(fitted["recommends_change"] == false && fitted["improvement_interval"].is_null());
    assert!(fitted["warnings"].to_string().contains("`replay`"));
    let text = folder.text("fit calls.csv --rewards shifts.toml");
    assert!(text.contains("No change is recommended"), "{text}");
}
