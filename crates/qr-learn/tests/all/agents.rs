//! The agents against exact gradients and exact gains.

use qr_control::{
    DynamicFamily, Family, SemiStaticFamily, StaticFamily, check_balanced, gradient, optimal,
};
use qr_learn::{
    Agent, AgentKind, Arrival, Environment, PlugIn, QLearning, Random, Sage, Settings, Summary,
    Training,
};
use qr_models::{Example, Scenario};
use rayon::prelude::*;

use crate::example;
use crate::support::{KINDS, rng, scenario_text, usual_rewards};

/// Batches are long, so that the bias of estimating a covariance from dependent steps is small.
fn frozen() -> Settings {
    let mut settings = Settings::default();
    (settings.sage_step_size, settings.batch_length) = (0.0, 20_000);
    settings
}

fn assert_unbiased(scenario: &Scenario, family: &impl Family, estimates: &[Vec<f64>]) {
    let exact = gradient(scenario.model(), scenario.rewards(), family).unwrap().partials;
    let per_arrival = scenario.model().arrival_rates().iter().sum::<f64>().recip();
    let mut telling = 0;
    for (index, exact) in exact.iter().enumerate().take(12) {
        let mean = Summary::of(
            estimates.iter().map(|estimate| estimate.get(index).copied().unwrap_or(0.0)),
        )
        .unwrap();
        assert!(
            (mean.mean - exact * per_arrival).abs() <= 4.0 * mean.standard_error() + 1e-12,
            "parameter {index}: {mean:?} against {exact}"
        );
        telling += usize::from((exact * per_arrival).abs() > 10.0 * mean.standard_error());
    }
    assert!(telling >= 2, "the estimates are too noisy to test anything");
}

#[test]
fn the_mean_of_sage_estimates_is_the_exact_gradient() {
    fn check(scenario: &Scenario, family: impl Family) {
        let (mut agent, mut random) = (Sage::new(family, &frozen()).unwrap(), Random::new(1, 0));
        let mut environment =
            Environment::new(scenario.model(), scenario.rewards(), Random::new(1, 1)).unwrap();
        let batch = |_| {
            for _ in 0..frozen().batch_length {
                let admit = agent.decide(&environment.arrival(), &mut random).unwrap();
                agent.reward(environment.step(admit).unwrap());
            }
            agent.gradient_estimate().to_vec()
        };
        let estimates: Vec<Vec<f64>> = (0..100).map(batch).collect();
        assert_unbiased(scenario, agent.family(), &estimates);
    }
    for scenario in ["adversarial", "matching-market"].map(example) {
        check(&scenario, StaticFamily::new(3, 0.0));
        check(&scenario, SemiStaticFamily::new(3, 0.5, 2.0));
        check(&scenario, DynamicFamily::new(3, 0.5, 2.0));
    }
}

#[test]
fn so_it_is_on_the_fast_path_for_static_policies() {
    for scenario in ["adversarial", "matching-market", "call-centre", "web-service"].map(example) {
        let family = StaticFamily::new(scenario.model().classes(), 0.5);
        let training =
            Training::new(scenario.model(), scenario.rewards(), 2 * frozen().batch_length).unwrap();
        let one = |run| {
            let mut agent = Sage::new(family.clone(), &frozen()).unwrap();
            let reward =
                training.run(&mut agent, 2, run).unwrap().checkpoints.pop().unwrap().running_reward;
            (agent.gradient_estimate().to_vec(), reward)
        };
        let (estimates, rewards): (Vec<_>, Vec<_>) = (0..100).into_par_iter().map(one).unzip();
        assert_unbiased(&scenario, &family, &estimates);
        let (reward, exact) = (
            Summary::of(rewards).unwrap(),
            qr_control::evaluate(scenario.model(), scenario.rewards(), &family.policy().unwrap())
                .unwrap(),
        );
        assert!(
            (reward.mean - exact.metrics.gain_per_arrival).abs() < 4.0 * reward.standard_error()
        );
    }
}

