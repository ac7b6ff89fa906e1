//! Slowdown, timeouts and retries, from the scenario to the log and back.

use serde_json::Value;

use crate::support::{Folder, assert_holds, number};

const REWARDS: &str = "[[class]]\nname = 'checkout'\ncompletion_reward = 10\ndeadline = 0.5\nlate_cost = 10\n\
                       [[class]]\nname = 'browse'\ncompletion_reward = 1\ndeadline = 0.5\nlate_cost = 1\n";
const SURGES: &str = "[[period]]\nlength = 40\n[[period]]\nlength = 15\narrival_rates = { checkout = 50, browse = 40 }\n";
const LOG: &str = "log.csv --rewards rewards.toml --time-unit second";

fn is_near(found: &Value, expected: f64, share: f64) -> bool {
    (number(found) / expected - 1.0).abs() <= share
}

/// A folder with the log of a service that collapses in its first surge, unless `changes` prevent that.
fn storm(changes: &str) -> Folder {
    let folder = Folder::new();
    folder.write("surges.toml", &(folder.read("retry-storm.toml") + SURGES));
    folder.write("rewards.toml", REWARDS);
    let scenario =
        qr_models::Scenario::parse_general(folder.read("surges.toml"), &settings(changes)).unwrap();
    let study = qr_sim::Study::of_facility(scenario.facility().unwrap(), scenario.rewards());
    let mut log = String::from("class,arrival,exit,outcome,client\n");
    let write = |one: qr_sim::internal::Traced| {
        let (name, exit) =
            (&scenario.class_names()[one.row.class()], one.row.exit().map(|exit| exit.to_string()));
        log += &format!(
            "{name},{},{},{},{}\n",
            one.row.arrival(),
            exit.unwrap_or_default(),
            one.row.outcome().word(),
            one.client
        );
        one.row.arrival() < 220.0
    };
    qr_sim::Simulation::new(1 << 20)
        .trace_tries(&study, &qr_control::Policy::admit_all(), write)
        .unwrap();
    folder.write("log.csv", &log);
    folder
}

fn settings(changes: &str) -> Vec<(&str, &str)> {
    changes.split_whitespace().map(|change| change.split_once('=').unwrap()).collect()
}

#[test]
fn every_command_prints_its_expected_values() {
    let folder = Folder::of("overload");
    let cases: Vec<Value> = serde_json::from_str(&folder.read("expected.json")).unwrap();
    for case in cases {
        let words: Vec<String> = serde_json::from_value(case["command"].clone()).unwrap();
        println!("{words:?}");
        assert_holds(
            &folder.json(&words.join(" ")),
            &case["json"],
            [number(&case["tolerance"]), 0.0],
        );
    }
}

#[test]
fn a_calm_run_does_not_hide_that_the_system_would_not_recover() {
    let folder = Folder::new();
    let open = folder.run("simulate retry-storm.toml --steps 2e4 --report open.html");
    assert!(
        open.stdout.contains("recovers           no") && open.stderr.contains("does not recover")
    );
    assert!(folder.read("open.html").contains("Gain against the offered load"));
    let solved = folder.json("solve retry-storm.toml --out rule.toml");
    assert_eq!((&solved["recovers"], &solved["admit_all_recovers"]), (&true.into(), &false.into()));
    assert_eq!(solved["policy"]["below"].as_object().unwrap().len(), 2);
    assert!(is_near(&solved["gain"], 216.0, 0.01));
    let doubled =
        "--set class.checkout.arrival_rate=50 --set class.browse.arrival_rate=40 --steps 2e4";
    assert!(
        number(
            &folder.json(&format!("simulate retry-storm.toml {doubled} --policy rule.toml"))["gain"]
        ) > 480.0
    );
    assert_eq!(folder.run(&format!("simulate retry-storm.toml {doubled}")).status, Some(3));
}

/// The collapse is so rare that admitting everyone has the best gain, to twelve digits.
#[test]
fn a_proved_policy_gets_the_limit_that_makes_it_recover() {
    let folder = Folder::empty();
    let model = "[model]\nkind = 'processor-sharing'\nspeed = [[4, 4], [100, 4], [101, 1.5]]\nmax_total = 170\n";
    folder.write("rare.toml", &format!("{model}[[class]]\nname = 'a'\narrival_rate = 2\nservice_rate = 1\ncompletion_reward = 1\n"));
    let (open, solved) = (folder.json("evaluate rare.toml"), folder.json("solve rare.toml"));
    assert_eq!((&open["recovers"], &solved["recovers"]), (&false.into(), &true.into()));
    assert_eq!(solved["method"], "exact");
    assert!(is_near(&solved["gain"], number(&open["gain"]), 1e-9));
}

