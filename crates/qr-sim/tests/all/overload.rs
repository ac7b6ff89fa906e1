//! Slowdown, timeouts and retries, against formulas and chains that share no code with the simulator.

use nalgebra::{DMatrix, DVector};
use qr_control::Policy;
use qr_core::{Capacity, Facility, Law, Period, Resource, Retry, Rewards, Speed, Timeout};
use qr_sim::{Episode, Error, Estimate, Rule, Search, Simulation, Study};

use crate::{agrees, assert_within, exponential, promise, steady};

fn estimate(facility: &Facility, policy: &Policy) -> Result<Estimate, Error> {
    let rewards = Rewards::default();
    Simulation::new(40_000).with_runs(20).estimate(&Study::of_facility(facility, &rewards), policy)
}

fn recovers(facility: &Facility, policy: &Policy) -> Option<bool> {
    Study::of_facility(facility, &Rewards::default()).recovers(policy, 0).unwrap()
}

fn timeout(after: f64, cancels: bool) -> Option<Timeout> {
    let mut timeout = Timeout::new(after);
    timeout.cancels = cancels;
    Some(timeout)
}

fn retry(tries: Option<u32>, probability: f64, delay: Law) -> Option<Retry> {
    let mut retry = Retry::new(delay);
    (retry.tries, retry.probability) = (tries, probability);
    Some(retry)
}

/// The law of a birth-death chain on `0..=top`.
fn birth_death(rate: f64, speed: impl Fn(f64) -> f64, top: u32) -> Vec<f64> {
    let weights = (0..=top).scan(1.0, |weight, level| {
        *weight *= if level == 0 { 1.0 } else { rate / speed(level.into()) };
        Some(*weight)
    });
    let weights: Vec<f64> = weights.collect();
    weights.iter().map(|weight| weight / weights.iter().sum::<f64>()).collect()
}

#[test]
fn a_curve_gives_the_birth_death_law_with_a_pool_and_without() {
    let curve =
        |level: f64| if level <= 2.0 { level } else { (2.0 - 0.25 * (level - 2.0)).max(1.0) };
    let lognormal = Law::Lognormal { mean: 1.0, cv: 1.5 };
    for (resource, pool, law) in
        [(Resource::Servers, 4.0, exponential(1.0)), (Resource::SharedServers, 9.0, lognormal)]
    {
        let mut facility = steady(resource, pool, &[(1.1, law)]);
        facility.speed = Some(Speed::new(&[(2, 2.0), (6, 1.0)]).unwrap());
        facility.capacity = Capacity::default().with_max_total(8);
        let law = birth_death(1.1, |level| curve(level.min(pool)), 8);
        let found = estimate(&facility, &Policy::admit_all()).unwrap();
        agrees!(found, metrics.classes[0].blocking, law[8]);
        agrees!(
            found,
            metrics.classes[0].mean_number,
            (0..).zip(&law).map(|(k, p)| f64::from(k) * p).sum::<f64>()
        );
    }
}

/// With a server for everyone, a try times out if its work is longer than the timeout.
#[test]
fn tries_that_never_meet_follow_their_own_laws() {
    let late = (-1.0f64).exp();
    for (cancels, has_proxy) in [(true, false), (false, false), (false, true)] {
        let mut facility = steady(Resource::Servers, 1e3, &[(2.0, exponential(1.0))]);
        facility.has_proxy = has_proxy;
        facility.classes[0].timeout = timeout(1.0, cancels);
        facility.classes[0].retry = retry(Some(3), 0.8, Law::Constant { mean: 0.5 });
        facility.classes[0].retry.iter_mut().for_each(|retry| retry.backoff = 3.0);
        let found = estimate(&facility, &Policy::admit_all()).unwrap();
        let again = 0.8 * late;
        let tries = 1.0 + again + again * again;
        agrees!(@ found.tries[0].tries, found.tries_half_width[0].tries, tries);
        agrees!(@ found.tries[0].timed_out, found.tries_half_width[0].timed_out, 1.0 - (1.0 - late) * tries);
        agrees!(
            found,
            metrics.classes[0].mean_sojourn,
            tries * (1.0 - late) + 0.5 * again + 1.5 * again * again
        );
        let wasted = if cancels { late / (1.0 - late) } else { 2.0 * late };
        agrees!(@ found.overall.wasted, found.overall_half_width.wasted, wasted);
        let counted = if cancels || has_proxy { 1.0 - late } else { 1.0 };
        agrees!(found, metrics.classes[0].mean_number, 2.0 * tries * counted);
    }
}

