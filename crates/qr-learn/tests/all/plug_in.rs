//! The plug-in agent against exact gains and exact departure rates.

use std::collections::BTreeMap;

use qr_control::Policy;
use qr_core::{Change, Event, FerrersSet, ProductForm, QueueingSystem, Rewards, Transition};
use qr_learn::{Agent, AgentKind, Arrival, Error, Observation, PlugIn, Random, Settings, Training};
use qr_models::Scenario;
use rayon::prelude::*;

use crate::agents::Fixed;
use crate::support::{KINDS, rng, scenario_text, usual_rewards};
use crate::{example, stepped};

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
fn the_case_study_is_learned_to_two_parts_in_ten_thousand() {
    for name in ["adversarial", "non-adversarial"] {
        let gap = mean_gap(&example(name), 10_000, 20);
        assert!(gap <= 2e-4, "{gap} on {name}");
    }
}

#[test]
fn rates_outside_the_features_are_learned() {
    let gap = mean_gap(&stepped(), 100_000, 4);
    assert!(gap <= 5e-3, "{gap}");
}

#[test]
fn a_better_policy_is_found_past_states_that_are_worse() {
    // Among short queues the best limit is 2, but a fast server starts at the ninth customer.
    let text = "model = { kind = 'order-independent', rate = '0.5 + 6 * (a >= 9)', max_total = 30 }
        class = [{ name = 'a', arrival_rate = 2, completion_reward = 10, holding_cost = 1 }]";
    let scenario = Scenario::parse(text).unwrap();
    let training = Training::new(scenario.model(), scenario.rewards(), 1).unwrap();
    let gaps = [2, 4, 6, 8].map(|most| training.gap(&Policy::size_based(vec![1.0; most]).unwrap()));
    assert!(gaps.is_sorted() && gaps[0].unwrap() > 0.5);
    assert!(mean_gap(&scenario, 10_000, 10) <= 1e-3);
}

/// One server, whose customers are the less likely to join the longer the queue is.
struct Balking;

impl QueueingSystem for Balking {
    fn arrival_rates(&self) -> &[f64] {
        &[3.0, 3.0]
    }
    fn empty(&self) -> Vec<u32> {
        vec![0, 0]
    }
    fn count(&self, state: &[u32], counts: &mut [u32]) {
        counts.copy_from_slice(state);
    }
    fn contains(&self, x: &[u32]) -> bool {
        x[0] <= 8 && x[1] <= 8
    }
    fn transitions(&self, x: &[u32], out: &mut Vec<Transition>) {
        for (class, fear) in [0.0, 8.0].into_iter().enumerate() {
            let joining = 3.0 / (1.0 + fear * f64::from(x[class]));
            out.push(Transition::new(Event::Arrival(class), joining, Change::Increment(class)));
            let served = 3.0 * f64::from(x[class]) / f64::from((x[0] + x[1]).max(1));
            out.push(Transition::new(Event::Completion(class), served, Change::Decrement(class)));
        }
    }
}

impl ProductForm for Balking {}

#[test]
fn customers_who_balk_are_allowed_for() {
    let rewards =
        Rewards::default().with_admission_rewards([4.0, 6.0]).with_holding_costs([0.3; 2]);
    let training = Training::new(&Balking, &rewards, 100_000).unwrap();
    for run in 0..4 {
        let policy =
            AgentKind::PlugIn.train(&training, &Settings::default(), 5, run).unwrap().policy;
        assert!(training.gap(&policy).unwrap() <= 5e-3, "{:?}", training.gap(&policy));
    }
}

#[test]
fn every_kind_is_learned_to_half_a_per_cent() {
    let mut rng = rng(6);
    for (k, kind) in KINDS.repeat(6).into_iter().enumerate() {
        let text =
            scenario_text(&mut rng, kind, 2 + k % 2, (k % 3 == 0).then_some(6), usual_rewards);
        let gap = mean_gap(&Scenario::parse(&text).unwrap(), 100_000, 1);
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
