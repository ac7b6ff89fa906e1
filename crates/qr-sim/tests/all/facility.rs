//! Steady facilities against the textbook.

use qr_control::{Policy, evaluate};
use qr_core::{Capacity, Facility, Law, Resource, Rewards};
use qr_models::{Loss, MultiServer, ProcessorSharing};
use qr_sim::{Error, Estimate, Simulation, Study};
use rayon::prelude::*;

use crate::{agrees, exponential, promise, steady};

fn simulate(facility: &Facility, rewards: &Rewards, policy: &Policy) -> Estimate {
    let study = Study::of_facility(facility, rewards);
    Simulation::new(20_000).with_runs(20).estimate(&study, policy).unwrap()
}

fn admitting_all(facility: &Facility) -> Estimate {
    simulate(facility, &Rewards::default(), &Policy::admit_all())
}

/// Each law with mean 1, and its second moment.
fn laws() -> [(Law, f64); 6] {
    [
        (exponential(1.0), 2.0),
        (Law::Constant { mean: 1.0 }, 1.0),
        (Law::Lognormal { mean: 1.0, cv: 1.2 }, 2.44),
        (Law::Gamma { mean: 1.0, cv: 0.5 }, 1.25),
        (Law::Gamma { mean: 1.0, cv: 1.5 }, 3.25),
        (Law::Empirical { quantiles: vec![0.0, 0.5, 3.0] }, (0.25 + 10.75) / 6.0),
    ]
}

#[test]
fn one_server_follows_pollaczek_khinchine_under_each_law() {
    for (law, second_moment) in laws() {
        let estimate = admitting_all(&steady(Resource::Servers, 1.0, &[(0.6, law)]));
        let wait = 0.6 * second_moment / (2.0 * 0.4);
        agrees!(estimate, delays[0].mean_wait, wait);
        agrees!(estimate, delays[0].wait_probability, 0.6);
        agrees!(estimate, metrics.classes[0].mean_number, 0.6 * (wait + 1.0));
        agrees!(estimate, metrics.empty_probability, 0.4);
        agrees!(estimate, usage[0].utilization, 0.6);
    }
}

#[test]
fn priorities_follow_cobham() {
    let [_, (constant, a), (lognormal, b), (gamma, c), ..] = laws();
    let mut desk =
        steady(Resource::Servers, 1.0, &[(0.2, constant), (0.3, lognormal), (0.25, gamma)]);
    (desk.classes[1].priority, desk.classes[2].priority) = (5, -1);
    let (estimate, residual) = (admitting_all(&desk), (0.2 * a + 0.3 * b + 0.25 * c) / 2.0);
    agrees!(estimate, delays[1].mean_wait, residual / 0.7);
    agrees!(estimate, delays[0].mean_wait, residual / (0.7 * 0.5));
    agrees!(estimate, delays[2].mean_wait, residual / (0.5 * 0.25));
}

#[test]
fn impatient_customers_follow_erlang_a_under_a_reservation() {
    let mut desk =
        steady(Resource::Servers, 4.0, &[(3.0, exponential(1.0)), (2.0, exponential(1.0))]);
    desk.classes.iter_mut().for_each(|class| class.patience = Some(exponential(2.0)));
    let model = MultiServer::new([3.0, 2.0], 4, 1.0).unwrap().with_abandonment(0.5).unwrap();
    let rewards =
        Rewards::default().with_completion_rewards([5.0, 1.0]).with_abandonment_costs([2.0; 2]);
    let policy = Policy::reservation(&[9.0, 5.4]).unwrap();
    let (estimate, exact) =
        (simulate(&desk, &rewards, &policy), evaluate(&model, &rewards, &policy).unwrap());
    agrees!(estimate, metrics.gain, exact.metrics.gain);
    for (k, class) in exact.metrics.classes.iter().enumerate() {
        agrees!(estimate, metrics.classes[k].blocking, class.blocking);
        agrees!(estimate, metrics.classes[k].abandonment, class.abandonment);
        // Those who wait abandon at a steady rate.
        agrees!(estimate, delays[k].mean_wait, 2.0 * class.abandonment / (1.0 - class.blocking));
    }
}

