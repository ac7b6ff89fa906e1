//! Promises about delay, and the capacity that they need.

use serde_json::Value;

use crate::support::{Folder, assert_holds, number};

const SIZE: &str = "size erlang-c.toml --for model.servers";

#[test]
fn every_command_prints_its_expected_values() {
    let folder = Folder::of("delays");
    let cases: Vec<Value> = serde_json::from_str(&folder.read("expected.json")).unwrap();
    for case in cases {
        let words: Vec<String> = serde_json::from_value(case["command"].clone()).unwrap();
        println!("{words:?}");
        assert_holds(&folder.json(&words.join(" ")), &case["json"], [1e-7, 1e-10]);
    }
}

/// The exact delays and loads of each kind lie in the intervals of the simulator, which shares no
/// code with them.
#[test]
fn exact_delays_and_loads_agree_with_simulation() {
    let folder = Folder::new();
    let (mut compared, mut covered) = (0, 0);
    for name in [
        "call-centre",
        "adversarial",
        "matching-market",
        "custom-rate",
        "link",
        "shared-server",
        "web-service",
    ] {
        let classes = qrq::Scenario::example(name).unwrap().class_names().unwrap();
        let targets: String = classes
            .iter()
            .map(|class| {
                format!(" --set class.{class}.deadline=1.5 --set class.{class}.target_wait=0.5")
            })
            .collect();
        let room = if name == "call-centre" { 20 } else { 4 };
        let line =
            format!("{name}.toml --set model.max_total={room}{targets} --quantiles 0.5,0.95");
        let (exact, estimate) = (
            folder.json(&format!("evaluate {line}")),
            folder.json(&format!("simulate {line} --steps 3e4")),
        );
        let metrics = [
            "on_time",
            "service_level",
            "wait_probability",
            "mean_wait",
            "sojourn_quantiles/0",
            "sojourn_quantiles/1",
            "wait_quantiles/1",
        ];
        let of_classes = (0..classes.len())
            .flat_map(|class| metrics.map(|metric| format!("/classes/{class}/{metric}")));
        let of_loads = [
            "servers/0/utilization",
            "links/0/utilization",
            "stations/0/utilization",
            "stations/1/mean_number",
        ];
        for place in of_classes.chain(of_loads.map(|place| format!("/{place}"))) {
            let [exact, mean, width] = [&exact, &estimate, &estimate["half_width"]]
                .map(|json| json.pointer(&place)?.as_f64());
            assert_eq!(exact.is_some(), mean.is_some(), "{name} {place}");
            let Some(error) = exact.zip(mean).map(|(exact, mean)| (exact - mean).abs()) else {
                continue;
            };
            assert!(
                error <= 2.5 * width.unwrap() + 1e-9,
                "{name} {place}: {exact:?}, {mean:?} ± {width:?}"
            );
            compared += 1;
            covered += usize::from(error <= width.unwrap() + 1e-9);
        }
    }
    assert!(compared > 80 && covered * 100 >= compared * 85, "{covered} of {compared}");
}

#[test]
fn allowances_and_costs_give_what_a_sweep_shows() {
    let folder = Folder::of("delays");
    assert_eq!(folder.json(&format!("{SIZE} --shrinkage 0.3"))["value"], 20);
    assert_eq!(folder.json(&format!("{SIZE} --max-utilization 0.625"))["value"], 16);
    let points = folder
        .json("sweep two-tiers.toml --vary model.servers=40:90:1 --rule reservation")["points"]
        .take();
    let net = |point: &Value| Some(point["gain"].as_f64()? - 0.5 * number(&point["model.servers"]));
    let best = points
        .as_array()
        .unwrap()
        .iter()
        .max_by(|a, b| net(a).partial_cmp(&net(b)).unwrap())
        .unwrap();
    let sized =
        folder.json("size two-tiers.toml --for model.servers --control --cost 0.5 --out rule.toml");
    assert_eq!(number(&sized["value"]), number(&best["model.servers"]));
    let under = folder.json(&format!(
        "evaluate two-tiers.toml --policy rule.toml --set model.servers={}",
        sized["value"]
    ));
    assert_holds(&under["gain"], &best["gain"], [1e-9, 0.0]);
}

