//! Systems of ordinary size, against the values of a separate implementation.

use qr_control::{Error, Policy, evaluate, pool};
use qr_models::Scenario;

use super::{case, promise};
use crate::support::assert_close;

#[test]
fn every_pool_reaches_its_values() {
    let expected = case("large/expected.json");
    let entries: Vec<_> =
        expected.split('}').filter_map(|entry| entry.split('"').nth(1).zip(Some(entry))).collect();
    assert_eq!(entries.len(), 9);
    for (name, entry) in entries {
        let value = |key: &str| {
            let text = entry.split_once(&format!("\"{key}\":"))?.1;
            text.split(',').next()?.trim().parse::<f64>().ok()
        };
        let scenario = Scenario::parse(case(&format!("large/{name}.toml"))).unwrap();
        let (model, rewards) = (scenario.model(), scenario.rewards());
        match (evaluate(model, rewards, &Policy::admit_all()), value("admit_all_gain")) {
            (Ok(found), Some(gain)) => assert_close(found.metrics.gain, gain, 1e-11),
            (Err(Error::Core(qr_core::Error::Unstable(_))), None) => {}
            other => panic!("{name}: {other:?}"),
        }
        if let Some(gain) = value("optimal_gain") {
            let best = pool::best_by_level(model, rewards, &[]).unwrap();
            assert!(best.proved && best.solution.policy.thresholds().is_some(), "{name}");
            assert_close(best.solution.metrics.gain, gain, 1e-11);
        }
        assert!(pool::can_search_caps(model, rewards, &[]));
        let caps = pool::best_caps(model, rewards, &[]).unwrap().solution;
        assert!(
            caps.metrics.gain >= value("caps_gain").unwrap() * (1.0 - 1e-11),
            "{name}: {caps:?}"
        );
        assert_close(caps.gain_bounds.upper, value("upper_bound").unwrap(), 1e-11);
        assert_eq!(evaluate(model, rewards, &caps.policy).unwrap().metrics, caps.metrics);
    }
}

#[test]
fn the_best_rule_need_not_be_thresholds() {
    let scenario = Scenario::parse(case("large/no-threshold.toml")).unwrap();
    let best = pool::best_by_level(scenario.model(), scenario.rewards(), &[]).unwrap();
    assert!(best.proved && best.solution.policy.thresholds().is_none());
    assert!((best.solution.metrics.gain - 1.231_118_0).abs() < 5e-8);
}

#[test]
fn two_tiers_need_46_agents_under_control() {
    let promises = [
        promise(|a| (a.target_wait, a.min_service_level) = (Some(0.25), Some(0.9))),
        promise(|b| (b.target_wait, b.max_blocking) = (Some(1.0), Some(0.3))),
    ];
    let centre = |servers: u32| {
        let queue = qr_models::MultiServer::new([5.25; 2], servers, 0.2).unwrap();
        queue.with_abandonment(0.25).unwrap()
    };
    let rewards = qr_core::Rewards::default()
        .with_completion_rewards([40.0, 8.0])
        .with_abandonment_costs([10.0; 2])
        .with_rejection_costs([2.0; 2])
        .with_holding_costs([0.2; 2]);
    let feasible = |&servers: &u32| {
        pool::best_by_level_if_feasible(&centre(servers), &rewards, &promises).unwrap().is_some()
    };
    assert_eq!((1..70).filter(feasible).collect::<Vec<_>>(), (46..70).collect::<Vec<_>>());
    let best = pool::best_by_level(&centre(48), &rewards, &promises).unwrap();
    assert!(best.proved && best.solution.policy.thresholds().is_some());
    assert_close(best.solution.metrics.gain, 224.666_477_643_427_75, 1e-9);
    let Err(Error::Infeasible(conflict)) = pool::best_by_level(&centre(45), &rewards, &promises)
    else {
        panic!("45 agents are too few");
    };
    assert_eq!(conflict.classes, [0, 1]);
}
