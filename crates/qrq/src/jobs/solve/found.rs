//! A policy and the evidence for it, whichever method found it.

use qr_control::{Policy, Solution};

use crate::jobs::exact::complete;
use crate::results::{Bound, Bounds, Family, Limit, Method, Performance, Trial};
use crate::{Message, Result, Scenario};

/// The relative width within which bounds prove a gain.
const PROVED: f64 = 1e-9;

pub(crate) struct Found {
    pub(crate) policy: Policy,
    pub(crate) performance: Performance,
    pub(crate) gain_bounds: Bounds,
    pub(crate) states: usize,
    pub(crate) method: Method,
    pub(crate) family: Family,
    pub(crate) limits: Vec<Limit>,
    pub(crate) trial: Option<Trial>,
    pub(crate) warnings: Vec<Message>,
}

impl Found {
    /// A solver's answer, with its delays and loads.
    pub(crate) fn exact(
        scenario: &Scenario,
        (solution, proved): (Solution, bool),
        family: Family,
        quantiles: &[f64],
    ) -> Result<Self> {
        let exact = complete(scenario, &solution.policy, &solution.metrics, quantiles)?;
        let mut limits = limits_at(scenario.parsed()?, &exact.performance);
        // A search knows neither the best gain without a limit, nor the slope of the best gain.
        for priced in solution.limits.iter().filter(|_| proved) {
            let (class, bound) = (
                &exact.performance.classes[priced.class].name,
                Bound::new(priced.fraction, priced.limit),
            );
            if let Some(limit) =
                limits.iter_mut().find(|limit| limit.class == *class && limit.bound == bound)
            {
                (limit.cost, limit.price) = (priced.cost, Some(priced.price));
            }
        }
        Ok(Self {
            policy: solution.policy,
            performance: exact.performance,
            gain_bounds: solution.gain_bounds,
            states: solution.states,
            method: Method::of_proof(proved && solution.gain_bounds.upper.is_finite()),
            family,
            limits,
            trial: None,
            warnings: exact.warnings,
        })
    }

    /// How far the gain is below the upper bound, as a fraction of that.
    pub(super) fn gap(&self) -> Option<f64> {
        let (gain, upper) = (self.performance.gain, self.gain_bounds.upper);
        let gap = if upper <= gain { 0.0 } else { (upper - gain) / upper.abs() };
        // Near a gain of 0 a proof rests on an absolute width, and the ratio means nothing.
        let gap = if self.method == Method::Exact && gap > PROVED { 0.0 } else { gap };
        Some(gap).filter(|gap| gap.is_finite())
    }
}

/// Whether bounds are so close that they prove a gain.
pub(super) fn is_proof(bounds: Bounds) -> bool {
    bounds.upper - bounds.lower <= PROVED * bounds.lower.abs()
}

/// Each limit of the scenario, with the value that `performance` reaches.
pub(super) fn limits_at(parsed: &qr_models::Scenario, performance: &Performance) -> Vec<Limit> {
    let of_class =
        parsed.promises().iter().zip(&performance.classes).flat_map(|(promise, class)| {
            promise.limits().map(move |(fraction, limit)| Limit {
                class: class.name.clone(),
                bound: Bound::new(fraction, limit),
                cost: None,
                price: None,
                reached: class.fraction(fraction),
            })
        });
    of_class.collect()
}