/// On a link, a unit more can let in a wide call that blocks the narrow ones.
#[test]
fn the_least_value_is_found_where_limits_are_not_monotone() {
    let folder = Folder::empty();
    folder.write("link.toml", "
        model = { kind = 'loss' }
        link = [{ name = 'trunk', capacity = 1 }]
        class = [
          { name = 'narrow', arrival_rate = 1, service_rate = 1, demand = { trunk = 1 }, max_blocking = 0.004 },
          { name = 'wide', arrival_rate = 3, service_rate = 1, demand = { trunk = 6 } },
        ]");
    let meets = |capacity: u32| {
        let evaluated =
            folder.json(&format!("evaluate link.toml --set link.trunk.capacity={capacity}"));
        number(&evaluated["classes"][0]["blocking"]) <= 0.004
    };
    let least = (1..).find(|&capacity| meets(capacity)).unwrap();
    assert!(!meets(least + 1));
    assert_eq!(folder.json("size link.toml --for link.trunk.capacity")["value"], least);
}

#[test]
fn a_target_that_no_capacity_meets_is_an_error() {
    let folder = Folder::of("delays");
    for limit in ["min_on_time=0.9 --set class.calls.deadline=1", "min_service_level=1"] {
        for control in ["", "--control"] {
            let ran = folder.run(&format!("{SIZE} {control} --set class.calls.{limit}"));
            assert!(
                ran.status == Some(3) && ran.stderr.contains("no value of `model.servers`"),
                "{}",
                ran.stderr
            );
        }
    }
}

#[test]
fn limits_that_conflict_are_named() {
    let ran = Folder::of("delays").run("solve two-tiers.toml --set model.servers=30 --json");
    let unanswered: Value = serde_json::from_str(&ran.stdout).unwrap();
    assert_eq!(ran.status, Some(3));
    assert!(
        unanswered["conflict"]
            .as_array()
            .unwrap()
            .iter()
            .any(|limit| limit["min_service_level"] == 0.9)
    );
}

#[test]
fn a_forecast_is_read_as_people_save_it() {
    let folder = Folder::of("delays");
    let text = "Week 3\r\nZeit;Calls;Notiz\r\n=08:00;0;\r\nMärz;105,0;x\r\nTotal;105;\r\n";
    let bytes: Vec<u8> =
        [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    std::fs::write(folder.path("week.csv"), bytes).unwrap();
    let csv = folder.text(&format!("{SIZE} --forecast week.csv --per 30 --report week.html"));
    let starts: Vec<String> =
        csv.lines().map(|line| line.split(',').take(2).collect::<Vec<_>>().join(",")).collect();
    assert_eq!(starts, ["period,value", "'=08:00,0", "März,14"]);
    assert!(folder.read("week.html").contains("Capacity by period"));
    folder.write("bad.csv", "period,calls\n08:00,3\n08:30,-1\n");
    let ran = folder.run(&format!("{SIZE} --forecast bad.csv"));
    assert!(ran.status == Some(2) && ran.stderr.contains("bad.csv, line 3"));
}

#[test]
fn a_class_with_no_calls_in_a_period_is_promised_nothing() {
    let folder = Folder::of("delays");
    folder.write("night.csv", "period,b,a\nnight,5.25,0\nday,5.25,5.25\n");
    let periods =
        folder.json("size two-tiers.toml --for model.servers --forecast night.csv")["periods"]
            .take();
    assert_eq!((&periods[0]["value"], &periods[1]["value"]), (&1.into(), &60.into()));
}

#[test]
fn what_cannot_be_sized_is_refused() {
    let folder = Folder::new();
    for (line, status, words) in [
        ("shifts.toml --for model.service_rate --cost 1", 2, "has no effect"),
        ("service-levels.toml --for class.sales.arrival_rate", 2, "no capacity"),
        ("service-levels.toml --for model.max_total --set model.servers=5", 3, "no value"),
    ] {
        let ran = folder.run(&format!("size {line}"));
        assert!(ran.status == Some(status) && ran.stderr.contains(words), "{}", ran.stderr);
    }
}

#[test]
fn periods_with_their_own_servers_are_sized_one_by_one() {
    let folder = Folder::empty();
    let class =
        "class = [{ name = 'a', arrival_rate = 1, target_wait = 0.25, min_service_level = 0.8 }]";
    let steady = format!("model = {{ kind = 'multi-server', service_rate = 0.2 }}\n{class}");
    folder.write("steady.toml", &steady);
    folder.write(
        "day.toml",
        &format!(
            "{steady}\nperiod = [
              {{ name = 'night', length = 9, servers = 3, arrival_rates = {{ a = 0.5 }} }},
              {{ name = 'day', length = 15, servers = 7, arrival_rates = {{ a = 4 }} }},
            ]"
        ),
    );
    let sized = folder.json("size day.toml --for model.servers --out plan.csv");
    for (k, rate) in [0.5, 4.0].into_iter().enumerate() {
        let line =
            format!("size steady.toml --for model.servers --set class.a.arrival_rate={rate}");
        assert_eq!(sized["periods"][k]["value"], folder.json(&line)["value"]);
    }
    assert!(folder.read("plan.csv").contains("night,5,"));
}

#[test]
fn a_scenario_with_nothing_at_stake_is_told_what_to_add() {
    let solved = Folder::of("delays").json("solve shared-cores.toml");
    assert!(solved["warnings"][0].as_str().unwrap().contains("`completion_reward`"));
}
