//! Sharing under curves of speed that rise, fall and rise again, against the chain and enumeration.

use qr_control::delay::{self, Request, best_within_promises};
use qr_control::{Error, Policy, best_balanced, best_balanced_or_bounded, evaluate, pool};
use qr_core::{Capacity, FerrersSet, ProductForm, Promise, QueueingSystem, Rewards, Speed};
use qr_models::ProcessorSharing;
use rand::RngExt;

use crate::delay::tagged::Tagged;
use crate::support::{Rng, assert_close, direct, rng};

/// A queue whose curve has up to four points, of any heights, up to about the level `reach`.
fn any_queue(rng: &mut Rng, classes: usize, reach: u32) -> ProcessorSharing {
    let mut level = 0;
    let mut point = |rng: &mut Rng| {
        level += rng.random_range(1..=reach / 3);
        (level, rng.random_range(0.4..5.0))
    };
    let points: Vec<_> = (0..rng.random_range(1..=4)).map(|_| point(rng)).collect();
    let mut rates = |least| (0..classes).map(|_| rng.random_range(least..1.6)).collect::<Vec<_>>();
    ProcessorSharing::at_speed(rates(0.2), rates(0.6), Speed::new(&points).unwrap()).unwrap()
}

fn any_rewards(rng: &mut Rng, classes: usize, holding: std::ops::Range<f64>) -> Rewards {
    let mut amounts = |range: std::ops::Range<f64>| {
        (0..classes).map(|_| rng.random_range(range.clone())).collect::<Vec<_>>()
    };
    Rewards::default()
        .with_completion_rewards(amounts(1.0..12.0))
        .with_holding_costs(amounts(holding))
}

fn up_to(queue: &ProcessorSharing, most: u32) -> impl ProductForm {
    Capacity::default().with_max_total(most).apply(queue).unwrap()
}

fn masks(model: &dyn ProductForm) -> Vec<Policy> {
    let space = FerrersSet::new(model.classes(), |x| model.contains(x)).unwrap();
    space.subsets().map(|mask| Policy::mask(&mask.maximal_points()).unwrap()).collect()
}

fn on_chain(model: &dyn ProductForm, rewards: &Rewards, policy: &Policy) -> f64 {
    direct(model, rewards, |_, x, class| policy.admission_probability(x, class)).gain
}

#[test]
fn gains_and_optima_agree_with_the_chain() {
    let mut rng = rng(1);
    for round in 0..60 {
        let classes = 1 + round % 2;
        let (queue, rewards) =
            (any_queue(&mut rng, classes, 6), any_rewards(&mut rng, classes, -0.5..2.0));
        let model = &up_to(&queue, [9, 4][classes - 1]);
        let reservation =
            Policy::reservation(&[3.0, 1.5][..classes]).unwrap().for_system(model).unwrap();
        let mut best = f64::NEG_INFINITY;
        for policy in masks(model).iter().chain([&reservation]) {
            let expected = on_chain(model, &rewards, policy);
            assert_close(evaluate(model, &rewards, policy).unwrap().metrics.gain, expected, 1e-10);
            best = if policy.kind_name() == "reservation" { best } else { best.max(expected) };
        }
        assert_close(best_balanced(model, &rewards).unwrap().metrics.gain, best, 1e-9);
        assert!(pool::upper_bound(model, &rewards, &[]).unwrap() >= best - 1e-12);
    }
}

/// A second well, far out, may hold all the weight. Neither way of cutting the tail may miss it.
#[test]
fn an_unbounded_queue_is_the_limit_of_bounded_ones() {
    let (mut rng, mut stable) = (rng(2), 0);
    for round in 0..120 {
        let classes = 1 + round % 2;
        let (queue, rewards) =
            (any_queue(&mut rng, classes, 60), any_rewards(&mut rng, classes, 0.0..1.0));
        let own = queue.pool().unwrap();
        let load = own.loads().iter().sum::<f64>() / own.top_speed();
        // A reward tied to a state keeps an evaluation off the levels.
        for rewards in [rewards.clone(), rewards.with_state_rate(&vec![0; classes], 0.0)] {
            match evaluate(&queue, &rewards, &Policy::admit_all()) {
                Err(Error::Core(qr_core::Error::Unstable(_))) => assert!(load >= 1.0),
                found if load < 0.9 => {
                    let (mut weight, mut sums) = (1.0, [1.0, 0.0]);
                    for level in 1..2_000 {
                        weight *= load * own.top_speed() / own.speed(level);
                        sums = [sums[0] + weight, sums[1] + weight * f64::from(level)];
                    }
                    let classes = found.unwrap().metrics.classes;
                    assert_close(
                        classes.iter().map(|class| class.mean_number).sum(),
                        sums[1] / sums[0],
                        1e-9,
                    );
                    stable += 1;
                }
                found => assert!(load < 1.0 && found.is_ok()),
            }
        }
    }
    assert!(stable > 100, "{stable}");
}