#[test]
fn size_passes_over_what_would_not_recover_and_sweep_says_which_that_is() {
    let folder = Folder::empty();
    let class = "[[class]]\nname = 'a'\narrival_rate = 2.1\nservice_rate = 1\ntimeout = 30\ncompletion_reward = 1\n\
                 max_abandonment = 0.01\n";
    folder.write("pool.toml", &format!("[model]\nkind = 'multi-server'\nservers = 3\n{class}"));
    assert_eq!(folder.json("size pool.toml --for model.servers")["value"], 3);
    // Three tries of each would bring a load of 6.3.
    let retries = "--set class.a.retry={tries=3,delay=1}";
    let sized = folder.json(&format!("size pool.toml --for model.servers {retries}"));
    assert_eq!((&sized["value"], &sized["recovers"]), (&7.into(), &true.into()));
    // With a pool of 2 too little is done, and with one of 4 or more too.
    let slowed = "--set model.speed=[[3,3],[5,1]]";
    assert_eq!(folder.json(&format!("size pool.toml --for model.servers {slowed}"))["value"], 3);
    let swept = folder.json(&format!("sweep pool.toml {retries} --vary model.servers=4,8"));
    let column = |key: &str| [0, 1].map(|point| swept["points"][point][key].as_bool());
    assert_eq!(
        (column("recovers"), column("admit_all_recovers")),
        ([Some(true); 2], [Some(false), Some(true)])
    );
}

#[test]
fn a_log_of_a_collapse_gives_the_system_and_a_rule_that_keeps_its_promise() {
    let folder = storm("");
    let line = format!("{LOG} --client-column client");
    let clients: std::collections::HashSet<_> = folder
        .read("log.csv")
        .lines()
        .skip(1)
        .map(|row| row.rsplit(',').next().unwrap().to_owned())
        .collect();
    assert_eq!(
        folder.json(&format!("inspect {line} --report log.html"))["customers"],
        clients.len()
    );
    assert!(folder.read("log.html").contains("Throughput against concurrency"));

    let replayed = folder
        .json(&format!("replay {line} --rule reservation --out rule.toml --report replay.html"));
    assert!(folder.read("replay.html").contains("Gain against the offered load"));
    for class in replayed["inferred"]["classes"].as_array().unwrap() {
        let retry =
            serde_json::json!({"tries": 3, "probability": 1.0, "delay": 0.1, "backoff": 2.0});
        assert_holds(
            class,
            &serde_json::json!({"timeout": 1.0, "on_timeout": "continue", "retry": retry}),
            [1e-6, 0.0],
        );
    }
    assert!(number(&replayed["observed"]["timed_out"]) > 0.7);
    assert!(is_near(&replayed["baseline"]["gain"], number(&replayed["observed"]["gain"]), 0.1));
    assert_eq!(
        (&replayed["recommends_change"], &replayed["recovers"]),
        (&true.into(), &true.into())
    );
    let truth = folder.json("simulate surges.toml --policy rule.toml");
    assert!(is_near(&truth["gain"], number(&replayed["whole_log_gain"]), 0.1));
    assert!(number(&truth["gain"]) > 0.95 * number(&folder.json("solve surges.toml")["gain"]));

    let calibrated = folder.json(&format!("calibrate {line} --out model.toml"));
    assert_eq!(calibrated["recovers"], false);
    assert!(is_near(
        &folder.json("simulate model.toml --policy rule.toml")["gain"],
        number(&truth["gain"]),
        0.1
    ));
}

#[test]
fn a_server_that_drops_the_work_is_told_from_one_that_goes_on() {
    let folder = storm(
        "class.checkout.on_timeout=cancel class.browse.on_timeout=cancel model.speed=[[4,4]]",
    );
    let replayed = folder.json(&format!("replay {LOG} --client-column client"));
    assert_eq!(replayed["inferred"]["classes"][0]["on_timeout"], "cancel");
    assert!(is_near(&replayed["replayed"]["gain"], number(&replayed["observed"]["gain"]), 0.05));
}

