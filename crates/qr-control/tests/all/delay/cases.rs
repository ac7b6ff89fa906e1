//! The stored scenarios, whose values come from a separate implementation.

use qr_control::Policy;
use qr_control::delay::{Request, best_within_promises, evaluate};
use qr_models::Scenario;
use serde_json::{Value, json};

fn read(name: &str) -> String {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../qr-bench/cases/delays/");
    std::fs::read_to_string(format!("{folder}{name}")).unwrap()
}

fn answer(command: &[&str]) -> Option<Value> {
    let flag = |name: &str| command.iter().position(|word| *word == name).map(|k| command[k + 1]);
    let settings: Vec<_> =
        flag("--set").and_then(|text| text.split_once('=')).into_iter().collect();
    let scenario = Scenario::parse_with(read(command[1]), &settings).unwrap();
    let (model, rewards, promises) = (scenario.model(), scenario.rewards(), scenario.promises());
    match command[0] {
        "evaluate" => {
            let policy = flag("--policy").map_or(Policy::admit_all(), |file| {
                Policy::from_toml(read(file), scenario.class_names()).unwrap()
            });
            let listed = flag("--quantiles").into_iter().flat_map(|list| list.split(','));
            let quantiles: Vec<f64> = listed.map(|word| word.parse().unwrap()).collect();
            let request = Request::new(promises).with_quantiles(&quantiles);
            let (evaluation, delays) = evaluate(model, rewards, &policy, &request).unwrap();
            assert!(delays.error < 1e-10);
            let classes = evaluation.metrics.classes.iter().zip(&delays.classes).map(|(m, d)| {
                json!({
                    "blocking": m.blocking, "abandonment": m.abandonment, "on_time": d.on_time,
                    "wait_probability": d.wait_probability, "mean_wait": d.mean_wait,
                    "service_level": d.service_level, "sojourn_quantiles": d.sojourn_quantiles,
                })
            });
            Some(json!({ "gain": evaluation.metrics.gain, "classes": classes.collect::<Vec<_>>() }))
        }
        "solve" if flag("--rule").is_none() => {
            let best = best_within_promises(model, rewards, promises).unwrap();
            assert!(best.proved);
            Some(json!({ "gain": best.solution.metrics.gain }))
        }
        _ => None,
    }
}

fn assert_holds(found: &Value, expected: &Value) {
    match expected {
        Value::Object(keys) => {
            keys.iter().for_each(|(key, value)| assert_holds(&found[key], value))
        }
        Value::Array(items) => (0..items.len()).for_each(|k| assert_holds(&found[k], &items[k])),
        _ => {
            let (found, expected) = (found.as_f64().unwrap(), expected.as_f64().unwrap());
            let allowed = (1e-7 * expected.abs()).max(1e-10);
            assert!((found - expected).abs() <= allowed, "found {found}, expected {expected}");
        }
    }
}

#[test]
fn the_stored_values_come_out() {
    let cases: Vec<Value> = serde_json::from_str(&read("expected.json")).unwrap();
    let mut checked = 0;
    for case in &cases {
        let words = case["command"].as_array().unwrap().iter();
        if let Some(found) = answer(&words.map(|word| word.as_str().unwrap()).collect::<Vec<_>>()) {
            assert_holds(&found, &case["json"]);
            checked += 1;
        }
    }
    assert_eq!(checked, 7);
}
