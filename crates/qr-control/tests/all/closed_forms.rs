//! Textbook formulas for each kind of model, most of them on unbounded spaces.

use qr_control::{Error, Metrics, Policy, evaluate};
use qr_core::{Capacity, ProductForm, Rewards};
use qr_models::{
    Loss, Matching, MultiServer, Network, OrderIndependent, PhaseType, ProcessorSharing,
    Redundancy, Route, Routing, Scenario, Station, Whittle,
};

use crate::policies::balanced_policies;
use crate::support::{KINDS, any_rewards, assert_close, rng, scenario_text};

fn metrics(model: &dyn ProductForm) -> Metrics {
    evaluate(model, &Rewards::default(), &Policy::admit_all()).unwrap().metrics
}

fn erlang_b(load: f64, lines: u32) -> f64 {
    (1..=lines).fold(1.0, |blocking, k| load * blocking / (f64::from(k) + load * blocking))
}

#[test]
fn processor_sharing_near_saturation() {
    let found = metrics(&ProcessorSharing::new([0.3, 0.6, 1.596], [1.0, 2.0, 4.0], 1).unwrap());
    assert_close(found.empty_probability, 0.001, 1e-10);
    assert_close(found.classes[2].mean_sojourn.unwrap(), 0.25 / 0.001, 1e-10);
}

#[test]
fn erlang_b_c_and_a() {
    assert_close(
        metrics(&Loss::new([9_900.0], [1.0]).unwrap().with_link(10_000, [1]).unwrap()).classes[0]
            .blocking,
        erlang_b(9_900.0, 10_000),
        1e-11,
    );
    let queue = MultiServer::new([95.0], 100, 1.0).unwrap();
    assert_close(
        metrics(&Capacity::default().with_max_total(100).apply(&queue).unwrap()).classes[0]
            .blocking,
        erlang_b(95.0, 100),
        1e-12,
    );
    let waits = erlang_b(95.0, 100) / (1.0 - 0.95 * (1.0 - erlang_b(95.0, 100)));
    assert_close(metrics(&queue).classes[0].mean_number, 95.0 + waits * 0.95 / 0.05, 1e-11);
    // With patience equal to the service time, the number present is Poisson.
    assert_close(
        metrics(&queue.with_abandonment(1.0).unwrap()).classes[0].mean_number,
        95.0,
        1e-11,
    );
}

#[test]
fn kaufman_roberts_recursion() {
    let (loads, demands) = ([8.0, 3.0, 1.5], [1, 3, 7]);
    let mut occupancy = vec![1.0];
    for used in 1..=30 {
        occupancy.push(
            (0..3)
                .filter(|&k| demands[k] <= used)
                .map(|k| loads[k] * demands[k] as f64 * occupancy[used - demands[k]])
                .sum::<f64>()
                / used as f64,
        );
    }
    let found = metrics(
        &Loss::new(loads, [1.0; 3])
            .unwrap()
            .with_link(30, demands.map(|demand| demand as u32))
            .unwrap(),
    );
    (0..3).for_each(|k| {
        assert_close(
            found.classes[k].blocking,
            occupancy[31 - demands[k]..].iter().sum::<f64>() / occupancy.iter().sum::<f64>(),
            1e-12,
        )
    });
}

#[test]
fn the_fully_redundant_class_sees_one_fast_server() {
    let found = metrics(&Redundancy::new([0.5, 0.7], [1.0, 0.4], &[vec![0], vec![0, 1]]).unwrap());
    assert_close(found.classes[1].mean_sojourn.unwrap(), 1.0 / (1.4 - 1.2), 1e-12);
}

#[test]
fn matching_on_a_complete_graph() {
    // Only one class waits at a time, as an M/M/1 queue served by the others.
    let found = metrics(
        &Matching::new([1.0; 4], &[(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)]).unwrap(),
    );
    assert_close(found.empty_probability, 1.0 / 3.0, 1e-12);
    assert_close(found.classes[0].mean_number, 0.25, 1e-12);
}

