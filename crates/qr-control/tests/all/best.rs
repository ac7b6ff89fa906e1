//! The best balanced policy against enumeration, linear programs and dynamic programming.

use qr_control::{Error, LinearProgram, Policy, best_balanced, evaluate, nearly_best_balanced};
use qr_core::{Capacity, FerrersSet, ProductForm, Rewards, Weight};
use qr_models::{Example, Loss, ProcessorSharing, Scenario};
use rand::RngExt;

use crate::support::{KINDS, assert_close, rng, scenario_text, small_scenarios, usual_rewards};
use crate::theorems::truth;

#[test]
fn no_ferrers_subset_does_better() {
    for scenario in small_scenarios(1, 30) {
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let gain = |mask: FerrersSet| {
            evaluate(model, rewards, &Policy::mask(&mask.maximal_points()).unwrap())
                .unwrap()
                .metrics
                .gain
        };
        let expected = FerrersSet::new(model.classes(), |x| model.contains(x))
            .unwrap()
            .subsets()
            .map(gain)
            .fold(f64::NEG_INFINITY, f64::max);
        let best = best_balanced(model, rewards).unwrap();
        assert_close(best.metrics.gain, expected, 1e-9);
        assert_close(truth(model, rewards, &best.policy).gain, expected, 1e-9);
        assert!(
            best.gain_bounds.lower <= expected + 1e-14
                && expected <= best.gain_bounds.upper + 1e-14
        );
    }
}

#[test]
fn the_linear_programs_agree() {
    for scenario in small_scenarios(2, 10) {
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let reversible = ["processor-sharing", "loss"].contains(&scenario.kind());
        for program in [LinearProgram::Balanced]
            .into_iter()
            .chain(reversible.then_some(LinearProgram::LocalBalance))
        {
            assert_close(
                program.solve(model, rewards).unwrap().gain,
                best_balanced(model, rewards).unwrap().metrics.gain,
                1e-9,
            );
        }
    }
}

/// With two classes, the best staircase for a trial gain comes from dynamic programming over the
/// columns. Returns whether some staircase beats `gain`.
fn is_beaten(model: &dyn ProductForm, rates: &[f64], side: usize, gain: f64) -> bool {
    let space = FerrersSet::new(2, |x| model.contains(x)).unwrap();
    let measure = model.measure(&space).unwrap();
    // `best[h]` is the greatest surplus of the columns to the right, with heights of at most h.
    let mut best = vec![Weight::ZERO; side + 1];
    for column in (0..side).rev() {
        let mut surplus = Weight::ZERO;
        for height in 1..=side {
            surplus += measure.weights()[column * side + height - 1]
                * (rates[column * side + height - 1] - gain);
            best[height] = best[height - 1].max(surplus + best[height]);
        }
    }
    best[side].is_positive()
}

#[test]
fn rough_rewards_under_any_range_of_weights() {
    let mut rng = rng(3);
    for _ in 0..60 {
        let side = rng.random_range(5..45);
        let loads = [(); 2].map(|()| {
            10f64.powf([1.0, 3.0, 25.0][rng.random_range(0..3)] * rng.random_range(-1.0..1.0))
        });
        let model = Capacity::default()
            .with_max(0, side - 1)
            .with_max(1, side - 1)
            .apply(Loss::new(loads, [1.0; 2]).unwrap())
            .unwrap();
        let slope = rng.random_range(-0.02..0.05);
        let rates: Vec<f64> = (0..side * side)
            .map(|k| 5.0 + slope * f64::from(k / side + k % side) + rng.random_range(-1.0..1.0))
            .collect();
        let rewards = (0..side * side).fold(Rewards::default(), |rewards, k| {
            rewards.with_state_rate(&[k / side, k % side], rates[k as usize])
        });
        let bounds = best_balanced(&model, &rewards).unwrap().gain_bounds;
        assert!(
            is_beaten(&model, &rates, side as usize, bounds.lower)
                && !is_beaten(&model, &rates, side as usize, bounds.upper),
            "{loads:?}"
        );
    }
}