#[test]
fn the_best_of_an_unbounded_queue_is_proved_and_its_bounds_hold() {
    let mut rng = rng(3);
    for round in 0..80 {
        let classes = 1 + round % 2;
        let (queue, rewards) =
            (any_queue(&mut rng, classes, 30), any_rewards(&mut rng, classes, 0.4..1.5));
        let far = best_balanced(&up_to(&queue, 250), &rewards).unwrap().metrics.gain;
        assert_close(best_balanced(&queue, &rewards).unwrap().metrics.gain, far, 1e-9);
        let [bound, near] = [
            pool::upper_bound(&queue, &rewards, &[]),
            pool::upper_bound(&up_to(&queue, 250), &rewards, &[]),
        ];
        assert_close(bound.unwrap(), near.clone().unwrap(), 1e-9);
        assert!(near.unwrap() >= far - 1e-12);
    }
}

/// With whole servers this gain is only approached. Where the speed falls, a finite cap reaches it.
#[test]
fn overload_with_no_holding_cost_has_a_best_cap() {
    let speed = Speed::new(&[(4, 4.0), (8, 4.0), (40, 2.0)]).unwrap();
    let queue = ProcessorSharing::at_speed([3.0, 3.0], [1.0, 1.0], speed).unwrap();
    let rewards = Rewards::default().with_completion_rewards([1.0, 1.0]);
    let best = best_balanced_or_bounded(&queue, &rewards).unwrap();
    let by_total = |most| on_chain(&up_to(&queue, most), &rewards, &Policy::admit_all());
    assert!(best.proved);
    assert_close(best.solution.metrics.gain, (1..16).map(by_total).fold(0.0, f64::max), 1e-9);
}

#[test]
fn stays_agree_with_a_tagged_chain_and_late_costs_are_bounded() {
    let mut rng = rng(4);
    for round in 0..24 {
        let classes = 1 + round % 2;
        let (queue, rewards) =
            (any_queue(&mut rng, classes, 3), any_rewards(&mut rng, classes, 0.0..0.5));
        let model = &up_to(&queue, [6, 3][classes - 1]);
        let mut promise = Promise::default();
        (promise.deadline, promise.late_cost) = (Some(0.9), 6.0);
        let promises = vec![promise; classes];
        let request = Request::new(&promises);
        let (_, delays) = delay::evaluate(model, &rewards, &Policy::admit_all(), &request).unwrap();
        for (class, found) in delays.classes.iter().enumerate() {
            let expected = Tagged::new(model, &Policy::admit_all(), class).completed_within(0.9);
            assert_close(found.on_time.unwrap(), expected, 1e-10);
        }
        let net = |mask: &Policy| {
            delay::evaluate(model, &rewards, mask, &request).unwrap().0.metrics.gain
        };
        let best = masks(model).iter().map(net).fold(f64::NEG_INFINITY, f64::max);
        let found = best_within_promises(model, &rewards, &promises).unwrap().solution;
        assert!(found.gain_bounds.upper >= best - 1e-12);
        assert!(pool::upper_bound(model, &rewards, &promises).unwrap() >= best - 1e-12);
    }
}

/// The speed is 3 with three present, as if nobody were slowed, but not with fewer.
#[test]
fn a_curve_that_only_ends_unslowed_still_slows() {
    let queue =
        ProcessorSharing::at_speed([1.0], [1.0], Speed::new(&[(1, 0.5), (3, 3.0)]).unwrap())
            .unwrap();
    let (model, mut promise) = (&up_to(&queue, 3), Promise::default());
    promise.deadline = Some(1.0);
    let (_, delays) = delay::evaluate(
        model,
        &Rewards::default(),
        &Policy::admit_all(),
        &Request::new(&[promise]),
    )
    .unwrap();
    let expected = Tagged::new(model, &Policy::admit_all(), 0).completed_within(1.0);
    assert_close(delays.classes[0].on_time.unwrap(), expected, 1e-10);
}
