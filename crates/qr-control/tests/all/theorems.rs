//! The paper's results, on random models and policies, against a direct solution of the chain.

use qr_control::{
    Controlled, Error, Metrics, Normalization, Policy, check_balanced, decompose, evaluate,
    microstate_distribution, stationary_distribution,
};
use qr_core::{
    Chain, Event, FerrersSet, ProductForm, Rewards, Violation, check_quasi_reversibility,
};
use qr_models::{Example, Scenario};

use crate::policies::balanced_policies;
use crate::support::{Direct, assert_close, direct, rng, small_scenarios};

pub(crate) fn truth(model: &dyn ProductForm, rewards: &Rewards, policy: &Policy) -> Direct {
    direct(model, rewards, |state, x, class| policy.admission_probability_in(state, x, class))
}

fn assert_metrics(found: &Metrics, truth: &Direct) {
    assert_close(found.gain, truth.gain, 1e-9);
    assert_close(found.empty_probability, truth.probabilities[0], 1e-9);
    for (class, expected) in found.classes.iter().zip(&truth.classes) {
        let own = [class.blocking, class.abandonment, class.throughput, class.mean_number];
        own.into_iter()
            .zip(expected)
            .for_each(|(own, &expected)| assert_close(own, expected, 1e-9));
    }
}

#[test]
fn a_balanced_policy_multiplies_the_measure_and_keeps_quasi_reversibility() {
    let mut rng = rng(1);
    for scenario in small_scenarios(2, 6) {
        let (model, rewards, n) =
            (scenario.model(), scenario.rewards(), scenario.class_names().len());
        let chain = Chain::new(model).unwrap();
        let mut policies = balanced_policies(&mut rng, n);
        policies.push(
            Policy::from_ccdf(n, |x| (1.0 + x.iter().sum::<f64>() + x[0] * x[0]).powf(-0.7))
                .unwrap(),
        );
        for policy in policies {
            let expected = truth(model, rewards, &policy);
            assert_metrics(&evaluate(model, rewards, &policy).unwrap().metrics, &expected);
            check_quasi_reversibility(
                &Chain::new(&Controlled::new(model, policy.clone()).unwrap()).unwrap(),
            )
            .unwrap();
            for (state, probability) in
                microstate_distribution(&chain, &policy).unwrap().into_iter().enumerate()
            {
                let place =
                    expected.microstates.iter().position(|other| other == chain.microstate(state));
                assert_close(
                    probability,
                    place.map_or(0.0, |place| expected.probabilities[place]),
                    1e-9,
                );
            }
            let disguised = policy.clone();
            let table = check_balanced(
                model,
                &Policy::from_rule(move |x, class| disguised.admission_probability(x, class)),
            )
            .unwrap();
            assert_close(
                evaluate(model, rewards, &table).unwrap().metrics.gain,
                expected.gain,
                1e-9,
            );
        }
    }
}

#[test]
fn so_does_arrival_control_that_raises_rates() {
    for scenario in small_scenarios(3, 2) {
        let (model, rewards) = (
            scenario.model(),
            Rewards::default().with_holding_costs(vec![1.0; scenario.class_names().len()]),
        );
        let policy =
            Policy::from_arrival_control(model.classes(), |x| 1.0 + f64::from(x[0] * x[0]))
                .unwrap();
        assert_close(
            evaluate(model, &rewards, &policy).unwrap().metrics.gain,
            truth(model, &rewards, &policy).gain,
            1e-9,
        );
        check_quasi_reversibility(&Chain::new(&Controlled::new(model, policy).unwrap()).unwrap())
            .unwrap();
    }
}

#[test]
fn a_controlled_system_can_be_controlled_again() {
    for scenario in small_scenarios(4, 2) {
        let inner = Controlled::new(scenario.model(), Policy::size_based([1.0, 0.5, 0.7]).unwrap())
            .unwrap();
        let outer = Policy::size_based([0.9, 0.6, 1.0]).unwrap();
        assert_metrics(
            &evaluate(&inner, scenario.rewards(), &outer).unwrap().metrics,
            &truth(&inner, scenario.rewards(), &outer),
        );
    }
}

