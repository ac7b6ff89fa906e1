//! The recursion on levels, against policy iteration, minimum cuts and a linear program.

use minilp::{ComparisonOp, OptimizationDirection, Problem};
use qr_control::delay::{self, Request};
use qr_control::{Error, Policy, best_balanced, evaluate, optimal, pool};
use qr_core::{Capacity, Discipline, Fraction, Promise, Rewards};
use qr_models::{MultiServer, Scenario};
use rand::RngExt;

use super::{KINDS, promise, random_pool};
use crate::support::{Rng, any_rewards, assert_close, rng, usual_rewards};

#[test]
fn the_best_rule_by_level_is_the_best_of_all_policies() {
    let mut rng = rng(1);
    for _ in 0..100 {
        let scenario = random_pool(&mut rng, "multi-server", Some(5), false, any_rewards);
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let best = pool::best_by_level(model, rewards, &[]).unwrap();
        assert!(best.proved);
        assert_close(best.solution.metrics.gain, optimal(model, rewards).unwrap().gain, 2e-9);
    }
}

#[test]
fn no_balanced_policy_passes_the_bound() {
    let mut rng = rng(2);
    for round in 0..150 {
        let scenario = random_pool(&mut rng, KINDS[round % 3], Some(7), true, any_rewards);
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let best = best_balanced(model, rewards).unwrap();
        let bound = pool::upper_bound(model, rewards, &[]).unwrap();
        assert!(bound >= best.gain_bounds.lower, "round {round}");
        if model.classes() == 1 {
            assert!(bound - best.metrics.gain <= 1e-8 * (1.0 + bound.abs()), "round {round}");
        }
    }
}

/// With costs of either sign and any load, the bound on an unbounded pool holds for every bounded one.
#[test]
fn an_unbounded_pool_is_the_limit_of_bounded_ones() {
    let mut rng = rng(3);
    for round in 0..120 {
        let scenario = random_pool(&mut rng, KINDS[round % 2], None, false, any_rewards);
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let bounded = |max| {
            let model = Capacity::default().with_max_total(max).apply(model).unwrap();
            pool::upper_bound(&model, rewards, &[]).unwrap()
        };
        let (bound, near) = (pool::upper_bound(model, rewards, &[]).unwrap(), bounded(2_000));
        if bound.is_infinite() {
            assert!(bounded(4_000) > near + 1.0, "round {round}");
            continue;
        }
        assert!(
            (bound - near).abs() <= 1e-2 && near <= bound + 1e-9,
            "round {round}: {near} {bound}"
        );
        let best = pool::best_by_level(model, rewards, &[]);
        if KINDS[round % 2] != "multi-server" {
            assert!(matches!(best, Err(Error::Unsupported { .. })), "round {round}: {best:?}");
            continue;
        }
        let best = best.unwrap();
        assert!(best.proved, "round {round}: {best:?}");
        let gain = evaluate(model, rewards, &best.solution.policy).unwrap().metrics.gain;
        assert!((gain - bound).abs() <= 1e-9 * (1.0 + bound.abs()), "round {round}");
    }
}

#[test]
fn overload_with_no_holding_cost_is_answered_or_bounded() {
    let rewards = Rewards::default().with_completion_rewards([3.0, 1.0]);
    let best = |rates: [f64; 2]| {
        pool::best_by_level(&MultiServer::new(rates, 2, 1.0).unwrap(), &rewards, &[]).unwrap()
    };
    // The servers are always busy, with all of the first class and the second in the gaps.
    let overloaded = best([1.0, 4.0]);
    let below = overloaded.solution.policy.thresholds().unwrap();
    assert!(overloaded.proved && below[0].is_infinite() && below[1] < 200.0);
    assert_close(overloaded.solution.metrics.gain, 4.0, 1e-11);
    // At a load of exactly 1, that gain is only approached.
    let critical = best([1.0, 1.0]);
    assert!(!critical.proved && critical.solution.metrics.gain > 3.9999);
    assert_close(critical.solution.gain_bounds.upper, 4.0, 1e-9);
}

fn random_promise(rng: &mut Rng) -> Promise {
    let mut limit = |low: f64, high: f64| rng.random_bool(0.3).then(|| rng.random_range(low..high));
    promise(|promise| {
        (promise.target_wait, promise.deadline) = (Some(0.5), Some(2.0));
        promise.late_cost = limit(-1.0, 4.0).unwrap_or(0.0);
        (promise.max_blocking, promise.max_abandonment) = (limit(0.1, 0.8), limit(0.0, 0.1));
        (promise.min_service_level, promise.min_on_time) = (limit(0.2, 0.8), limit(0.1, 0.6));
    })
}

/// For each level found: the chances of starting within 0.5 and of completing within 2, then of
/// completing at all, and the mean stay. A customer's place is followed by a matrix exponential.
fn fates(scenario: &Scenario, top: usize) -> Vec<[f64; 4]> {
    let discipline = scenario.model().pool().unwrap().discipline();
    let Discipline::FirstCome { servers, service_rate, abandonment_rate } = discipline else {
        unreachable!()
    };
    // State 0 is completion, 1 service, and 1 + k the k-th place in the queue.
    let mut generator = nalgebra::DMatrix::<f64>::zeros(top + 2, top + 2);
    (generator[(1, 0)], generator[(1, 1)]) = (service_rate, -service_rate);
    for state in 2..top + 2 {
        let advances = f64::from(servers) * service_rate + (state - 2) as f64 * abandonment_rate;
        (generator[(state, state - 1)], generator[(state, state)]) =
            (advances, -advances - abandonment_rate);
    }
    let (early, late) = ((&generator * 0.5).exp(), (&generator * 2.0).exp());
    let times = -generator.view((1, 1), (top + 1, top + 1)).try_inverse().unwrap();
    let fate = |found: usize| {
        let state = 1 + (found + 1).saturating_sub(servers as usize);
        let started = early[(state, 0)] + early[(state, 1)];
        [
            started,
            late[(state, 0)],
            times[(state - 1, 0)] * service_rate,
            times.row(state - 1).sum(),
        ]
    };
    (0..top).map(fate).collect()
}

