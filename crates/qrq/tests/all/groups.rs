//! Servers with skills, from the scenario to the staffing.

use qr_sim::{Rule, Search, Study};
use serde_json::{Value, json};

use crate::support::{Folder, assert_holds, number};

const QUANTILES: &str = "--quantiles 0.5,0.9";

/// Each number of `exact` is within twice the half-width of its estimate, which is 4.5 standard errors.
fn assert_covers(estimate: &Value, width: &Value, exact: &Value, checked: &mut usize) {
    match exact {
        Value::Number(_) => {
            let (error, width) = (number(estimate) - number(exact), number(width));
            assert!(error.abs() <= 2.0 * width + 1e-12, "{estimate} ± {width} against {exact}");
            *checked += 1;
        }
        Value::Array(all) => {
            (0..all.len()).for_each(|k| assert_covers(&estimate[k], &width[k], &exact[k], checked))
        }
        Value::Object(all) => all
            .iter()
            .for_each(|(key, own)| assert_covers(&estimate[key], &width[key], own, checked)),
        _ => {}
    }
}

#[test]
fn every_command_prints_its_expected_values() {
    let folder = Folder::of("groups");
    let cases: Vec<Value> = serde_json::from_str(&folder.read("expected.json")).unwrap();
    for case in cases {
        let words: Vec<String> = serde_json::from_value(case["command"].clone()).unwrap();
        assert_holds(&folder.json(&words.join(" ")), &case["json"], [1e-7, 0.0]);
    }
    assert_eq!(folder.json("check languages.toml")["holds"], true);
}

#[test]
fn the_simulator_agrees_with_the_exact_figures() {
    let folder = Folder::of("groups");
    let promises =
        "--set class.german.target_wait=0.3 --set class.english.deadline=5 --set group.all.speed=2";
    let exact = folder.json(&format!("evaluate languages.toml {promises} {QUANTILES}"));
    let simulated =
        folder.json(&format!("simulate languages.toml --steps 3e5 {promises} {QUANTILES}"));
    let mut checked = 0;
    for key in ["classes", "servers"] {
        assert_covers(&simulated[key], &simulated["half_width"][key], &exact[key], &mut checked);
    }
    assert!(checked > 40);
}

#[test]
fn groups_that_share_no_class_are_separate_systems() {
    let folder = Folder::empty();
    let classes = [
        ("a", 5, "arrival_rate = 2\nmean_service = 2\npriority = 1\ntarget_wait = 1"),
        ("b", 9, "arrival_rate = 3\nmean_service = 4\nmean_patience = 1\ndeadline = 6"),
    ];
    let class = |name: &str, keys: &str| format!("[[class]]\nname = '{name}'\n{keys}\n");
    let mut both = String::from("[model]\nkind = 'multi-server'\n");
    for (name, servers, keys) in classes {
        both += &format!(
            "{}[[group]]\nname = '{name}'\nservers = {servers}\nserves = ['{name}']\n",
            class(name, keys)
        );
        let alone =
            format!("[model]\nkind = 'multi-server'\nservers = {servers}\n{}", class(name, keys));
        folder.write(&format!("{name}.toml"), &alone);
    }
    folder.write("both.toml", &both);
    let [a, b, both] =
        ["a", "b", "both"].map(|name| folder.json(&format!("evaluate {name}.toml {QUANTILES}")));
    let empty = number(&a["empty_probability"]) * number(&b["empty_probability"]);
    let expected =
        json!({ "classes": [a["classes"][0], b["classes"][0]], "empty_probability": empty });
    assert_holds(&both, &expected, [1e-8, 1e-12]);
}

