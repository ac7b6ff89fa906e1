//! The score-aware gradient estimator: the paper's first algorithm.

use qr_control::{Family, Policy};
use qr_core::FAR;

use super::action_factor;
use crate::{Agent, Arrival, Error, Random, Settings};
use qr_sim::internal::ClassSums;

/// Sums over a batch, for one parameter.
#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    /// `Σ ∇ ln Γ(S)`.
    score: f64,
    /// `Σ R ∇ ln Γ(S)`.
    rewarded_score: f64,
    /// `Σ R ∇ ln π(S, I, A)`.
    rewarded_action: f64,
}

/// Gradient ascent with `∇G = Cov(R, ∇ ln Γ(S)) + E[R ∇ ln π(S, I, A)]`, estimated batch by batch.
/// The product form makes a value function unnecessary, so its memory is that of the family.
#[derive(Clone, Debug)]
pub struct Sage<F> {
    family: F,
    step_size: f64,
    batch_length: u64,
    /// The state seen before the last decision, its class, and its [`action_factor`].
    counts: Vec<u32>,
    class: usize,
    factor: f64,
    steps: u64,
    rewards: f64,
    sums: Vec<Sums>,
    estimate: Vec<f64>,
}

impl<F: Family> Sage<F> {
    /// An agent that starts from the current parameters of `family`.
    pub fn new(family: F, settings: &Settings) -> Result<Self, Error> {
        settings.validate()?;
        Ok(Self {
            step_size: settings.sage_step_size,
            batch_length: settings.batch_length,
            counts: vec![0; family.classes()],
            class: 0,
            factor: 0.0,
            steps: 0,
            rewards: 0.0,
            sums: vec![Sums::default(); family.parameters().len()],
            estimate: Vec::new(),
            family,
        })
    }

    /// The family, at the parameters reached.
    pub fn family(&self) -> &F {
        &self.family
    }

    /// The last batch's estimate of the gradient of the reward per arrival.
    pub fn gradient_estimate(&self) -> &[f64] {
        &self.estimate
    }

    #[inline(never)]
    fn end_batch(&mut self) {
        let n = std::mem::take(&mut self.steps) as f64;
        let mean_reward = std::mem::take(&mut self.rewards) / n;
        self.estimate.clear();
        self.estimate.resize(self.sums.len(), 0.0);
        for (index, sums) in self
            .sums
            .iter_mut()
            .enumerate()
            .filter(|(_, sums)| sums.score != 0.0 || sums.rewarded_action != 0.0)
        {
            let Sums { score, rewarded_score, rewarded_action } = std::mem::take(sums);
            self.estimate[index] =
                (rewarded_score - mean_reward * score) / (n - 1.0) + rewarded_action / n;
            self.family.set_parameter(
                index,
                self.family.parameters()[index] + self.step_size * self.estimate[index],
            );
        }
    }
}

impl<F: Family> Agent for Sage<F> {
    #[inline(always)]
    fn decide(&mut self, arrival: &Arrival<'_>, random: &mut Random) -> Result<bool, Error> {
        arrival.validate(self.counts.len())?;
        self.family.grow(arrival.counts(), arrival.class())?;
        if self.sums.len() < self.family.parameters().len() {
            self.sums.resize(self.family.parameters().len(), Sums::default());
        }
        let probability = self.family.admission_probability(arrival.counts(), arrival.class());
        let admit = random.uniform() < probability;
        // Entry by entry, since a call to copy a few numbers costs more than the rest of the step.
        self.counts
            .iter_mut()
            .zip(arrival.counts())
            .for_each(|(own, &count)| *own = count.min(FAR));
        (self.class, self.factor) = (arrival.class(), action_factor(admit, probability));
        Ok(admit)
    }

    #[inline(always)]
    fn reward(&mut self, amount: f64) {
        let (sums, weight) = (self.sums.as_mut_slice(), amount * self.factor);
        self.family.score(&self.counts, |index, score| {
            sums[index].score += score;
            sums[index].rewarded_score += amount * score;
        });
        self.family.admission_score(&self.counts, self.class, |index, score| {
            sums[index].rewarded_action += weight * score
        });
        (self.steps, self.rewards) = (self.steps + 1, self.rewards + amount);
        if self.steps == self.batch_length {
            self.end_batch();
        }
    }

    fn policy(&self) -> Result<Policy, Error> {
        Ok(self.family.policy()?)
    }

    fn static_batch(&self) -> Option<(Vec<f64>, u64)> {
        let admit = |class| self.family.admission_probability(&self.counts, class);
        (self.family.is_static() && self.counts.len() <= ClassSums::MAX_CLASSES)
            .then(|| ((0..self.counts.len()).map(admit).collect(), self.batch_length - self.steps))
    }

    /// Under a static policy `ln Γ` is linear in the counts, so their sums are enough.
    fn learn_batch(&mut self, batch: &[ClassSums]) {
        for (class, own) in batch.iter().enumerate() {
            let probability = self.family.admission_probability(&self.counts, class);
            let refused = if own.decisions[0] > 0 {
                action_factor(false, probability) * own.rewards[0]
            } else {
                0.0
            };
            self.family.admission_score(&self.counts, class, |index, score| {
                let sums = &mut self.sums[index];
                sums.score += score * own.count;
                sums.rewarded_score += score * own.rewarded_count;
                sums.rewarded_action += score * (own.rewards[1] + refused);
            });
            self.steps += own.decisions[0] + own.decisions[1];
            self.rewards += own.rewards[0] + own.rewards[1];
        }
        if self.steps == self.batch_length {
            self.end_batch();
        }
    }
}
