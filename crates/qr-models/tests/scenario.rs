//! Reading scenario files.

use qr_models::{Example, MAX_SCENARIO_BYTES, RewardSheet, Scenario};

fn text(name: &str) -> &'static str {
    Example::named(name).unwrap().text()
}

#[test]
fn there_is_an_example_of_each_kind() {
    let kinds: std::collections::BTreeSet<String> = Example::all()
        .iter()
        .map(|example| Scenario::parse(example.text()).unwrap().kind().into())
        .collect();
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
fn a_reward_sheet_needs_no_model() {
    assert_eq!(
        RewardSheet::parse("[[class]]\nname = 'a'\nholding_cost = 2").unwrap().rewards().rate(&[3]),
        -6.0
    );
    assert!(
        RewardSheet::parse("[[class]]\nname = 'a'\nholding_cots = 2")
            .unwrap_err()
            .mend()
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
                    Scenario::parse([&lines[..k], &[&damaged], &lines[k + 1..]].concat().join("\n"))
                {
                    assert!(!error.cause().is_empty() && !error.mend().is_empty());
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
    errors.extend(
        [Vec::new(), vec![b'#'; MAX_SCENARIO_BYTES + 1], vec![0; 9]]
            .map(|bytes| Scenario::parse(bytes).unwrap_err()),
    );
    insta::assert_snapshot!(errors.iter().map(|error| format!("{error}\n\n")).collect::<String>());
}