#[test]
fn unbounded_answers_agree_with_a_distant_capacity() {
    let mut rng = rng(4);
    for (k, kind) in KINDS.repeat(12).into_iter().enumerate() {
        let text = scenario_text(&mut rng, kind, 1 + k % 3, None, usual_rewards);
        let scenario = Scenario::parse(&text).unwrap();
        let open = best_balanced(scenario.model(), scenario.rewards())
            .unwrap_or_else(|error| panic!("{error}\n{text}"));
        let capped = Capacity::default().with_max_total(70).apply(scenario.model()).unwrap();
        assert_close(
            open.metrics.gain,
            best_balanced(&capped, scenario.rewards()).unwrap().metrics.gain,
            1e-9,
        );
        assert_close(
            open.metrics.gain,
            evaluate(&capped, scenario.rewards(), &open.policy).unwrap().metrics.gain,
            1e-9,
        );
        assert!(open.gain_bounds.upper.is_finite());
    }
}

#[test]
fn the_edge_of_a_truncation_is_no_rule() {
    let scenario = Scenario::parse(Example::named("adversarial").unwrap().text()).unwrap();
    let policy = best_balanced(scenario.model(), scenario.rewards()).unwrap().policy;
    assert_eq!(
        policy.describe(scenario.class_names())[1],
        "admit b only while no b and at most 3 a are present"
    );
    assert_eq!(
        [0, 2].map(|class| policy.admission_probability(&[5_000, 0, 5_000], class)),
        [1.0; 2]
    );

    let heavy = ProcessorSharing::new([0.33; 3], [1.0; 3], 1).unwrap();
    let best = best_balanced(&heavy, &Rewards::default().with_completion_rewards([1.0, 2.0, 3.0]))
        .unwrap();
    assert_eq!(best.policy.describe(&["a", "b", "c"]), ["admit everyone"]);
}

#[test]
fn a_simplified_policy_keeps_within_its_shortfall() {
    let mut rng = rng(5);
    let (mut exact_rules, mut simple_rules) = (0, 0);
    for (k, kind) in KINDS.repeat(6).into_iter().enumerate() {
        let scenario = Scenario::parse(scenario_text(
            &mut rng,
            kind,
            2 + k % 2,
            (k % 3 == 0).then_some(9),
            usual_rewards,
        ))
        .unwrap();
        let (best, simple) = (
            best_balanced(scenario.model(), scenario.rewards()).unwrap(),
            nearly_best_balanced(scenario.model(), scenario.rewards(), 0.01).unwrap(),
        );
        assert!(
            simple.metrics.gain >= 0.99 * best.metrics.gain
                && simple.gain_bounds.contains(best.metrics.gain)
        );
        let conditions = |policy: &Policy| {
            let lines = policy.describe(scenario.class_names());
            lines.iter().filter(|line| !line.starts_with("always")).count()
        };
        exact_rules += conditions(&best.policy);
        simple_rules += conditions(&simple.policy);
    }
    assert!(2 * simple_rules < exact_rules, "{simple_rules} against {exact_rules}");
}

#[test]
fn like_classes_get_one_rule() {
    let queue = ProcessorSharing::new([0.4; 3], [1.0; 3], 1).unwrap();
    let best = best_balanced(
        &queue,
        &Rewards::default().with_admission_rewards([20.0; 3]).with_holding_costs([1.0; 3]),
    )
    .unwrap();
    assert_eq!(best.policy.describe(&["a", "b", "c"]).len(), 1);
}

#[test]
fn a_supremum_that_is_never_reached_is_approached_within_the_tolerance() {
    let queue = ProcessorSharing::new([0.5, 2.0], [1.0; 2], 1).unwrap();
    let best =
        best_balanced(&queue, &Rewards::default().with_completion_rewards([10.0, 1.0])).unwrap();
    assert!(best.gain_bounds.contains(5.5));
    assert_close(best.metrics.gain, 5.5, 1e-9);
}

#[test]
fn a_hopeless_size_is_refused() {
    let queue = Loss::new([5.0; 30], [1.0; 30]).unwrap();
    let rewards =
        Rewards::default().with_admission_rewards([3.0; 30]).with_holding_costs([1.0; 30]);
    assert!(matches!(
        best_balanced(&queue, &rewards),
        Err(Error::Core(qr_core::Error::TooLarge { .. }))
    ));
}

#[test]
fn a_flood_of_arrivals_does_not_drown_the_gain() {
    let queue = qr_models::ProcessorSharing::new([1e14], [1.0], 1).unwrap();
    let rewards = Rewards::default().with_admission_rewards([50.0]).with_holding_costs([1.0]);
    assert_close(best_balanced(&queue, &rewards).unwrap().metrics.gain, 49.0, 1e-9);
}
