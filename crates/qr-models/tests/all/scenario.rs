//! Reading scenario files.

use qr_models::{Example, MAX_SCENARIO_BYTES, RewardSheet, Scenario, ScenarioFile, Setting};

fn text(name: &str) -> &'static str {
    Example::named(name).unwrap().text()
}

fn read(text: &str) -> Result<Scenario, qr_core::InputError> {
    ScenarioFile::parse(text)?.scenario()
}

#[test]
fn there_is_an_example_of_each_kind() {
    let kinds: std::collections::BTreeSet<String> =
        Example::all().iter().map(|example| read(example.text()).unwrap().kind().into()).collect();
    assert_eq!(kinds.len(), 7);
}

#[test]
fn encodings_and_line_ends_do_not_matter() {
    let clean = text("link").replace("voice", "téléphone").replace("video", "映像");
    let windows = clean.replace('\n', "\r\n");
    let wide = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{windows}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{windows}").into_bytes();
    for bytes in [
        marked,
        wide("\u{feff}", u16::to_le_bytes),
        wide("\u{feff}", u16::to_be_bytes),
        wide("", u16::to_le_bytes),
    ] {
        let scenario = Scenario::parse(bytes).unwrap();
        assert_eq!(scenario.class_names(), ["téléphone", "映像"]);
        assert_eq!(scenario.model().arrival_rates(), [6.0, 0.8]);
    }
}

#[test]
fn settings_reach_into_named_tables() {
    let settings = [
        ("class.v.1.arrival_rate", "1e1"),
        ("link.uplink.capacity", "4"),
        ("class.video.demand.uplink", "2"),
        ("class.video.max", "1"),
    ];
    let scenario = Scenario::parse_with(text("link").replace("voice", "v.1"), &settings).unwrap();
    assert_eq!(scenario.model().arrival_rates()[0], 10.0);
    assert_eq!(
        [[2, 1], [3, 1], [0, 2]].map(|x| scenario.model().contains(&x)),
        [true, false, false]
    );
}

#[test]
fn paths_reach_periods_laws_and_names_with_dots() {
    let odd = text("shifts").replace("\"gold\"", "\"top v.1\"").replace("gold =", "'top v.1' =");
    let mut file = ScenarioFile::parse(odd).unwrap();
    file.remove("period.night.arrival_rates.top v.1").unwrap();
    assert_eq!(file.get("period.3.arrival_rates.top v.1").unwrap(), None);
    for (path, value) in [
        ("period.2.servers", "7.4"),
        ("period.morning.arrival_rates.top v.1", "2"),
        ("period.3.arrival_rates.\"top v.1\"", "0.5"),
        ("class.top v.1.service.cv", "0"),
        ("class.1.patience.quantiles.4", "30"),
    ] {
        file.set(path, value).unwrap();
        assert_eq!(file.get(path).unwrap(), Some(Setting::Number(value.parse().unwrap())));
    }
    assert_eq!(file.get("period").unwrap(), Some(Setting::List(3)));
    assert!(file.get("class.silver.max").is_err());
    let scenario = file.scenario().unwrap();
    let facility = scenario.facility().unwrap();
    let periods = facility.periods.iter().map(|period| (period.servers, period.arrival_rates[0]));
    assert_eq!(periods.collect::<Vec<_>>(), [(12.0, 2.0), (7.4, 0.8), (2.0, 0.5)]);
    assert_eq!(facility.classes[0].service, qr_core::Law::Constant { mean: 4.0 });
    assert_eq!(facility.classes[0].patience.as_ref().unwrap().mean(), 20.5 / 3.0);
}

#[test]
fn promises_are_read_with_or_without_a_model() {
    let scenario = Scenario::parse(text("latency")).unwrap();
    let [checkout, browse] = scenario.promises() else { panic!("two classes") };
    assert_eq!((checkout.deadline, checkout.min_on_time), (Some(0.5), Some(0.99)));
    assert_eq!((browse.late_cost, browse.limits().count()), (1.0, 0));
    let support = RewardSheet::parse(text("service-levels")).unwrap().promises()[1];
    assert_eq!(
        (support.target_wait, support.min_service_level, support.max_blocking),
        (Some(1.0), Some(0.7), Some(0.25))
    );
}

#[test]
fn a_mean_stands_for_its_rate_everywhere() {
    for (name, rate_path, mean_path) in [
        ("call-centre", "model.service_rate", "model.mean_service"),
        ("call-centre", "model.abandonment_rate", "model.mean_patience"),
        ("link", "class.1.service_rate", "class.1.mean_service"),
        ("shared-server", "class.1.service_rate", "class.1.mean_service"),
        ("storage-cluster", "server.1.rate", "server.1.mean_service"),
        ("storage-cluster", "class.1.abandonment_rate", "class.1.mean_patience"),
        ("matching-market", "class.1.abandonment_rate", "class.1.mean_patience"),
        ("web-service", "class.1.service_rates", "class.1.mean_service"),
    ] {
        let weights = |path: &str, value: &str| {
            let mut file = ScenarioFile::parse(text(name)).unwrap();
            file.remove(rate_path).unwrap();
            let by_station = format!("{{ cpu = {value}, disk = {value} }}");
            file.set(path, if name == "web-service" { &by_station } else { value }).unwrap();
            let model = file.scenario().unwrap().shared_model();
            let keep = |x: &[u32]| x.iter().sum::<u32>() < 15 && model.contains(x);
            model.measure(&qr_core::FerrersSet::new(model.classes(), keep).unwrap()).unwrap()
        };
        assert_eq!(weights(rate_path, "0.125"), weights(mean_path, "8"), "{mean_path}");
        assert_ne!(weights(rate_path, "8"), weights(mean_path, "8"), "{mean_path}");
    }
}

