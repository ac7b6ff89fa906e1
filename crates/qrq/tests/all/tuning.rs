//! `simulate --tuning`.

use std::collections::BTreeMap;

use crate::support::{Folder, number};

const SHOP: &str = "
model = { kind = 'processor-sharing', speed = [[4, 4], [8, 4], [40, 2.4]] }

[[class]]
name = 'checkout'
arrival_rate = 100
mean_service = 0.02
completion_reward = 10
deadline = 0.3
late_cost = 10

[[class]]
name = 'browse'
arrival_rate = 200
mean_service = 0.02
completion_reward = 1
deadline = 0.3
late_cost = 1
";
const RUNS: &str = "--steps 2e4 --runs 2";

#[test]
fn the_gate_nears_the_best_reservation_on_any_number_of_threads() {
    let folder = Folder::empty();
    folder.write("shop.toml", SHOP);
    let tuned = folder.json(&format!("simulate shop.toml --tuning {RUNS} --threads 1"));
    assert_eq!(tuned, folder.json(&format!("simulate shop.toml --tuning {RUNS} --threads 2")));
    let gain = |checkout: u32, browse: u32| {
        let below = format!("below = {{ checkout = {checkout}, browse = {browse} }}");
        folder.write("rule.toml", &format!("kind = 'reservation'\n{below}"));
        number(&folder.json(&format!("simulate shop.toml --policy rule.toml {RUNS}"))["gain"])
    };
    let best = [(12, 4), (20, 4), (12, 6), (20, 6)].map(|(a, b)| gain(a, b));
    assert!(best.iter().all(|best| number(&tuned["gain"]) > 0.97 * best), "{tuned} {best:?}");
    qr_gate::Gate::from_toml(tuned["last_rule"].as_str().unwrap()).unwrap();
}

/// In a debug build the simulator also holds the gate's permits to its own counts, at each arrival.
#[test]
fn the_gate_holds_off_a_storm_whatever_follows_a_timeout() {
    let folder = Folder::empty();
    let clients = "timeout = 0.3\nretry = { tries = 3, delay = 0.1 }\ndeadline";
    folder.write("shop.toml", &SHOP.replace("deadline", clients));
    for set in ["model.proxy=false", "model.proxy=true", "class.browse.on_timeout=cancel"] {
        let tuned = folder.json(&format!("simulate shop.toml --tuning {RUNS} --set {set}"));
        // No rule gains more than 1,100: all of `checkout`, and `browse` on the other two cores.
        assert!(number(&tuned["gain"]) > 950.0, "{set}: {tuned}");
    }
}

#[test]
fn a_gate_accepts_every_key_that_a_class_may_have() {
    let read = |key: &str| {
        let value = match key {
            "name" => "'a'",
            "paths" => "['/a']",
            _ => "1",
        };
        let mut class =
            BTreeMap::from([("name", "'a'"), ("completion_reward", "1"), ("deadline", "1")]);
        class.insert(key, value);
        let lines = class.iter().map(|(key, value)| format!("{key} = {value}\n"));
        qr_gate::Tuning::from_toml(format!("[[class]]\n{}", lines.collect::<String>())).err()
    };
    let keys = qr_models::class_keys();
    assert!(["name", "retry", "phases"].iter().all(|key| keys.contains(key)), "{keys:?}");
    for key in keys {
        assert_eq!(read(key).map(|error| error.to_string()), None, "{key}");
    }
    assert!(read("colour").unwrap().to_string().contains("unknown key `colour`"));
}

#[test]
fn a_gate_reads_every_example_or_says_why_not() {
    let folder = Folder::new();
    for example in qr_models::Example::all() {
        let ran = folder.run(&format!("simulate {}.toml --tuning --steps 500", example.name()));
        let is_worthless = ran.stderr.contains("no class is worth admitting");
        assert!(ran.status == Some(0) || is_worthless, "{}: {}", example.name(), ran.stderr);
    }
    assert_eq!(folder.run("simulate call-centre.toml --tuning --policy a.toml").status, Some(2));
}
