//! The macrostate formulas of every model against its microstate chain.

use crate::support::{assert_close, direct, rng, small_scenarios};
use qr_core::{
    Capacity, Chain, FerrersSet, Measure, ProductForm, QueueingSystem, ReversibleChain, Rewards,
    Weight, check_quasi_reversibility,
};
use qr_models::{
    Error, Network, OrderIndependent, PhaseType, Redundancy, Route, Routing, Station, Whittle,
};
use rand::RngExt;

fn space_of(model: &dyn ProductForm) -> FerrersSet {
    FerrersSet::new(model.classes(), |x| model.contains(x)).unwrap()
}

fn assert_product_form(model: &dyn ProductForm) {
    let (space, chain) = (space_of(model), Chain::new(model).unwrap());
    let (fast, plain) =
        (model.measure(&space).unwrap(), Measure::from_dynamics(&space, model).unwrap());
    let (truth, aggregated) = (
        direct(model, &Rewards::default(), |_, _, _| 1.0),
        ReversibleChain::aggregate(&chain).unwrap(),
    );
    check_quasi_reversibility(&chain).unwrap();
    aggregated.check_kolmogorov().unwrap();
    assert_eq!(chain.len(), truth.microstates.len());
    let sum: Weight = fast.weights().iter().copied().sum();
    for (index, x) in space.states().enumerate() {
        let members: Vec<f64> = truth
            .counts
            .iter()
            .zip(&truth.probabilities)
            .filter(|(counts, _)| *counts == x)
            .map(|(_, &p)| p)
            .collect();
        assert_close(model.microstates_in(x).unwrap(), members.len() as f64, 1e-12);
        for weights in [fast.weights(), plain.weights(), aggregated.weights()] {
            assert_close(weights[index].over(sum), members.iter().sum(), 1e-10);
        }
        for class in 0..x.len() {
            assert_close(
                fast.abandonment_rate(index, class),
                plain.abandonment_rate(index, class),
                1e-10,
            );
            assert_close(
                fast.matched_fraction(index, class),
                plain.matched_fraction(index, class),
                1e-10,
            );
        }
    }
}

#[test]
fn every_kind_of_scenario_has_its_product_form() {
    small_scenarios(1, 25).for_each(|scenario| assert_product_form(scenario.model()));
}

#[test]
fn whittle_networks_have_it_for_any_balance_function() {
    let mut rng = rng(2);
    for _ in 0..20 {
        let routings = [(); 2].map(|()| {
            Routing::new(
                [0.5, 0.5],
                &[[0.1, rng.random_range(0.0..0.9)], [rng.random_range(0.0..0.8), 0.0]],
            )
            .unwrap()
        });
        let phase: f64 = rng.random_range(0.0..9.0);
        let ln_balance = move |s: &[u32]| {
            s.iter().fold(phase, |mixed, &count| 2.3 * mixed + f64::from(count)).sin()
        };
        assert_product_form(
            &Capacity::default()
                .with_max_total(3)
                .apply(Whittle::new([0.7, 1.1], routings, ln_balance).unwrap())
                .unwrap(),
        );
    }
}

#[test]
fn phase_type_service_matters_only_through_its_mean() {
    let network = |time: PhaseType| {
        let route = Route::new(
            &[(0, time), (1, PhaseType::exponential(3.0).unwrap())],
            &Routing::new([1.0, 0.0], &[[0.2, 0.5], [0.3, 0.0]]).unwrap(),
        )
        .unwrap();
        let stations = [Station::processor_sharing("p", 2), Station::infinite_server("q")];
        Capacity::default()
            .with_max_total(4)
            .apply(Network::new([1.0], stations, [route]).unwrap())
            .unwrap()
    };
    let hyperexponential =
        PhaseType::new([1.0, 3.0], Routing::new([0.25, 0.75], &[[0.0; 2]; 2]).unwrap());
    let models = [PhaseType::exponential(2.0), PhaseType::erlang(3, 2.0), hyperexponential]
        .map(|time| network(time.unwrap()));
    let mean_number = |model| direct(model, &Rewards::default(), |_, _, _| 1.0).classes[0][3];
    for model in &models {
        assert_product_form(model);
        assert_close(mean_number(model), mean_number(&models[0]), 1e-10);
    }
}

