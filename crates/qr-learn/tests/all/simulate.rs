//! The simulator against the product form.

use qr_control::{Metrics, Policy, evaluate, optimal};
use qr_core::{Capacity, Rewards};
use qr_learn::{Error, Simulation};
use qr_models::{ProcessorSharing, Redundancy};
use rayon::prelude::*;

use crate::example;
use crate::support::small_scenarios;

fn numbers(metrics: &Metrics) -> Vec<f64> {
    let classes = metrics.classes.iter().flat_map(|class| {
        [
            class.blocking,
            class.abandonment,
            class.throughput,
            class.mean_number,
            class.mean_sojourn.unwrap_or(0.0),
        ]
    });
    [metrics.gain, metrics.gain_per_arrival, metrics.empty_probability]
        .into_iter()
        .chain(classes)
        .collect()
}

#[test]
fn every_kind_of_model_and_policy_agrees_with_its_exact_metrics() {
    for (k, scenario) in small_scenarios(1, 4).enumerate() {
        let (model, rewards) = (
            scenario.model(),
            scenario.rewards().clone().with_microstate_rate(|state| state.len() as f64 / 4.0),
        );
        let policy = if k % 3 == 0 {
            optimal(model, &rewards).unwrap().policy
        } else {
            Policy::size_based([1.0, 0.6, 0.9, 0.5]).unwrap()
        };
        let estimate = Simulation::new(20_000).with_runs(20).run(model, &rewards, &policy).unwrap();
        let exact = numbers(&evaluate(model, &rewards, &policy).unwrap().metrics);
        // Some 350 comparisons: 2.5 half-widths is passed by chance about once in 20,000.
        for ((found, width), expected) in
            numbers(&estimate.metrics).into_iter().zip(numbers(&estimate.half_width)).zip(exact)
        {
            assert!(
                (found - expected).abs() <= 2.5 * width + 1e-9,
                "{}: {found} ± {width} against {expected}",
                scenario.kind()
            );
        }
    }
}

#[test]
fn intervals_cover_the_exact_value_95_times_in_100() {
    let (scenario, policy) =
        (example("adversarial"), Policy::static_probabilities([0.9, 0.5, 0.8]).unwrap());
    let exact = numbers(&evaluate(scenario.model(), scenario.rewards(), &policy).unwrap().metrics);
    for (runs, steps) in [(5, 3_000), (1, 15_000)] {
        let covers = |seed| {
            let estimate = Simulation::new(steps)
                .with_runs(runs)
                .with_seed(seed)
                .run(scenario.model(), scenario.rewards(), &policy)
                .unwrap();
            let intervals =
                numbers(&estimate.metrics).into_iter().zip(numbers(&estimate.half_width));
            intervals
                .zip(&exact)
                .map(|((found, width), expected)| (found - expected).abs() <= width)
                .collect()
        };
        let trials: Vec<Vec<bool>> = (0..600).into_par_iter().map(covers).collect();
        for metric in 0..exact.len() {
            // 570 are expected, with a standard deviation of 5.3.
            let covered = trials.iter().filter(|trial| trial[metric]).count();
            assert!(
                (550..=590).contains(&covered),
                "metric {metric} with {runs} runs: {covered} of 600"
            );
        }
    }
}

#[test]
fn a_system_too_large_for_any_table_is_simulated() {
    // Fifty classes with two servers each to themselves: fifty M/M/1 queues at load 0.6.
    let servers: Vec<[usize; 2]> = (0..50).map(|class| [2 * class, 2 * class + 1]).collect();
    let cluster = Redundancy::new([1.2; 50], [1.0; 100], &servers).unwrap();
    let estimate = Simulation::new(40_000)
        .run(&cluster, &Rewards::default().with_holding_costs([1.0; 50]), &Policy::admit_all())
        .unwrap();
    assert!(
        (estimate.metrics.gain + 75.0).abs() < 2.0 * estimate.half_width.gain
            && estimate.half_width.gain < 3.0
    );
}

#[test]
fn an_unstable_run_is_stopped() {
    let queue = ProcessorSharing::new([1.3], [1.0], 1).unwrap();
    let run = |policy: &Policy| Simulation::new(20_000).run(&queue, &Rewards::default(), policy);
    assert!(
        matches!(run(&Policy::admit_all()), Err(Error::Control(error)) if matches!(*error, qr_control::Error::Core(qr_core::Error::Unstable(_))))
    );
    assert!(matches!(run(&Policy::from_rule(|_, _| 1.0)), Err(Error::Unsettled { .. })));
    assert!(
        Simulation::new(20_000)
            .run(
                &Capacity::default().with_max_total(50).apply(&queue).unwrap(),
                &Rewards::default(),
                &Policy::admit_all()
            )
            .is_ok()
    );
}

#[test]
fn threads_do_not_change_the_result() {
    let scenario = example("web-service");
    let run = || {
        Simulation::new(5_000)
            .with_seed(7)
            .run(scenario.model(), scenario.rewards(), &Policy::admit_all())
            .unwrap()
    };
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(run)
    });
    assert_eq!(one, three);
}

#[test]
fn a_rule_must_give_probabilities() {
    let queue = ProcessorSharing::new([0.5], [1.0], 1).unwrap();
    for value in [f64::NAN, 1.5, -0.1] {
        let policy = Policy::from_rule(move |_, _| value);
        assert!(Simulation::new(100).run(&queue, &Rewards::default(), &policy).is_err());
    }
}

#[test]
fn a_stay_far_shorter_than_the_run_keeps_its_length() {
    let queue = ProcessorSharing::new([1.0], [1e15], 1).unwrap();
    let estimate = Simulation::new(10_000).run(&queue, &Rewards::default(), &Policy::admit_all());
    let sojourn = estimate.unwrap().metrics.classes[0].mean_sojourn.unwrap();
    assert!((sojourn * 1e15 - 1.0).abs() < 1e-6, "{sojourn}");
}
