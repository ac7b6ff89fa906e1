//! A problem with promises, and the exact worth of a policy in it.

use qr_core::{ProductForm, Promise, Rewards};

use crate::balanced::search::attainable_scale;
use crate::constrained::{Constraint, Mixed, Objective, for_each_class};
use crate::delay::measure::delays;
use crate::delay::request::{Delays, Request, reached};
use crate::{ClassDelays, Error, Evaluation, Policy};

pub(super) struct Terms<'a> {
    pub(super) model: &'a dyn ProductForm,
    pub(super) rewards: &'a Rewards,
    /// The promises, less any target or deadline on which nothing depends.
    pub(super) promises: Vec<Promise>,
    pub(super) constraints: Vec<Constraint>,
    /// The size of the reward rates, late costs included.
    pub(super) scale: f64,
}

impl<'a> Terms<'a> {
    pub(super) fn new(
        model: &'a dyn ProductForm,
        rewards: &'a Rewards,
        promises: &[Promise],
    ) -> Result<Self, Error> {
        rewards.validate(model.classes())?;
        let mut promises = for_each_class(promises, model.classes())?;
        let constraints = Constraint::all(&promises)?;
        for promise in &mut promises {
            promise.deadline = promise.deadline.filter(|_| promise.depends_on_lateness());
            promise.target_wait = promise.min_service_level.and(promise.target_wait);
        }
        let size = |(class, promise): (usize, &Promise)| {
            rewards.class(class).completion_reward.abs() + promise.late_cost.abs()
        };
        let sizes: Vec<f64> = promises.iter().enumerate().map(size).collect();
        let scale = attainable_scale(model, &rewards.clone().with_completion_rewards(sizes))?;
        Ok(Self { model, rewards, promises, constraints, scale })
    }

    pub(super) fn deadline(&self, class: usize) -> Option<f64> {
        self.promises[class].deadline
    }

    pub(super) fn target(&self, class: usize) -> Option<f64> {
        self.promises[class].target_wait
    }

    /// The gain, or 0, less the priced misses.
    pub(super) fn objective<'p>(&'p self, with_gain: bool, prices: &'p [f64]) -> Objective<'p> {
        Objective { with_gain, constraints: &self.constraints, prices, enough: f64::INFINITY }
    }

    /// Prices under which the objective, without the gain, is minus one constraint's miss.
    pub(super) fn unit_price(&self, row: usize) -> Vec<f64> {
        (0..self.constraints.len()).map(|k| f64::from(k == row)).collect()
    }

    /// The size of an objective's rates, which sets its absolute tolerance.
    pub(super) fn scale_of(&self, objective: &Objective<'_>) -> f64 {
        f64::from(objective.with_gain) * self.scale + objective.prices.iter().sum::<f64>()
    }

    /// Charges a policy's late costs and finds its misses. Returns the work that this took too.
    pub(super) fn assess(
        &self,
        policy: Policy,
        mut evaluation: Evaluation,
    ) -> Result<(Mixed, f64), Error> {
        let timed = |promise: &Promise| promise.deadline.or(promise.target_wait).is_some();
        let delays = if self.promises.iter().any(timed) {
            delays(self.model, &policy, &evaluation.metrics, &Request::new(&self.promises))?
        } else {
            Delays::default()
        };
        delays.charge(&mut evaluation);
        let untimed = ClassDelays::default();
        let miss = |constraint: &Constraint| {
            let Constraint { class, fraction, .. } = *constraint;
            reached(
                fraction,
                &evaluation.metrics.classes[class],
                delays.classes.get(class).unwrap_or(&untimed),
            )
            .map_or(1.0, |value| constraint.miss(value))
        };
        let misses = self.constraints.iter().map(miss).collect();
        Ok((Mixed { policy, evaluation, misses }, delays.visits))
    }
}
