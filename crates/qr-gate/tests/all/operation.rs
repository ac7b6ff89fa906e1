//! Permits, dry runs, new rules and counters.

use qr_gate::Gate;

use crate::{counters, shop};

#[test]
fn a_permit_ends_once_however_it_ends() {
    let gate = Gate::from_toml(shop(1.0, 1.0)).unwrap();
    drop(gate.admit("browse").unwrap());
    gate.admit("browse").unwrap().abandon();
    let moved = gate.admit("browse").unwrap();
    std::thread::spawn(move || drop(moved)).join().unwrap();
    let panicked = std::panic::catch_unwind(|| {
        let _permit = gate.admit("browse").unwrap();
        panic!("in a handler");
    });
    let browse = counters(&gate, "browse");
    assert!(panicked.is_err());
    assert_eq!((browse.admitted, browse.completed, browse.abandoned), (4, 2, 2));
}

#[test]
fn a_request_of_no_class_passes_and_takes_no_room() {
    let gate = Gate::from_toml(shop(1.0, 1.0)).unwrap();
    let _probes = [gate.admit("probe").unwrap(), gate.admit_path("/healthz").unwrap()];
    let _page = gate.admit("browse").unwrap();
    assert!(gate.admit_path("/healthz").is_some() && gate.admit_path("/shoes").is_none());
    assert_eq!(gate.counters().unclassified, 3);
}

#[test]
fn a_dry_run_counts_what_the_rule_would_refuse() {
    let gate = Gate::from_toml(shop(2.0, 1.0)).unwrap();
    gate.set_dry_run(true);
    let mut pages: Vec<_> = (0..4).map(|_| gate.admit("browse").unwrap()).collect();
    // In earnest only one page would be in flight, which leaves room for a checkout.
    drop(gate.admit("checkout").unwrap());
    assert_eq!(counters(&gate, "checkout").would_refuse, 0);
    pages.pop();
    let browse = counters(&gate, "browse");
    assert_eq!((browse.in_flight(), browse.would_refuse, browse.refused), (3, 3, 0));

    gate.set_dry_run(false);
    drop(pages.remove(0));
    assert!(gate.admit("checkout").is_none());
    pages.pop();
    assert!(gate.admit("checkout").is_some() && gate.admit("browse").is_none());
    pages.clear();
    assert!(gate.admit("browse").is_some());
}

#[test]
fn requests_in_flight_count_towards_a_new_rule_by_name() {
    let gate = Gate::from_toml(shop(9.0, 9.0)).unwrap();
    let mut pages: Vec<_> = (0..3).map(|_| gate.admit("browse").unwrap()).collect();
    let order = gate.admit("checkout").unwrap();
    let caps = "kind = 'mask'\nclasses = ['browse', 'search']\nmaximal = [[2, 1]]";
    gate.reload_toml(caps).unwrap();
    pages.pop();
    assert!(gate.admit("browse").is_none());
    pages.pop();
    assert!(gate.admit("browse").is_some() && gate.admit("search").is_some());

    // A class that is dropped and comes back still has its request.
    assert_eq!(counters(&gate, "checkout").in_flight(), 1);
    gate.reload_toml(shop(2.0, 2.0)).unwrap();
    assert!(gate.admit("checkout").is_none() && gate.counters().class("search").is_none());
    drop(order);
    assert!(gate.admit("checkout").is_some());
}

#[test]
fn rules_with_ever_new_classes_take_no_more_memory() {
    let gate = Gate::from_toml(shop(1.0, 1.0)).unwrap();
    let swap = |number: u32| {
        gate.reload_toml(format!("kind = 'static'\nclasses = ['c{number}']")).unwrap();
        gate.admit(&format!("c{number}"))
    };
    let mut held = swap(1000);
    let memory = allocation_counter::measure(|| (1001..3000).for_each(|k| held = swap(k)));
    assert!(memory.bytes_current < 1000, "{memory:?}");
    assert_eq!(gate.counters().classes.len(), 1);
}

#[test]
fn a_bad_file_leaves_the_old_rule_in_force() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rule.toml");
    std::fs::write(&path, shop(1.0, 0.0)).unwrap();
    let gate = Gate::load(&path).unwrap();
    std::fs::write(&path, shop(1.0, -5.0)).unwrap();
    let error = gate.reload(&path).unwrap_err();
    assert_eq!((error.file(), error.line()), (path.to_str(), Some(3)));
    assert!(gate.reload(folder.path().join("missing.toml")).is_err());
    assert!(gate.admit("browse").is_none());

    std::fs::write(&path, shop(1.0, 1.0)).unwrap();
    gate.reload(&path).unwrap();
    assert!(gate.admit("browse").is_some());
    assert_eq!((gate.counters().reloads, gate.counters().failed_reloads), (1, 2));
}

#[test]
fn prometheus_gets_each_counter_with_names_as_text() {
    let text = r#"kind = "reservation"
        below = { "a\"} 9\n\\" = 1 }"#;
    let gate = Gate::from_toml(text).unwrap();
    let _permits = [(); 3].map(|()| gate.admit("a\"} 9\n\\"));
    let page = gate.counters().to_prometheus();
    let lines: Vec<&str> = page.lines().collect();
    for expected in [
        "# TYPE qrq_gate_in_flight gauge",
        r#"qrq_gate_in_flight{class="a\"} 9\n\\"} 1"#,
        "# TYPE qrq_gate_refused_total counter",
        r#"qrq_gate_refused_total{class="a\"} 9\n\\"} 2"#,
        "qrq_gate_dropped_log_lines_total 0",
    ] {
        assert!(lines.contains(&expected), "{expected}\n{page}");
    }
    assert!(lines.iter().all(|line| line.starts_with("# ") || line.starts_with("qrq_gate_")));
}
