//! The system in discrete time, as model checkers take it.
//!
//! A step lasts the same mean time everywhere and pays the reward *rate*, so the long-run average
//! per step is the gain per unit time.

use std::collections::BTreeMap;

use qr_core::{Chain, Event, QueueingSystem, Rewards};

use super::levels::Level;
use crate::optimal::decision::{Decision, chain_under};
use crate::{Error, Policy, pool};

const MAX_CHOICES: usize = 2_000_000;
/// Probabilities are multiples of 1 over this, so that each row adds up to exactly 1.
const GRAINS: u64 = 1 << 50;
/// The clock is this much faster than any state. That leaves each a loop, so none is periodic.
const CLOCK_MARGIN: f64 = 1.0625;

/// One way to admit, in one state.
pub(super) struct Choice {
    /// With the offset added.
    pub(super) reward: f64,
    /// Each next state, and its probability.
    pub(super) moves: Vec<(usize, f64)>,
}

pub(super) struct Uniformised {
    /// Each state's choices: under a policy, just one.
    pub(super) states: Vec<Vec<Choice>>,
    /// What was added to every reward to make it at least 0, as model checkers ask.
    pub(super) offset: f64,
}

impl Uniformised {
    /// A choice for each set of the classes that fit.
    pub(super) fn decision_process(
        system: &dyn QueueingSystem,
        rewards: &Rewards,
    ) -> Result<Self, Error> {
        let decision = Decision::new(Chain::new(system)?, rewards)?;
        let chain = &decision.chain;
        let subsets = |state| 2f64.powi(joining(chain, state).len() as i32);
        if (0..chain.len()).map(subsets).sum::<f64>() > MAX_CHOICES as f64 {
            return Err(qr_core::Error::too_large("pairs of state and action", MAX_CHOICES).into());
        }
        Self::new(&decision, |state| {
            let classes = joining(chain, state);
            let admits = |subset: usize, class| {
                classes.binary_search(&class).is_ok_and(|bit| subset >> bit & 1 == 1)
            };
            let row = |subset| (0..chain.classes()).map(|i| admits(subset, i).into()).collect();
            (0..1 << classes.len()).map(row).collect()
        })
    }

    /// The microstates that `policy` reaches.
    pub(super) fn chain(
        system: &dyn QueueingSystem,
        rewards: &Rewards,
        policy: &Policy,
    ) -> Result<Self, Error> {
        let too_large = || qr_core::Error::too_large("states to export", MAX_CHOICES).into();
        let bound = policy.for_system(system)?;
        // Thresholds in a pool can be counted without being listed.
        let countable = system.pool().is_some()
            && bound.thresholds().is_some()
            && !bound.admits_for_ever_in(system);
        if countable && pool::chain_states(system, policy, MAX_CHOICES).is_none() {
            return Err(too_large());
        }
        let (chain, admission) = chain_under(system, policy)?;
        if chain.len() > MAX_CHOICES {
            return Err(too_large());
        }
        let n = chain.classes();
        Self::new(&Decision::new(chain, rewards)?, |state| vec![admission[state * n..][..n].into()])
    }

    pub(super) fn birth_and_death(levels: &[Level]) -> Self {
        let clock = clock(levels.iter().map(|level| level.up + level.down));
        let state = |(m, level): (usize, &Level)| {
            let rates = [(m + 1, level.up), (m.saturating_sub(1), level.down)];
            vec![Choice { reward: level.reward, moves: moves(m, rates, clock) }]
        };
        Self::with_offset(levels.iter().enumerate().map(state).collect())
    }

    /// `admissions` gives, for each choice of a state, the probability of admitting each class.
    fn new(
        decision: &Decision,
        admissions: impl Fn(usize) -> Vec<Vec<f64>>,
    ) -> Result<Self, Error> {
        let chain = &decision.chain;
        let outflow = |state| chain.transitions(state).map(|(_, rate, _)| rate).sum();
        let clock = clock((0..chain.len()).map(outflow));
        let mut states: Vec<Vec<Choice>> = Vec::with_capacity(chain.len());
        for state in 0..chain.len() {
            qr_core::checkpoint()?;
            let choose = |admit: &Vec<f64>| choice(decision, state, admit, clock);
            states.push(admissions(state).iter().map(choose).collect());
        }
        Ok(Self::with_offset(states))
    }

    fn with_offset(mut states: Vec<Vec<Choice>>) -> Self {
        let costs = states.iter().flatten().map(|choice| -choice.reward);
        let offset = costs.fold(0.0, f64::max).ceil() + 0.0;
        states.iter_mut().flatten().for_each(|choice| choice.reward += offset);
        Self { states, offset }
    }
}

/// The classes that fit in `state`, in order.
fn joining(chain: &Chain, state: usize) -> Vec<usize> {
    let joins = |class| chain.transitions(state).any(|(event, ..)| event == Event::Arrival(class));
    (0..chain.classes()).filter(|&class| joins(class)).collect()
}

fn clock(outflows: impl Iterator<Item = f64>) -> f64 {
    CLOCK_MARGIN * outflows.fold(f64::MIN_POSITIVE, f64::max)
}

fn choice(decision: &Decision, state: usize, admit: &[f64], clock: f64) -> Choice {
    let rates = decision.chain.transitions(state).map(|(event, rate, target)| match event {
        Event::Arrival(class) => (target, rate * admit[class]),
        _ => (target, rate),
    });
    let bonuses = decision.bonus[state * admit.len()..].iter().zip(admit);
    Choice {
        reward: decision.base[state] + bonuses.map(|(bonus, admit)| bonus * admit).sum::<f64>(),
        moves: moves(state, rates, clock),
    }
}

/// The probabilities of one step from `state`, given the rate towards each target.
fn moves(
    state: usize,
    rates: impl IntoIterator<Item = (usize, f64)>,
    clock: f64,
) -> Vec<(usize, f64)> {
    let mut grains = BTreeMap::<usize, u64>::new();
    for (target, rate) in rates.into_iter().filter(|&(_, rate)| rate > 0.0) {
        *grains.entry(target).or_default() +=
            (rate / clock * GRAINS as f64).round().max(1.0) as u64;
    }
    *grains.entry(state).or_default() += GRAINS - grains.values().sum::<u64>();
    grains.into_iter().map(|(target, grains)| (target, grains as f64 / GRAINS as f64)).collect()
}