#[test]
fn constant_patience_follows_barrer() {
    // M/M/1 with patience τ loses (1 − ρ) ρ e^{−(1−ρ)τ} / (1 − ρ² e^{−(1−ρ)τ}) of its customers.
    let mut desk = steady(Resource::Servers, 1.0, &[(0.8, exponential(1.0))]);
    desk.classes[0].patience = Some(Law::Constant { mean: 2.0 });
    let (estimate, decay) = (admitting_all(&desk), (-0.4f64).exp());
    agrees!(estimate, metrics.classes[0].abandonment, 0.2 * 0.8 * decay / (1.0 - 0.64 * decay));
}

#[test]
fn shared_servers_and_links_are_insensitive_to_the_law() {
    let (rewards, capacity) =
        (Rewards::default(), Capacity::default().with_max(1, 3).with_max_total(6));
    let shared =
        capacity.clone().apply(ProcessorSharing::new([1.2, 0.4], [1.0, 0.5], 2).unwrap()).unwrap();
    let links = vec![(6, vec![1, 2]), (2, vec![0, 1])];
    let loss = Loss::new([1.2, 0.4], [1.0, 0.5])
        .unwrap()
        .with_link(6, [1, 2])
        .unwrap()
        .with_link(2, [0, 1])
        .unwrap();
    let policy = Policy::static_probabilities([0.9, 1.0]).unwrap();
    let exact = [evaluate(&shared, &rewards, &policy), evaluate(&loss, &rewards, &policy)]
        .map(Result::unwrap);
    for (law, _) in laws() {
        for (resource, exact) in
            [Resource::SharedServers, Resource::Links(links.clone())].into_iter().zip(&exact)
        {
            let mut facility =
                steady(resource, 2.0, &[(1.2, law.clone()), (0.4, Law::Constant { mean: 2.0 })]);
            facility.capacity = capacity.clone();
            let estimate = simulate(&facility, &rewards, &policy);
            for (k, class) in exact.metrics.classes.iter().enumerate() {
                agrees!(estimate, metrics.classes[k].blocking, class.blocking);
                agrees!(estimate, metrics.classes[k].mean_number, class.mean_number);
            }
            let work =
                exact.metrics.classes[0].throughput + 2.0 * exact.metrics.classes[1].throughput;
            if facility.resource == Resource::SharedServers {
                agrees!(estimate, usage[0].utilization, work / 2.0);
            } else {
                agrees!(estimate, usage[1].utilization, exact.metrics.classes[1].mean_number / 2.0);
            }
        }
    }
}

#[test]
fn a_reservation_on_a_link_counts_units() {
    let link = steady(
        Resource::Links(vec![(8, vec![1, 3])]),
        0.0,
        &[(3.0, exponential(1.0)), (1.0, exponential(1.0))],
    );
    let model = Loss::new([3.0, 1.0], [1.0; 2]).unwrap().with_link(8, [1, 3]).unwrap();
    let (rewards, policy) =
        (Rewards::default(), Policy::reservation(&[5.0, f64::INFINITY]).unwrap());
    let (estimate, exact) =
        (simulate(&link, &rewards, &policy), evaluate(&model, &rewards, &policy).unwrap());
    agrees!(estimate, metrics.classes[0].blocking, exact.metrics.classes[0].blocking);
    agrees!(estimate, metrics.classes[1].blocking, exact.metrics.classes[1].blocking);
}

#[test]
fn a_constant_service_that_is_never_held_up_meets_an_equal_deadline() {
    let (rewards, promises) = (Rewards::default(), [promise(0.0, 0.1, 7.0)]);
    for resource in [Resource::Servers, Resource::SharedServers] {
        let facility = steady(resource, 100.0, &[(1.0, Law::Constant { mean: 0.1 })]);
        let study =
            Study::of_facility(&facility, &rewards).with_promises(&promises).with_quantiles(&[0.5]);
        let estimate = Simulation::new(2_000).estimate(&study, &Policy::admit_all()).unwrap();
        let delays = &estimate.delays[0];
        assert_eq!((delays.service_level, delays.on_time), (Some(1.0), Some(1.0)));
        assert_eq!((estimate.metrics.gain, &delays.sojourn_quantiles[..]), (0.0, &[0.1][..]));
    }
}