#[test]
fn one_group_serves_the_same_customers_as_one_pool() {
    let folder = Folder::empty();
    let classes = "[[class]]\nname = 'a'\narrival_rate = 1\npriority = 1\nservice = { law = 'gamma', mean = 2, cv = 2 }\n\
                   [[class]]\nname = 'b'\narrival_rate = 2\nmean_service = 1\nmean_patience = 2\n\
                   retry = { probability = 0.4, delay = 3 }\n";
    let periods = |servers: [&str; 3]| {
        servers.map(|own| format!("[[period]]\nlength = 20\nservers = {own}\n")).concat()
    };
    let head = format!("[model]\nkind = 'multi-server'\nmax_total = 25\n{classes}");
    folder.write("pool.toml", &(head.clone() + &periods(["7", "0", "5"])));
    let group = "[[group]]\nname = 'servers'\nserves = ['a', 'b']\n";
    folder.write(
        "group.toml",
        &(head + group + &periods(["{ servers = 7 }", "{ servers = 0 }", "{ servers = 5 }"])),
    );
    let [pool, group] =
        ["pool", "group"].map(|name| folder.json(&format!("simulate {name}.toml --steps 1e4")));
    assert_holds(&group, &pool, [1e-9, 1e-12]);

    folder.text("simulate pool.toml --set class.b.retry={tries=1} --steps 5e3 --log log.csv");
    let replay =
        |name| folder.json(&format!("replay log.csv --cycle 60 --period 20 --system {name}.toml"));
    assert_holds(&replay("group")["replayed"], &replay("pool")["replayed"], [1e-9, 1e-12]);
}

/// With no room to wait, the first group is a loss system of its own.
#[test]
fn routing_in_order_fills_the_first_group_first() {
    let folder = Folder::of("groups");
    let changes = "--set model.routing=in-order --set model.max_total=5";
    let simulated =
        folder.json(&format!("simulate unequal.toml {changes} --set group.slow.speed=1.5"));
    let load: f64 = 0.9 * 4.0 / 1.5;
    let carried = |servers: u32| {
        load * (1.0 - (1..=servers).fold(1.0, |b, k| load * b / (f64::from(k) + load * b)))
    };
    let expected = json!([{ "utilization": carried(2) / 2.0 }, { "utilization": (carried(5) - carried(2)) / 3.0 }]);
    assert_covers(&simulated["servers"], &simulated["half_width"]["servers"], &expected, &mut 0);
    assert!(
        folder.run(&format!("evaluate unequal.toml {changes}")).stderr.contains("routed in order")
    );
}

#[test]
fn a_staffing_says_what_is_claimed_and_what_cross_training_saves() {
    let folder = Folder::of("groups");
    let sized = folder.json("size cross-training.toml --for groups");
    assert_eq!((&sized["method"], &sized["cost_lower_bound"]), (&json!("exact"), &sized["cost"]));
    let alone = |keys: &str| {
        folder.write(
            "alone.toml",
            &format!(
                "[model]\nkind = 'multi-server'\nmean_service = 4\n[[class]]\nname = 'a'\n{keys}"
            ),
        );
        number(&folder.json("size alone.toml --for model.servers")["value"])
    };
    let apart = alone("arrival_rate = 3\nmean_patience = 2\nmax_abandonment = 0.03")
        + 0.93 * alone("arrival_rate = 4\nmean_patience = 4\nmax_abandonment = 0.05");
    assert_holds(&sized["cost_without_cross_training"], &apart.into(), [1e-12, 0.0]);

    folder.write("day.csv", "period,sales,support\nnight,0,0\nearly,0,30\nnoon,90,120\n");
    let day = folder
        .json("size cross-training.toml --for groups --forecast day.csv --per 30 --shrinkage 0.5");
    assert_eq!(day["periods"][0]["values"], json!({ "sales": 0, "support": 0, "both": 0 }));
    assert_eq!(day["periods"][2]["values_at_work"], sized["values"]);
    assert_holds(&day["periods"][2]["cost"], &(2.0 * number(&sized["cost"])).into(), [1e-12, 0.0]);
    assert_eq!(day["periods"][1]["values"]["sales"], 0);
}

/// A class whose service takes one unit of time.
fn class(name: &str, keys: &str) -> String {
    format!("[[class]]\nname = '{name}'\nmean_service = 1\n{keys}\n")
}

/// These classes at one pool of servers.
fn pooled(classes: &str) -> String {
    format!("[model]\nkind = 'multi-server'\nservers = 1\n{classes}")
}

