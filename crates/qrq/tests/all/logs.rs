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

const SHOP: &str = "[[class]]\nname = 'buy'\npaths = ['/cart']\ncompletion_reward = 10\ndeadline = 0.5\nlate_cost = 10\n\
    [[class]]\nname = 'look'\npaths = ['/']\ncompletion_reward = 1\ndeadline = 0.5\nlate_cost = 1\n";

/// Two minutes of HAProxy's log, of one server that is offered 25% too much and has a queue of 1 s.
fn overloaded_proxy() -> Vec<String> {
    let (mut random, mut arrival, mut free) = (qr_sim::Random::new(0, 0), 0, 0u64);
    let line = |k: usize| {
        arrival += (40.0 * random.exponential()) as u64;
        let (wait, service) =
            (free.saturating_sub(arrival), 1 + (50.0 * random.exponential()) as u64);
        let result = if wait > 1_000 {
            "0/1000/-1/-1/1000 503 217 - - sQ--".into()
        } else {
            free = arrival + wait + service;
            format!("0/{wait}/0/{service}/{} 200 51 - - ----", wait + service)
        };
        let (minute, second, page) = (arrival / 60_000, arrival % 60_000, ["cart", "items"][k % 2]);
        format!(
            "192.0.2.7:{k} [06/Jan/2025:09:{minute:02}:{:02}.{:03}] web shop/a {result} 1/1/0/0/0 0/0 \"GET /{page}/{k} HTTP/1.1\"\n",
            second / 1_000,
            second % 1_000
        )
    };
    (0..3_000).map(line).collect()
}

#[test]
fn a_proxys_log_and_its_rotation_give_a_rule_with_its_paths() {
    let (folder, lines) = (Folder::empty(), overloaded_proxy());
    folder.write("h.log.1", &lines[..1_000].concat());
    folder.write("h.log", &lines[1_000..].concat());
    folder.write("shop.toml", SHOP);
    let log = "h.log h.log.1 --rewards shop.toml";
    let replayed = folder
        .json(&format!("replay {log} --rule reservation --out rule.toml --report replay.html"));
    assert_eq!((&replayed["recommends_change"], &replayed["warnings"]), (&json!(true), &json!([])));
    assert_eq!(replayed["policy"]["paths"], json!({"buy": ["/cart"], "look": ["/"]}));
    let rule =
        qrq::PolicySource::load(folder.path("rule.toml")).unwrap().for_own_classes().unwrap();
    assert_eq!(
        [rule.paths().class_of("/cart/1"), rule.paths().class_of("/carts")],
        [Some(0), Some(1)]
    );
    let page = folder.read("replay.html");
    assert!(page.find("Improvement: ").unwrap() < page.find("<svg").unwrap());

    assert_eq!(
        folder.json(&format!("calibrate {log} --out model.toml --report model.html"))["servers"],
        1.0
    );
    let solved = folder.text("solve model.toml --rule caps --out caps.toml");
    assert!(solved.contains(" per second, ") && solved.contains("mean wait (s)"), "{solved}");
    assert!(folder.read("caps.toml").contains("buy = [\"/cart\"]"));
    folder.text(&format!("inspect {log} --out clean.csv --report log.html"));
    for file in ["rule.toml", "replay.html", "model.toml", "model.html", "clean.csv", "log.html"] {
        assert!(!folder.read(file).contains("192.0.2"), "{file}");
    }
    let refused = folder.run(&format!("inspect {log} --out h.log.1"));
    assert!(refused.stderr.contains("overwritten"));
}

#[test]
fn a_rewards_file_holds_the_flags_and_a_flag_beats_it() {
    let folder = folder();
    let keys = "[log]\nclass_column = 'route'\narrival_column = 'start_time'\nnumber_unit = 'ms'\n\
        outcome_column = 'response_code'\ncompleted = '2xx'\nabandoned = 499\nrejected = [429, 503]\n";
    let by_flags = folder.json(&format!("inspect {ACCESS}"));
    let class = |class: &Value| format!("[[class]]\nname = {}\n", class["name"]);
    let classes: String = by_flags["classes"].as_array().unwrap().iter().map(class).collect();
    let line = "inspect access.jsonl --rewards r.toml";
    folder.write("r.toml", &format!("{keys}{classes}"));
    assert_eq!(folder.json(line), by_flags);
    let changed =
        folder.json(&format!("{line} --rejected 499 --number-unit ms --time-unit minute"));
    assert_eq!((counts(&changed), &changed["time_unit"]), ([6, 3, 0, 3, 0], &json!("minute")));

    folder.write("r.toml", &format!("time_unit = 'hour'\n{keys}{classes}"));
    assert_eq!(folder.json(line)["time_unit"], "hour");
    assert!(
        folder.run(&format!("{line} --time-unit minute")).stderr.contains("rewards are per hour")
    );
    for (fault, words) in [("zon = 'UTC'", "`zone`"), ("preset = 'haprox'", "`haproxy`")] {
        folder.write("r.toml", &format!("{keys}{fault}\n{classes}"));
        let refused = folder.run(line).stderr;
        assert!(refused.contains("r.toml, line 9") && refused.contains(words), "{refused}");
    }
}

#[test]
fn a_trace_is_replayed_on_the_servers_given() {
    let folder = Folder::empty();
    folder.write("trace.csv", "arrival,tokens\n0,150\n1,50\n2,50\n100,50\n");
    let log = "trace.csv --work-column tokens --work-time 20ms --time-unit second";
    assert_close(&folder.json(&format!("inspect {log}"))["mean_work"], &json!(1.5));
    assert!(folder.run(&format!("calibrate {log}")).stderr.contains("give --servers"));
    assert_close(
        &folder.json(&format!("replay {log} --servers 1"))["replayed"]["mean_wait"],
        &json!(1),
    );
}

#[test]
fn an_interval_too_wide_to_show_a_miss_is_no_agreement() {
    let folder = Folder::empty();
    folder.write(
        "log.csv",
        "arrival,wait,service\n0,0,3\n1,2,1\n2,2,2\n7,0,1\n9,0,4\n10,3,1\n18,0,1\n",
    );
    let text = folder.text("calibrate log.csv");
    assert!(text.contains("cannot tell") && !text.contains("No figure"), "{text}");
}
