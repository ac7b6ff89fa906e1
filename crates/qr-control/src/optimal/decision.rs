//! The admission problem as a Markov decision process on microstates.

use qr_core::{Chain, Event, QueueingSystem, Rewards, effort};
use rayon::prelude::*;

use crate::policy::probabilities;
use crate::{Bounds, Error, Policy};

/// The states that one thread takes at a time.
pub(crate) const BLOCK: usize = 8_192;
/// The rounding in a state's worth, for each unit of the size of its terms.
pub(super) const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// Under admission table `γ`, state `s` earns `base[s] + Σ_i γ[s, i] bonus[s, i]` per unit time.
pub(crate) struct Decision {
    pub(crate) chain: Chain,
    pub(crate) base: Vec<f64>,
    pub(crate) bonus: Vec<f64>,
}

impl Decision {
    pub(crate) fn new(chain: Chain, rewards: &Rewards) -> Result<Self, Error> {
        let n = chain.classes();
        rewards.validate(n)?;
        let rejecting_all: f64 = chain
            .arrival_rates()
            .iter()
            .enumerate()
            .map(|(class, rate)| rate * rewards.class(class).rejection_cost)
            .sum();
        let (mut base, mut bonus) = (vec![0.0; chain.len()], vec![0.0; chain.len() * n]);
        let rows = base.par_iter_mut().zip(bonus.par_chunks_mut(n)).enumerate();
        effort::unmetered(|| {
            rows.with_min_len(BLOCK).for_each(|(state, (base, bonus))| {
                let (counts, microstate) = (chain.counts(state), chain.microstate(state));
                *base = rewards.rate(counts) + rewards.microstate_rate(microstate) - rejecting_all;
                for (event, rate, target) in chain.transitions(state) {
                    let refund =
                        event.arriving().map_or(0.0, |class| rewards.class(class).rejection_cost);
                    let special = if rewards.depends_on_microstates() {
                        rewards.transition_amount(microstate, event, chain.microstate(target))
                    } else {
                        0.0
                    };
                    let flow = rate * (rewards.amount(counts, event) + special + refund);
                    if let Event::Arrival(class) = event {
                        bonus[class] += flow
                    } else {
                        *base += flow
                    }
                }
            })
        });
        base.iter().chain(&bonus).try_for_each(|&rate| {
            qr_core::validate::require(rate.is_finite(), "a reward rate", rate, "finite")
        })?;
        Ok(Self { chain, base, bonus })
    }

    /// The same process with every reward turned into a cost.
    pub(crate) fn negated(mut self) -> Self {
        self.base.iter_mut().chain(&mut self.bonus).for_each(|rate| *rate = -*rate);
        self
    }

    /// The largest reward rate, which sets the rounding of a gain near 0.
    pub(super) fn size(&self) -> f64 {
        self.base.iter().chain(&self.bonus).fold(0.0, |size, rate| rate.abs().max(size))
    }

    pub(crate) fn reward_rates(&self, admission: &[f64]) -> Vec<f64> {
        let n = self.chain.classes();
        let rows = self.base.iter().zip(self.bonus.chunks(n).zip(admission.chunks(n)));
        rows.map(|(base, (bonus, admit))| {
            base + bonus.iter().zip(admit).map(|(bonus, admit)| bonus * admit).sum::<f64>()
        })
        .collect()
    }

    /// With relative values `h`: what `state` is worth per unit time if no one is admitted, and a
    /// bound on the rounding in it. `advantages` receives what admitting each class adds.
    #[inline]
    pub(crate) fn worth(&self, state: usize, h: &[f64], advantages: &mut [f64]) -> (f64, f64) {
        advantages.copy_from_slice(&self.bonus[state * advantages.len()..][..advantages.len()]);
        let mut worth = self.base[state];
        let mut size = worth.abs() + advantages.iter().map(|bonus| bonus.abs()).sum::<f64>();
        for (event, rate, target) in self.chain.transitions(state) {
            let drift = rate * (h[target] - h[state]);
            size += drift.abs();
            if let Event::Arrival(class) = event {
                advantages[class] += drift
            } else {
                worth += drift
            }
        }
        (worth, ROUNDING * size)
    }

