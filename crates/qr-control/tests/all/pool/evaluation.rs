//! Evaluation by level.

use qr_control::{Error, Policy, evaluate, pool};
use qr_core::{Capacity, Rewards};
use qr_models::{Loss, MultiServer, ProcessorSharing};
use rand::RngExt;

use super::{KINDS, on_lattice, random_pool};
use crate::support::{Rng, any_rewards, assert_close, direct, rng};

fn random_caps(rng: &mut Rng, classes: usize) -> Policy {
    let mut cap = |most: u32| rng.random_bool(0.6).then(|| rng.random_range(0..most));
    Policy::caps(&(0..classes).map(|_| cap(5)).collect::<Vec<_>>(), cap(8)).unwrap()
}

fn random_steps(rng: &mut Rng) -> Vec<f64> {
    (0..rng.random_range(0..6)).map(|_| [1.0, 1.0, 0.4, 0.0][rng.random_range(0..4)]).collect()
}

#[test]
fn levels_agree_with_the_lattice_with_and_without_a_bound() {
    let (mut rng, mut unstable) = (rng(1), 0);
    for round in 0..300 {
        let max_total = (round % 2 == 0).then(|| rng.random_range(2..9));
        let scenario = random_pool(&mut rng, KINDS[round % 3], max_total, true, any_rewards);
        let (model, n) = (scenario.model(), scenario.model().classes());
        let widths = model.pool().unwrap().widths().to_vec();
        let policy = match rng.random_range(0..5) {
            0 => Policy::admit_all(),
            1 => Policy::static_probabilities(&[0.3, 0.0, 0.7][..n]).unwrap(),
            2 if widths.iter().all(|&b| b == 1) => {
                Policy::size_based(random_steps(&mut rng)).unwrap()
            }
            3 => random_caps(&mut rng, n).with_max_level(&widths, rng.random_range(0..7)).unwrap(),
            _ => random_caps(&mut rng, n),
        };
        assert!(pool::can_evaluate(model, scenario.rewards(), &policy));
        let (found, expected) =
            match (evaluate(model, scenario.rewards(), &policy), on_lattice(&scenario, &policy)) {
                (Ok(found), Ok(expected)) => (found, expected),
                (
                    Err(Error::Core(qr_core::Error::Unstable(a))),
                    Err(Error::Core(qr_core::Error::Unstable(b))),
                ) => {
                    assert_eq!(a.classes, b.classes);
                    assert_close(a.load, b.load, 1e-12);
                    unstable += 1;
                    continue;
                }
                other => panic!("round {round}: {other:?}"),
            };
        assert!(found.gain_bounds.lower <= expected.gain_bounds.upper);
        assert!(expected.gain_bounds.lower <= found.gain_bounds.upper);
        assert_close(found.metrics.empty_probability, expected.metrics.empty_probability, 1e-10);
        for (a, b) in found.metrics.classes.iter().zip(&expected.metrics.classes) {
            assert_close(a.blocking, b.blocking, 1e-10);
            assert_close(a.abandonment, b.abandonment, 1e-10);
            assert_close(a.mean_number, b.mean_number, 1e-10);
        }
    }
    assert!(unstable > 0);
}

#[test]
fn reservations_and_their_levels_agree_with_the_chain() {
    let mut rng = rng(2);
    for round in 0..120 {
        let scenario =
            random_pool(&mut rng, KINDS[round % 3], Some(4), round % 4 == 0, any_rewards);
        let (model, n) = (scenario.model(), scenario.model().classes());
        let widths = model.pool().unwrap().widths().to_vec();
        let level = |x: &[u32]| x.iter().zip(&widths).map(|(x, b)| x * b).sum::<u32>() as usize;
        let admit: Vec<_> =
            (0..n).map(|_| rng.random_bool(0.7).then(|| random_steps(&mut rng))).collect();
        let chance = |x: &[u32], class: usize| {
            admit[class].as_ref().map_or(1.0, |steps| steps.get(level(x)).copied().unwrap_or(0.0))
        };
        let policy = Policy::reservation_by_level(&admit).unwrap();
        let expected = direct(model, scenario.rewards(), |_, x, class| chance(x, class));
        let found = evaluate(model, scenario.rewards(), &policy).unwrap();
        assert_close(found.metrics.gain, expected.gain, 1e-9);
        for (a, b) in found.metrics.classes.iter().zip(&expected.classes) {
            let own = [a.blocking, a.abandonment, a.throughput, a.mean_number];
            own.into_iter().zip(b).for_each(|(a, &b)| assert_close(a, b, 1e-9));
        }
        assert!(pool::chain_states(model, &policy, 1000).unwrap() >= expected.counts.len());
        let Ok(levels) = pool::levels(model, &policy) else {
            assert!(round % 3 > 0 || round % 4 == 0);
            continue;
        };
        for (m, &probability) in levels.law().iter().enumerate() {
            let states = expected.counts.iter().zip(&expected.probabilities);
            assert_close(
                probability,
                states.filter(|(x, _)| level(x) == m).map(|(_, p)| p).sum(),
                1e-9,
            );
        }
    }
}

