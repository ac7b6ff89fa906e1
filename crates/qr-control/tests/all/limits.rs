//! Blocking limits against one linear program over all the masks.

use minilp::{ComparisonOp, OptimizationDirection, Problem};
use qr_control::{Error, Policy, best_balanced, best_balanced_within_limits, evaluate};
use qr_core::{FerrersSet, Rewards};
use qr_models::{Example, ProcessorSharing, Scenario};
use rand::RngExt;

use crate::support::{assert_close, rng, small_scenarios};
use crate::theorems::truth;

#[test]
fn the_best_mixture_is_found_or_the_conflict_is() {
    let (mut rng, mut verdicts) = (rng(1), [0; 3]);
    for scenario in small_scenarios(2, 15) {
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let limits: Vec<Option<f64>> = (0..model.classes())
            .map(|_| rng.random_bool(0.8).then(|| rng.random_range(0.05..0.7)))
            .collect();
        let space = FerrersSet::new(model.classes(), |x| model.contains(x)).unwrap();
        let masks: Vec<_> = space
            .subsets()
            .map(|mask| {
                evaluate(model, rewards, &Policy::mask(&mask.maximal_points()).unwrap())
                    .unwrap()
                    .metrics
            })
            .collect();
        let mut problem = Problem::new(OptimizationDirection::Maximize);
        let shares: Vec<_> =
            masks.iter().map(|mask| problem.add_var(mask.gain, (0.0, f64::INFINITY))).collect();
        problem.add_constraint(shares.iter().map(|&share| (share, 1.0)), ComparisonOp::Eq, 1.0);
        for (class, limit) in limits.iter().enumerate() {
            problem.add_constraint(
                shares
                    .iter()
                    .zip(&masks)
                    .map(|(&share, mask)| (share, mask.classes[class].blocking)),
                ComparisonOp::Le,
                limit.unwrap_or(2.0),
            );
        }
        match (best_balanced_within_limits(model, rewards, &limits), problem.solve()) {
            (Ok(best), Ok(expected)) => {
                let direct = truth(model, rewards, &best.policy);
                assert_close(direct.gain, expected.objective(), 1e-8);
                assert!(
                    direct
                        .classes
                        .iter()
                        .zip(&limits)
                        .all(|(class, limit)| class[0] <= limit.unwrap_or(1.0) + 1e-9)
                );
                verdicts[usize::from(best.policy.kind_name() == "mixture")] += 1;
            }
            (Err(Error::Infeasible(conflict)), Err(minilp::Error::Infeasible)) => {
                for (&class, &least) in conflict.classes.iter().zip(&conflict.least_blocking) {
                    assert_close(
                        least,
                        masks.iter().map(|mask| mask.classes[class].blocking).fold(1.0, f64::min),
                        1e-9,
                    );
                }
                let raised = |by: f64| {
                    limits
                        .iter()
                        .map(|limit| limit.map(|limit| (limit + by * conflict.excess).min(1.0)))
                        .collect::<Vec<_>>()
                };
                assert_eq!(
                    [0.999, 1.001].map(|by| best_balanced_within_limits(
                        model,
                        rewards,
                        &raised(by)
                    )
                    .is_ok()),
                    [false, true]
                );
                verdicts[2] += 1;
            }
            (ours, theirs) => panic!("{ours:?} against {theirs:?}"),
        }
    }
    assert!(verdicts.iter().all(|&count| count >= 10), "{verdicts:?}");
}

#[test]
fn a_limit_has_its_cost_and_its_price_on_an_unbounded_space() {
    let scenario = Scenario::parse(Example::named("adversarial").unwrap().text()).unwrap();
    let solve = |limit| {
        best_balanced_within_limits(
            scenario.model(),
            scenario.rewards(),
            &[Some(0.9), Some(limit), None],
        )
        .unwrap()
    };
    let (tight, looser) = (solve(0.2), solve(0.2001));
    assert_close(tight.metrics.classes[1].blocking, 0.2, 1e-9);
    assert_eq!((tight.limits[0].cost, tight.limits[0].price), (Some(0.0), 0.0));
    assert_close(
        tight.limits[1].cost.unwrap(),
        best_balanced(scenario.model(), scenario.rewards()).unwrap().metrics.gain
            - tight.metrics.gain,
        1e-7,
    );
    assert_close(tight.limits[1].price, (looser.metrics.gain - tight.metrics.gain) / 1e-4, 1e-4);
    assert!(solve(0.0).metrics.classes[1].blocking < 1e-11);
}

/// At load 1, room for `k` blocks `1 / (k + 1)` and holds `k / 2`; no mask blocks least.
#[test]
fn a_limit_at_load_one_gives_the_closed_form() {
    let queue = ProcessorSharing::new([1.0], [1.0], 1).unwrap();
    let rewards = Rewards::default().with_admission_rewards([50.0]).with_holding_costs([1.0]);
    for room in [19.0, 99.0, 9_999.0] {
        let blocking = 1.0 / (room + 1.0);
        let best = best_balanced_within_limits(&queue, &rewards, &[Some(blocking)]).unwrap();
        let (exact, bounds) = (50.0 * (1.0 - blocking) - room / 2.0, best.gain_bounds);
        let allowed = 1e-9 * f64::abs(exact).max(1.0);
        assert!((best.metrics.gain - exact).abs() <= allowed, "{room}: {}", best.metrics.gain);
        assert!(bounds.upper - bounds.lower <= allowed && bounds.upper >= exact, "{bounds}");
    }
}

/// At load 2 the blocking falls towards a half, and never reaches it.
#[test]
fn a_limit_that_is_never_reached_claims_no_gain() {
    let queue = ProcessorSharing::new([2.0], [1.0], 1).unwrap();
    let rewards = Rewards::default().with_admission_rewards([50.0]).with_holding_costs([1.0]);
    let error = best_balanced_within_limits(&queue, &rewards, &[Some(0.5)]).unwrap_err();
    assert!(matches!(error, Error::LimitsNotMet { .. } | Error::Infeasible(_)), "{error}");
}
