//! Stiff rates, overload and hopeless sizes: each ends soon, with an answer or a valid bound.

use qr_control::{
    Error, Policy, best_balanced, best_balanced_or_bounded, evaluate, optimal, worst,
};
use qr_core::{Capacity, Interrupt, Rewards};
use qr_models::{Example, MultiServer, ProcessorSharing, Redundancy, Scenario};

use crate::hard_cases::{overloaded, stiff};
use crate::support::assert_close;

#[test]
fn twelve_decades_between_two_classes() {
    let queue = ProcessorSharing::new([1e-6, 1e6], [2e-6, 3e6], 1).unwrap();
    let queue = Capacity::default().with_max(0, 8).with_max(1, 8).apply(queue).unwrap();
    let rewards =
        Rewards::default().with_admission_rewards([5e6, 3e-6]).with_holding_costs([1.0; 2]);
    let best = optimal(&queue, &rewards).unwrap();
    assert_close(best.gain, 5.473_041_571, 1e-10);
    assert!(best.gain_bounds.upper - best.gain_bounds.lower < 1e-9 * best.gain);
}

/// The stationary law of each policy comes from GTH elimination, and the balanced gain from the
/// product form. Neither shares code with the relative values.
#[test]
fn stiff_scenarios_of_every_kind_are_solved() {
    for text in stiff(2, 420) {
        let scenario = Scenario::parse(&text).unwrap();
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let [high, low] = [optimal(model, rewards), worst(model, rewards)]
            .map(|found| found.unwrap_or_else(|error| panic!("{error}\n{text}")));
        for found in [&high, &low] {
            let own = evaluate(model, rewards, &found.policy).unwrap().gain_bounds;
            assert!(
                own.lower <= found.gain_bounds.upper && found.gain_bounds.lower <= own.upper,
                "{text}"
            );
        }
        let balanced = best_balanced(model, rewards).unwrap().gain_bounds;
        assert!(
            balanced.lower <= high.gain_bounds.upper && low.gain_bounds.lower <= balanced.upper,
            "{text}"
        );
    }
}

#[test]
fn overload_ends_with_an_exact_gain_and_a_valid_bound() {
    for text in overloaded(3, 15, 0.0).chain(overloaded(4, 5, -0.5)) {
        let scenario = Scenario::parse(&text).unwrap();
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let found = best_balanced_or_bounded(model, rewards).unwrap();
        let (gain, bounds) = (found.solution.metrics.gain, found.solution.gain_bounds);
        assert_close(
            evaluate(model, rewards, &found.solution.policy).unwrap().metrics.gain,
            gain,
            1e-9,
        );
        assert_eq!(found.proved, bounds.upper - bounds.lower <= 1e-9 * gain, "{text}");
        let capped = Capacity::default().with_max_total(40).apply(model).unwrap();
        let within_cap = best_balanced(&capped, rewards).unwrap().metrics.gain;
        assert!(within_cap <= bounds.upper && within_cap <= gain * (1.0 + 1e-9), "{text}");
    }
}

#[test]
fn a_cheap_class_that_overloads_a_pool_is_proved_to_need_its_cap() {
    let queue = ProcessorSharing::new([0.6, 2.0], [1.0; 2], 1).unwrap();
    let rewards =
        Rewards::default().with_completion_rewards([20.0, 4.0]).with_holding_costs([1.0, 0.0]);
    let open = best_balanced(&queue, &rewards).unwrap();
    let capped = Capacity::default().with_max_total(200).apply(&queue).unwrap();
    assert_close(
        open.gain_bounds.upper,
        best_balanced(&capped, &rewards).unwrap().metrics.gain,
        1e-9,
    );
}

#[test]
fn a_subsidy_is_bounded_by_the_room_for_it() {
    let queue = ProcessorSharing::new([2.0; 2], [1.0; 2], 1).unwrap();
    let queue = Capacity::default().with_max(0, 5).apply(queue).unwrap();
    // At most, the server always works and five are paid for. A long queue of the second class
    // holds the first at its limit; where that queue is dear, the first alone gains 320 / 63.
    for (holding_cost, least) in [(0.0, 5.98), (0.1, 320.0 / 63.0 - 1e-9)] {
        let rewards = Rewards::default()
            .with_completion_rewards([1.0; 2])
            .with_holding_costs([-1.0, holding_cost]);
        let bounds = best_balanced_or_bounded(&queue, &rewards).unwrap().solution.gain_bounds;
        assert_close(bounds.upper, 6.0, 1e-12);
        assert!(bounds.lower > least, "{bounds}");
    }
}

#[test]
fn hopeless_sizes_are_refused_in_little_memory() {
    let is_too_large = |error| matches!(error, Some(Error::Core(qr_core::Error::TooLarge { .. })));
    let used = allocation_counter::measure(|| {
        for (servers, classes) in [(50, 4), (100, 5), (500, 3)] {
            let arrivals = vec![0.21 * f64::from(servers) / classes as f64; classes];
            let centre =
                MultiServer::new(arrivals, servers, 0.2).unwrap().with_abandonment(0.25).unwrap();
            let rewards = Rewards::default()
                .with_completion_rewards(&[40.0, 8.0, 20.0, 5.0, 3.0][..classes])
                .with_holding_costs(vec![0.2; classes]);
            assert!(is_too_large(best_balanced(&centre, &rewards).err()));
            assert!(is_too_large(best_balanced_or_bounded(&centre, &rewards).err()));
        }
        let cluster =
            Redundancy::new_with_abandonment([1.0; 5], [2.0; 2], &[[0, 1]; 5], [0.01; 5]).unwrap();
        assert!(is_too_large(evaluate(&cluster, &Rewards::default(), &Policy::admit_all()).err()));
    });
    assert!(used.bytes_max < 20_000_000, "{} bytes", used.bytes_max);
}

#[test]
fn the_solvers_stop_when_asked() {
    let stopped = std::thread::spawn(|| {
        let scenario = Scenario::parse(Example::named("web-service").unwrap().text()).unwrap();
        let (model, rewards, interrupt) =
            (scenario.model(), scenario.rewards(), Interrupt::default());
        interrupt.watch();
        interrupt.raise();
        let policy = Policy::admit_all();
        [
            optimal(model, rewards).err(),
            best_balanced(model, rewards).err(),
            evaluate(model, rewards, &policy).err(),
        ]
    });
    let interrupted = Some(Error::Core(qr_core::Error::Interrupted));
    assert!(stopped.join().unwrap().iter().all(|error| *error == interrupted));
}
