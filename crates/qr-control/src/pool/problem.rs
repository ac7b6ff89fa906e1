//! A pool with its rewards and promises: what an admission is worth, and how a law scores.

use qr_core::{Fraction, Pool, Promise, QueueingSystem, Rewards, Speed};

use super::evaluate::priced_pool;
use super::law::control::Control;
use super::law::depth::far_count;
use super::law::levels::{Levels, Prospect};
use crate::constrained::{Constraint, Costs, Objective, for_each_class};
use crate::metrics::{Flows, reward_scale};
use crate::pool::first_come::FirstCome;
use crate::rule::rank::{Goal, Rank};
use crate::{Bounds, Error, Evaluation};

pub(super) struct Problem<'a> {
    pub(super) pool: Pool,
    pub(super) rewards: &'a Rewards,
    promises: Vec<Promise>,
    pub(super) constraints: Vec<Constraint>,
}

/// How a policy does: its evaluation net of late costs, and the miss of each constraint.
#[derive(Clone, Debug)]
pub(super) struct Score {
    pub(super) evaluation: Evaluation,
    pub(super) misses: Vec<f64>,
    /// The late costs per unit time.
    pub(super) late: f64,
}

impl Score {
    pub(super) fn gain(&self) -> f64 {
        self.evaluation.metrics.gain
    }

    pub(super) fn rank(&self, goal: &Goal) -> Rank {
        goal.rank(self.gain(), self.misses.iter().copied())
    }
}

impl<'a> Problem<'a> {
    pub(super) fn new(
        model: &dyn QueueingSystem,
        rewards: &'a Rewards,
        promises: &[Promise],
    ) -> Result<Self, Error> {
        let pool = priced_pool(model, rewards)?;
        let promises = for_each_class(promises, pool.classes())?;
        Ok(Self { constraints: Constraint::all(&promises)?, pool, rewards, promises })
    }

    pub(super) fn is_first_come(&self) -> bool {
        FirstCome::of(&self.pool).is_some()
    }

    /// Whether lateness matters and depends on later arrivals, so that [`Self::on_time`] is only a bound.
    fn shares_deadlines(&self) -> bool {
        self.pool.shared_speed().is_some() && self.promises.iter().any(Promise::depends_on_lateness)
    }

    /// Fails where [`Self::on_time`] is only a bound, so that no rule can be scored by level.
    pub(super) fn require_own_stays(&self) -> Result<(), Error> {
        if self.shares_deadlines() {
            return Err(Error::Unsupported { needs: "stays that later arrivals do not lengthen" });
        }
        Ok(())
    }

    /// Whether lateness is rewarded where it is only bounded from below.
    pub(super) fn has_no_bound(&self) -> bool {
        self.shares_deadlines() && self.promises.iter().any(|promise| promise.late_cost < 0.0)
    }

    /// The level up to which no one is slowed down, or that the load could fill if that is less.
    pub(super) fn unhindered(&self) -> usize {
        let pool = &self.pool;
        let (servers, unit) = pool.knee().map_or((u32::MAX, 1.0), |knee| (knee, pool.speed(1)));
        let filled = if pool.counts_customers() {
            far_count(pool.loads().iter().sum::<f64>() / unit)
        } else {
            pool.loads().iter().zip(pool.widths()).map(|(&a, &b)| far_count(a) * f64::from(b)).sum()
        };
        filled.min(servers.into()) as usize
    }

    /// The level from which the speed is flat, if it follows a curve, and else 0.
    pub(super) fn end_of_curve(&self) -> usize {
        let curve = self.pool.shared_speed().filter(|speed| !speed.points().is_empty());
        curve.map_or(0, |speed| speed.flat_from() as usize)
    }

    /// A level that no policy passes.
    pub(super) fn ceiling(&self) -> Option<usize> {
        Control::open(&self.pool).ceiling().map(|ceiling| ceiling.min(u32::MAX.into()) as usize)
    }

    /// The largest fraction of a class's arrivals that any policy can admit.
    pub(super) fn most_admitted(&self, class: usize) -> f64 {
        let pool = &self.pool;
        let [_, speed] = pool.speed_range(0, self.ceiling().map(|top| top as u32));
        (speed / (pool.loads()[class] * f64::from(pool.widths()[class]))).min(1.0)
    }

    /// The size of the reward rates, leaving out what a flood of arrivals could never earn.
    pub(super) fn scale(&self) -> f64 {
        let rates = self.pool.arrival_rates();
        let admitted: Vec<f64> =
            (0..rates.len()).map(|k| rates[k] * self.most_admitted(k)).collect();
        let others = (0..rates.len()).map(|class| {
            (rates[class] - admitted[class]) * self.rewards.class(class).rejection_cost.abs()
                + admitted[class] * self.promises[class].late_cost.abs()
        });
        reward_scale(&admitted, self.rewards) + others.sum::<f64>()
    }

    pub(super) fn costs(&self, objective: &Objective<'_>) -> Costs {
        objective.costs(self.rewards, &self.promises, self.pool.arrival_rates())
    }

    /// The gain, or 0, less the misses at `prices`, which may be empty.
    pub(super) fn objective<'p>(&'p self, with_gain: bool, prices: &'p [f64]) -> Objective<'p> {
        Objective { with_gain, constraints: &self.constraints, prices, enough: f64::INFINITY }
    }

    /// What `costs` come to per unit time if everyone is rejected.
    pub(super) fn rejecting_all(&self, costs: &Costs) -> f64 {
        let rates = self.pool.arrival_rates().iter().enumerate();
        -rates.map(|(class, rate)| rate * costs.rewards.class(class).rejection_cost).sum::<f64>()
    }

