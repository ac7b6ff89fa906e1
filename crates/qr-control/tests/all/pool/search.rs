//! The searches, against every rule of their kind.

use qr_control::delay::{self, Request};
use qr_control::{Error, Evaluation, Policy, pool};
use qr_core::{FerrersSet, Promise, Rewards};
use qr_models::{Loss, MultiServer, ProcessorSharing, Scenario};
use rand::RngExt;

use super::{KINDS, promise, random_pool};
use crate::support::{assert_close, rng, usual_rewards};

/// The evaluation of a policy by other code, if it keeps the promises.
fn keeping(scenario: &Scenario, policy: &Policy, promises: &[Promise]) -> Option<Evaluation> {
    let (model, empty) = (scenario.model(), vec![0; scenario.model().classes()]);
    let on_lattice = scenario.rewards().clone().with_state_rate(&empty, 0.0);
    let (evaluation, delays) =
        delay::evaluate(model, &on_lattice, policy, &Request::new(promises)).unwrap();
    let keeps = promises.iter().enumerate().all(|(class, promise)| {
        promise.limits().all(|(fraction, limit)| {
            let value = delay::reached(
                fraction,
                &evaluation.metrics.classes[class],
                &delays.classes[class],
            );
            (value.unwrap() - limit) * if fraction.is_floor() { -1.0 } else { 1.0 } <= 1e-11
        })
    });
    keeps.then_some(evaluation)
}

/// Runs `search` on random pools, a third of them with promises. Its figures must be right, and
/// on pools so small it must find the best of `every` rule.
fn hold_against(
    search: fn(&dyn qr_core::QueueingSystem, &Rewards, &[Promise]) -> Result<pool::Found, Error>,
    every: fn(&Scenario) -> Vec<Policy>,
    rounds: usize,
) {
    let mut rng = rng(1);
    for round in 0..rounds {
        let scenario = random_pool(&mut rng, KINDS[round % 3], Some(4), true, usual_rewards);
        let mut promises = vec![Promise::default(); scenario.model().classes()];
        if round % 9 < 3 {
            promises[0].max_blocking = Some(rng.random_range(0.1..0.6));
            if round % 3 == 2 {
                (promises[0].deadline, promises[0].late_cost) = (Some(1.0), 3.0);
            }
        }
        let gains =
            every(&scenario).into_iter().filter_map(|rule| keeping(&scenario, &rule, &promises));
        let best = gains.map(|evaluation| evaluation.metrics.gain).reduce(f64::max);
        match search(scenario.model(), scenario.rewards(), &promises) {
            Ok(pool::Found { solution, .. }) => {
                let own = keeping(&scenario, &solution.policy, &promises).unwrap();
                assert_close(solution.metrics.gain, own.metrics.gain, 1e-9);
                assert!(
                    best.is_none_or(|best| best <= solution.gain_bounds.upper + 1e-12),
                    "round {round}"
                );
                assert!(
                    best.is_none_or(|best| solution.metrics.gain >= best - 1e-9),
                    "round {round}"
                );
            }
            Err(Error::Infeasible(_) | Error::LimitsNotMet { .. }) => {
                assert_eq!(best, None, "round {round}")
            }
            Err(other) => panic!("round {round}: {other}"),
        }
    }
}

#[test]
fn caps_of_small_pools_are_the_best_of_all_caps() {
    let every = |scenario: &Scenario| {
        let n = scenario.model().classes();
        let caps = |x: &[u32]| {
            Policy::caps(&x[..n].iter().copied().map(Some).collect::<Vec<_>>(), Some(x[n]))
        };
        let counts_customers = scenario.model().pool().unwrap().counts_customers();
        let grid = FerrersSet::from_maximal(n + 1, &[vec![4; n + 1]]).unwrap();
        grid.states().filter(|x| counts_customers || x[n] == 4).map(|x| caps(x).unwrap()).collect()
    };
    hold_against(pool::best_caps, every, 90);
}