/// The work is nearly constant, which is the hardest case for the fit.
#[test]
fn a_curve_is_read_back_behind_a_pool_too_and_none_is_made_up() {
    let folder = Folder::empty();
    let class = "[[class]]\nname = 'a'\narrival_rate = 40\nservice = { law = 'gamma', mean = 0.05, cv = 0.2 }\n\
                 [[period]]\nlength = 20\n[[period]]\nlength = 10\narrival_rates = { a = 95 }\n";
    let speed = "speed = [[4, 4], [8, 4], [40, 2.4]]";
    for (model, top) in [
        (format!("kind = 'processor-sharing'\n{speed}"), Some((40, 2.4))),
        (format!("kind = 'multi-server'\nservers = 16\n{speed}"), Some((16, 3.6))),
        ("kind = 'processor-sharing'\nservers = 4".into(), None),
        ("kind = 'multi-server'\nservers = 4".into(), None),
    ] {
        folder.write("true.toml", &format!("[model]\n{model}\nmax_total = 40\n{class}"));
        folder.text("simulate true.toml --steps 8000 --runs 2 --log log.csv");
        let fitted = folder.json("calibrate log.csv --time-unit second");
        assert!(is_near(&fitted["classes"][0]["mean_service"], 0.05, 0.05), "{model}");
        match (fitted["inferred"]["speed"].as_array().and_then(|points| points.last()), top) {
            (Some(last), Some((level, speed))) => {
                assert!(last[0] == level && is_near(&last[1], speed, 0.1), "{last}")
            }
            (found, _) => {
                assert!(found.is_none() && top.is_none() && fitted["servers"] == 4.0, "{model}")
            }
        }
    }
}

/// One class only waits for a disk, however many are present.
#[test]
fn classes_that_slow_differently_leave_a_change_in_doubt() {
    let folder =
        storm("model.max_total=40 class.checkout.retry={tries=1} class.browse.retry={tries=1}");
    let unslowed = |row: &str| match row.split(',').collect::<Vec<_>>()[..] {
        ["checkout", at, _, "completed" | "abandoned", _] => {
            format!("checkout,{at},{},completed,0\n", at.parse::<f64>().unwrap() + 0.04)
        }
        _ => format!("{row}\n"),
    };
    folder.write("log.csv", &folder.read("log.csv").lines().map(unslowed).collect::<String>());
    let replayed = folder.json(&format!("replay {LOG} --rule reservation"));
    assert!(replayed["doubts"].to_string().contains("one speed does not fit all the classes"));
    assert_eq!(replayed["recommends_change"], false);
}

#[test]
fn stated_retries_stand_in_for_clients() {
    let folder = storm("");
    let customers =
        folder.json(&format!("inspect {LOG} --client-column client"))["customers"].clone();
    assert_eq!(folder.json(&format!("inspect {LOG}"))["customers"], Value::Null);
    let retry = "retry = { tries = 3, delay = 0.1, backoff = 2 }\ndeadline";
    folder.write("rewards.toml", &REWARDS.replace("deadline", retry));
    assert!(is_near(
        &folder.json(&format!("inspect {LOG}"))["customers"],
        number(&customers),
        0.01
    ));
}

/// Clients who come back as readily after a success have not retried.
#[test]
fn returns_that_follow_any_outcome_are_no_retries() {
    let folder =
        storm("model.max_total=10 class.checkout.retry={tries=1} class.browse.retry={tries=1}");
    let log = folder.read("log.csv");
    for clients in [1, 3_000] {
        let shared = log.lines().skip(1).zip(0u64..).map(|(row, k)| {
            let client = qr_sim::Random::new(k, 0).uniform() * f64::from(clients);
            format!("{},{}\n", row.rsplit_once(',').unwrap().0, client as u32)
        });
        folder.write(
            "log.csv",
            &(String::from("class,arrival,exit,outcome,client\n") + &shared.collect::<String>()),
        );
        let inferred =
            folder.json(&format!("replay {LOG} --client-column client"))["inferred"].clone();
        assert_eq!(inferred["retries"], if clients == 1 { Value::Null } else { 0.into() });
    }
}