#[test]
fn order_independent_infinite_server() {
    assert_close(
        metrics(
            &OrderIndependent::new([2.0, 3.0], |x: &[u32]| f64::from(x[0]) + 2.0 * f64::from(x[1]))
                .unwrap(),
        )
        .empty_probability,
        (-3.5f64).exp(),
        1e-11,
    );
}

fn feedback(arrival_rate: f64) -> Network {
    let stages =
        [(0, PhaseType::exponential(4.0).unwrap()), (1, PhaseType::exponential(3.0).unwrap())];
    let route =
        Route::new(&stages, &Routing::new([1.0, 0.0], &[[0.0, 1.0], [0.5, 0.0]]).unwrap()).unwrap();
    Network::new(
        [arrival_rate],
        [Station::processor_sharing("cpu", 1), Station::processor_sharing("disk", 1)],
        [route],
    )
    .unwrap()
}

#[test]
fn jackson_network_with_feedback() {
    assert_close(metrics(&feedback(1.0)).classes[0].mean_number, 1.0 + 2.0, 1e-12);
    let routing = Routing::new([1.0, 0.0], &[[0.0, 1.0], [0.5, 0.0]]).unwrap();
    assert_close(
        metrics(&Whittle::jackson([1.0], [routing], |stage, _| [4.0, 3.0][stage]).unwrap()).classes
            [0]
        .mean_number,
        3.0,
        1e-11,
    );
}

#[test]
fn instability_is_named() {
    let overload = |model: &dyn ProductForm, policy: &Policy| match evaluate(
        model,
        &Rewards::default(),
        policy,
    ) {
        Err(Error::Core(qr_core::Error::Unstable(overload))) => {
            Some((overload.classes, overload.station))
        }
        other => other.map(|_| None).unwrap(),
    };
    let cluster =
        Redundancy::new([0.1, 0.6, 0.5], [1.0, 1.0], &[vec![0], vec![1], vec![1]]).unwrap();
    assert_eq!(overload(&cluster, &Policy::admit_all()), Some((vec![1, 2], None)));
    assert_eq!(overload(&cluster, &Policy::static_probabilities([1.0, 0.5, 1.0]).unwrap()), None);
    assert_eq!(overload(&cluster, &Policy::excluding(&[[0, 3, 3]]).unwrap()), None);
    assert_eq!(
        overload(&feedback(1.5), &Policy::admit_all()),
        Some((vec![0], Some("disk".into())))
    );
    assert!(
        overload(&Matching::new([1.0, 1.0], &[(0, 1)]).unwrap(), &Policy::admit_all()).is_some()
    );
}

#[test]
fn truncation_agrees_with_a_distant_capacity() {
    let (mut rng, mut compared) = (rng(1), 0);
    for kind in KINDS.repeat(6) {
        let scenario =
            Scenario::parse(scenario_text(&mut rng, kind, 2, None, any_rewards)).unwrap();
        for policy in balanced_policies(&mut rng, 2) {
            let capped = |max_total| {
                evaluate(
                    &Capacity::default().with_max_total(max_total).apply(scenario.model()).unwrap(),
                    scenario.rewards(),
                    &policy,
                )
                .unwrap()
                .metrics
            };
            let (near, far) = (capped(100), capped(150));
            if near
                .classes
                .iter()
                .zip(&far.classes)
                .all(|(a, b)| (a.mean_number - b.mean_number).abs() < 1e-10)
            {
                let open = evaluate(scenario.model(), scenario.rewards(), &policy)
                    .unwrap_or_else(|error| panic!("{kind} {policy:?} {error}"));
                assert!(
                    (open.metrics.gain - far.gain).abs() < 1e-10 * (1.0 + far.gain.abs()),
                    "{kind} {policy:?}"
                );
                assert_close(open.metrics.classes[0].blocking, far.classes[0].blocking, 1e-9);
                compared += 1;
            }
        }
    }
    assert!(compared > 300);
}