#[test]
fn any_policy_and_any_reward_are_evaluated_exactly() {
    let unbalanced = Policy::from_rule(|x, class| 1.0 / f64::from(1 + x[0] * (class as u32 + 1)));
    for scenario in small_scenarios(5, 5) {
        let rewards = scenario
            .rewards()
            .clone()
            .with_microstate_rate(|state| state.last().map_or(0.5, |&entry| entry.into()));
        let rewards = rewards.with_transition_amount(|from, event, to| {
            f64::from(from.first() != to.first()) + f64::from(event == Event::Internal)
        });
        for policy in [&unbalanced, &Policy::size_based([1.0, 0.5, 0.7]).unwrap()] {
            let (found, expected) = (
                evaluate(scenario.model(), &rewards, policy).unwrap(),
                truth(scenario.model(), &rewards, policy),
            );
            assert_metrics(&found.metrics, &expected);
            let distribution = stationary_distribution(scenario.model(), policy, 1e-12).unwrap();
            assert_close(
                distribution.iter().map(|(x, probability)| probability * f64::from(x[0])).sum(),
                expected.classes[0][3],
                1e-9,
            );
        }
    }
}

#[test]
fn unbalanced_policies_are_found_out() {
    let scenario = Scenario::parse(Example::named("custom-rate").unwrap().text()).unwrap();
    let reservation = Policy::from_rule(|x, class| f64::from(class == 1 || x[0] + x[1] < 3));
    let Err(Error::Unbalanced { counts, products, .. }) =
        check_balanced(scenario.model(), &reservation)
    else {
        panic!("accepted")
    };
    assert_eq!((counts[0] + counts[1], products), (2, [1.0, 0.0]));
    let chain = Chain::new(&Controlled::new(scenario.model(), reservation).unwrap()).unwrap();
    assert!(matches!(
        check_quasi_reversibility(&chain),
        Err(qr_core::Error::Violation(
            Violation::PartialBalance { .. } | Violation::NotReachedByArrivals { .. }
        ))
    ));

    let by_order = Policy::microstate_table(2, [(vec![0, 1], vec![0.0, 1.0])], 1.0).unwrap();
    assert!(matches!(
        check_balanced(scenario.model(), &by_order),
        Err(Error::DependsOnMicrostate { class: 0, .. })
    ));
    let rising = Policy::from_balance_function(2, |x| 1.0 + f64::from(x[1])).unwrap();
    assert!(matches!(
        evaluate(scenario.model(), scenario.rewards(), &rising),
        Err(Error::Increasing { .. })
    ));
}

#[test]
fn a_balance_function_is_a_mixture_of_masks() {
    let mut rng = rng(6);
    for scenario in small_scenarios(7, 2) {
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let space = FerrersSet::new(model.classes(), |x| model.contains(x)).unwrap();
        let measure = model.measure(&space).unwrap();
        for policy in balanced_policies(&mut rng, model.classes()) {
            let parts = decompose(&space, &policy, Normalization::AtOrigin).unwrap();
            assert!(parts.len() <= space.len() && parts.iter().all(|&(_, share)| share >= 0.0));
            for x in space.states() {
                assert_close(
                    parts.iter().filter(|(mask, _)| mask.contains(x)).map(|(_, share)| share).sum(),
                    policy.ln_balance(x).unwrap().exp(),
                    1e-10,
                );
            }
            // In the other normalisation the coefficients mix distributions, and so gains.
            let parts =
                decompose(&space, &policy, Normalization::Probability(measure.weights())).unwrap();
            let gain = |policy: &Policy| evaluate(model, rewards, policy).unwrap().metrics.gain;
            assert_close(
                parts
                    .iter()
                    .map(|(mask, share)| {
                        share * gain(&Policy::mask(&mask.maximal_points()).unwrap())
                    })
                    .sum(),
                gain(&policy),
                1e-9,
            );
        }
    }
}

#[test]
fn only_masks_can_be_mixed() {
    let sized = Policy::size_based([1.0, 0.5]).unwrap();
    assert!(Policy::mixture(&[(sized, 1.0)]).is_err());
    let all = Policy::mixture(&[(Policy::admit_all(), 1.0)]).unwrap();
    assert_eq!(all.admission_probability(&[3, 4], 1), 1.0);
}
