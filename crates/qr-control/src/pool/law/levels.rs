//! The law of the level, and the metrics that follow from it.

use qr_core::{Discipline, Error, Pool, Rewards};

use super::depth::{Beyond, NEGLIGIBLE, geometric_levels, level_limit, too_many_levels};
use crate::metrics::{Flows, metrics_from_flows, reward_scale, turnover};
use crate::{Bounds, Evaluation};

/// The stationary law of a pool's level, and who is admitted at each level.
#[derive(Clone, Debug, PartialEq)]
pub struct Levels {
    pub(in crate::pool) law: Vec<f64>,
    /// For each class, the fraction of its arrivals that find each level and are admitted.
    pub(in crate::pool) admitted: Vec<Vec<f64>>,
    /// The fraction of each class's arrivals that are rejected at the levels listed. It is summed
    /// by itself, so that a tiny blocking keeps its digits.
    pub(in crate::pool) rejected: Vec<f64>,
    pub(in crate::pool) empty: f64,
    pub(in crate::pool) beyond: Beyond,
}

/// What becomes of a customer whose admission leads to a level.
#[derive(Clone, Copy)]
pub(in crate::pool) struct Prospect {
    pub(in crate::pool) completes: f64,
    pub(in crate::pool) abandons: f64,
    /// The stay for each unit of load that a customer brings, `m / s(m)`. It is the customer's own
    /// in a first-come pool, and elsewhere adds up to the mean number under a balanced policy.
    pub(in crate::pool) stay: f64,
}

impl Prospect {
    #[inline]
    pub(in crate::pool) fn at(pool: &Pool, level: usize) -> Self {
        let level = u32::try_from(level.max(1)).unwrap_or(u32::MAX);
        let speed = pool.speed(level);
        let stay = f64::from(level) / speed;
        let Discipline::FirstCome { servers, service_rate, abandonment_rate } = pool.discipline()
        else {
            return Self { completes: 1.0, abandons: 0.0, stay };
        };
        Self {
            completes: service_rate * f64::from(level.min(servers)) / speed,
            abandons: abandonment_rate * f64::from(level.saturating_sub(servers)) / speed,
            stay,
        }
    }
}

impl Levels {
    /// The probability of each level, from 0.
    pub fn law(&self) -> &[f64] {
        &self.law
    }

    /// For each level, the fraction of the arrivals of `class` that find it and are admitted.
    ///
    /// # Panics
    /// If there is no such class.
    pub fn admitted(&self, class: usize) -> &[f64] {
        &self.admitted[class]
    }

    /// An upper bound on the probability of the levels that are not listed.
    pub fn omitted(&self) -> f64 {
        match self.beyond {
            Beyond::AtMost(omitted) => omitted,
            Beyond::Geometric(ratio) => self.law[self.top()] * ratio / (1.0 - ratio),
        }
    }

    fn top(&self) -> usize {
        self.law.len() - 1
    }

    /// The highest level that is more likely than `probability`.
    pub(in crate::pool) fn reach(&self, probability: f64) -> usize {
        let listed = self.law.iter().rposition(|&p| p > probability).unwrap_or(0);
        let Beyond::Geometric(ratio) = self.beyond else { return listed };
        listed + ((probability / self.law[self.top()]).ln() / ratio.ln()).min(1e9) as usize
    }

    /// The same law, with a geometric tail written out until the rest is negligible.
    pub(in crate::pool) fn listed(mut self) -> Result<Self, Error> {
        let Beyond::Geometric(ratio) = self.beyond else { return Ok(self) };
        let (top, classes) = (self.top(), self.admitted.len());
        let rest = |law: &[f64]| law[law.len() - 1] * geometric_levels(law.len() - 1, ratio);
        while rest(&self.law) > NEGLIGIBLE {
            if self.law.len() > level_limit(classes) {
                return Err(too_many_levels(classes));
            }
            self.law.push(self.law[self.top()] * ratio);
        }
        let tail = &self.law[top + 1..];
        for (admitted, rejected) in self.admitted.iter_mut().zip(&mut self.rejected) {
            let share = admitted[top] / self.law[top];
            admitted.extend(tail.iter().map(|probability| probability * share));
            *rejected += tail.iter().map(|probability| probability * (1.0 - share)).sum::<f64>();
        }
        Ok(Self { beyond: Beyond::AtMost(rest(&self.law)), ..self })
    }

    /// What happens to a class, by Little's law.
    pub(in crate::pool) fn flows(&self, pool: &Pool, class: usize) -> Flows {
        let (width, top) = (pool.widths()[class] as usize, self.top());
        let [mut completed, mut abandoned, mut stay] = [0.0; 3];
        for (found, &share) in self.admitted[class].iter().enumerate().filter(|(_, s)| **s > 0.0) {
            let prospect = Prospect::at(pool, found + width);
            completed += share * prospect.completes;
            abandoned += share * prospect.abandons;
            stay += share * prospect.stay;
        }
        let mut rejected = self.rejected[class];
        if let Beyond::Geometric(ratio) = self.beyond {
            let (last, repeats) = (self.admitted[class][top], ratio / (1.0 - ratio));
            completed += last * repeats;
            rejected += (self.law[top] - last) * repeats;
            stay += last * geometric_levels(top + 1, ratio) / pool.top_speed();
        }
        let offered = pool.arrival_rates()[class];
        Flows {
            offered,
            admitted: offered * (completed + abandoned),
            rejected: offered * rejected,
            completed: offered * completed,
            abandoned: offered * abandoned,
            present: pool.loads()[class] * stay,
        }
    }

    pub(in crate::pool) fn evaluation(
        &self,
        pool: &Pool,
        rewards: &Rewards,
    ) -> Result<Evaluation, Error> {
        let flows: Vec<Flows> = (0..pool.classes()).map(|class| self.flows(pool, class)).collect();
        self.price(&flows, pool, rewards)
    }

    /// The evaluation, if these are the classes' flows.
    pub(in crate::pool) fn price(
        &self,
        flows: &[Flows],
        pool: &Pool,
        rewards: &Rewards,
    ) -> Result<Evaluation, Error> {
        let metrics = metrics_from_flows(flows, rewards, 0.0, self.empty);
        qr_core::validate::require(metrics.gain.is_finite(), "the gain", metrics.gain, "finite")?;
        // As on the lattice: a few roundings, and a drift of one for each level that carries weight.
        let carrying = self.law.iter().filter(|&&probability| probability > NEGLIGIBLE).count();
        let (depth, omitted) = match self.beyond {
            Beyond::AtMost(omitted) => (carrying as f64, omitted),
            Beyond::Geometric(ratio) => (carrying as f64 + 1.0 / (1.0 - ratio), 0.0),
        };
        let error = turnover(flows, rewards) * f64::EPSILON * (256.0 + depth)
            + 2.0 * omitted * (reward_scale(pool.arrival_rates(), rewards) + metrics.gain.abs());
        let gain_bounds = Bounds::new(metrics.gain - error, metrics.gain + error);
        Ok(Evaluation { metrics, gain_bounds, states: self.law.len() })
    }
}
