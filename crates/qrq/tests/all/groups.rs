//! Servers with skills, from the scenario to the staffing.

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