#[test]
fn fifty_thousand_lines_give_erlangs_formula_even_when_tiny() {
    let erlang_b =
        |load: f64, lines: u32| (1..=lines).fold(1.0, |b, k| load * b / (f64::from(k) + load * b));
    let blocking = |trunk: &Loss, policy: &Policy| {
        evaluate(trunk, &Rewards::default(), policy).unwrap().metrics.classes[0].blocking
    };
    for load in [47_000.0, 50_000.0, 90_000.0] {
        let trunk =
            Loss::new([load / 2.0; 2], [1.0; 2]).unwrap().with_link(50_000, [1, 1]).unwrap();
        assert_close(blocking(&trunk, &Policy::admit_all()) / erlang_b(load, 50_000), 1.0, 1e-9);
    }
    // With no link, capped classes are independent trunks.
    let trunks = Loss::new([5_000.0, 7_000.0, 900.0], [1.0; 3]).unwrap();
    let caps = Policy::caps(&[Some(5_300), Some(6_000), None], None).unwrap();
    assert_close(blocking(&trunks, &caps) / erlang_b(5_000.0, 5_300), 1.0, 1e-9);
}

#[test]
fn a_load_near_one_is_summed_in_closed_form_and_listed_on_request() {
    let rewards = Rewards::default().with_holding_costs([1.0]);
    let queue = |load: f64| ProcessorSharing::new([load], [1.0], 1).unwrap();
    let found = evaluate(&queue(1.0 - 1e-8), &rewards, &Policy::admit_all()).unwrap();
    assert!(found.states == 1 && found.gain_bounds.contains(1.0 - 1e8));
    let levels = pool::levels(&queue(0.99), &Policy::admit_all()).unwrap();
    assert_close(levels.law()[300], 0.01 * 0.99f64.powi(300), 1e-12);
    assert_close(levels.admitted(0).iter().sum(), 1.0, 1e-12);
    assert!(levels.omitted() <= 1e-20);
}

#[test]
fn what_does_not_fit_is_refused() {
    let is_too_large = |result| matches!(result, Err(Error::Core(qr_core::Error::TooLarge { .. })));
    let (none, all) = (Rewards::default(), Policy::admit_all());
    let giant = MultiServer::new([4e8; 2], 1_000_000_000, 1.0).unwrap();
    assert!(!pool::can_evaluate(&giant, &none, &all));
    assert!(is_too_large(pool::levels(&giant, &all).map(drop)));
    assert!(is_too_large(pool::best_by_level(&giant, &none, &[]).map(drop)));

    let cores = ProcessorSharing::new([20.0; 6], [1.0, 2.0, 3.0, 1.0, 2.0, 3.0], 64).unwrap();
    let policy = Policy::reservation(&[100.0, 90.0, 80.0, 70.0, 60.0, 50.0]).unwrap();
    assert!(is_too_large(evaluate(&cores, &none, &policy).map(drop)));
    let words =
        Capacity::default().with_max(0, 30).apply(MultiServer::new([1.0; 2], 3, 1.0).unwrap());
    let policy = Policy::reservation(&[60.0, 40.0]).unwrap();
    assert!(is_too_large(evaluate(&words.unwrap(), &none, &policy).map(drop)));
}
