//! The best policy under promises, against every mask.

use minilp::{ComparisonOp, OptimizationDirection, Problem};
use qr_control::delay::{
    Request, best_within_promises, evaluate, reached, search_caps, with_late_costs,
};
use qr_control::{Error, Policy, optimal};
use qr_core::{Capacity, FerrersSet, Fraction, ProductForm, Promise, Rewards};
use qr_models::{MultiServer, ProcessorSharing, Redundancy, Scenario};
use rand::RngExt;

use super::timed;
use crate::support::{Rng, assert_close, rng, scenario_text, usual_rewards};

const LINEAR_KINDS: [&str; 5] =
    ["redundancy", "multi-server", "matching", "order-independent", "loss"];

fn some_promises(rng: &mut Rng, classes: usize, share_limited: f64) -> Vec<Promise> {
    let promise = |_| {
        let mut promise = timed(rng.random_range(0.0..1.0), rng.random_range(0.5..3.0));
        promise.late_cost = rng.random_range(0.0..12.0);
        let mut limit =
            |from, to| rng.random_bool(share_limited).then(|| rng.random_range(from..to));
        (promise.max_blocking, promise.max_abandonment) = (limit(0.3, 0.9), limit(0.02, 0.3));
        (promise.min_service_level, promise.min_on_time) = (limit(0.1, 0.6), limit(0.1, 0.5));
        promise
    };
    (0..classes).map(promise).collect()
}

/// A policy's gain, and by how much it keeps to each limit.
fn worth(
    model: &dyn ProductForm,
    rewards: &Rewards,
    promises: &[Promise],
    policy: &Policy,
) -> (f64, Vec<f64>) {
    let (evaluation, delays) = evaluate(model, rewards, policy, &Request::new(promises)).unwrap();
    let margin = |(class, fraction, limit): (usize, Fraction, f64)| {
        let value = reached(fraction, &evaluation.metrics.classes[class], &delays.classes[class]);
        if fraction.is_floor() { value.unwrap() - limit } else { limit - value.unwrap() }
    };
    (evaluation.metrics.gain, limits(promises).into_iter().map(margin).collect())
}

fn limits(promises: &[Promise]) -> Vec<(usize, Fraction, f64)> {
    let own =
        |(class, promise): (usize, &Promise)| promise.limits().map(move |(f, l)| (class, f, l));
    promises.iter().enumerate().flat_map(own).collect()
}

fn every_mask(model: &dyn ProductForm) -> Vec<Policy> {
    let space = FerrersSet::new(model.classes(), |x| model.contains(x)).unwrap();
    space.subsets().map(|mask| Policy::mask(&mask.maximal_points()).unwrap()).collect()
}

fn best_mixture(masks: &[(f64, Vec<f64>)]) -> Option<f64> {
    let mut problem = Problem::new(OptimizationDirection::Maximize);
    let shares: Vec<_> = masks.iter().map(|mask| problem.add_var(mask.0, (0.0, 1.0))).collect();
    problem.add_constraint(shares.iter().map(|&share| (share, 1.0)), ComparisonOp::Eq, 1.0);
    for row in 0..masks[0].1.len() {
        let margins = shares.iter().zip(masks).map(|(&share, mask)| (share, mask.1[row]));
        problem.add_constraint(margins, ComparisonOp::Ge, 0.0);
    }
    problem.solve().ok().map(|solution| solution.objective())
}

fn small(rng: &mut Rng, kind: &str) -> Scenario {
    Scenario::parse(scenario_text(rng, kind, 2, Some(4), usual_rewards)).unwrap()
}

#[test]
fn the_best_mixture_is_proved_or_the_conflict_is_named() {
    let (mut rng, mut verdicts) = (rng(21), [0; 3]);
    for kind in LINEAR_KINDS.repeat(16) {
        let (scenario, promises) = (small(&mut rng, kind), some_promises(&mut rng, 2, 0.3));
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let masks: Vec<_> =
            every_mask(model).iter().map(|mask| worth(model, rewards, &promises, mask)).collect();
        match (best_within_promises(model, rewards, &promises), best_mixture(&masks)) {
            (Ok(best), Some(expected)) => {
                let (gain, margins) = worth(model, rewards, &promises, &best.solution.policy);
                assert!(best.proved && margins.iter().all(|&margin| margin > -1e-9));
                assert_close(gain, expected, 1e-8);
                assert_close(best.solution.metrics.gain, expected, 1e-8);
                verdicts[usize::from(best.solution.policy.kind_name() == "mixture")] += 1;
            }
            (Err(Error::Infeasible(conflict)), None) => {
                assert!(conflict.is_proved() && !conflict.classes.is_empty());
                for (k, (&class, &fraction)) in
                    conflict.classes.iter().zip(conflict.fractions()).enumerate()
                {
                    let named = (class, fraction, conflict.limits()[k]);
                    let row = limits(&promises).iter().position(|&limit| limit == named).unwrap();
                    let margin = masks.iter().map(|mask| mask.1[row]).fold(-1.0, f64::max);
                    let best = named.2 + if fraction.is_floor() { margin } else { -margin };
                    assert_close(conflict.attainable()[k], best, 1e-9);
                    assert!(conflict.describe(&["a", "b"]).contains(fraction.key()));
                }
                verdicts[2] += 1;
            }
            (ours, theirs) => panic!("{ours:?} against {theirs:?}"),
        }
    }
    assert!(verdicts.iter().all(|&count| count >= 10), "{verdicts:?}");
}