    /// For each level found, the chance that the service of an admitted customer starts in time.
    pub(super) fn started(&self, class: usize, levels: usize) -> Vec<f64> {
        match (FirstCome::of(&self.pool), self.promises[class].target_wait) {
            (Some(queue), Some(target)) => queue.starts_within(target, levels),
            _ => vec![1.0; levels],
        }
    }

    /// For each level found, the chance that an admitted customer completes in time. Under
    /// processor sharing it is that of a customer who is served at the highest speed throughout.
    pub(super) fn on_time(&self, class: usize, levels: usize) -> Vec<f64> {
        let deadline = self.promises[class].deadline.unwrap_or(0.0);
        let fastest = self.pool.shared_speed().map_or(1.0, Speed::fastest_each);
        let rate = fastest * self.pool.arrival_rates()[class] / self.pool.loads()[class];
        FirstCome::of(&self.pool).map_or_else(
            || vec![-(-rate * deadline).exp_m1(); levels],
            |queue| queue.completes_within(deadline, levels),
        )
    }

    /// What `class` adds per unit time if it is admitted with this prospect, and never in time.
    pub(super) fn worth_if_late(&self, costs: &Costs, class: usize, prospect: Prospect) -> f64 {
        let amounts = costs.rewards.class(class);
        let each = amounts.admission_reward + amounts.rejection_cost - costs.slow[class]
            + (amounts.completion_reward - costs.late[class]) * prospect.completes
            - amounts.abandonment_cost * prospect.abandons;
        self.pool.arrival_rates()[class] * each
            - amounts.holding_cost * self.pool.loads()[class] * prospect.stay
    }

    /// For each level found, what admitting `class` there adds per unit time: `ν r`.
    pub(super) fn worths(&self, costs: &Costs, class: usize, levels: usize) -> Vec<f64> {
        let (rate, width) = (self.pool.arrival_rates()[class], self.pool.widths()[class] as usize);
        let prospects = (0..levels).map(|found| Prospect::at(&self.pool, found + width));
        let mut worths: Vec<f64> = prospects.map(|p| self.worth_if_late(costs, class, p)).collect();
        let mut refund = |cost: f64, chances: Vec<f64>| {
            worths
                .iter_mut()
                .zip(chances)
                .for_each(|(worth, chance)| *worth += rate * cost * chance);
        };
        if costs.slow[class] != 0.0 {
            refund(costs.slow[class], self.started(class, levels));
        }
        if costs.late[class] != 0.0 {
            refund(costs.late[class], self.on_time(class, levels));
        }
        worths
    }

    /// The score of a law under which Little's law gives the mean numbers.
    pub(super) fn score(&self, levels: &Levels) -> Result<Score, Error> {
        let flows = (0..self.pool.classes()).map(|class| levels.flows(&self.pool, class));
        self.score_flows(levels, &flows.collect::<Vec<_>>())
    }

    pub(super) fn score_flows(&self, levels: &Levels, flows: &[Flows]) -> Result<Score, Error> {
        let mut evaluation = levels.price(flows, &self.pool, self.rewards)?;
        let gross = evaluation.metrics.gain;
        let is_timed = |p: &Promise| p.has_late_cost() || p.limits().any(|(f, _)| f.is_floor());
        let listed =
            self.promises.iter().any(is_timed).then(|| levels.clone().listed()).transpose()?;
        let levels = listed.as_ref().unwrap_or(levels);
        // The fraction of a class's arrivals that are admitted, and then not in time.
        let failing = |class: usize, chances: Vec<f64>| -> f64 {
            levels.admitted(class).iter().zip(chances).map(|(share, p)| share * (1.0 - p)).sum()
        };
        let untimely = |class| failing(class, self.on_time(class, levels.law().len()));
        for (class, promise) in self.promises.iter().enumerate().filter(|(_, p)| p.has_late_cost())
        {
            let Flows { offered, abandoned, admitted, .. } = flows[class];
            let cost = promise.late_cost * (offered * untimely(class) - abandoned);
            let size = promise.late_cost.abs() * admitted;
            self.charge(&mut evaluation, class, cost, size);
        }
        let miss = |&Constraint { class, fraction, .. }: &Constraint| {
            let metrics = evaluation.metrics.classes[class];
            match fraction {
                Fraction::Abandonment => metrics.abandonment,
                Fraction::ServiceLevel => {
                    metrics.blocking + failing(class, self.started(class, levels.law().len()))
                }
                Fraction::OnTime => metrics.blocking + untimely(class),
                _ => metrics.blocking,
            }
        };
        let misses = self.constraints.iter().map(miss).collect();
        Ok(Score { misses, late: gross - evaluation.metrics.gain, evaluation })
    }

    /// Takes from a class a cost per unit time, whose terms add up to `size`.
    fn charge(&self, evaluation: &mut Evaluation, class: usize, cost: f64, size: f64) {
        let Evaluation { metrics, gain_bounds, states, .. } = evaluation;
        metrics.classes[class].gain -= cost;
        metrics.gain -= cost;
        metrics.gain_per_arrival = metrics.gain / self.pool.arrival_rates().iter().sum::<f64>();
        let error = size * f64::EPSILON * (256 + *states) as f64;
        *gain_bounds =
            Bounds::new(gain_bounds.lower - cost - error, gain_bounds.upper - cost + error);
    }
}
