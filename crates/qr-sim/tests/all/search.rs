//! Rules found by simulation, against their exact worth and the proved best.

use qr_control::{Policy, best_balanced, evaluate, optimal, pool};
use qr_core::{Fraction, Law, Promise, Resource, Rewards};
use qr_models::{Matching, MultiServer, ProcessorSharing, Scenario};
use qr_sim::{Rule, Search, Study, Tuned, Verdict};

use crate::support::{KINDS, rng, scenario_text, small_scenarios, usual_rewards};
use crate::{assert_within, promise, steady};

fn search(rule: Rule, effort: f64, study: &Study<'_>) -> Tuned {
    Search::new(rule).with_effort(effort).run(study).unwrap()
}

fn centre() -> (MultiServer, Rewards) {
    let queue = MultiServer::new([4.0, 4.0], 6, 1.0).unwrap().with_abandonment(0.5).unwrap();
    let rewards = Rewards::default().with_completion_rewards([10.0, 2.0]);
    (queue, rewards.with_abandonment_costs([3.0; 2]).with_holding_costs([0.5; 2]))
}

#[test]
fn a_reservation_comes_near_the_proved_best_with_honest_intervals() {
    let (queue, rewards) = centre();
    let tuned = search(Rule::Reservation, 0.05, &Study::of_model(&queue, &rewards));
    let gain = |policy: &Policy| evaluate(&queue, &rewards, policy).unwrap().metrics.gain;
    let best = pool::best_by_level(&queue, &rewards, &[]).unwrap().solution.metrics.gain;
    assert!(gain(&tuned.policy) > 0.99 * best && tuned.upper_bound.unwrap() >= best);
    let improvement = gain(&tuned.policy) - gain(&Policy::admit_all());
    for (interval, exact) in
        [(tuned.gain_interval, gain(&tuned.policy)), (tuned.improvement.unwrap(), improvement)]
    {
        let (middle, half_width) =
            (interval.lower.midpoint(interval.upper), (interval.upper - interval.lower) / 2.0);
        assert_within(middle, half_width, exact, "a gain");
    }
    // Four gold and two other calls fill the servers, and earn 9.5 and 1.5 each.
    assert_within(tuned.upper_bound.unwrap(), 0.0, 41.0, "the fluid bound");
}

#[test]
fn caps_come_near_the_best_balanced_policy_of_every_kind() {
    let mut rng = rng(5);
    for kind in KINDS {
        let scenario =
            Scenario::parse(scenario_text(&mut rng, kind, 2, Some(12), usual_rewards)).unwrap();
        let (model, rewards) = (scenario.model(), scenario.rewards());
        let tuned = search(Rule::Caps, 0.02, &Study::of_model(model, rewards));
        let best = best_balanced(model, rewards).unwrap().metrics.gain;
        let gain = evaluate(model, rewards, &tuned.policy).unwrap().metrics.gain;
        assert!(gain >= best - 0.03 * best.abs(), "{kind}: {gain} against {best}");
    }
}

#[test]
fn no_policy_beats_the_fluid_bound() {
    let mut bounded = 0;
    for scenario in small_scenarios(6, 4) {
        let model = scenario.model();
        let classes = (0..model.classes()).map(|class| scenario.rewards().class(class));
        let holding: Vec<f64> = classes.map(|class| class.holding_cost.abs() / 8.0).collect();
        let rewards = scenario.rewards().clone().with_holding_costs(holding);
        if let Some(bound) = Study::of_model(model, &rewards).upper_bound().unwrap() {
            assert!(bound >= optimal(model, &rewards).unwrap().gain - 1e-9, "{}", scenario.kind());
            bounded += 1;
        }
    }
    assert!(bounded >= 14);
}

#[test]
fn an_overloaded_system_gets_a_stable_rule() {
    let rewards =
        Rewards::default().with_completion_rewards([3.0, 1.0]).with_holding_costs([0.1; 2]);
    let shared = ProcessorSharing::new([1.0, 1.0], [1.0, 1.0], 1).unwrap();
    let market = Matching::new([1.0, 2.0], &[(0, 1)]).unwrap();
    for model in [&shared as &dyn qr_core::ProductForm, &market] {
        // Only one of the two studies can prove the overload.
        for (rule, study) in [
            (Rule::Caps, Study::of_system(model, &rewards)),
            (Rule::Reservation, Study::of_model(model, &rewards)),
        ] {
            let tuned = search(rule, 0.01, &study);
            assert!(tuned.admit_all.is_none() && tuned.improvement.is_none());
            assert!(tuned.gain_interval.lower > 2.0 && tuned.estimate.occupancy.len() < 40);
        }
    }
}

#[test]
fn limits_are_met_or_said_to_be_missed() {
    let (queue, rewards) = centre();
    let mut promises = [promise(0.1, 9.0, 0.0), Promise::default()];
    (promises[0].min_service_level, promises[1].max_blocking) = (Some(0.5), Some(0.45));
    let tuned = search(
        Rule::Reservation,
        0.05,
        &Study::of_model(&queue, &rewards).with_promises(&promises),
    );
    let request = qr_control::delay::Request::new(&promises);
    let (exact, delays) =
        qr_control::delay::evaluate(&queue, &rewards, &tuned.policy, &request).unwrap();
    assert!(
        delays.classes[0].service_level >= Some(0.5) && exact.metrics.classes[1].blocking <= 0.45
    );
    let checks: Vec<_> = tuned.limits.iter().map(|limit| (limit.fraction, limit.verdict)).collect();
    assert_eq!(
        checks,
        [(Fraction::ServiceLevel, Verdict::Met), (Fraction::Blocking, Verdict::Met)]
    );

    (promises[0].min_service_level, promises[1].max_blocking) = (Some(0.9), Some(0.05));
    assert!(
        search(Rule::Caps, 0.01, &Study::of_model(&queue, &rewards).with_promises(&promises))
            .misses_limits()
    );
}

#[test]
fn late_costs_shorten_the_queue_of_a_facility() {
    // With constant service, the fourth in line is always late and the third never.
    let desk = steady(Resource::Servers, 1.0, &[(0.95, Law::Constant { mean: 1.0 })]);
    let (rewards, promises) =
        (Rewards::default().with_completion_rewards([1.0]), [promise(0.0, 3.0, 5.0)]);
    let study = Study::of_facility(&desk, &rewards);
    assert_eq!(
        search(Rule::Reservation, 0.01, &study.with_promises(&promises)).policy.thresholds(),
        Some(vec![3.0])
    );
}

#[test]
fn nobody_is_turned_away_for_nothing() {
    let queue = ProcessorSharing::new([0.3, 0.3], [1.0, 1.0], 1).unwrap();
    let rewards = Rewards::default().with_completion_rewards([1.0, 2.0]);
    let start = Policy::caps(&[Some(1), None], None).unwrap();
    let search = Search::new(Rule::Caps).with_effort(0.01).with_start(&start);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| search.run(&Study::of_model(&queue, &rewards)).unwrap())
    });
    assert_eq!(Some(&one.estimate), one.admit_all.as_ref());
    assert_eq!(one.estimate, three.estimate);
}