    /// The states that an admission table reaches from the empty one.
    pub(crate) fn reached(&self, admission: &[f64]) -> Vec<usize> {
        let n = self.chain.classes();
        let (mut seen, mut reached, mut done) = (vec![false; self.chain.len()], vec![0], 0);
        seen[0] = true;
        while let Some(&state) = reached.get(done) {
            for (event, _, target) in self.chain.transitions(state) {
                let open =
                    !matches!(event, Event::Arrival(class) if admission[state * n + class] == 0.0);
                if open && !std::mem::replace(&mut seen[target], true) {
                    reached.push(target);
                }
            }
            done += 1;
        }
        reached
    }

    /// Bounds on the gain of an admission table, valid for any `h`: the gain is the stationary
    /// mean of `r + Q h`, so it lies between the extremes over the states reached.
    pub(crate) fn gain_bounds(&self, admission: &[f64], h: &[f64]) -> Bounds {
        let n = self.chain.classes();
        let mut advantages = vec![0.0; n];
        let mut lower = f64::INFINITY;
        let mut upper = f64::NEG_INFINITY;
        for state in self.reached(admission) {
            let (mut worth, rounding) = self.worth(state, h, &mut advantages);
            let choices = advantages.iter().zip(&admission[state * n..]);
            let mut moves = state > 0;
            for (advantage, admit) in choices.clone().filter(|&(_, &admit)| admit > 0.0) {
                worth += advantage * admit;
                moves = true;
            }
            let refused =
                choices.filter(|&(_, &admit)| admit == 0.0).map(|(&advantage, _)| advantage);
            let rounding = if moves { without(rounding, refused) } else { 0.0 };
            lower = lower.min(worth - rounding);
            upper = upper.max(worth + rounding);
        }
        Bounds::new(lower, upper)
    }
}

/// What is left of the `rounding` in a state's worth when some advantages do not enter it. That of
/// a costly customer can dwarf the gain.
pub(crate) fn without(rounding: f64, unused: impl Iterator<Item = f64>) -> f64 {
    rounding - (1.0 - 1e-9) * ROUNDING * unused.map(f64::abs).sum::<f64>()
}

/// The microstates that `policy` reaches, and its admission table on them.
pub(crate) fn chain_under(
    system: &dyn QueueingSystem,
    policy: &Policy,
) -> Result<(Chain, Vec<f64>), Error> {
    let policy = &policy.for_system(system)?;
    let admits = |state: &[u32], counts: &[u32], class| {
        policy.admission_probability_in(state, counts, class) > 0.0
    };
    if policy.admits_for_ever_in(system) {
        return Err(qr_core::Error::Unbounded.into());
    }
    let chain = Chain::reachable(system, admits)?;
    let admission = admission_table(&chain, policy);
    probabilities(&admission)?;
    Ok((chain, admission))
}

pub(crate) fn admission_table(chain: &Chain, policy: &Policy) -> Vec<f64> {
    let row = |state| {
        (0..chain.classes()).map(move |class| {
            policy.admission_probability_in(chain.microstate(state), chain.counts(state), class)
        })
    };
    (0..chain.len()).flat_map(row).collect()
}

/// The policy of an admission table, listing only the states reached where someone is refused.
pub(crate) fn policy_of(decision: &Decision, admission: &[f64]) -> Result<Policy, Error> {
    let (chain, n) = (&decision.chain, decision.chain.classes());
    let mut reached = decision.reached(admission);
    reached.sort_unstable();
    let by_counts = (0..chain.len()).all(|state| chain.microstate(state) == chain.counts(state));
    let row = |state: usize| {
        let mut admit = vec![1.0; n];
        for (event, ..) in chain.transitions(state) {
            if let Event::Arrival(class) = event {
                admit[class] = admission[state * n + class];
            }
        }
        admit
            .iter()
            .any(|&probability| probability < 1.0)
            .then(|| (chain.microstate(state).to_vec(), admit))
    };
    let rows = reached.into_iter().filter_map(row);
    if by_counts {
        Policy::admission_table(n, rows, 1.0)
    } else {
        Policy::microstate_table(n, rows, 1.0)
    }
}
