//! The agents against exact gradients and exact gains.

use qr_control::{
    DynamicFamily, Family, Policy, SemiStaticFamily, StaticFamily, gradient, optimal,
};
use qr_core::{Interrupt, Rewards};
use qr_learn::{
    Agent, AgentKind, Arrival, Environment, Error, QLearning, Random, Sage, Settings, Summary,
    Training,
};
use qr_models::{ProcessorSharing, Scenario};
use rayon::prelude::*;

use crate::example;
use crate::fit::Priorities;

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
fn a_batch_adds_up_what_its_steps_would_for_any_number_of_classes() {
    for classes in [1, 4, 5, 8, 9, 16, 17] {
        let rates: Vec<f64> = (1..=classes).map(|class| class as f64).collect();
        let queue =
            ProcessorSharing::new(rates.clone(), vec![rates.iter().sum(); classes], 1).unwrap();
        let rewards = Rewards::default()
            .with_completion_rewards(&rates)
            .with_rejection_costs(vec![0.5; classes])
            .with_holding_costs(vec![rates.iter().sum(); classes]);
        let training = Training::without_product_form(&queue, &rewards, 20_000).unwrap();
        let sage = || Sage::new(StaticFamily::new(classes, 0.0), &frozen()).unwrap();
        let both = |run| {
            let (mut batched, mut stepped) = (sage(), Stepwise(sage()));
            let runs = [training.run(&mut batched, 1, run), training.run(&mut stepped, 2, run)];
            let [a, b] = runs.map(|run| run.unwrap().checkpoints.pop().unwrap().running_reward);
            let last = |agent: &Sage<_>| agent.gradient_estimate()[classes - 1];
            [a - b, last(&batched) - last(&stepped.0)]
        };
        let differences: Vec<[f64; 2]> = (0..12).map(both).collect();
        for k in 0..2 {
            let difference = Summary::of(differences.iter().map(|pair| pair[k])).unwrap();
            assert!(difference.mean.abs() < 5.0 * difference.standard_error(), "{classes} classes");
        }
    }
}

/// Hides an agent's ability to learn from batches.
struct Stepwise<A>(A);

impl<A: Agent> Agent for Stepwise<A> {
    fn decide(&mut self, arrival: &Arrival<'_>, random: &mut Random) -> Result<bool, Error> {
        self.0.decide(arrival, random)
    }

    fn reward(&mut self, amount: f64) {
        self.0.reward(amount);
    }

    fn policy(&self) -> Result<Policy, Error> {
        self.0.policy()
    }
}

#[test]
fn every_agent_closes_most_of_its_gap() {
    // A cheap class crowds out a dear one, so a policy that treats them alike is far from the best.
    let text = "model = { kind = 'multi-server', servers = 1, service_rate = 1, max_total = 3 }
        class = [{ name = 'a', arrival_rate = 2, admission_reward = 0.2 }, { name = 'b', arrival_rate = 1, admission_reward = 6 }]";
    let scenario = Scenario::parse(text).unwrap();
    let training = Training::new(scenario.model(), scenario.rewards(), 500_000).unwrap();
    for untrained in [Policy::admit_all(), Policy::static_probabilities([0.5; 2]).unwrap()] {
        assert!(training.gap(&untrained).unwrap() > 0.4);
    }
    AgentKind::all().par_iter().for_each(|agent| {
        let run = agent.train(&training, &Settings::default(), 3, 0).unwrap();
        assert!(run.checkpoints.last().unwrap().gap.unwrap() < 0.1, "{agent:?}");
        assert_eq!(run.checkpoints.last().unwrap().gap, training.gap(&run.policy));
    });
}

/// An agent that never learns.
pub(crate) struct Fixed(pub(crate) Policy);

impl Agent for Fixed {
    fn decide(&mut self, arrival: &Arrival<'_>, random: &mut Random) -> Result<bool, Error> {
        Ok(random.uniform() < self.0.admission_probability(arrival.counts(), arrival.class()))
    }

    fn policy(&self) -> Result<Policy, Error> {
        Ok(self.0.clone())
    }
}

#[test]
fn the_regret_of_a_fixed_policy_grows_at_the_rate_of_its_gap() {
    let scenario = example("adversarial");
    let training = Training::new(scenario.model(), scenario.rewards(), 50_000).unwrap();
    let coin = Policy::static_probabilities([0.5; 3]).unwrap();
    let last =
        |run| training.run(&mut Fixed(coin.clone()), 8, run).unwrap().checkpoints.pop().unwrap();
    let ends: Vec<_> = (0..20).map(last).collect();
    let gap = training.gap(&coin).unwrap();
    let lost = gap * training.best_balanced_gain().unwrap() * 50_000.0 / 1.5;
    let relative = Summary::of(ends.iter().map(|end| end.relative_regret.unwrap())).unwrap();
    let absolute = Summary::of(ends.iter().map(|end| end.regret.unwrap())).unwrap();
    for (found, exact) in [(relative, gap), (absolute, lost)] {
        assert!((found.mean - exact).abs() < 4.0 * found.standard_error());
        assert!(exact > 20.0 * found.standard_error());
    }
}

#[test]
fn a_system_with_no_product_form_is_trained_without_a_gap() {
    let rewards =
        Rewards::default().with_admission_rewards([9.0, 0.0]).with_holding_costs([1.0; 2]);
    let training = Training::without_product_form(&Priorities, &rewards, 200_000).unwrap();
    let agent = AgentKind::default_for(&training);
    assert!(!agent.needs_product_form() && training.best_balanced_gain().is_none());
    let run = agent.train(&training, &Settings::default(), 9, 0).unwrap();
    assert!(run.checkpoints.iter().all(|at| at.gap.is_none() && at.regret.is_none()));
    let [paying, costly] = [0, 1].map(|class| run.policy.admission_probability(&[0, 0], class));
    assert!(paying > 0.9 && costly < 0.1, "{paying} and {costly}");
}

#[test]
fn training_stops_when_interrupted() {
    let scenario = example("adversarial");
    let training = Training::new(scenario.model(), scenario.rewards(), u64::MAX).unwrap();
    let train = || {
        let interrupt = Interrupt::default();
        interrupt.watch();
        interrupt.raise();
        for agent in AgentKind::all() {
            let outcome = agent.train(&training, &Settings::default(), 0, 0);
            assert_eq!(outcome.err(), Some(qr_core::Error::Interrupted.into()));
        }
    };
    std::thread::scope(|scope| scope.spawn(train).join().unwrap());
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
