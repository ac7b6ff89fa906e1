//! The reference cases, whose values come from a separate implementation.

use serde_json::Value;

use crate::support::{Folder, assert_close, assert_holds};

const TOLERANCE: [f64; 2] = [1e-9, 1e-12];

#[test]
fn every_case_gives_its_expected_values() {
    let folder = Folder::new();
    let expected: Value = serde_json::from_str(&folder.read("expected.json")).unwrap();
    for (name, case) in expected.as_object().unwrap() {
        println!("{name}");
        if case["solve"]["gain"].is_null() {
            let ran = folder.run(&format!("solve {name}.toml --json"));
            assert_eq!(ran.status, Some(3));
            assert_holds(&serde_json::from_str(&ran.stdout).unwrap(), &case["solve"], TOLERANCE);
            continue;
        }
        let optimal = &case["solve"]["optimal"];
        let flag = if optimal.is_null() {
            ""
        } else if optimal["worst_gain"].is_null() {
            "--optimal"
        } else {
            "--loss"
        };
        let solved = folder.json(&format!("solve {name}.toml {flag} --out policy.toml"));
        assert_holds(&solved, &case["solve"], TOLERANCE);
        assert_eq!(solved["method"], "exact");
        assert_close(&solved["gain_bounds"][0], &solved["gain_bounds"][1]);
        assert_close(
            &folder.json(&format!("evaluate {name}.toml --policy policy.toml"))["gain"],
            &solved["gain"],
        );
        if !case["evaluate"].is_null() {
            assert_holds(
                &folder.json(&format!("evaluate {name}.toml")),
                &case["evaluate"],
                TOLERANCE,
            );
            assert_close(&solved["admit_all_gain"], &case["evaluate"]["gain"]);
        }
    }
}

#[test]
fn every_example_works_with_every_command() {
    let folder = Folder::new();
    // The others have promises or periods, which the guides and their tests take up.
    let is_plain = |example: &&qr_models::Example| {
        qr_models::Scenario::parse(example.text()).is_ok_and(|scenario| {
            scenario.promises().iter().all(|promise| *promise == qr_core::Promise::default())
        })
    };
    for name in qr_models::Example::all().iter().filter(is_plain).map(qr_models::Example::name) {
        let file = format!("{name}.toml --set model.max_total=4");
        let solved = folder.json(&format!("solve {file} --out-optimal best.toml"));
        assert_close(
            &folder.json(&format!("evaluate {file} --policy best.toml"))["gain"],
            &solved["optimal"]["gain"],
        );
        assert_eq!(folder.json(&format!("check {file}"))["holds"], true);
        let simulated =
            folder.json(&format!("simulate {file} --policy best.toml --steps 1e4 --log log.csv"));
        let [mean, width, exact] =
            [&simulated["gain"], &simulated["half_width"]["gain"], &solved["optimal"]["gain"]]
                .map(|value| value.as_f64().unwrap());
        assert!((mean - exact).abs() <= 3.0 * width + 1e-12, "{name}");
        assert_eq!(folder.json(&format!("fit log.csv --rewards {name}.toml"))["arrivals"], 10_000);
        assert_close(
            &folder.json(&format!("learn {file} --steps 1e3 --runs 2"))["best_balanced_gain"],
            &solved["gain"],
        );
        assert_close(
            &folder.json(&format!("sweep {name}.toml --vary model.max_total=3:4:1"))["points"][1]["gain"],
            &solved["gain"],
        );
        assert!(folder.text(&format!("export {file}")).contains("endrewards"));
    }
}

#[test]
fn every_agent_hands_over_a_policy_with_the_gap_that_it_reports() {
    let folder = Folder::new();
    for agent in qr_learn::AgentKind::all().iter().map(|agent| agent.name()) {
        let learned = folder.json(&format!(
            "learn five-class.toml --agent {agent} --steps 2e4 --runs 1 --out policy.toml"
        ));
        let gain =
            folder.json("evaluate five-class.toml --policy policy.toml")["gain"].as_f64().unwrap();
        let gap = learned["checkpoints"].as_array().unwrap().last().unwrap()["gap"]["mean"]
            .as_f64()
            .unwrap();
        assert!(
            (1.0 - gain / learned["best_balanced_gain"].as_f64().unwrap() - gap).abs() < 2e-9,
            "{agent}"
        );
    }
}
