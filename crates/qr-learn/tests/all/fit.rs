//! Policies from logs: their quality, their intervals, and the warnings.

use qr_control::{Policy, best_balanced, evaluate};
use qr_core::{Change, Event, ProductForm, QueueingSystem, Rewards, Transition};
use qr_learn::{Fit, Log, Outcome, Random, Row, Simulation, Warning, fit};
use qr_models::Scenario;
use rayon::prelude::*;

use crate::support::assert_close;
use crate::{example, stepped};

fn rows(model: &dyn ProductForm, policy: &Policy, steps: u64, seed: u64) -> Vec<Row> {
    let mut rows = Vec::new();
    let keep = |row| {
        rows.push(row);
        true
    };
    Simulation::new(steps).with_seed(seed).log(model, policy, keep).unwrap();
    rows
}

fn fitted(scenario: &Scenario, policy: &Policy, steps: u64, seed: u64) -> Fit {
    fit(
        &Log::new(scenario.model().classes(), rows(scenario.model(), policy, steps, seed)).unwrap(),
        scenario.rewards(),
        0,
    )
    .unwrap()
}

fn gain(scenario: &Scenario, policy: &Policy) -> f64 {
    evaluate(scenario.model(), scenario.rewards(), policy).unwrap().metrics.gain
}

/// The gain up to the last arrival, customer by customer.
fn earned(rows: &[Row], rewards: &Rewards) -> f64 {
    let end = rows.last().unwrap().arrival();
    let one = |row: &Row| {
        let (amounts, exit) = (rewards.class(row.class()), row.exit().unwrap_or(f64::INFINITY));
        let parting = match row.outcome() {
            Outcome::Rejected => return -amounts.rejection_cost,
            _ if exit > end => 0.0,
            Outcome::Completed => amounts.completion_reward,
            _ => -amounts.abandonment_cost,
        };
        amounts.admission_reward + parting - amounts.holding_cost * (exit.min(end) - row.arrival())
    };
    rows.iter().map(one).sum::<f64>() / (end - rows[0].arrival())
}

#[test]
fn every_kind_of_log_gives_a_good_policy_and_no_warning() {
    for name in [
        "adversarial",
        "call-centre",
        "storage-cluster",
        "web-service",
        "matching-market",
        "shared-server",
        "custom-rate",
    ] {
        let scenario = example(name);
        let found = fitted(&scenario, &Policy::admit_all(), 200_000, 1);
        let best = best_balanced(scenario.model(), scenario.rewards()).unwrap().metrics.gain;
        let width = found.gain_interval.upper - found.gain_interval.lower;
        assert!(found.warnings.is_empty(), "{name}: {:?}", found.warnings);
        assert!(gain(&scenario, &found.policy) > 0.995 * best, "{name}");
        assert!(
            (found.gain - gain(&scenario, &found.policy)).abs() < width && width < 0.1 * best,
            "{name}"
        );
        assert_close(
            found.observed_gain,
            earned(&rows(scenario.model(), &Policy::admit_all(), 200_000, 1), scenario.rewards()),
            1e-9,
        );
    }
}

#[test]
fn rates_outside_the_features_do_not_hide_an_improvement() {
    let scenario = stepped();
    let best = best_balanced(scenario.model(), scenario.rewards()).unwrap().metrics.gain;
    for seed in 0..3 {
        let found = fitted(&scenario, &Policy::admit_all(), 100_000, seed);
        assert!(found.recommends_change && found.warnings.is_empty(), "{:?}", found.warnings);
        assert!(gain(&scenario, &found.policy) > 0.98 * best);
        let own: f64 = found.logged_class_gains.iter().sum();
        assert!((own / found.observed_gain - 1.0).abs() < 0.02, "{own}");
    }
}

#[test]
fn a_log_of_an_overloaded_system_supports_a_change_within_what_it_saw() {
    let text = "model = { kind = 'processor-sharing', max_total = 40 }
        class = [{ name = 'a', arrival_rate = 1.5, service_rate = 1, completion_reward = 30, holding_cost = 1 }]";
    let scenario = Scenario::parse(text).unwrap();
    let found = fitted(&scenario, &Policy::admit_all(), 50_000, 1);
    // The best limit is 5, but after its start the log never has fewer than 10 customers.
    assert!(found.occupancy[..10].iter().all(|&share| share == 0.0));
    let (before, after) = (gain(&scenario, &Policy::admit_all()), gain(&scenario, &found.policy));
    assert!(found.recommends_change && after > before + 10.0, "{before} and {after}");
    assert!(found.gain_interval.contains(after));
}

