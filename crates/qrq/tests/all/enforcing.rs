//! From the commands to a gate or a proxy, and back. The Python tests run the real proxies.

use std::time::Duration;

use qr_core::FerrersSet;
use qr_gate::{Gate, Log, Rule};
use qrq::PolicySource;
use serde_json::json;

use crate::support::{Folder, assert_holds, workspace};

/// Holds the gate's reading of a file to `Policy`'s, and returns the file's kind.
fn assert_same_decisions(path: &std::path::Path) -> &'static str {
    let rule = Rule::load(path).unwrap();
    let policy = PolicySource::load(path).unwrap().for_own_classes().unwrap();
    assert_eq!(rule.class_names(), policy.class_names());
    let classes = rule.class_names().len();
    let side = 20_000f64.powf(1.0 / classes as f64).min(120.0) as u32;
    for x in FerrersSet::from_maximal(classes, &[vec![side; classes]]).unwrap().states() {
        for class in 0..classes {
            let expected = policy.inner().admission_probability(x, class);
            assert_eq!(rule.admission_probability(x, class), expected, "{}", path.display());
        }
    }
    policy.inner().kind_name()
}

#[test]
fn a_gate_loads_what_solve_and_replay_write() {
    let folder = Folder::new();
    folder.text("simulate call-centre.toml --steps 3000 --runs 1 --log calls.csv");
    let mut kinds = std::collections::BTreeSet::new();
    for line in [
        "solve call-centre.toml",
        "solve call-centre.toml --rule reservation",
        "solve call-centre.toml --set class.support.max_blocking=0.1",
        "solve link.toml --rule caps",
        "solve link.toml --rule reservation",
        "solve toy-path.toml",
        "solve erlang-a.toml",
        "replay calls.csv --rewards call-centre.toml --rule caps",
        "replay calls.csv --rewards call-centre.toml --rule reservation",
    ] {
        folder.text(&format!("{line} --out rule.toml"));
        kinds.insert(assert_same_decisions(&folder.path("rule.toml")));
        for proxy in ["haproxy", "nginx"] {
            let text = folder.text(&format!("export rule.toml --format {proxy} --nearest"));
            assert!(text.starts_with("# An admission rule"), "{line}");
        }
    }
    assert_eq!(Vec::from_iter(kinds), ["mask", "mixture", "reservation", "static"]);
}

#[test]
fn a_gate_loads_the_stored_rules() {
    for kind in ["caps", "latency", "levels", "reservation"] {
        let name = format!("crates/qrq/tests/format-1/a1d31f5/policy-{kind}.toml");
        assert_same_decisions(&workspace().join(name));
    }
}

#[test]
fn a_gate_gives_a_url_the_class_that_the_reader_of_logs_does() {
    let urls = [
        "/",
        "/a",
        "/b/1",
        "/b/c/1?d",
        "//%62/c",
        "/bc",
        "/c",
        "/healthz",
        "/b/health",
        "/ping",
        "/api/health",
    ];
    for lists in
        [["[]"; 3], ["['/']", "['/b/c', '/healthz']", "[]"], ["['/api']", "[]", "['/b/c']"]]
    {
        let folder = Folder::empty();
        let classes = ["a", "b", "ping"].iter().zip(lists);
        let rewards = classes
            .clone()
            .map(|(name, list)| format!("[[class]]\nname = '{name}'\npaths = {list}\n"));
        folder.write("rewards.toml", &rewards.collect::<String>());
        let paths: String =
            classes.map(|(name, list)| format!("paths.{name} = {list}\n")).collect();
        let rule = Rule::from_toml(format!("kind = 'static'\n{paths}")).unwrap();
        let rows: String = (1..).zip(urls).map(|(k, url)| format!("{url},{k},99\n")).collect();
        folder.write("log.csv", &format!("path,arrival,exit\n{rows}"));
        let read = folder.text("inspect log.csv --rewards rewards.toml --out -");
        let classed = (1..)
            .zip(urls)
            .filter_map(|(k, url)| Some(format!("{},{k},99,completed", rule.class_of(url)?)));
        assert_eq!(Vec::from_iter(read.lines().skip(1)), Vec::from_iter(classed), "{lists:?}");
    }
}

#[test]
fn a_gates_log_is_read_with_no_flags() {
    const NAME: &str = "=a \"é\", \\ b";
    let folder = Folder::empty();
    let rule =
        Rule::from_toml(format!("kind = 'reservation'\nbelow = {{ '{NAME}' = 2 }}")).unwrap();
    let ticks = std::sync::atomic::AtomicU64::new(1_736_154_000_000);
    let clock =
        move || Duration::from_millis(ticks.fetch_add(10, std::sync::atomic::Ordering::SeqCst));
    let log = Log::to_file(folder.path("gate.log")).unwrap();
    let gate = Gate::builder(rule).with_log(log).with_clock(clock).build();
    for _ in 0..50 {
        let [first, second, _] = [(); 3].map(|()| gate.admit(NAME));
        drop(first);
        second.unwrap().abandon();
    }
    assert!(gate.flush_log(Duration::from_secs(60)));
    let expected = json!({
        "arrivals": 150, "completed": 50, "abandoned": 50, "rejected": 50, "skipped": 0,
        "mean_sojourn": 0.03, "time_unit": "second", "classes": [{ "name": NAME }],
    });
    assert_holds(&folder.json("inspect gate.log"), &expected, [1e-6, 0.0]);
}