/// Each class with a group of one server to itself, under its own name.
fn apart(classes: &[(&str, &str)]) -> String {
    let with_group = |(name, keys): &(&str, &str)| {
        class(name, keys)
            + &format!("[[group]]\nname = '{name}'\nservers = 1\nserves = ['{name}']\n")
    };
    format!(
        "[model]\nkind = 'multi-server'\n{}",
        classes.iter().map(with_group).collect::<String>()
    )
}

/// One group is a pool, for which the best rule is known exactly.
#[test]
fn control_saves_the_server_that_it_saves_in_a_pool() {
    let folder = Folder::empty();
    let keys = "arrival_rate = 1.8\ntarget_wait = 0.5\nmin_service_level = 0.62";
    folder.write("group.toml", &apart(&[("a", keys)]));
    folder.write("pool.toml", &pooled(&class("a", keys)));
    let sized = folder.json("size group.toml --for groups --control --out rule.toml");
    let exact = folder.json("size pool.toml --for model.servers --control");
    assert_eq!((&sized["method"], &exact["method"]), (&json!("simulation"), &json!("exact")));
    assert_eq!(sized["values"]["a"], exact["value"]);
    assert_eq!(sized["value_without_control"], exact["value_without_control"]);
    assert!(number(&sized["cost"]) < number(&sized["cost_without_control"]));

    let servers = format!("--set model.servers={}", sized["value"]);
    let fresh = folder.json(&format!("evaluate pool.toml {servers} --policy rule.toml"));
    assert!(number(&fresh["classes"][0]["service_level"]) >= 0.62, "{fresh}");
    let mut checked = 0;
    assert_covers(
        &sized["classes"],
        &sized["half_width"]["classes"],
        &fresh["classes"],
        &mut checked,
    );
    assert!(checked > 4);
}

#[test]
fn a_staffing_that_needs_no_rule_is_not_called_estimated() {
    let folder = Folder::empty();
    let keys = "arrival_rate = 0.5\ntarget_wait = 0\nmin_service_level = 0.9";
    let fast = apart(&[("a", keys)]) + "speed = 10\n";
    let slow = "[[group]]\nname = 'slow'\nservers = 1\nserves = ['a']\ncost = 0.8\n";
    // One server is the fewest. The slow one is cheaper and could do the work, so only a search
    // over the rules could rule it out.
    for (text, method) in [(fast.clone(), "exact"), (fast + slow, "search")] {
        folder.write("centre.toml", &text);
        let sized = folder.json("size centre.toml --for groups --control");
        let expected = json!({ "method": method, "cost": 1, "classes": [{ "service_level": 1.0 - 0.5 / 10.0 }] });
        assert_holds(&sized, &expected, [1e-9, 0.0]);
        assert_eq!(sized["half_width"], Value::Null);
        assert_eq!(sized["warnings"].to_string().contains("searched for"), method == "search");
    }
}

/// A limit on the room leaves a pool exact, but not a group.
#[test]
fn a_staffing_by_simulation_is_that_of_the_exact_pool() {
    let folder = Folder::empty();
    let keys = "arrival_rate = 0.6\nmax = 3\nmax_blocking = 0.05";
    folder.write("group.toml", &apart(&[("a", keys)]));
    folder.write("pool.toml", &pooled(&class("a", keys)));
    let sized = folder.json("size group.toml --for groups");
    let exact = folder.json("size pool.toml --for model.servers");
    assert_eq!((&sized["method"], &exact["method"]), (&json!("simulation"), &json!("exact")));
    assert_eq!(sized["values"]["a"], exact["value"]);
    let mut checked = 0;
    assert_covers(
        &sized["classes"],
        &sized["half_width"]["classes"],
        &exact["classes"],
        &mut checked,
    );
    assert!(checked > 4 && number(&sized["cost_lower_bound"]) < number(&sized["cost"]));
}

/// The proof would have to evaluate 2,500 servers, whose queue of patient customers is vast.
#[test]
fn a_proof_that_is_too_large_leaves_the_answer_of_the_search() {
    let folder = Folder::empty();
    let keys = "arrival_rate = 2500.5\ntarget_wait = 0\nmin_service_level = 0.9997";
    let patient = format!("{keys}\nmean_patience = 1e12");
    folder.write("group.toml", &apart(&[("a", patient.as_str())]));
    folder.write("pool.toml", &pooled(&class("a", keys)));
    let sized = folder.json("size group.toml --for groups");
    assert_eq!(sized["method"], "search");
    assert_eq!(sized["value"], folder.json("size pool.toml --for model.servers")["value"]);
}

