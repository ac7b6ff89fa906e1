//! Markovian systems, walked and followed, against the exact evaluator and each other.

use qr_control::{Metrics, Policy, delay, evaluate, mean_usage};
use qr_core::{Change, Event, QueueingSystem, Rewards, Transition};
use qr_log::Outcome;
use qr_models::{MultiServer, OrderIndependent, ProcessorSharing};
use qr_sim::{Error, Estimate, Simulation, Study};

use crate::support::small_scenarios;
use crate::{agrees, assert_within, promise};

fn assert_metrics(estimate: &Estimate, exact: &Metrics) {
    agrees!(estimate, metrics.gain, exact.gain);
    agrees!(estimate, metrics.gain_per_arrival, exact.gain_per_arrival);
    agrees!(estimate, metrics.empty_probability, exact.empty_probability);
    for (k, class) in exact.classes.iter().enumerate() {
        agrees!(estimate, metrics.classes[k].blocking, class.blocking);
        agrees!(estimate, metrics.classes[k].abandonment, class.abandonment);
        agrees!(estimate, metrics.classes[k].throughput, class.throughput);
        agrees!(estimate, metrics.classes[k].mean_number, class.mean_number);
        agrees!(estimate, metrics.classes[k].mean_sojourn, class.mean_sojourn);
    }
}

#[test]
fn followed_customers_give_the_exact_metrics_of_every_kind() {
    let policy = Policy::size_based([1.0, 0.6, 0.9, 0.5]).unwrap();
    for (k, scenario) in small_scenarios(2, 3).enumerate() {
        let (model, empty) = (scenario.model(), vec![0; scenario.model().classes()]);
        let mut rewards = scenario.rewards().clone().with_state_rate(&empty, 2.0);
        rewards = rewards.with_state_admission(&empty, 0, 3.0);
        if k % 2 == 0 {
            rewards = rewards.with_microstate_rate(|state| state.len() as f64 / 4.0);
            rewards = rewards.with_transition_amount(|_, _, to| f64::from(to.first() == Some(&1)));
        }
        let study = Study::of_system(model, &rewards).with_curves(true);
        let estimate = Simulation::new(4_000).with_runs(20).estimate(&study, &policy).unwrap();
        assert_metrics(&estimate, &evaluate(model, &rewards, &policy).unwrap().metrics);
    }
}

#[test]
fn walking_and_following_give_the_exact_loads_and_the_same_waits() {
    let policy = Policy::size_based([1.0, 0.8, 0.9, 0.7]).unwrap();
    for scenario in small_scenarios(3, 3) {
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let [walked, followed] = [false, true].map(|curves| {
            let study = Study::of_model(model, rewards).with_curves(curves);
            Simulation::new(4_000).with_runs(20).estimate(&study, &policy).unwrap()
        });
        let metrics = evaluate(model, rewards, &policy).unwrap().metrics;
        let usage = mean_usage(model, &policy, &metrics).unwrap();
        for estimate in [&walked, &followed] {
            assert_eq!(estimate.usage.len(), usage.len());
            for (k, exact) in usage.iter().enumerate() {
                agrees!(estimate, usage[k].utilization, exact.utilization);
                agrees!(estimate, usage[k].number, exact.number);
            }
        }
        for k in 0..model.classes() {
            let waits = |estimate: &Estimate| {
                [estimate.delays[k].clone(), estimate.delays_half_width[k].clone()]
                    .map(|delays| [delays.wait_probability, delays.mean_wait])
            };
            let ([ours, our_width], [theirs, their_width]) = (waits(&walked), waits(&followed));
            for field in 0..2 {
                let width = our_width[field].zip(their_width[field]).map(|(a, b)| a.hypot(b));
                agrees!(@ ours[field], width, theirs[field]);
            }
        }
    }
}

#[test]
fn tails_agree_with_the_exact_delays_of_every_kind() {
    let (policy, mut compared) = (Policy::size_based([1.0, 0.8, 0.9, 0.7]).unwrap(), 0);
    for scenario in small_scenarios(7, 3) {
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let (promises, quantiles) = (vec![promise(0.3, 1.2, 2.0); model.classes()], [0.4, 0.9]);
        let request = delay::Request::new(&promises).with_quantiles(&quantiles);
        let Ok((exact, delays)) = delay::evaluate(model, rewards, &policy, &request) else {
            continue;
        };
        let study =
            Study::of_model(model, rewards).with_promises(&promises).with_quantiles(&quantiles);
        let estimate = Simulation::new(4_000).with_runs(20).estimate(&study, &policy).unwrap();
        agrees!(estimate, metrics.gain, exact.metrics.gain);
        for (k, class) in delays.classes.iter().enumerate() {
            agrees!(estimate, delays[k].service_level, class.service_level);
            agrees!(estimate, delays[k].on_time, class.on_time);
            agrees!(estimate, delays[k].wait_probability, class.wait_probability);
            agrees!(estimate, delays[k].mean_wait, class.mean_wait);
            assert_eq!(estimate.delays[k].wait_quantiles.len(), class.wait_quantiles.len());
            for (q, &exact) in class.wait_quantiles.iter().enumerate() {
                agrees!(estimate, delays[k].wait_quantiles[q], exact);
            }
            for (q, &exact) in class.sojourn_quantiles.iter().enumerate() {
                agrees!(estimate, delays[k].sojourn_quantiles[q], exact);
            }
        }
        compared += 1;
    }
    assert!(compared >= 18, "all but the networks have exact tails");
}

