//! Cycles of periods against closed forms.

use qr_control::Policy;
use qr_core::{Customers, Facility, Law, Period, Resource, Rewards};
use qr_sim::{Estimate, Simulation, Study};
use rayon::prelude::*;

use crate::{agrees, exponential};

fn simulate(facility: &Facility, simulation: &Simulation) -> Estimate {
    let rewards = Rewards::default().with_completion_rewards([1.0]).with_holding_costs([0.25]);
    simulation.estimate(&Study::of_facility(facility, &rewards), &Policy::admit_all()).unwrap()
}

/// Enough servers for all, with arrivals at rate 6 for one unit of time, and then none for two.
fn rush_hour() -> Facility {
    let periods = vec![Period::new(1.0, 100.0, [6.0]), Period::new(2.0, 100.0, [0.0])];
    Facility::new(Resource::Servers, vec![Customers::new(exponential(1.0))], periods)
}

/// The mean number present in each period of that, from `m' = λ − m`.
fn rush_hour_numbers() -> [f64; 2] {
    let peak = 6.0 * (1.0 - (-1f64).exp()) / (1.0 - (-3f64).exp());
    let rise = peak * (1.0 - (-2f64).exp());
    [6.0 - rise, rise / 2.0]
}

#[test]
fn the_number_present_lags_the_arrivals() {
    let estimate = simulate(&rush_hour(), &Simulation::new(10_000).with_runs(20));
    agrees!(estimate, metrics.gain, 2.0 * 0.75);
    for (period, number) in estimate.periods.iter().zip(rush_hour_numbers()) {
        agrees!(period, metrics.classes[0].mean_number, number);
        agrees!(period, usage[0].utilization, number / 100.0);
    }
    agrees!(estimate.periods[0], metrics.classes[0].throughput, 6.0);
    assert_eq!((estimate.periods[1].arrivals, estimate.periods[1].delays[0].mean_wait), (0, None));
}

#[test]
fn intervals_cover_in_a_cycle_however_few_the_steps() {
    let [busy, quiet] = rush_hour_numbers();
    for (runs, steps) in [(10, 100), (1, 1_000)] {
        let covers = |seed| {
            let estimate =
                simulate(&rush_hour(), &Simulation::new(steps).with_runs(runs).with_seed(seed));
            let number = |period: &Estimate, exact: f64| {
                (period.metrics.classes[0].mean_number - exact).abs()
                    <= period.half_width.classes[0].mean_number
            };
            let gain = (estimate.metrics.gain - 1.5).abs() <= estimate.half_width.gain;
            [gain, number(&estimate.periods[0], busy), number(&estimate.periods[1], quiet)]
        };
        let trials: Vec<[bool; 3]> = (0..600).into_par_iter().map(covers).collect();
        for k in 0..3 {
            // 570 are expected, with a standard deviation of 5.3.
            let covered = trials.iter().filter(|trial| trial[k]).count();
            assert!(
                (550..=590).contains(&covered),
                "metric {k} with {runs} runs: {covered} of 600"
            );
        }
    }
}

#[test]
fn those_who_come_while_it_is_closed_wait_for_it_to_open() {
    let periods = vec![Period::new(4.0, 0.0, [1.0]), Period::new(1.0, 100.0, [1.0])];
    let calls = vec![Customers::new(Law::Constant { mean: 2.0 })];
    let simulation = Simulation::new(5_000).with_runs(20);
    let queue =
        simulate(&Facility::new(Resource::Servers, calls.clone(), periods.clone()), &simulation);
    agrees!(queue.periods[0], delays[0].mean_wait, 2.0);
    // A busy server finishes its customer after closing time; shared servers stop.
    agrees!(queue.periods[1], metrics.classes[0].mean_sojourn, 2.0);
    let shared = simulate(&Facility::new(Resource::SharedServers, calls, periods), &simulation);
    agrees!(shared.periods[1], metrics.classes[0].mean_sojourn, 10.0);
}

#[test]
fn a_fractional_server_works_that_share_of_the_time() {
    // The servers are never idle, and the overtime is one departure's gap in a period of 500.
    for (resource, overtime) in [(Resource::Servers, 1.0 / 500.0), (Resource::SharedServers, 0.0)] {
        let periods = vec![Period::new(500.0, 2.4, [10.0])];
        let mut desk = Facility::new(resource, vec![Customers::new(exponential(1.0))], periods);
        desk.capacity = desk.capacity.with_max_total(20);
        let estimate = simulate(&desk, &Simulation::new(20_000).with_runs(20));
        agrees!(estimate, metrics.classes[0].throughput, 2.4 + overtime / 3.0);
    }
}

#[test]
fn threads_do_not_change_a_cycle() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| simulate(&rush_hour(), &Simulation::new(1_000).with_seed(7)))
    });
    assert_eq!(one, three);
}
