//! What to compute, and what comes back.

use qr_core::validate::require;
use qr_core::{Fraction, Promise};

use crate::constrained::{Constraint, for_each_class};
use crate::{Bounds, ClassDelays, ClassMetrics, Error, Evaluation};

/// Further out, a quantile would rest on a tail little larger than the error in a fraction.
const MAX_PROBABILITY: f64 = 0.999_999;

/// The delays to compute. The chance of waiting and the mean wait always are.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    promises: Vec<Promise>,
    pub(super) quantiles: Vec<f64>,
    pub(super) curves: bool,
}

impl Request {
    /// The service levels, on-time fractions and late costs of these promises: one for each class,
    /// or none at all.
    pub fn new(promises: &[Promise]) -> Self {
        Self { promises: promises.into(), ..Self::default() }
    }

    /// The quantiles of the wait and the stay too, at probabilities from 0 to 0.999999.
    #[must_use]
    pub fn with_quantiles(self, probabilities: &[f64]) -> Self {
        Self { quantiles: probabilities.into(), ..self }
    }

    /// The [`Curves`] too.
    #[must_use]
    pub fn with_curves(self) -> Self {
        Self { curves: true, ..self }
    }

    pub(super) fn promise(&self, class: usize) -> Promise {
        self.promises.get(class).copied().unwrap_or_default()
    }

    pub(super) fn validate(&self, classes: usize) -> Result<(), Error> {
        Constraint::all(&for_each_class(&self.promises, classes)?)?;
        Ok(self.quantiles.iter().try_for_each(|&probability| {
            let within = (0.0..=MAX_PROBABILITY).contains(&probability);
            require(within, "a quantile's probability", probability, "from 0 to 0.999999")
        })?)
    }
}

/// The exact delays under a policy.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Delays {
    /// The delays of each class.
    pub classes: Vec<ClassDelays>,
    /// What each class pays per unit time for its late completions.
    pub late_costs: Vec<f64>,
    /// A bound on the absolute error in each fraction of arrivals, for truncation and rounding.
    pub error: f64,
    /// The curves of each class, if they were asked for.
    pub curves: Vec<Curves>,
    /// A bound on the error in the sum of the late costs.
    pub(super) cost_error: f64,
    pub(super) arrival_rate: f64,
    /// The states and transitions visited, by which a search limits its work.
    pub(super) visits: f64,
}

impl Delays {
    /// Takes the late costs from the gain, its bounds and the classes' shares. `evaluation` must be
    /// that of the same policy, and not yet charged.
    pub fn charge(&self, evaluation: &mut Evaluation) {
        let cost: f64 = self.late_costs.iter().sum();
        let Evaluation { metrics, gain_bounds, .. } = evaluation;
        metrics.classes.iter_mut().zip(&self.late_costs).for_each(|(class, own)| class.gain -= own);
        if cost != 0.0 {
            metrics.gain -= cost;
            metrics.gain_per_arrival = metrics.gain / self.arrival_rate;
        }
        *gain_bounds = Bounds::new(
            gain_bounds.lower - cost - self.cost_error,
            gain_bounds.upper - cost + self.cost_error,
        );
    }
}

/// The distributions of the delays of those who complete, as points `[t, P(delay ≤ t)]` at evenly
/// spaced times from 0. One that does not apply is empty.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Curves {
    /// The time until service starts.
    pub wait: Vec<[f64; 2]>,
    /// The time in the system.
    pub sojourn: Vec<[f64; 2]>,
}

/// The value of one of a class's fractions; `None` if the class has no target or deadline for it.
pub fn reached(fraction: Fraction, metrics: &ClassMetrics, delays: &ClassDelays) -> Option<f64> {
    match fraction {
        Fraction::Blocking => Some(metrics.blocking),
        Fraction::Abandonment => Some(metrics.abandonment),
        Fraction::ServiceLevel => delays.service_level,
        Fraction::OnTime => delays.on_time,
        _ => None,
    }
}
