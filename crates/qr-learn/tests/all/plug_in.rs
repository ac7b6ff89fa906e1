//! The plug-in agent against exact gains and exact departure rates.

use std::collections::BTreeMap;

use qr_control::Policy;
use qr_core::FerrersSet;
use qr_learn::{Agent, AgentKind, Arrival, Error, Observation, PlugIn, Random, Settings, Training};
use qr_models::Scenario;
use rayon::prelude::*;

use crate::agents::Fixed;
use crate::example;
use crate::support::{KINDS, rng, scenario_text, usual_rewards};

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

/// Watches an agent at work on two classes, and notes the time and departures in each macrostate.
struct Watched<A> {
    agent: A,
    counts: [u32; 2],
    now: f64,
    seen: BTreeMap<[u32; 2], (f64, [f64; 2])>,
}

impl<A: Agent> Agent for Watched<A> {
    fn decide(&mut self, arrival: &Arrival<'_>, random: &mut Random) -> Result<bool, Error> {
        self.agent.decide(arrival, random)
    }

    fn observes(&self) -> bool {
        true
    }

    fn observe(&mut self, time: f64, observation: Observation) {
        let (spent, departures) = self.seen.entry(self.counts).or_default();
        *spent += time - std::mem::replace(&mut self.now, time);
        match observation {
            Observation::Admitted(class) => self.counts[class] += 1,
            Observation::Completed(class) => {
                departures[class] += 1.0;
                self.counts[class] -= 1;
            }
            _ => {}
        }
        self.agent.observe(time, observation);
    }

    fn policy(&self) -> Result<Policy, Error> {
        self.agent.policy()
    }
}

/// The mean squared z-score of the departures against partial balance; about 1 where it holds.
fn imbalance(scenario: &Scenario, agent: impl Agent) -> f64 {
    let model = scenario.model();
    let mut watched = Watched { agent, counts: [0; 2], now: 0.0, seen: BTreeMap::new() };
    Training::new(model, scenario.rewards(), 200_000).unwrap().run(&mut watched, 7, 0).unwrap();
    let space = FerrersSet::new(2, |x| model.contains(x)).unwrap();
    let measure = model.measure(&space).unwrap();
    let mut scores = Vec::new();
    for (x, (time, departures)) in &watched.seen {
        let index = space.index_of(x).unwrap();
        for (class, below) in space.lower_neighbours(index) {
            let ratio = measure.weights()[below].over(measure.weights()[index]);
            let expected = time * model.arrival_rates()[class] * ratio;
            scores.extend(
                (expected > 50.0).then(|| (departures[class] - expected).powi(2) / expected),
            );
        }
    }
    assert!(scores.len() >= 20);
    scores.iter().sum::<f64>() / scores.len() as f64
}

#[test]
fn its_exploration_keeps_partial_balance_which_a_reservation_breaks() {
    let text = "model = { kind = 'multi-server', servers = 1, service_rate = 1, max_total = 7 }
        class = [{ name = 'a', arrival_rate = 0.7, admission_reward = 6, holding_cost = 0.3 },
                 { name = 'b', arrival_rate = 0.5, admission_reward = 9, holding_cost = 0.3 }]";
    let scenario = Scenario::parse(text).unwrap();
    let agent = PlugIn::new(2, scenario.rewards().clone(), &Settings::default()).unwrap();
    let reservation = Policy::from_rule(|x, class| f64::from(class == 1 || x[0] + x[1] < 3));
    let (own, reserved) = (imbalance(&scenario, agent), imbalance(&scenario, Fixed(reservation)));
    assert!(own < 2.0 && reserved > 10.0, "{own} and {reserved}");
}
