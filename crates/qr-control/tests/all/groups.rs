//! Servers with skills, against the chain on words and against one pool.

use qr_control::delay::{self, Request, evaluate_groups};
use qr_control::{Error, Policy};
use qr_core::{
    Capacity, Chain, Customers, Event, Facility, Group, Law, Period, Promise, Resource, Rewards,
    check_quasi_reversibility,
};
use qr_models::{MultiServer, WaitingAndIdle};
use rand::RngExt;

use crate::support::{Rng, rng};

fn centre(rates: &[f64], patiences: &[Option<f64>], mean: f64, groups: Vec<Group>) -> Facility {
    let class = |patience: &Option<f64>| {
        let mut class = Customers::new(Law::Exponential { mean });
        class.patience = patience.map(|mean| Law::Exponential { mean });
        class
    };
    let (classes, period) = (patiences.iter().map(class).collect(), Period::new(1.0, 0.0, rates));
    Facility::new(Resource::Servers, classes, vec![period]).with_groups(groups)
}

/// So few wait that words of nine are all but never reached.
fn small_centre(rng: &mut Rng) -> Facility {
    let classes = rng.random_range(1..=3);
    let mut groups: Vec<Group> = (0..rng.random_range(1..=3))
        .map(|_| {
            let set = rng.random_range(1..1 << classes);
            let serves: Vec<usize> = (0..classes).filter(|class| set >> class & 1 == 1).collect();
            let mut group = Group::new(rng.random_range(0..=2), serves);
            group.speed = rng.random_range(0.5..2.0);
            group
        })
        .collect();
    groups.push(Group::new(1, Vec::from_iter(0..classes)));
    let rates: Vec<f64> = (0..classes).map(|_| rng.random_range(0.2..1.0)).collect();
    let patiences: Vec<_> = (0..classes).map(|_| Some(rng.random_range(0.02..0.12))).collect();
    centre(&rates, &patiences, 1.0, groups)
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-8 * expected.abs() + 1e-13, "{found} is not {expected}");
}

#[test]
fn the_sums_by_age_agree_with_the_chain_on_words() {
    for seed in 0..25 {
        let facility = small_centre(&mut rng(seed));
        let (classes, words) = (facility.classes.len(), WaitingAndIdle::new(&facility));
        let chain =
            Chain::new(&Capacity::default().with_max_total(9).apply(words).unwrap()).unwrap();
        check_quasi_reversibility(&chain).unwrap();
        let law = chain.stationary_distribution().unwrap();
        let mean = |of: &dyn Fn(usize) -> f64| (0..law.len()).map(|s| law[s] * of(s)).sum::<f64>();
        let exact = evaluate_groups(&facility, &Rewards::default(), &Request::default()).unwrap();

        for (class, &rate) in facility.periods[0].arrival_rates.iter().enumerate() {
            let flow = |wanted: Event| {
                mean(&|s| chain.transitions(s).filter(|own| own.0 == wanted).map(|own| own.1).sum())
            };
            let (metrics, delays) =
                (&exact.evaluation.metrics.classes[class], &exact.delays.classes[class]);
            assert_near(metrics.abandonment, flow(Event::Abandonment(class)) / rate);
            assert_near(delays.wait_probability.unwrap(), flow(Event::Arrival(class)) / rate);
            assert_near(delays.mean_wait.unwrap(), mean(&|s| chain.counts(s)[class].into()) / rate);
        }
        let servers: Vec<u32> = facility.groups.iter().map(|group| group.servers).collect();
        for (group, usage) in exact.usage.iter().enumerate() {
            let idle = mean(&|s| chain.counts(s)[classes + group].into());
            assert_near(
                usage.utilization.unwrap_or(0.0) * f64::from(servers[group]),
                f64::from(servers[group]) - idle,
            );
        }
        let is_empty = |s: usize| f64::from(chain.counts(s)[classes..] == servers[..]);
        assert_near(exact.evaluation.metrics.empty_probability, mean(&is_empty));
        assert!(exact.delays.error < 1e-8);
    }
}

#[test]
fn groups_that_are_alike_are_one_pool() {
    let mut promise = Promise::default();
    (promise.target_wait, promise.deadline, promise.late_cost) = (Some(0.3), Some(5.0), 2.0);
    let request = Request::new(&[promise; 2]).with_quantiles(&[0.5, 0.9, 0.9999]);
    let rewards =
        Rewards::default().with_completion_rewards([3.0, 1.0]).with_holding_costs([0.1, 0.2]);
    for (servers, load, patience) in [
        (1, 0.5, None),
        (12, 0.999, None),
        (12, 0.2, Some(40.0)),
        (30, 1.6, Some(3.0)),
        (300, 0.97, Some(0.05)),
        (2_000, 1.02, Some(4.0)),
    ] {
        let rates = [0.3, 0.7].map(|share| share * load * f64::from(servers) / 4.0);
        let pool = MultiServer::new(rates, servers, 0.25).unwrap();
        let pool = pool.with_abandonment(patience.map_or(0.0, f64::recip)).unwrap();
        let (expected, delays) =
            delay::evaluate(&pool, &rewards, &Policy::admit_all(), &request).unwrap();
        let groups = [servers / 3, servers - servers / 3].map(|count| Group::new(count, [0, 1]));
        let exact = evaluate_groups(
            &centre(&rates, &[patience; 2], 4.0, groups.into()),
            &rewards,
            &request,
        )
        .unwrap();

        println!("{servers} servers at {load}");
        let metrics = &exact.evaluation.metrics;
        assert_near(metrics.gain, expected.metrics.gain);
        assert_near(metrics.empty_probability, expected.metrics.empty_probability);
        assert_near(metrics.classes[1].mean_number, expected.metrics.classes[1].mean_number);
        let bounds = exact.evaluation.gain_bounds;
        assert!(
            bounds.lower <= expected.gain_bounds.upper
                && expected.gain_bounds.lower <= bounds.upper
        );
        let figures = |own: &qr_control::ClassDelays| {
            let means = [own.service_level, own.on_time, own.wait_probability, own.mean_wait];
            [
                means.map(Option::unwrap).into(),
                own.wait_quantiles.clone(),
                own.sojourn_quantiles.clone(),
            ]
            .concat()
        };
        let pairs = figures(&exact.delays.classes[0]).into_iter().zip(figures(&delays.classes[0]));
        pairs.for_each(|(found, expected)| assert_near(found, expected));
    }
}

#[test]
fn classes_that_overload_their_groups_are_named() {
    let groups = vec![Group::new(2, [0, 1]), Group::new(1, [1]), Group::new(50, [2])];
    let facility = centre(&[1.5, 1.5, 1.0], &[None; 3], 1.0, groups);
    let found = evaluate_groups(&facility, &Rewards::default(), &Request::default());
    let Err(Error::Core(qr_core::Error::Unstable(overload))) = found else { panic!("{found:?}") };
    assert_eq!((overload.classes, overload.load), (vec![0, 1], 1.0));
}