#[test]
fn thresholds_of_small_pools_are_the_best_of_all_thresholds() {
    let every = |scenario: &Scenario| {
        let (n, top) =
            (scenario.model().classes(), scenario.model().pool().unwrap().max_level().unwrap());
        let below =
            |x: &[u32]| Policy::reservation(&x.iter().copied().map(f64::from).collect::<Vec<_>>());
        let grid = FerrersSet::from_maximal(n, &[vec![top.min(7); n]]).unwrap();
        grid.states().map(|x| below(x).unwrap()).collect()
    };
    hold_against(pool::search_reservations, every, 45);
}

#[test]
fn caps_keep_a_service_level_and_report_its_cost() {
    let centre = MultiServer::new([5.25; 2], 50, 0.2).unwrap().with_abandonment(0.25).unwrap();
    let rewards = Rewards::default().with_completion_rewards([10.0, 8.0]);
    let promises = [
        promise(|a| (a.target_wait, a.min_service_level) = (Some(0.25), Some(0.9))),
        Promise::default(),
    ];
    let [limited, free] =
        [&promises[..], &[]].map(|p| pool::best_caps(&centre, &rewards, p).unwrap().solution);
    let (_, delays) =
        delay::evaluate(&centre, &rewards, &limited.policy, &Request::new(&promises)).unwrap();
    assert!((0.9..0.93).contains(&delays.classes[0].service_level.unwrap()));
    assert_close(limited.limits[0].cost.unwrap(), free.metrics.gain - limited.metrics.gain, 1e-6);
    let optimum = pool::best_by_level(&centre, &rewards, &promises).unwrap().solution.metrics.gain;
    assert_close(limited.gain_bounds.upper, optimum, 1e-9);
    assert!(optimum < free.gain_bounds.upper - 1.0);
}

#[test]
fn limits_that_only_a_coin_can_meet_are_not_called_infeasible() {
    // One line, which the first class must have a fifth of the time, and the second two fifths.
    let line = Loss::new([1.0; 2], [1.0; 2]).unwrap().with_link(1, [1, 1]).unwrap();
    let limits = |limits: [f64; 2]| limits.map(|limit| promise(|p| p.max_blocking = Some(limit)));
    let none = Rewards::default();
    assert!(matches!(
        pool::best_caps(&line, &none, &limits([0.8, 0.6])),
        Err(Error::LimitsNotMet { .. })
    ));
    assert!(matches!(
        pool::best_caps(&line, &none, &limits([0.6, 0.6])),
        Err(Error::Infeasible(_))
    ));
    let found = pool::search_reservations(&line, &none, &limits([0.81, 0.6])).unwrap();
    assert!(found.solution.policy.thresholds().unwrap()[0] < 1.0);
}

#[test]
fn an_overloaded_pool_without_a_bound_gets_rules() {
    let cores = ProcessorSharing::new([3.0, 2.0], [1.0, 0.5], 4).unwrap();
    let rewards =
        Rewards::default().with_completion_rewards([6.0, 5.0]).with_holding_costs([1.0; 2]);
    let balanced = qr_control::best_balanced(&cores, &rewards).unwrap().metrics.gain;
    let caps = pool::best_caps(&cores, &rewards, &[]).unwrap().solution;
    assert!(caps.gain_bounds.contains(balanced) && caps.metrics.gain > 0.99 * balanced);
    let reserved = pool::search_reservations(&cores, &rewards, &[]).unwrap().solution;
    assert!(reserved.gain_bounds.upper.is_infinite() && reserved.metrics.gain > caps.metrics.gain);
    let gain = qr_control::evaluate(&cores, &rewards, &reserved.policy).unwrap().metrics.gain;
    assert_close(reserved.metrics.gain, gain, 1e-10);
}

/// The chain is too wide to eliminate, and is empty for e⁻⁶⁰ of the time.
#[test]
fn a_busy_link_under_a_reservation_has_a_law() {
    let link = Loss::new([36.0, 18.0, 7.0], [1.0; 3]).unwrap().with_link(100, [1, 2, 5]).unwrap();
    let law = |policy: &Policy| qr_control::stationary_distribution(&link, policy, 1e-9).unwrap();
    let (found, expected) =
        (law(&Policy::reservation(&[100.0; 3]).unwrap()), law(&Policy::admit_all()));
    assert_eq!(found.iter().len(), expected.iter().len());
    found.iter().zip(expected.iter()).for_each(|((_, a), (_, b))| assert_close(a, b, 1e-9));
}