/// Barrer's queue: one server, and a limit on the whole stay, after which the work is dropped.
#[test]
fn a_queue_that_cancels_loses_what_barrers_formula_says() {
    for rate in [0.7, 1.6] {
        let mut facility = steady(Resource::Servers, 1.0, &[(rate, exponential(1.0))]);
        facility.classes[0].timeout = timeout(2.0, true);
        let found = estimate(&facility, &Policy::admit_all()).unwrap();
        let decay = (-(1.0 - rate) * 2.0f64).exp();
        let lost = (1.0 - rate) * decay / (1.0 - rate * decay);
        agrees!(@ found.tries[0].timed_out, found.tries_half_width[0].timed_out, lost);
        // Behind a proxy the server goes on, but out of the pool, so nobody notices.
        (facility.classes[0].timeout, facility.has_proxy) = (timeout(2.0, false), true);
        assert_eq!(estimate(&facility, &Policy::admit_all()).unwrap().tries, found.tries);
    }
}

/// Two servers and no room, on a chain of the number busy and the number who will call again.
#[test]
fn redials_on_a_link_agree_with_their_chain() {
    const ORBIT: usize = 60;
    let (rate, probability, redial) = (2.5, 0.6, 0.5);
    let mut balance = DMatrix::zeros(3 * ORBIT, 3 * ORBIT);
    for (busy, orbit) in (0..3 * ORBIT).map(|state| (state % 3, state / 3)) {
        let mut flow = |to: (usize, usize), rate: f64| {
            if rate > 0.0 && to.1 < ORBIT {
                balance[(to.0 + 3 * to.1, busy + 3 * orbit)] += rate;
                balance[(busy + 3 * orbit, busy + 3 * orbit)] -= rate;
            }
        };
        let (fewer, back) = (orbit.saturating_sub(1), redial * orbit as f64);
        flow((busy.saturating_sub(1), orbit), busy as f64);
        if busy < 2 {
            flow((busy + 1, orbit), rate);
            flow((busy + 1, fewer), back);
        } else {
            flow((busy, orbit + 1), rate * probability);
            flow((busy, fewer), back * (1.0 - probability));
        }
    }
    balance.row_mut(0).fill(1.0);
    let law =
        balance.lu().solve(&DVector::from_fn(3 * ORBIT, |row, _| f64::from(row == 0))).unwrap();
    let mean = |of: fn(usize) -> usize| {
        law.iter().enumerate().map(|(state, p)| p * of(state) as f64).sum::<f64>()
    };

    let mut link = steady(Resource::Links(vec![(2, vec![1])]), 0.0, &[(rate, exponential(1.0))]);
    link.classes[0].retry = retry(None, probability, exponential(1.0 / redial));
    let found = estimate(&link, &Policy::admit_all()).unwrap();
    agrees!(found, metrics.classes[0].blocking, 1.0 - mean(|state| state % 3) / rate);
    agrees!(@ found.tries[0].tries, found.tries_half_width[0].tries, 1.0 + redial * mean(|state| state / 3) / rate);
}

/// One server whose clients try three times, at a load that they would then triple.
fn storm(load: f64) -> Facility {
    let mut facility = steady(Resource::Servers, 1.0, &[(load, exponential(1.0))]);
    facility.classes[0].timeout = timeout(60.0, false);
    facility.classes[0].retry = retry(Some(3), 1.0, Law::Constant { mean: 1.0 });
    facility
}