#[test]
fn fitting_stops_when_interrupted() {
    let scenario = example("custom-rate");
    let log = Log::new(2, rows(scenario.model(), &Policy::admit_all(), 1_000, 0)).unwrap();
    let stopped = || {
        let interrupt = qr_core::Interrupt::default();
        interrupt.watch();
        interrupt.raise();
        fit(&log, scenario.rewards(), 0).err()
    };
    let error = std::thread::scope(|scope| scope.spawn(stopped).join().unwrap());
    assert_eq!(error, Some(qr_core::Error::Interrupted.into()));
}

#[test]
fn logged_stays_obey_littles_law() {
    for scenario in ["adversarial", "web-service", "matching-market"].map(example) {
        let exact = evaluate(scenario.model(), scenario.rewards(), &Policy::admit_all())
            .unwrap()
            .metrics
            .classes[1]
            .mean_sojourn
            .unwrap();
        let rows = rows(scenario.model(), &Policy::admit_all(), 400_000, 2);
        let stays: Vec<f64> = rows
            .iter()
            .filter(|row| row.class() == 1 && row.outcome() != Outcome::Rejected)
            .filter_map(|row| Some(row.exit()? - row.arrival()))
            .collect();
        assert_eq!(rows.len(), 400_000);
        assert!((stays.iter().sum::<f64>() / stays.len() as f64 / exact - 1.0).abs() < 0.03);
    }
}

#[test]
fn the_interval_covers_the_true_gain_and_changes_are_improvements() {
    let scenario = example("custom-rate");
    let overloaded = Scenario::parse_with(
        qr_models::Example::named("custom-rate").unwrap().text(),
        &[("class.a.holding_cost", "2")],
    )
    .unwrap();
    for scenario in [scenario, overloaded] {
        let before = gain(&scenario, &Policy::admit_all());
        let trial = |seed| {
            let found = fitted(&scenario, &Policy::admit_all(), 4_000, seed);
            let truth = gain(&scenario, &found.policy);
            [found.gain_interval.contains(truth), truth < before - 1e-9, !found.warnings.is_empty()]
                .map(usize::from)
        };
        let [covered, harmful, warned] = (0..150)
            .into_par_iter()
            .map(trial)
            .reduce(|| [0; 3], |a, b| [0, 1, 2].map(|k| a[k] + b[k]));
        println!("covered {covered}, harmful {harmful}, warned {warned} of 150");
        // 142.5 are expected to be covered, with a standard deviation of 2.7.
        assert!(covered >= 134 && harmful <= 7 && warned <= 3);
    }
}

#[test]
fn no_change_is_recommended_without_support() {
    let scenario = example("adversarial");
    let short = fitted(&scenario, &Policy::admit_all(), 60, 3);
    assert!(!short.recommends_change && matches!(short.warnings[..], [Warning::TooShort { .. }]));
    assert_eq!(short.policy.describe(scenario.class_names()), ["admit everyone"]);

    let best = best_balanced(scenario.model(), scenario.rewards()).unwrap();
    let settled = fitted(&scenario, &best.policy, 50_000, 3);
    assert!(!settled.recommends_change && settled.warnings.is_empty());
    assert!((gain(&scenario, &settled.policy) / best.metrics.gain - 1.0).abs() < 1e-4);
}

#[test]
fn a_new_policy_stays_within_the_states_seen() {
    let scenario = example("adversarial");
    for logged in [
        Policy::size_based([1.0, 0.5, 0.4]).unwrap(),
        Policy::static_probabilities([0.5; 3]).unwrap(),
    ] {
        let found = fitted(&scenario, &logged, 100_000, 4);
        assert!(
            found.recommends_change
                && found.warnings.is_empty()
                && gain(&scenario, &found.policy) > gain(&scenario, &logged)
        );
        assert_eq!(found.policy.admission_probability(&[0, 0, found.most_seen[2]], 2), 0.0);
    }
}

/// Two classes on one server, the first with priority.
pub(crate) struct Priorities;