#[test]
fn what_a_proxy_cannot_enforce_is_refused_with_the_nearest_rule() {
    let folder = Folder::empty();
    let reservation = |keys: &str| format!("kind = 'reservation'\n{keys}");
    let fives = "widths = { a = 5, b = 5 }";
    let cases = [
        (
            "nginx",
            reservation("below = { a = 7.6, b = 2.4 }"),
            "toss a coin",
            reservation("below = { a = 8, b = 2 }"),
        ),
        (
            "nginx",
            reservation("admit = { b = [0, 1, 1, 0.4] }"),
            "list of levels",
            reservation("below = { b = 3 }"),
        ),
        (
            "nginx",
            reservation("below = { a = 70000, b = 2 }"),
            "65,535",
            reservation("below = { b = 2 }"),
        ),
        (
            "nginx",
            reservation("below = { b = 12 }\nwidths = { a = 1, b = 5 }"),
            "wider",
            reservation(&format!("below = {{ b = 12 }}\n{fives}")),
        ),
        (
            "nginx",
            "kind = 'mask'\nmax_level = 12\nwidths = { a = 1, b = 5 }".into(),
            "wider",
            "kind = 'mask'\nmaximal = [[12, 2]]\nmax_total = 2".into(),
        ),
        (
            "haproxy",
            "kind = 'mask'\nmaximal = [[5, 1], [2, 4]]".into(),
            "neither caps nor",
            "kind = 'mask'\nmaximal = [[5, 4]]\nmax_total = 6".into(),
        ),
        (
            "haproxy",
            "kind = 'decentralized'\nadmit = { b = [1, 0.6, 0.3] }".into(),
            "neither caps nor",
            "kind = 'mask'\nmaximal = [[inf, 2]]".into(),
        ),
    ];
    for (proxy, rule, cause, nearest) in cases {
        let export = |rule: &str, flag: &str| {
            folder.pipe(
                &format!("export - --format {proxy} {flag}"),
                &format!("classes = ['a', 'b']\n{rule}"),
            )
        };
        let (refused, rounded, expected) =
            (export(&rule, ""), export(&rule, "--nearest"), export(&nearest, ""));
        assert_eq!((refused.status, refused.stdout.as_str()), (Some(2), ""), "{rule}");
        assert!(
            refused.stderr.contains(cause) && refused.stderr.contains("--nearest"),
            "{}",
            refused.stderr
        );
        let words: Vec<_> =
            expected.stdout.lines().filter_map(|line| line.strip_prefix("#   ")).collect();
        assert!(
            !words.is_empty() && words.iter().all(|rule| refused.stderr.contains(rule)),
            "{}",
            refused.stderr
        );
        assert_eq!(rounded.stdout, expected.stdout);
        assert!(rounded.stderr.contains("so this is the nearest rule"));
    }
}

#[test]
fn an_export_says_what_is_missing_or_misplaced() {
    let folder = Folder::new();
    folder.write("rule.toml", "kind = 'reservation'\nbelow = { support = 11 }");
    folder.write("nul.toml", "kind = 'reservation'\nbelow = { a = 1 }\npaths = { a = ['/%00'] }");
    folder.write(
        "words.toml",
        "kind = 'microstate-table'\nclasses = ['a']\nstates = ['0']\nadmit = [[0]]",
    );
    for (line, status, said) in [
        ("rule.toml --format haproxy", 0, "a class that it never names is not counted"),
        ("rule.toml --format nginx", 0, "taken to be those for `/support/`"),
        ("call-centre.toml --policy rule.toml --format haproxy", 0, "class `sales` has no `paths`"),
        ("rule.toml", 2, "give --format haproxy or --format nginx"),
        ("call-centre.toml --format nginx", 2, "this is a scenario"),
        ("call-centre.toml --nearest", 2, "drop --nearest"),
        ("rule.toml --format nginx --minimize", 2, "that of a proxy"),
        ("rule.toml --format nginx --set below.support=3", 2, "drop --set"),
        ("nul.toml --format haproxy", 2, "no control character"),
        ("words.toml --format haproxy --nearest", 2, "--rule caps"),
    ] {
        let ran = folder.run(&format!("export {line}"));
        assert!(ran.status == Some(status) && ran.stderr.contains(said), "{line}\n{}", ran.stderr);
    }
}