#[test]
fn every_agent_closes_most_of_its_gap() {
    let scenario = Scenario::parse_with(
        Example::named("adversarial").unwrap().text(),
        &[("model.max_total", "3")],
    )
    .unwrap();
    let training = Training::new(scenario.model(), scenario.rewards(), 1_000_000).unwrap();
    AgentKind::all().par_iter().for_each(|agent| {
        let run = agent.train(&training, &Settings::default(), 3, 0).unwrap();
        // A coin toss for every arrival falls 40% short.
        assert!(run.checkpoints.last().unwrap().gap.unwrap() < 0.1, "{agent:?}");
        assert_eq!(run.checkpoints.last().unwrap().gap, training.gap(&run.policy));
    });
}

#[test]
fn q_learning_finds_the_optimal_policy_of_a_small_system_from_a_plain_loop() {
    let text = "model = { kind = 'multi-server', servers = 1, service_rate = 1, max_total = 1 }
        class = [{ name = 'a', arrival_rate = 1, admission_reward = 1 }, { name = 'b', arrival_rate = 1, admission_reward = 9 }]";
    let scenario = Scenario::parse(text).unwrap();
    let (mut agent, mut random) =
        (QLearning::new(2, &Settings::default()).unwrap(), Random::new(4, 0));
    let mut environment =
        Environment::new(scenario.model(), scenario.rewards(), Random::new(4, 1)).unwrap();
    for _ in 0..200_000 {
        let seen = environment.arrival();
        let admit = agent.decide(&Arrival::new(seen.class(), seen.counts()), &mut random).unwrap();
        agent.reward(environment.step(admit).unwrap());
    }
    let best = optimal(scenario.model(), scenario.rewards()).unwrap().policy;
    assert_eq!(
        [0, 1].map(|class| agent.policy().unwrap().admission_probability(&[0, 0], class)),
        [0, 1].map(|class| best.admission_probability_in(&[], &[0, 0], class))
    );
    assert!(agent.decide(&Arrival::new(2, &[0, 0]), &mut random).is_err());
}

fn mean_gap(scenario: &Scenario, steps: u64, runs: usize) -> f64 {
    let training = Training::new(scenario.model(), scenario.rewards(), steps).unwrap();
    assert_eq!(AgentKind::default_for(&training), AgentKind::PlugIn);
    let gap = |run| {
        AgentKind::PlugIn
            .train(&training, &Settings::default(), 5, run)
            .unwrap()
            .checkpoints
            .pop()
            .unwrap()
            .gap
            .unwrap()
    };
    (0..runs).into_par_iter().map(gap).sum::<f64>() / runs as f64
}

#[test]
fn the_plug_in_agent_is_within_a_thousandth_in_the_case_study() {
    for (name, steps) in [
        ("adversarial", 100_000),
        ("non-adversarial", 100_000),
        ("adversarial", 10_000),
        ("non-adversarial", 10_000),
    ] {
        assert!(mean_gap(&example(name), steps, 20) <= 1e-3, "{name} after {steps}");
    }
}

#[test]
fn and_within_half_a_per_cent_on_every_other_kind() {
    let mut rng = rng(6);
    for (k, kind) in KINDS.repeat(6).into_iter().enumerate() {
        let text =
            scenario_text(&mut rng, kind, 2 + k % 2, (k % 3 == 0).then_some(6), usual_rewards);
        let gap = mean_gap(&Scenario::parse(&text).unwrap(), 100_000, 2);
        assert!(gap <= 5e-3, "{gap} on\n{text}");
    }
}

#[test]
fn it_explores_with_balanced_policies_only() {
    let scenario = example("web-service");
    let mut agent = PlugIn::new(2, scenario.rewards().clone(), &Settings::default()).unwrap();
    Training::new(scenario.model(), scenario.rewards(), 30_000)
        .unwrap()
        .run(&mut agent, 7, 0)
        .unwrap();
    let exploration = agent.exploration_policy().clone();
    assert!(
        check_balanced(
            scenario.model(),
            &qr_control::Policy::from_rule(
                move |x, class| exploration.admission_probability(x, class)
            )
        )
        .is_ok()
    );
}