#[test]
fn recovery_ends_where_the_retries_would_fill_the_server() {
    for (load, expected) in [(0.1, true), (0.3, true), (0.37, false), (0.6, false)] {
        assert_eq!(recovers(&storm(load), &Policy::admit_all()), Some(expected), "{load}");
        assert_eq!(recovers(&storm(load), &Policy::reservation(&[20.0]).unwrap()), Some(true));
    }
    // A run from empty sees nothing of that.
    assert_eq!(estimate(&storm(0.6), &Policy::admit_all()).unwrap().tries[0].timed_out, 0.0);
    assert_eq!(
        recovers(&steady(Resource::Servers, 1.0, &[(0.5, exponential(1.0))]), &Policy::admit_all()),
        None
    );
}

#[test]
fn a_collapse_that_a_limit_keeps_finite_is_no_recovery_but_a_lasting_overload_is() {
    assert_eq!(recovers(&storm(0.6), &Policy::reservation(&[300.0]).unwrap()), Some(false));
    assert_eq!(recovers(&storm(3.0), &Policy::reservation(&[20.0]).unwrap()), Some(true));
    let mut slowed = steady(Resource::SharedServers, 1.0, &[(3.2, exponential(1.0))]);
    slowed.speed = Some(Speed::new(&[(4, 4.0), (40, 4.0), (100, 2.0)]).unwrap());
    assert_eq!(recovers(&slowed, &Policy::reservation(&[200.0]).unwrap()), Some(false));
    assert_eq!(recovers(&slowed, &Policy::reservation(&[50.0]).unwrap()), Some(true));
}

#[test]
fn a_runaway_is_caught_while_it_is_small() {
    let mut endless = storm(0.5);
    (endless.classes[0].timeout, endless.classes[0].retry) =
        (None, retry(None, 1.0, exponential(0.01)));
    for (facility, policy) in
        [(storm(0.97), Policy::admit_all()), (endless, Policy::reservation(&[0.0]).unwrap())]
    {
        let Err(Error::Unsettled { population, .. }) = estimate(&facility, &policy) else {
            panic!()
        };
        assert!(population < 12_000, "{population}");
    }
}

#[test]
fn a_search_bounds_every_class_and_recovers_on_any_number_of_threads() {
    let mut facility = storm(0.3);
    facility.classes.push(facility.classes[0].clone());
    facility.periods = vec![Period::new(1.0, 1.0, [0.3, 0.3])];
    let rewards = Rewards::default().with_completion_rewards([10.0, 1.0]);
    let study = Study::of_facility(&facility, &rewards);
    for rule in [Rule::Reservation, Rule::Caps] {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| Search::new(rule).with_effort(0.05).run(&study).unwrap())
        };
        let tuned = on(2);
        assert_eq!(tuned.estimate, on(1).estimate);
        assert!((0..2).all(|class| tuned.policy.admission_probability(&[40, 40], class) == 0.0));
        assert_eq!(study.recovers(&tuned.policy, 9).unwrap(), Some(true));
        assert!(tuned.estimate.metrics.gain > 0.98 * 3.3);
    }
}

#[test]
fn an_episode_earns_what_a_simulation_counts() {
    let mut facility = steady(Resource::SharedServers, 2.0, &[(2.0, exponential(1.0))]);
    facility.classes[0].timeout = timeout(1.5, false);
    facility.classes[0].retry = retry(Some(3), 0.7, exponential(2.0));
    let rewards = Rewards::default()
        .with_admission_rewards([3.0])
        .with_completion_rewards([9.0])
        .with_rejection_costs([1.0])
        .with_abandonment_costs([2.0])
        .with_holding_costs([0.5]);
    let promises = [promise(1.0, 2.0, 4.0)];
    let study = Study::of_facility(&facility, &rewards).with_promises(&promises);
    let counted =
        Simulation::new(40_000).estimate(&study, &Policy::reservation(&[3.0]).unwrap()).unwrap();
    let mut episode = Episode::of_facility(&facility, &rewards, &promises).unwrap();
    let earned: f64 = (0..2_000_000).map(|_| episode.step(episode.counts()[0] < 3).unwrap()).sum();
    assert_within(
        counted.metrics.gain,
        counted.half_width.gain,
        earned / episode.time(),
        "the gain",
    );
}