#[test]
fn an_unbounded_optimum_is_that_of_a_distant_limit() {
    let (mut rng, mut solved) = (rng(22), 0);
    for kind in LINEAR_KINDS[..4].repeat(4) {
        let scenario =
            Scenario::parse(scenario_text(&mut rng, kind, 2, None, usual_rewards)).unwrap();
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let promises = some_promises(&mut rng, 2, 0.15);
        let capped = Capacity::default().with_max_total(70).apply(model).unwrap();
        let Ok(expected) = best_within_promises(&capped, rewards, &promises) else { continue };
        let best = best_within_promises(model, rewards, &promises).unwrap();
        let (gain, margins) = worth(model, rewards, &promises, &best.solution.policy);
        assert!(margins.iter().all(|&margin| margin > -1e-9));
        assert_close(gain, expected.solution.metrics.gain, 2e-9);
        assert!(best.solution.gain_bounds.upper >= expected.solution.gain_bounds.lower);
        // Under overload, nothing may bound what priced abandonments earn far out.
        assert!(best.proved || Policy::admit_all().overload(model).is_some(), "{best:?}");
        solved += 1;
    }
    assert!(solved >= 10, "{solved}");
}

/// Nothing but lateness argues for a limit here. A first-come pool proves its optimum; the same
/// queue as another kind finds it, under a bound that is true but loose.
#[test]
fn lateness_alone_sheds_an_overload() {
    let rewards = Rewards::default().with_completion_rewards([1.0]);
    let mut promise = timed(0.0, 6.0);
    promise.late_cost = 1.0;
    let pool = MultiServer::new([2.0], 1, 1.0).unwrap();
    let cap = |room| worth(&pool, &rewards, &[promise], &Policy::mask(&[[room]]).unwrap()).0;
    let expected = (0..30).map(cap).fold(0.0, f64::max);
    let other = Redundancy::new([2.0], [1.0], &[[0]]).unwrap();
    for (model, proved) in [(&pool as &dyn ProductForm, true), (&other, false)] {
        let best = best_within_promises(model, &rewards, &[promise]).unwrap();
        assert_close(best.solution.metrics.gain, expected, 1e-9);
        assert!(best.proved == proved && best.solution.gain_bounds.contains(expected), "{best:?}");
    }
}

#[test]
fn a_search_keeps_its_limits_and_comes_near_every_mask() {
    let (mut rng, mut found) = (rng(23), 0);
    for kind in ["processor-sharing", "network"].repeat(6) {
        let (scenario, promises) = (small(&mut rng, kind), some_promises(&mut rng, 2, 0.25));
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let masks =
            every_mask(model).into_iter().map(|mask| worth(model, rewards, &promises, &mask));
        let within = masks.filter(|(_, margins)| margins.iter().all(|&margin| margin >= 0.0));
        let Some(expected) = within.map(|(gain, _)| gain).reduce(f64::max) else { continue };
        let best = best_within_promises(model, rewards, &promises).unwrap().solution;
        let (gain, margins) = worth(model, rewards, &promises, &best.policy);
        assert_close(best.metrics.gain, gain, 1e-12);
        assert!(margins.iter().all(|&margin| margin > -1e-9));
        assert!(gain >= expected - 0.01 * expected.abs() - 1e-12, "{gain} against {expected}");
        assert!(best.gain_bounds.upper.is_finite() && best.gain_bounds.upper >= expected);
        found += 1;
    }
    assert!(found >= 6, "{found}");
}