#[test]
fn a_reward_sheet_needs_no_model() {
    assert_eq!(
        RewardSheet::parse("[[class]]\nname = 'a'\nholding_cost = 2").unwrap().rewards().rate(&[3]),
        -6.0
    );
    assert!(
        RewardSheet::parse("[[class]]\nname = 'a'\nholding_cots = 2")
            .unwrap_err()
            .hint()
            .contains("holding_cost")
    );
}

#[test]
fn no_damage_to_a_file_causes_a_panic() {
    for example in Example::all() {
        let lines: Vec<&str> = example.text().lines().collect();
        for (k, line) in lines.iter().enumerate().filter(|(_, line)| !line.starts_with('#')) {
            let key = line.split('=').next().unwrap();
            for value in
                ["", "0", "-1", "nan", "1e300", "4294967296", "''", "[]", "{}", "[[1]]", "true"]
            {
                let damaged =
                    if value.is_empty() { String::new() } else { format!("{key}= {value}") };
                if let Err(error) =
                    read(&[&lines[..k], &[&damaged], &lines[k + 1..]].concat().join("\n"))
                {
                    assert!(!error.cause().is_empty() && !error.hint().is_empty());
                }
            }
        }
    }
}

#[test]
fn snapshot_of_errors() {
    let mistakes = [
        ("link", "arrival_rate = 6", "arrival_rate = -6"),
        ("link", "service_rate = 0.2", "service_rate = inf"),
        ("link", "arrival_rate = 6", "arival_rate = 6"),
        ("link", "arrival_rate = 6", "arrival_rate = \"6\""),
        ("link", "arrival_rate = 0.8", "arrival_rate = 0,8"),
        ("link", "arrival_rate = 6", ""),
        ("link", "\"video\"", "\"voice\""),
        ("link", "uplink = 5", "uplnik = 5"),
        ("link", "\"loss\"", "\"los\""),
        ("link", "capacity = 30", "capacity = 2.5"),
        ("link", "admission_reward = 25", "abandonment_rate = 1"),
        ("link", "format = 1", "format = 2"),
        ("call-centre", "rejection_cost = 2", "service_rate = 2"),
        ("storage-cluster", "[\"disk-1\", \"disk-2\"]\nabandonment_rate = 1", "[]"),
        ("storage-cluster", "[\"ssd\"", "[\"sdd\""),
        ("matching-market", "[\"commuter\", \"traveller\"]", "[\"commuter\"]"),
        ("web-service", "disk = 0.3, remote = 0.3", "disk = 0.8, remote = 0.3"),
        ("web-service", "cpu = { disk = 0.4 }", "cpu = { disk = 1 }"),
        ("web-service", "cpu = 8, disk = 10", "cpu = 8"),
        ("custom-rate", "sqrt(a + b)", "sqtr(a + b)"),
        ("custom-rate", "sqrt(a + b)", "1 / (a + b)"),
        ("toy-corner", "state = [5, 0]", "state = [5]"),
        ("call-centre", "servers = 12", "servers = 12\nmean_service = 5"),
        ("service-levels", "mean_patience = 4", "mean_patience = 4\nabandonment_rate = 0"),
        ("service-levels", "mean_service = 5", "service = 5"),
        ("service-levels", "mean_service = 5", ""),
        ("service-levels", "target_wait = 1", ""),
        ("service-levels", "min_service_level = 0.9", "min_service_level = 90"),
        ("latency", "deadline = 1\n", ""),
        ("latency", "late_cost = 1", "priority = 1"),
        ("web-service", "entry = { cpu = 1 }", "mean_service = { cpu = 1 }"),
        ("shifts", "format = 1", ""),
        ("shifts", "priority = 1", "priority = 0.5"),
        ("shifts", "\"lognormal\"", "\"log-normal\""),
        ("shifts", "\"lognormal\"", "\"constant\""),
        ("shifts", ", cv = 1.2", ""),
        ("shifts", "1.5, 4, 20", "4, 1.5, 20"),
        ("shifts", "0, 1.5, 4, 20", "0, 0"),
        ("shifts", "length = 240", "length = 0"),
        ("shifts", "servers = 12", ""),
        ("shifts", "gold = 1.2", "glod = 1.2"),
        ("shifts", ", standard = 0 ", " "),
    ];
    let mut errors: Vec<_> = mistakes
        .iter()
        .map(|(name, right, wrong)| {
            Scenario::parse(text(name).replacen(right, wrong, 1)).unwrap_err()
        })
        .collect();
    errors.push(Scenario::parse_with(text("link"), &[("class.vidoe.max", "1")]).unwrap_err());
    errors.push(Scenario::parse_with(text("link"), &[("model.max_totl", "1")]).unwrap_err());
    errors.push(
        Scenario::parse_with(text("custom-rate"), &[("model.rate", "(".repeat(65))]).unwrap_err(),
    );
    errors.push(Scenario::parse_with(text("shifts"), &[("period.0.servers", "1")]).unwrap_err());
    let idle = [("period.1.arrival_rates.standard", "0"), ("period.2.arrival_rates.standard", "0")];
    errors.push(Scenario::parse_with(text("shifts"), &idle).unwrap_err());
    errors.extend(
        [Vec::new(), vec![b'#'; MAX_SCENARIO_BYTES + 1], vec![0; 9]]
            .map(|bytes| Scenario::parse(bytes).unwrap_err()),
    );
    insta::assert_snapshot!(errors.iter().map(|error| format!("{error}\n\n")).collect::<String>());
}