#[test]
fn stays_longer_than_a_run_are_not_cut_short() {
    let calls = steady(Resource::Links(Vec::new()), 0.0, &[(1.0, exponential(30.0))]);
    let (rewards, promises) = (Rewards::default(), [promise(0.0, 60.0, 2.0)]);
    let study = Study::of_facility(&calls, &rewards).with_promises(&promises);
    let simulation = Simulation::new(20).with_warm_up(300).with_runs(500);
    let estimate = simulation.estimate(&study, &Policy::admit_all()).unwrap();
    agrees!(estimate, metrics.classes[0].mean_sojourn, 30.0);
    agrees!(estimate, metrics.gain, -2.0 * (-2f64).exp());
}

#[test]
fn the_intervals_of_delays_cover() {
    // M/M/1 at load 1/2: the stay is exponential with mean 2.
    let desk = steady(Resource::Servers, 1.0, &[(0.5, exponential(1.0))]);
    let (rewards, promises) = (Rewards::default(), [promise(1.0, 3.0, 0.0)]);
    let study =
        Study::of_facility(&desk, &rewards).with_promises(&promises).with_quantiles(&[0.5, 0.95]);
    let exact = [
        1.0,
        1.0 - 0.5 * (-0.5f64).exp(),
        1.0 - (-1.5f64).exp(),
        2.0 * 2f64.ln(),
        2.0 * 20f64.ln(),
    ];
    for (runs, steps) in [(10, 1_000), (1, 10_000)] {
        let covers = |seed| {
            let simulation = Simulation::new(steps).with_runs(runs).with_seed(seed);
            let estimate = simulation.estimate(&study, &Policy::admit_all()).unwrap();
            let [found, widths] =
                [&estimate.delays[0], &estimate.delays_half_width[0]].map(|delays| {
                    let means = [delays.mean_wait, delays.service_level, delays.on_time]
                        .map(Option::unwrap);
                    [&means[..], &delays.sojourn_quantiles].concat()
                });
            std::array::from_fn(|k| (found[k] - exact[k]).abs() <= widths[k])
        };
        let trials: Vec<[bool; 5]> = (0..400).into_par_iter().map(covers).collect();
        for k in 0..exact.len() {
            // 380 are expected, with a standard deviation of 4.4. Those of quantiles err on the wide side.
            let covered = trials.iter().filter(|trial| trial[k]).count();
            assert!(
                (365..=397).contains(&covered),
                "metric {k} with {runs} runs: {covered} of 400"
            );
        }
    }
}

#[test]
fn overload_is_proved_or_seen() {
    let (mut desk, rewards) =
        (steady(Resource::Servers, 2.0, &[(1.0, Law::Constant { mean: 2.0 })]), Rewards::default());
    let run = |desk: &Facility, policy: &Policy| {
        Simulation::new(5_000).estimate(&Study::of_facility(desk, &rewards), policy).map(drop)
    };
    assert!(run(&desk, &Policy::admit_all()).unwrap_err().to_string().contains("a load of 1 "));
    assert_eq!(run(&desk, &Policy::caps(&[Some(9)], None).unwrap()), Ok(()));
    let anyone = Policy::from_rule(|_, _| 1.0);
    for servers in [1.0, 0.0] {
        desk.periods[0].servers = servers;
        assert!(matches!(run(&desk, &anyone), Err(Error::Unsettled { .. })));
    }
}

#[test]
fn a_facility_that_makes_no_sense_is_refused() {
    let faults: [fn(&mut Facility); 10] = [
        |desk| desk.periods.clear(),
        |desk| desk.classes.clear(),
        |desk| desk.periods[0].length = 0.0,
        |desk| desk.periods[0].servers = f64::NAN,
        |desk| desk.periods[0].arrival_rates[0] = 0.0,
        |desk| (desk.periods[0].servers, desk.periods[0].length) = (1.5, 1e-9),
        |desk| desk.classes[0].service = Law::Gamma { mean: 1.0, cv: -1.0 },
        |desk| desk.classes[0].patience = Some(Law::Empirical { quantiles: vec![2.0, 1.0] }),
        |desk| desk.classes[0].service = Law::Empirical { quantiles: Vec::new() },
        |desk| desk.resource = Resource::Links(vec![(3, vec![1, 1])]),
    ];
    for (k, fault) in faults.iter().enumerate() {
        let (mut desk, rewards) =
            (steady(Resource::Servers, 1.0, &[(0.5, exponential(1.0))]), Rewards::default());
        fault(&mut desk);
        let outcome = Simulation::new(100)
            .estimate(&Study::of_facility(&desk, &rewards), &Policy::admit_all());
        assert!(outcome.is_err(), "fault {k}");
    }
}
