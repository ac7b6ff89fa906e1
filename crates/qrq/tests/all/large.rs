//! Systems of ordinary size, and the choice of a method.

use serde_json::Value;

use crate::support::{Folder, assert_close, number};

fn cases() -> (Folder, Vec<(String, Value)>) {
    let folder = Folder::of("large");
    let expected: Value = serde_json::from_str(&folder.read("expected.json")).unwrap();
    (folder, expected.as_object().unwrap().clone().into_iter().collect())
}

#[test]
fn every_pool_reaches_its_expected_values() {
    let (folder, cases) = cases();
    for (name, case) in cases {
        println!("{name}");
        if !case["admit_all_gain"].is_null() {
            assert_close(
                &folder.json(&format!("evaluate {name}.toml"))["gain"],
                &case["admit_all_gain"],
            );
        }
        let caps = folder.json(&format!("solve {name}.toml --rule caps --out caps.toml"));
        assert!(number(&caps["gain"]) >= number(&case["caps_gain"]) * (1.0 - 1e-9));
        assert!(number(&caps["gain_bounds"][1]) <= number(&case["upper_bound"]) * (1.0 + 1e-9));
        assert_eq!((&caps["method"], &caps["policy"]["kind"]), (&"search".into(), &"mask".into()));
        assert_close(
            &caps["gap"],
            &(1.0 - number(&caps["gain"]) / number(&caps["gain_bounds"][1])).into(),
        );
        assert_close(
            &folder.json(&format!("evaluate {name}.toml --policy caps.toml"))["gain"],
            &caps["gain"],
        );
        if !case["optimal_gain"].is_null() {
            let solved = folder.json(&format!("solve {name}.toml --out-optimal best.toml"));
            assert!(folder.read("best.toml").lines().count() < 20);
            let again = folder.json(&format!("evaluate {name}.toml --policy best.toml"));
            let rule = folder.json(&format!("solve {name}.toml --rule reservation"));
            assert_eq!(rule["method"], "exact");
            for gain in [&solved["optimal"], &solved["reservation"], &again, &rule] {
                assert_close(&gain["gain"], &case["optimal_gain"]);
            }
        }
    }
}

#[test]
fn the_best_rule_need_not_be_thresholds() {
    let rule = Folder::of("large").json("solve no-threshold.toml --rule reservation");
    assert!((number(&rule["gain"]) - 1.231_118_0).abs() < 5e-8);
}

#[test]
fn stiff_rates_have_their_optimum() {
    let solved = Folder::new().json("solve stiff.toml --optimal");
    assert!((number(&solved["optimal"]["gain"]) - 5.473_041_571).abs() < 1e-8);
}

#[test]
fn a_search_keeps_to_limits_and_is_never_called_the_best() {
    let folder = Folder::of("large");
    let line = "solve centre-100-5.toml --set class.b.max_blocking=0.05";
    let solved = folder.json(line);
    assert!(solved["method"] == "search" && solved["limits"][0]["cost"].is_null());
    assert!(number(&solved["classes"][1]["blocking"]) <= 0.05);
    assert!(number(&solved["gain"]) < number(&solved["reservation"]["gain"]));
    assert!(folder.text(line).starts_with("Caps, found by search\n"));
    let points = folder.json(
        "sweep centre-100-5.toml --vary model.servers=100,110 --set class.b.max_blocking=0.05",
    );
    assert_eq!(points["points"][0]["method"], "search");
    assert_close(&points["points"][0]["gain"], &solved["gain"]);
}

#[test]
fn a_cluster_past_any_lattice_is_tuned_by_simulation() {
    let folder = Folder::of("large");
    let solved = folder.json("solve cluster-8-12.toml --out caps.toml");
    assert_eq!(solved["method"], "simulation");
    assert!(number(&solved["improvement_interval"][0]) > 0.0);
    assert!(number(&solved["gain_interval"][0]) > number(&solved["admit_all_gain"]));
    let again = folder.json("simulate cluster-8-12.toml --policy caps.toml --steps 2e4 --seed 5");
    let widths = number(&again["half_width"]["gain"]) + number(&solved["half_width"]["gain"]);
    assert!((number(&again["gain"]) - number(&solved["gain"])).abs() < 2.0 * widths);
}

#[test]
fn every_command_takes_a_reservation() {
    let folder = Folder::new();
    folder.write("rule.toml", "kind = 'reservation'\nbelow = { b = 2.5 }");
    let under = |command: &str| format!("{command} multirate-5.toml --policy rule.toml");
    let (exact, estimate) = (folder.json(&under("evaluate")), folder.json(&under("simulate")));
    assert!(
        (number(&exact["gain"]) - number(&estimate["gain"])).abs()
            < 2.0 * number(&estimate["half_width"]["gain"])
    );
    assert!(folder.text(&under("export")).contains("dtmc"));
    assert!(
        folder.text(&format!("{} --report -", under("evaluate"))).contains("Admission by level")
    );
    let checked = folder.run(&under("check"));
    assert!(checked.status == Some(3) && checked.stderr.contains("not balanced"));
    // These thresholds lie past the population to which the chain is built.
    folder.write("far.toml", "kind = 'reservation'\nbelow = { sales = 60, support = 40 }");
    assert_eq!(folder.run("check call-centre.toml --policy far.toml").status, Some(3));
}

#[test]
fn only_what_is_insensitive_is_answered_exactly() {
    let folder = Folder::new();
    let refused = folder.run("evaluate shifts.toml");
    assert!(
        refused.status == Some(3)
            && ["priorit", "qrq simulate"].iter().all(|word| refused.stderr.contains(word))
    );
    let queue = |service: &str| {
        format!(
            "model = {{ kind = 'processor-sharing', max_total = 9 }}\n[[class]]\nname = 'a'\narrival_rate = 1\nholding_cost = 1\ndeadline = 2\n{service}"
        )
    };
    folder.write("plain.toml", &queue("mean_service = 0.8"));
    folder.write("lognormal.toml", &queue("service = { law = 'lognormal', mean = 0.8, cv = 2 }"));
    let means = folder.json("evaluate lognormal.toml");
    assert_close(&means["gain"], &folder.json("evaluate plain.toml")["gain"]);
    assert!(means["classes"][0]["on_time"].is_null() && means["warnings"][0].is_string());
    for flag in ["--quantiles 0.9", "--set class.a.late_cost=1"] {
        assert_eq!(folder.run(&format!("evaluate lognormal.toml {flag}")).status, Some(3));
    }
}

/// The two dear classes fill the servers and cost nothing to hold, so a longer queue always gains
/// more, up to 9 + 21.
#[test]
fn an_overload_with_no_best_policy_gets_an_answer_and_a_bound() {
    let folder = Folder::empty();
    folder.write("flood.toml", "
        model = { kind = 'processor-sharing', servers = 2 }
        class = [
          { name = 'a', arrival_rate = 1, service_rate = 1, completion_reward = 5, holding_cost = 0.5 },
          { name = 'b', arrival_rate = 1, service_rate = 1, completion_reward = 9 },
          { name = 'c', arrival_rate = 1, service_rate = 1, completion_reward = 21 },
        ]");
    let solved = folder.json("solve flood.toml");
    assert!(solved["method"] == "search" && number(&solved["gap"]) < 0.005);
    assert_close(&solved["gain_bounds"][1], &30.into());
}
