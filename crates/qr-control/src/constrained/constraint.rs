//! Limits as rows of a linear program, and their prices as costs.

use qr_core::validate::{require, require_length, require_non_negative};
use qr_core::{Fraction, Promise, Rewards};

use crate::Error;
use crate::metrics::TOLERANCE;

/// A mix whose miss is this far above its limit still counts as meeting it.
pub(crate) const SLACK: f64 = 1e-12;

/// A limit on one fraction of one class's arrivals.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Constraint {
    pub(crate) class: usize,
    pub(crate) fraction: Fraction,
    pub(crate) limit: f64,
}

impl Constraint {
    /// The limits of every class, once the promises are found to make sense.
    pub(crate) fn all(promises: &[Promise]) -> Result<Vec<Self>, Error> {
        let mut constraints = Vec::new();
        for (class, promise) in promises.iter().enumerate() {
            validate(promise)?;
            let limits = promise.limits();
            constraints.extend(limits.map(|(fraction, limit)| Self { class, fraction, limit }));
        }
        Ok(constraints)
    }

    /// The fraction of arrivals that go against the limit, when the fraction limited is `value`.
    /// This is its own inverse.
    pub(crate) fn miss(&self, value: f64) -> f64 {
        if self.fraction.is_floor() { 1.0 - value } else { value }
    }

    /// The largest miss that meets the limit.
    pub(crate) fn allowed(&self) -> f64 {
        self.miss(self.limit)
    }

    /// Whether `miss` meets the limit, as nearly as a solver can tell.
    pub(crate) fn is_met(&self, miss: f64) -> bool {
        miss <= self.allowed() * (1.0 + TOLERANCE) + 4.0 * SLACK
    }
}

/// A promise for each class. An empty list promises nothing.
pub(crate) fn for_each_class(promises: &[Promise], classes: usize) -> Result<Vec<Promise>, Error> {
    if promises.is_empty() {
        return Ok(vec![Promise::default(); classes]);
    }
    require_length("the list of promises", promises.len(), classes)?;
    Ok(promises.to_vec())
}

fn validate(promise: &Promise) -> Result<(), qr_core::Error> {
    require_non_negative("a target wait", promise.target_wait.as_slice())?;
    require_non_negative("a deadline", promise.deadline.as_slice())?;
    let cost = promise.late_cost;
    require(cost.is_finite(), "a late cost", cost, "finite")?;
    require(cost == 0.0 || promise.deadline.is_some(), "a late cost", cost, "given a deadline")?;
    promise.limits().try_for_each(|(fraction, limit)| {
        require((0.0..=1.0).contains(&limit), "a probability", limit, "from 0 to 1")?;
        let (time, needs) = match fraction {
            Fraction::ServiceLevel => (promise.target_wait, "given a target wait"),
            Fraction::OnTime => (promise.deadline, "given a deadline"),
            _ => return Ok(()),
        };
        require(time.is_some(), fraction.key(), limit, needs)
    })
}

/// Maximise the gain, or 0, less each constraint's miss times its price.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Objective<'a> {
    pub(crate) with_gain: bool,
    pub(crate) constraints: &'a [Constraint],
    pub(crate) prices: &'a [f64],
    /// A plan that is worth more than this may end the search.
    pub(crate) enough: f64,
}

/// An [`Objective`] as amounts for each customer.
#[derive(Clone, Debug)]
pub(crate) struct Costs {
    pub(crate) rewards: Rewards,
    /// Paid for each completion after the deadline.
    pub(crate) late: Vec<f64>,
    /// Paid for each admitted customer whose service does not start within the target wait.
    pub(crate) slow: Vec<f64>,
}

impl Objective<'_> {
    /// Charges each price to the customers who go against its limit. `promises` may be empty.
    pub(crate) fn costs(
        &self,
        rewards: &Rewards,
        promises: &[Promise],
        arrival_rates: &[f64],
    ) -> Costs {
        let (rewards, promises) =
            if self.with_gain { (rewards.clone(), promises) } else { Default::default() };
        let by_class =
            |amount: &dyn Fn(usize) -> f64| (0..arrival_rates.len()).map(amount).collect();
        let [mut rejection, mut abandonment, mut late, mut slow]: [Vec<f64>; 4] = [
            by_class(&|class| rewards.class(class).rejection_cost),
            by_class(&|class| rewards.class(class).abandonment_cost),
            by_class(&|class| promises.get(class).map_or(0.0, |promise| promise.late_cost)),
            by_class(&|_| 0.0),
        ];
        for (&Constraint { class, fraction, .. }, price) in self.constraints.iter().zip(self.prices)
        {
            let charged = match fraction {
                Fraction::Abandonment => vec![&mut abandonment],
                Fraction::ServiceLevel => vec![&mut rejection, &mut slow],
                Fraction::OnTime => vec![&mut rejection, &mut abandonment, &mut late],
                _ => vec![&mut rejection],
            };
            charged.into_iter().for_each(|costs| costs[class] += price / arrival_rates[class]);
        }
        let rewards = rewards.with_rejection_costs(rejection).with_abandonment_costs(abandonment);
        Costs { rewards, late, slow }
    }
}