#[test]
fn waits_follow_erlang_c() {
    // Three servers at an offered load of 2: C = 4/9, and a wait above 0 is exponential with rate 1.
    let queue = MultiServer::new([1.5, 0.5], 3, 1.0).unwrap();
    let (rewards, promises, delayed) = (Rewards::default(), [promise(0.5, 2.0, 0.0); 2], 4.0 / 9.0);
    let (simulation, study) =
        (Simulation::new(20_000).with_runs(20), Study::of_model(&queue, &rewards));
    let walked = simulation.estimate(&study, &Policy::admit_all()).unwrap();
    let study = study.with_promises(&promises).with_quantiles(&[0.5, 0.9, 0.99]).with_curves(true);
    let followed = simulation.estimate(&study, &Policy::admit_all()).unwrap();
    for estimate in [&walked, &followed] {
        agrees!(estimate, delays[1].wait_probability, delayed);
        agrees!(estimate, delays[1].mean_wait, delayed);
        agrees!(estimate, usage[0].utilization, 2.0 / 3.0);
    }
    agrees!(followed, delays[0].service_level, 1.0 - delayed * (-0.5f64).exp());
    agrees!(followed, delays[0].on_time, 1.0 - (1.0 + 2.0 * delayed) * (-2f64).exp());
    assert_eq!(followed.delays[0].wait_quantiles[0], 0.0);
    agrees!(followed, delays[0].wait_quantiles[1], (delayed / 0.1).ln());
    agrees!(followed, delays[0].wait_quantiles[2], (delayed / 0.01).ln());
    assert!(followed.curves[0].wait.len() > 40);
    for [time, fraction] in &followed.curves[0].wait {
        assert!((fraction - (1.0 - delayed * (-time).exp())).abs() < 0.01);
    }
}

#[test]
fn a_service_that_stops_has_still_started() {
    // The third customer is served by a spare server, which stops when the queue shortens. So only
    // an arrival that finds one customer waits: until that one leaves, as no second is ever served.
    let rate = |x: &[u32]| if x[0] < 3 { 1.0 } else { 2.0 };
    let queue = OrderIndependent::new([1.0], rate).unwrap();
    let policy = Policy::size_based([1.0; 3]).unwrap();
    let estimate =
        Simulation::new(10_000).with_runs(20).run(&queue, &Rewards::default(), &policy).unwrap();
    agrees!(estimate, delays[0].wait_probability, 1.0 / 3.0);
    agrees!(estimate, delays[0].mean_wait, 1.0 / 3.0);
}

/// An M/M/1 queue whose server breaks down. It has no product form, and claims none.
struct Breakdowns;

impl QueueingSystem for Breakdowns {
    fn arrival_rates(&self) -> &[f64] {
        &[0.5]
    }
    fn empty(&self) -> Vec<u32> {
        vec![0, 0]
    }
    fn count(&self, state: &[u32], counts: &mut [u32]) {
        counts[0] = state[0];
    }
    fn transitions(&self, state: &[u32], out: &mut Vec<Transition>) {
        out.push(Transition::new(Event::Arrival(0), 0.5, Change::Increment(0)));
        if state[1] == 1 {
            out.push(Transition::new(Event::Internal, 1.0, Change::Decrement(1)));
        } else if state[0] > 0 {
            out.push(Transition::new(Event::Completion(0), 2.0, Change::Decrement(0)));
            out.push(Transition::new(Event::Internal, 1.0, Change::Increment(1)));
        }
    }
}

#[test]
fn a_system_with_no_product_form_is_simulated() {
    // A service with its repairs has mean 1 and second moment 3; Pollaczek–Khinchine does the rest.
    for curves in [false, true] {
        let rewards = Rewards::default();
        let study = Study::of_system(&Breakdowns, &rewards).with_curves(curves);
        let estimate = Simulation::new(10_000).with_runs(20).estimate(&study, &Policy::admit_all());
        let estimate = estimate.unwrap();
        agrees!(estimate, metrics.classes[0].mean_sojourn, 2.5);
        assert_eq!(estimate.delays[0].mean_wait, None);
    }
}

#[test]
fn a_log_has_waits_where_customers_wait() {
    let (queue, rewards) = (MultiServer::new([0.8], 1, 1.0).unwrap(), Rewards::default());
    let trace = |study: Study<'_>| {
        let mut rows = Vec::new();
        let keep = |row, wait| (rows.push((row, wait)), true).1;
        Simulation::new(2_000).trace(&study, &Policy::admit_all(), keep).unwrap();
        rows
    };
    let rows = trace(Study::of_model(&queue, &rewards));
    assert_eq!(rows.len(), 2_000);
    // Lindley: with one server, a service starts on arrival or when the last one ends.
    for pair in rows.windows(2).filter(|pair| pair[0].0.outcome() == Outcome::Completed) {
        let expected = (pair[0].0.exit().unwrap() - pair[1].0.arrival()).max(0.0);
        assert_within(pair[1].1.unwrap(), 0.0, expected, "a wait");
    }
    let shared = ProcessorSharing::new([0.8], [1.0], 1).unwrap();
    assert!(trace(Study::of_model(&shared, &rewards)).iter().all(|(_, wait)| wait.is_none()));
}

#[test]
fn an_overloaded_chain_is_stopped() {
    let (queue, rewards) = (OrderIndependent::new([1.5], |_| 1.0).unwrap(), Rewards::default());
    let study = Study::of_system(&queue, &rewards).with_curves(true);
    let outcome = Simulation::new(1_000).estimate(&study, &Policy::admit_all());
    assert!(matches!(outcome, Err(Error::Unsettled { .. })), "{outcome:?}");
}
