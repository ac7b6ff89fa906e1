//! The system in discrete time, as model checkers take it.
//!
//! A step lasts the same mean time everywhere and pays the reward *rate*, so the long-run average
//! per step is the gain per unit time.

use std::collections::BTreeMap;

use qr_core::{Chain, Event, QueueingSystem, Rewards};

use crate::optimal::decision::{Decision, chain_under};
use crate::{Error, Policy};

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
        let (chain, admission) = chain_under(system, policy)?;
        if chain.len() > MAX_CHOICES {
            return Err(qr_core::Error::too_large("states to export", MAX_CHOICES).into());
        }
        let n = chain.classes();
        Self::new(&Decision::new(chain, rewards)?, |state| vec![admission[state * n..][..n].into()])
    }

    /// `admissions` gives, for each choice of a state, the probability of admitting each class.
    fn new(
        decision: &Decision,
        admissions: impl Fn(usize) -> Vec<Vec<f64>>,
    ) -> Result<Self, Error> {
        let chain = &decision.chain;
        let outflow = |state| chain.transitions(state).map(|(_, rate, _)| rate).sum();
        let clock = CLOCK_MARGIN * (0..chain.len()).map(outflow).fold(f64::MIN_POSITIVE, f64::max);
        let mut states: Vec<Vec<Choice>> = Vec::with_capacity(chain.len());
        for state in 0..chain.len() {
            qr_core::checkpoint()?;
            let choose = |admit: &Vec<f64>| choice(decision, state, admit, clock);
            states.push(admissions(state).iter().map(choose).collect());
        }
        let costs = states.iter().flatten().map(|choice| -choice.reward);
        let offset = costs.fold(0.0, f64::max).ceil() + 0.0;
        states.iter_mut().flatten().for_each(|choice| choice.reward += offset);
        Ok(Self { states, offset })
    }
}

/// The classes that fit in `state`, in order.
fn joining(chain: &Chain, state: usize) -> Vec<usize> {
    let joins = |class| chain.transitions(state).any(|(event, ..)| event == Event::Arrival(class));
    (0..chain.classes()).filter(|&class| joins(class)).collect()
}

fn choice(decision: &Decision, state: usize, admit: &[f64], clock: f64) -> Choice {
    let mut grains = BTreeMap::<usize, u64>::new();
    for (event, rate, target) in decision.chain.transitions(state) {
        let rate = if let Event::Arrival(class) = event { rate * admit[class] } else { rate };
        if rate > 0.0 {
            let rounded = (rate / clock * GRAINS as f64).round().max(1.0);
            *grains.entry(target).or_default() += rounded as u64;
        }
    }
    *grains.entry(state).or_default() += GRAINS - grains.values().sum::<u64>();
    let bonuses = decision.bonus[state * admit.len()..].iter().zip(admit);
    Choice {
        reward: decision.base[state] + bonuses.map(|(bonus, admit)| bonus * admit).sum::<f64>(),
        moves: grains.into_iter().map(|(to, grains)| (to, grains as f64 / GRAINS as f64)).collect(),
    }
}
