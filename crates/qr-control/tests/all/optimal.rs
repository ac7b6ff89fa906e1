//! Policy iteration against the general linear program and against thresholds.

use qr_control::{LinearProgram, Policy, best_balanced, evaluate, optimal, worst};
use qr_core::{Capacity, Rewards};
use qr_models::{Example, ProcessorSharing, Scenario};

use crate::support::{assert_close, small_scenarios};
use crate::theorems::truth;

#[test]
fn both_extremes_match_the_linear_program_and_their_own_policies() {
    for scenario in small_scenarios(1, 12) {
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let (high, low) = (optimal(model, rewards).unwrap(), worst(model, rewards).unwrap());
        for (found, program) in [(&high, LinearProgram::General), (&low, LinearProgram::Worst)] {
            let reread = Policy::from_toml(
                found.policy.to_toml(scenario.class_names()).unwrap(),
                scenario.class_names(),
            )
            .unwrap();
            assert_close(found.gain, truth(model, rewards, &reread).gain, 1e-9);
            assert_close(found.gain, program.solve(model, rewards).unwrap().objective, 1e-8);
        }
        assert!(
            (low.gain - 1e-9..=high.gain + 1e-9)
                .contains(&best_balanced(model, rewards).unwrap().metrics.gain)
        );
    }
}

#[test]
fn overload_does_not_trap_the_iteration() {
    for (load, reward) in [(3.0, 900.0), (1.0, 300.0), (40.0, 20.0), (0.2, 5.0)] {
        let queue = Capacity::default()
            .with_max(0, 1_500)
            .apply(ProcessorSharing::new([load], [1.0], 1).unwrap())
            .unwrap();
        let rewards = Rewards::default().with_admission_rewards([reward]).with_holding_costs([1.0]);
        // With one class every policy is a threshold.
        let gains: Vec<f64> = (0..=1_500)
            .map(|max| {
                evaluate(&queue, &rewards, &Policy::mask(&[[max]]).unwrap()).unwrap().metrics.gain
            })
            .collect();
        assert_close(
            optimal(&queue, &rewards).unwrap().gain,
            gains.iter().copied().fold(0.0, f64::max),
            1e-9,
        );
        assert_close(
            worst(&queue, &rewards).unwrap().gain,
            gains.iter().copied().fold(0.0, f64::min),
            1e-9,
        );
    }
}

#[test]
fn a_large_chain_gives_the_same_bits_on_any_number_of_threads() {
    let scenario = Scenario::parse_with(
        Example::named("adversarial").unwrap().text(),
        &[("model.max_total", "10")],
    )
    .unwrap();
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| optimal(scenario.model(), scenario.rewards()).unwrap())
    };
    let (one, three) = (on(1), on(3));
    assert_eq!((one.gain, one.gain_bounds), (three.gain, three.gain_bounds));
    assert_close(one.gain, 3.922_705_120_8, 1e-10);
    assert_close(
        evaluate(scenario.model(), scenario.rewards(), &one.policy).unwrap().metrics.gain,
        one.gain,
        1e-9,
    );
}

#[test]
fn a_very_costly_customer_does_not_widen_the_bounds() {
    let scenario = qr_models::Scenario::parse(
        "model = { kind = 'processor-sharing', servers = 3, max_total = 3 }
         class = [{ name = 'a', arrival_rate = 1, service_rate = 1e-4, completion_reward = 3, holding_cost = 5 }]",
    )
    .unwrap();
    let best = optimal(scenario.model(), scenario.rewards()).unwrap();
    assert!(best.gain == 0.0 && best.gain_bounds.upper < 1e-11, "{}", best.gain_bounds);
}