#[test]
fn what_the_log_hardly_showed_is_said_and_never_recommended() {
    let folder =
        storm("model.max_total=6 class.checkout.retry={tries=1} class.browse.retry={tries=1}");
    folder.write("open.toml", "kind = 'reservation'\nbelow = { browse = 30, checkout = 30 }\n");
    let replayed = folder.json(&format!("replay {LOG} --policy open.toml"));
    assert!(number(&replayed["improvement"]) > 0.0);
    assert_eq!(replayed["recommends_change"], false);
    assert!(replayed["doubts"][0].as_str().unwrap().contains("only with 1 to 6 in service"));

    folder.json(&format!("calibrate {LOG} --out model.toml"));
    let wider = "model.toml --set model.max_total=60";
    for line in [
        format!("simulate {wider} --steps 2e4"),
        format!("size {wider} --for model.servers --max-utilization 0.9"),
    ] {
        let ran = folder.run(&line);
        assert!(ran.stdout.contains("only with 1 to 6 in service"), "{line}\n{}", ran.stdout);
        assert!(ran.stdout.contains("error of that fit"));
    }
    assert!(!folder.run("simulate model.toml --steps 2e4").stdout.contains("only with"));
    folder
        .write("wider.toml", &folder.read("model.toml").replace("max_total = 6", "max_total = 60"));
    let replayed = folder.json(&format!("replay {LOG} --system wider.toml"));
    assert!(replayed["doubts"][0].as_str().unwrap().contains("only with 1 to 6 in service"));

    let short: String =
        folder.read("log.csv").lines().take(200).map(|row| format!("{row}\n")).collect();
    folder.write("log.csv", &short);
    let replayed = folder.json(&format!("replay {LOG} --policy open.toml"));
    assert!(replayed["doubts"].to_string().contains("completions show the speed"));
}

#[test]
fn commands_that_range_over_all_policies_repeat_the_evidence() {
    let folder = Folder::empty();
    let scenario = "model = { kind = 'processor-sharing', max_total = 9 }
class = [{ name = 'a', arrival_rate = 1, service_rate = 1, admission_reward = 1 }]
evidence = { levels = [1, 6], misses = ['the mean stay'] }";
    folder.write("model.toml", scenario);
    for line in ["learn model.toml --steps 100 --runs 1", "export model.toml"] {
        let said = folder.run(line).stderr;
        assert!(said.contains("only with 1 to 6") && said.contains("the mean stay"), "{said}");
    }
}

#[test]
fn a_log_runs_through_another_system() {
    let folder = Folder::empty();
    folder.write("sizes.csv", "arrival,size\n0,4\n1,1\n20,1\n");
    let line = "replay sizes.csv --work-column size --work-time 1s --time-unit second --system system.toml";
    for (model, stays) in [
        ("kind = 'multi-server'\nservers = 1", 4.0 + 4.0 + 1.0),
        ("kind = 'processor-sharing'", 5.0 + 2.0 + 1.0),
        ("kind = 'processor-sharing'\nspeed = [[1, 1], [2, 0.5]]", 7.0 + 4.0 + 1.0),
    ] {
        folder.write("system.toml", &format!("[model]\n{model}\n"));
        assert!(
            is_near(&folder.json(line)["replayed"]["mean_sojourn"], stays / 3.0, 1e-9),
            "{model}"
        );
    }
}

#[test]
fn faults_in_the_keys_name_their_place_and_remedy() {
    let folder = Folder::new();
    for (setting, words) in [
        ("model.servers=4", "both `speed` and `servers`"),
        ("model.speed=4", "not a list of points"),
        ("model.speed=[]", "has no point"),
        ("model.speed=[[4,4],[4,3]]", "do not rise"),
        ("model.speed=[[4,0]]", "a positive, finite speed"),
        ("model.speed=[4,4]", "no point of a `speed`"),
        ("model.proxy=1", "true or false"),
        ("class.browse.timeout=0", "a positive, finite length"),
        ("class.browse.on_timeout=stop", "cancel"),
        ("class.browse.retry=3", "not a table"),
        ("class.browse.retry={tries=0}", "a whole number from 1"),
        ("class.browse.retry={}", "for ever"),
        ("class.browse.retry={tries=2,backoff=0.5}", "from 1 to 1000"),
        ("evidence={levels=[5,2]}", "a whole number from 5"),
    ] {
        let ran = folder.run(&format!("simulate retry-storm.toml --set {setting}"));
        assert!(
            ran.status == Some(2) && ran.stderr.contains(words) && ran.stderr.contains("help:"),
            "{}",
            ran.stderr
        );
    }
}