#[test]
fn redundancy_works_past_64_servers() {
    let rates: Vec<f64> = (1..=150).map(|server| f64::from(server) / 5_000.0).collect();
    let servers = [(0..100).collect::<Vec<_>>(), (60..150).collect(), vec![149]];
    let model = Capacity::default()
        .with_max_total(3)
        .apply(Redundancy::new([1.0, 1.0, 0.1], rates.clone(), &servers).unwrap())
        .unwrap();
    assert_product_form(&model);
    assert_close(
        model.rate_function().unwrap().service_rate(&[1, 2, 0]),
        rates.iter().sum(),
        1e-12,
    );
}

/// The probability of each macrostate, or microstate, under a balanced policy.
fn law(
    model: &dyn QueueingSystem,
    by_microstate: bool,
) -> std::collections::BTreeMap<Vec<u32>, f64> {
    let admit = |_: &[u32], x: &[u32], _| [1.0, 0.8, 0.3, 0.0][x.iter().sum::<u32>() as usize];
    let truth = direct(model, &Rewards::default(), admit);
    let mut law = std::collections::BTreeMap::new();
    let states = if by_microstate { &truth.microstates } else { &truth.counts };
    states
        .iter()
        .zip(&truth.probabilities)
        .for_each(|(state, probability)| *law.entry(state.clone()).or_default() += probability);
    law
}

#[test]
fn whittle_networks_and_order_independent_queues_are_equivalent() {
    let routings =
        [Routing::new([1.0, 0.0], &[[0.0, 0.6], [0.5, 0.0]]).unwrap(), Routing::series(1).unwrap()];
    let network = Whittle::jackson([0.8, 0.5], routings, |label, count| {
        (label + 1) as f64 * f64::from(count).sqrt()
    })
    .unwrap();
    let queue = OrderIndependent::new([2.0, 1.5], |x: &[u32]| {
        f64::from(x[0].min(2)) + f64::from(x[0] + x[1]).sqrt()
    })
    .unwrap();
    let space = FerrersSet::new(2, |x| x[0] + x[1] <= 3).unwrap();
    let pairs = [
        (law(&network, true), law(&network.to_order_independent().unwrap(), false)),
        (law(&Whittle::equivalent_to(&queue, &space).unwrap(), true), law(&queue, false)),
    ];
    for (whittle, oi) in pairs {
        assert!(whittle.keys().eq(oi.keys()));
        whittle.values().zip(oi.values()).for_each(|(&a, &b)| assert_close(a, b, 1e-10));
    }
}

#[test]
fn invalid_models_are_refused() {
    let is_bad_rate =
        |error| matches!(error, Some(Error::Core(qr_core::Error::RateFunction { .. })));
    assert!(is_bad_rate(OrderIndependent::new([1.0], |x: &[u32]| 1.0 / f64::from(x[0])).err()));
    assert!(is_bad_rate(OrderIndependent::new([1.0, 1.0], |x: &[u32]| x[0].into()).err()));
    let slowing =
        Whittle::jackson([1.0], [Routing::series(1).unwrap()], |_, count| 1.0 / f64::from(count))
            .unwrap();
    assert!(is_bad_rate(slowing.to_order_independent().err()));
    assert!(matches!(
        Routing::new([1.0, 0.0], &[[0.0, 0.5], [0.0, 1.0]]),
        Err(Error::NoWayOut { stage: 1, .. })
    ));
    assert!(matches!(
        Redundancy::new([1.0, 1.0], [1.0], &[vec![0], vec![]]),
        Err(Error::NeverLeaves { class: 1, .. })
    ));
    assert!(
        Redundancy::new([1.0], [1.0], &[vec![1]]).is_err()
            && Redundancy::new([f64::NAN], [1.0], &[vec![0]]).is_err()
    );
}