/// The best gain within the limits, by the simplex method on the birth–death chain.
fn by_simplex(scenario: &Scenario, promises: &[Promise], top: usize) -> Option<f64> {
    let (pool, fates) = (scenario.model().pool().unwrap(), fates(scenario, top));
    let mut lp = Problem::new(OptimizationDirection::Maximize);
    let law: Vec<_> = (0..=top).map(|_| lp.add_var(0.0, (0.0, 1.0))).collect();
    lp.add_constraint(law.iter().map(|&p| (p, 1.0)).collect::<Vec<_>>(), ComparisonOp::Eq, 1.0);
    let mut cuts: Vec<_> = (1..=top).map(|m| vec![(law[m], -pool.speed(m as u32))]).collect();
    let mut constant = 0.0;
    for (class, (promise, rate)) in promises.iter().zip(pool.arrival_rates()).enumerate() {
        let pay = scenario.rewards().class(class);
        constant -= rate * pay.rejection_cost;
        let mut admitted = Vec::new();
        for (m, [_, on_time, completes, stay]) in fates.iter().enumerate() {
            let each =
                pay.admission_reward + pay.rejection_cost + pay.completion_reward * completes
                    - pay.abandonment_cost * (1.0 - completes)
                    - pay.holding_cost * stay
                    - promise.late_cost * (completes - on_time);
            admitted.push(lp.add_var(rate * each, (0.0, 1.0)));
            lp.add_constraint([(admitted[m], 1.0), (law[m], -1.0)], ComparisonOp::Le, 0.0);
            cuts[m].push((admitted[m], *rate));
        }
        for (fraction, limit) in promise.limits() {
            let (chance, least): (fn(&[f64; 4]) -> f64, f64) = match fraction {
                Fraction::Blocking => (|_| 1.0, 1.0 - limit),
                Fraction::Abandonment => (|fate| fate[2] - 1.0, -limit),
                Fraction::ServiceLevel => (|fate| fate[0], limit),
                _ => (|fate| fate[1], limit),
            };
            let row: Vec<_> = admitted.iter().copied().zip(fates.iter().map(chance)).collect();
            lp.add_constraint(row, ComparisonOp::Ge, least);
        }
    }
    cuts.into_iter().for_each(|cut| lp.add_constraint(cut, ComparisonOp::Eq, 0.0));
    Some(lp.solve().ok()?.objective() + constant)
}

#[test]
fn limits_and_late_costs_agree_with_the_simplex_method() {
    let (mut rng, mut outcomes) = (rng(4), [0; 3]);
    for round in 0..200 {
        let scenario = random_pool(&mut rng, "multi-server", Some(6), false, usual_rewards);
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let promises: Vec<Promise> =
            (0..model.classes()).map(|_| random_promise(&mut rng)).collect();
        let (best, gain) = match (
            pool::best_by_level(model, rewards, &promises),
            by_simplex(&scenario, &promises, 6),
        ) {
            (Ok(best), Some(gain)) => (best, gain),
            (Err(Error::Infeasible(_)), None) => {
                outcomes[0] += 1;
                continue;
            }
            other => panic!("round {round}: {other:?}"),
        };
        assert!(best.proved && (best.solution.metrics.gain - gain).abs() < 1e-7, "round {round}");
        let request = Request::new(&promises);
        let (evaluation, delays) =
            delay::evaluate(model, rewards, &best.solution.policy, &request).unwrap();
        assert_close(evaluation.metrics.gain, best.solution.metrics.gain, 1e-10);
        for limit in &best.solution.limits {
            let (metrics, delays) =
                (&evaluation.metrics.classes[limit.class], &delays.classes[limit.class]);
            let past = delay::reached(limit.fraction, metrics, delays).unwrap() - limit.limit;
            assert!(if limit.fraction.is_floor() { -past } else { past } < 1e-9, "round {round}");
            assert!(
                limit.price < 1e-6 || past.abs() < 1e-8 && limit.cost.unwrap() > 0.0,
                "round {round}"
            );
            outcomes[1 + usize::from(limit.price > 0.0)] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 20), "{outcomes:?}");
}

#[test]
fn limits_alone_give_thresholds() {
    let centre = MultiServer::new([5.25; 2], 47, 0.2).unwrap();
    let promises = [
        promise(|a| (a.target_wait, a.min_service_level) = (Some(0.25), Some(0.8))),
        promise(|b| b.max_blocking = Some(0.35)),
    ];
    let best = pool::best_by_level(&centre, &Rewards::default(), &promises).unwrap();
    let policy: &Policy = &best.solution.policy;
    assert!(best.proved && policy.thresholds().is_some(), "{:?}", policy.describe(&["a", "b"]));
}