/// The limit lets down fewer customers than a rough evaluation can count.
#[test]
fn a_strict_limit_is_met_by_the_servers_of_the_exact_pool() {
    let folder = Folder::empty();
    let keys = "arrival_rate = 10000.5\ntarget_wait = 0\nmin_service_level = 0.99999";
    folder.write("group.toml", &apart(&[("a", keys)]));
    folder.write("pool.toml", &pooled(&class("a", keys)));
    let sized = folder.json("size group.toml --for groups");
    assert_eq!(sized["value"], folder.json("size pool.toml --for model.servers")["value"]);
}

/// Waiting costs more than a customer brings. So each of two lone servers does best to take one at a
/// time, which caps can say and a reservation cannot. The searches are local, so both are offered
/// those caps as a start.
#[test]
fn a_search_over_two_kinds_of_rule_keeps_the_better() {
    let keys = "arrival_rate = 1\ncompletion_reward = 3\nholding_cost = 2";
    let text = apart(&[("a", keys), ("b", keys)]);
    let scenario = qr_models::Scenario::parse_general(text, &[("", ""); 0]).unwrap();
    let study = Study::of_facility(scenario.facility().unwrap(), scenario.rewards());
    let start = qr_control::Policy::caps(&[Some(1), Some(1)], None).unwrap();
    for (own, rival) in [(Rule::Reservation, Rule::Caps), (Rule::Caps, Rule::Reservation)] {
        let search = Search::new(own).with_start(&start).with_rival(rival, Some(start.clone()));
        let tuned = search.with_effort(0.005).run(&study).unwrap();
        assert!(tuned.policy.thresholds().is_none());
        // Each server is busy half the time, and then nets 3 − 2.
        let (gain, width) = (tuned.estimate.metrics.gain, tuned.estimate.half_width.gain);
        assert!((gain - 1.0).abs() <= 2.0 * width && width < 0.05, "{gain} ± {width}");
    }
}

#[test]
fn classes_of_one_negative_priority_have_a_product_form() {
    let folder = Folder::empty();
    let [below, usual] = [-1, 0].map(|priority| {
        let keys = format!("arrival_rate = 0.3\npriority = {priority}");
        folder.write("pool.toml", &pooled(&(class("a", &keys) + &class("b", &keys))));
        folder.json("evaluate pool.toml")
    });
    assert_eq!(below["classes"], usual["classes"]);
}

#[test]
fn faults_in_the_groups_name_their_cause() {
    let folder = Folder::of("groups");
    for (settings, status, words) in [
        (
            "group.all.serves=[\"english\"] group.german.serves=[\"english\"]",
            2,
            "no group serves class `german`",
        ),
        ("group.all.servers=0 group.french.servers=0", 2, "ever at work for class `french`"),
        ("group.all.serves=[\"germna\"]", 2, "did you mean `german`"),
        ("group.all.serves=[]", 2, "serves no class"),
        ("group.all.speed=0", 2, "a positive, finite number"),
        ("model.servers=5", 2, "take the place of"),
        ("model.routing=random", 2, "longest-idle"),
        ("class.french.timeout=1", 2, "cannot have a `timeout`"),
        ("period=[{length=1,servers=3}]", 2, "by group"),
        (
            "class.french.mean_patience=inf class.german.mean_patience=inf class.french.arrival_rate=7 class.german.arrival_rate=5",
            3,
            "classes `french`, `german` put a load of 1.0169 on the groups that serve them",
        ),
    ] {
        for command in ["evaluate", "simulate"] {
            let ran = folder.run(&format!(
                "{command} languages.toml --set {}",
                settings.replace(' ', " --set ")
            ));
            assert!(ran.status == Some(status) && ran.stderr.contains(words), "{}", ran.stderr);
        }
    }
}
