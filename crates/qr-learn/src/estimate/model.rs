//! Estimated weights and reward rates, and the best mask under them.

use qr_control::Policy;
use qr_control::internal::Lattice;
use qr_core::{Rewards, Weight};

use crate::Error;

/// Rules worth less than this fraction of the gain are dropped; they are noise.
const TOLERANCE: f64 = 1e-5;

pub(crate) struct Model {
    lattice: Lattice<'static>,
    classes: usize,
    /// `r(x)`, such that a balanced policy gains `Σ Γ w r / Σ Γ w`.
    pub(crate) rates: Vec<f64>,
}

impl Model {
    pub(super) fn new(
        lattice: Lattice<'static>,
        classes: usize,
        rewards: &Rewards,
    ) -> Result<Self, Error> {
        Ok(Self { rates: lattice.reward_rates(rewards)?, lattice, classes })
    }

    /// The mask with the best mean of `rates`.
    pub(crate) fn best_mask(&self, rates: &[f64]) -> Result<Policy, Error> {
        Ok(self.lattice.best_mask(rates, TOLERANCE)?)
    }

    /// The part of `rates` that belongs to one class.
    pub(crate) fn class_rates(&self, rewards: &Rewards, class: usize) -> Result<Vec<f64>, Error> {
        let own = rewards.class(class);
        let only = |amount: f64| {
            (0..self.classes).map(|k| if k == class { amount } else { 0.0 }).collect::<Vec<_>>()
        };
        let rewards = Rewards::default()
            .with_admission_rewards(only(own.admission_reward))
            .with_completion_rewards(only(own.completion_reward))
            .with_rejection_costs(only(own.rejection_cost))
            .with_abandonment_costs(only(own.abandonment_cost))
            .with_holding_costs(only(own.holding_cost));
        Ok(self.lattice.reward_rates(&rewards)?)
    }

    /// The stationary mean of `value(state number)` under a balance function.
    pub(crate) fn mean(&self, balance: &[f64], value: impl Fn(usize) -> f64) -> f64 {
        let weights =
            || self.lattice.weights().iter().zip(balance).map(|(&weight, &factor)| weight * factor);
        weights()
            .enumerate()
            .map(|(index, weight)| weight * value(index))
            .sum::<Weight>()
            .over(weights().sum())
    }

    pub(crate) fn gain(&self, balance: &[f64]) -> f64 {
        self.mean(balance, |index| self.rates[index])
    }
}
