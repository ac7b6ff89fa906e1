//! The policies that a log might support, from the boldest to the most cautious.

use qr_control::Policy;
use qr_core::{FerrersSet, Rewards};

use crate::Error;
use crate::estimate::{Domain, Estimate, Model};

/// By how many of its own standard errors each state's reward rate is marked down. The more, the
/// closer a choice keeps to the states that the log knows well.
const CAUTIONS: [f64; 3] = [0.0, 0.25, 1.0];

/// The best mask under one estimate, at one level of caution.
pub(super) struct Choice {
    pub(super) caution: f64,
    /// The mask, open at the edge of the domain.
    pub(super) rules: Policy,
    /// Its Γ on the domain.
    pub(super) balance: Vec<f64>,
}

impl Choice {
    /// The mask, closed at the edge of the domain.
    pub(super) fn policy(&self, domain: &Domain) -> Result<Policy, Error> {
        let kept = FerrersSet::new(domain.space.classes(), |x| {
            domain.space.index_of(x).is_some_and(|index| self.balance[index] > 0.0)
        })?;
        Ok(Policy::mask(&kept.maximal_points())?)
    }
}

pub(super) struct Chooser<'a> {
    domain: &'a Domain,
    /// The states that a choice may hold.
    allowed: &'a [bool],
    model: Model,
    /// Whether the estimate has any data from each state. The start-up gives none.
    seen: Vec<bool>,
    /// The standard error of each state's reward rate, were it estimated from that state alone.
    errors: Vec<f64>,
}

impl<'a> Chooser<'a> {
    pub(super) fn new(
        estimate: &Estimate<'_>,
        domain: &'a Domain,
        allowed: &'a [bool],
        rewards: &Rewards,
    ) -> Result<Self, Error> {
        let departure_rates = estimate.departure_rates();
        let model = estimate.model(&departure_rates, rewards)?;
        let error = |(index, x): (usize, &[u32])| {
            // What comes with the flow of customers, and not with time alone, is as noisy as its count.
            let from_flows = model.rates[index] - model.rates[0] - rewards.rate(x);
            from_flows.abs() / (1.0 + departure_rates[index] * estimate.times()[index]).sqrt()
        };
        let errors = domain.space.states().enumerate().map(error).collect();
        let seen = estimate.times().iter().map(|&time| time > 0.0).collect();
        Ok(Self { domain, allowed, model, seen, errors })
    }

    /// The choice at each level of caution, boldest first, without repeats.
    pub(super) fn distinct_choices(&self) -> Result<Vec<Choice>, Error> {
        let choices = CAUTIONS.into_iter().map(|caution| self.choose(caution));
        let mut choices: Vec<Choice> = choices.collect::<Result<_, _>>()?;
        choices.dedup_by(|a, b| a.balance == b.balance);
        Ok(choices)
    }

    /// A state never seen is given the worst reward of all, so that no choice leans on it.
    pub(super) fn choose(&self, caution: f64) -> Result<Choice, Error> {
        let worst = self.model.rates.iter().copied().fold(f64::INFINITY, f64::min);
        let wary = |index: usize| {
            let known = self.seen[index] && self.allowed[index];
            (if known { self.model.rates[index] } else { worst }) - caution * self.errors[index]
        };
        let rates: Vec<f64> = (0..self.seen.len()).map(wary).collect();
        let rules = self.model.best_mask(&rates)?;
        let mut balance = self.domain.balance(&rules);
        balance
            .iter_mut()
            .zip(self.allowed)
            .for_each(|(value, &allowed)| *value *= f64::from(allowed));
        Ok(Choice { caution, rules, balance })
    }
}