impl QueueingSystem for Priorities {
    fn arrival_rates(&self) -> &[f64] {
        &[0.35, 0.35]
    }
    fn empty(&self) -> Vec<u32> {
        vec![0, 0]
    }
    fn count(&self, state: &[u32], counts: &mut [u32]) {
        counts.copy_from_slice(state);
    }
    fn transitions(&self, x: &[u32], out: &mut Vec<Transition>) {
        out.extend(
            (0..2).map(|class| {
                Transition::new(Event::Arrival(class), 0.35, Change::Increment(class))
            }),
        );
        out.extend(
            x.iter().position(|&count| count > 0).map(|class| {
                Transition::new(Event::Completion(class), 1.0, Change::Decrement(class))
            }),
        );
    }
}

impl ProductForm for Priorities {}

#[test]
fn each_broken_assumption_has_its_warning() {
    let warnings =
        |rows| fit(&Log::new(2, rows).unwrap(), &Rewards::default(), 0).unwrap().warnings;
    let model = example("custom-rate");
    assert!(matches!(
        warnings(rows(&Priorities, &Policy::admit_all(), 10_000, 5))[..],
        [Warning::Circulation { .. }]
    ));

    let reservation = Policy::from_rule(|x, class| f64::from(class == 1 || x[0] + x[1] < 3));
    assert!(matches!(
        warnings(rows(model.model(), &reservation, 10_000, 5))[..],
        [Warning::UnbalancedRejections { .. }]
    ));

    let warp = |time: f64| time + 1e-4 * time * time;
    let warped = rows(model.model(), &Policy::admit_all(), 10_000, 5)
        .into_iter()
        .map(|row| Row::new(row.class(), warp(row.arrival()), row.exit().map(warp), row.outcome()));
    assert!(matches!(warnings(warped.collect())[0], Warning::Drift { .. }));

    // M/D/1, first come, first served.
    let (mut random, mut now, mut free) = (Random::new(5, 0), 0.0, 0.0f64);
    let customer = |_| {
        now += random.exponential() / 0.7;
        free = free.max(now) + 1.0;
        Row::new(0, now, Some(free), Outcome::Completed)
    };
    let found = warnings((0..10_000).map(customer).collect());
    assert!(matches!(found[..], [Warning::DepartureTiming { .. }]), "{found:?}");
}

fn stamped(scenario: &Scenario, tick: f64, seed: u64) -> Fit {
    let floor = |time: f64| (time / tick).floor() * tick;
    let rows = rows(scenario.model(), &Policy::admit_all(), 30_000, seed).into_iter().map(|row| {
        Row::new(row.class(), floor(row.arrival()), row.exit().map(floor), row.outcome())
    });
    fit(&Log::new(scenario.model().classes(), rows.collect()).unwrap(), scenario.rewards(), 0)
        .unwrap()
}

#[test]
fn calls_stamped_to_the_minute_give_an_honest_interval() {
    let scenario = example("call-centre");
    let before = gain(&scenario, &Policy::admit_all());
    let trial = |&seed: &u64| {
        let found = stamped(&scenario, 1.0, seed);
        let truth = gain(&scenario, &found.policy);
        assert!(truth > before && matches!(found.warnings[0], Warning::CoarseTimes { .. }));
        found.gain_interval.contains(truth)
    };
    // 19 are expected, with a standard deviation of 1.
    assert!((0..20).into_par_iter().filter(trial).count() >= 16);
}

#[test]
fn guessing_the_order_of_ties_never_leads_a_policy_past_a_capacity() {
    let text = "model = { kind = 'loss' }
        link = [{ name = 'l', capacity = 6 }]
        class = [{ name = 'a', arrival_rate = 2, service_rate = 0.4, demand = { l = 2 }, completion_reward = 1 },
                 { name = 'b', arrival_rate = 2, service_rate = 0.4, demand = { l = 1 }, completion_reward = 9 }]";
    let scenario = Scenario::parse(text).unwrap();
    let found = stamped(&scenario, 0.25, 1);
    assert!(found.recommends_change && found.most_seen[1] >= 6);
    assert_eq!(found.policy.admission_probability(&[0, 6], 1), 0.0);
    assert!(found.gain_interval.contains(gain(&scenario, &found.policy)));
}

#[test]
fn a_clock_too_coarse_to_order_events_supports_no_change() {
    let found = stamped(&example("matching-market"), 1.0, 1);
    assert!(!found.recommends_change && found.improvement_interval.is_none(), "{found:?}");
}