#[test]
fn a_search_that_fails_says_whether_it_has_a_proof() {
    let cores = ProcessorSharing::new([0.9], [1.0], 1).unwrap();
    let cores = Capacity::default().with_max_total(10).apply(cores).unwrap();
    for (limit, proved) in [(0.99, true), (0.7, false)] {
        let mut promise = timed(0.0, 2.0);
        promise.min_on_time = Some(limit);
        let outcome = best_within_promises(&cores, &Rewards::default(), &[promise]);
        let Err(Error::Infeasible(conflict)) = outcome else { panic!("{outcome:?}") };
        assert_eq!((conflict.is_proved(), conflict.fractions()), (proved, &[Fraction::OnTime][..]));
        assert_eq!(conflict.describe(&["jobs"]).contains("infeasible"), proved);
    }
}

#[test]
fn the_search_for_caps_comes_near_the_best_of_them() {
    let (mut rng, mut found) = (rng(24), 0);
    for kind in crate::support::KINDS.repeat(3) {
        let (scenario, promises) = (small(&mut rng, kind), some_promises(&mut rng, 2, 0.15));
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let caps = |k: u32| Policy::caps(&[Some(k % 5), Some(k / 5 % 5)], Some(k / 25)).unwrap();
        let all = (0..125).map(|k| worth(model, rewards, &promises, &caps(k)));
        let within = all.filter(|(_, margins)| margins.iter().all(|&margin| margin >= 0.0));
        let Some(expected) = within.map(|(gain, _)| gain).reduce(f64::max) else { continue };
        let best = search_caps(model, rewards, &promises).unwrap().solution;
        assert!(best.policy.as_caps(2).is_some() && best.gain_bounds.upper >= expected - 1e-12);
        assert_close(best.metrics.gain, expected, 0.01);
        found += 1;
    }
    assert!(found >= 12, "{found}");
}

#[test]
fn late_costs_as_rewards_hold_for_unbalanced_policies() {
    let mut rng = rng(25);
    for kind in LINEAR_KINDS.repeat(3) {
        let (scenario, promises) = (small(&mut rng, kind), some_promises(&mut rng, 2, 0.0));
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let priced = with_late_costs(model, rewards, &promises).unwrap();
        let optimum = optimal(model, &priced).unwrap();
        assert_close(worth(model, rewards, &promises, &optimum.policy).0, optimum.gain, 1e-9);
        let balanced =
            best_within_promises(model, rewards, &promises).unwrap().solution.metrics.gain;
        assert_close(
            qr_control::best_balanced(model, &priced).unwrap().metrics.gain,
            balanced,
            1e-8,
        );
    }
    let (scenario, promises) = (small(&mut rng, "network"), some_promises(&mut rng, 2, 0.0));
    let error = with_late_costs(scenario.model(), scenario.rewards(), &promises).unwrap_err();
    assert!(matches!(error, Error::Unsupported { .. }));
}

/// The gain of the best mixture falls steeply as the limit nears the least blocking, so rounding
/// can keep the bounds apart. The policy is returned all the same.
#[test]
fn a_limit_that_can_barely_be_met_still_has_a_policy() {
    let (mut rng, mut unproved) = (rng(26), 0);
    for kind in crate::support::KINDS.repeat(2) {
        let text = scenario_text(&mut rng, kind, 2, Some(12), usual_rewards);
        let scenario = Scenario::parse(&text).unwrap();
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let mut promises = [Promise::default(); 2];
        promises[0].max_blocking = Some(0.0);
        let Err(Error::Infeasible(conflict)) = best_within_promises(model, rewards, &promises)
        else {
            continue;
        };
        promises[0].max_blocking = Some(conflict.attainable()[0]);
        let best = best_within_promises(model, rewards, &promises).unwrap();
        let (gain, margins) = worth(model, rewards, &promises, &best.solution.policy);
        assert!(margins[0] > -1e-11 && best.solution.gain_bounds.contains(gain));
        unproved += usize::from(!best.proved);
    }
    assert!(unproved > 0);
}

/// Between two caps, a mixture meets both limits; each cap misses one.
#[test]
fn caps_that_fail_name_both_sides_of_the_conflict() {
    let centre = MultiServer::new([1.0], 1, 1.0).unwrap().with_abandonment(1.0).unwrap();
    let mut promise = Promise::default();
    (promise.max_blocking, promise.max_abandonment) = (Some(0.4), Some(0.15));
    assert!(best_within_promises(&centre, &Rewards::default(), &[promise]).is_ok());
    let outcome = search_caps(&centre, &Rewards::default(), &[promise]);
    let Err(Error::Infeasible(conflict)) = outcome else { panic!("{outcome:?}") };
    assert!(!conflict.is_proved());
    assert_eq!(conflict.fractions(), [Fraction::Blocking, Fraction::Abandonment]);
}
