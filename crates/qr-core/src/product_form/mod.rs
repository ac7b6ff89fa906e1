//! What a quasi-reversible system knows about its macrostates.

pub(crate) mod measure;
pub(crate) mod overload;
pub(crate) mod tail;
pub(crate) mod weight;

use crate::model::system::{FAR, alone, total};
use crate::{Error, FerrersSet, Measure, Overload, QueueingSystem, Speed, Tail, Truncation, Usage};

/// A quasi-reversible system, whose stationary measure a balanced policy merely multiplies.
///
/// `impl ProductForm for MyModel {}` is enough on a finite space: the measure is then derived from
/// the dynamics, microstate by microstate, and refused if partial balance fails. Supplying a
/// [`rate_function`](Self::rate_function) avoids the microstates and opens unbounded spaces. The
/// other methods are for models that have neither form.
pub trait ProductForm: QueueingSystem {
    /// The order-independent form of the macrostate weights, if they have one.
    fn rate_function(&self) -> Option<&dyn RateFunction> {
        None
    }

    /// The stationary measure, with everyone admitted, on a subset of the system's macrostates.
    fn measure(&self, space: &FerrersSet) -> Result<Measure, Error> {
        match self.rate_function() {
            Some(rates) => Measure::from_rate_function(space, rates),
            None => Measure::from_dynamics(space, &self),
        }
    }

    /// A bound on the weight beyond a truncation, or `None` if none can be proved at this depth.
    fn tail(&self, truncation: &Truncation<'_>) -> Option<Tail> {
        Tail::from_rate_function(truncation, self.rate_function()?)
    }

    /// A proof that there is no steady state when each class is admitted with its probability in
    /// `thinning`, within the Ferrers set that `contains` tests. `None` proves nothing.
    fn overload(&self, thinning: &[f64], contains: &dyn Fn(&[u32]) -> bool) -> Option<Overload> {
        Overload::from_rate_function(self.rate_function()?, thinning, &|x| {
            contains(x) && self.contains(x)
        })
    }

    /// A ceiling, over all macrostates, on the mean amount earned per unit time when the
    /// completion of a customer who was present pays its class's entry in `amounts` (all ≥ 0).
    fn completion_ceiling(&self, amounts: &[f64]) -> Option<f64> {
        let rates = self.rate_function()?;
        let per_load = amounts.iter().zip(self.arrival_rates()).zip(rates.loads());
        let best =
            per_load.map(|((amount, arrivals), load)| amount * arrivals / load).fold(0.0, f64::max);
        if let Some(speed) = rates.curve() {
            return Some(best * speed.peak());
        }
        // A rate that still grows at `FAR` has no ceiling that can be read off there.
        let [half, full] =
            [FAR / 2, FAR].map(|count| rates.service_rate(&vec![count; self.classes()]));
        (half == full).then_some(best * full)
    }

    /// A lower bound on the weight of all the macrostates with `level` customers, over that of
    /// those with one less. Each class's load is scaled by its entry in `thinning`, and no capacity
    /// is met. It lets a truncation that would be too deep be refused before it is built.
    fn least_growth(&self, thinning: &[f64], level: u32) -> Option<f64> {
        let rates = self.rate_function()?;
        let load: f64 = rates.loads().iter().zip(thinning).map(|(load, share)| load * share).sum();
        Some(
            load / self
                .pool()
                .map_or_else(|| greatest_rate(rates, level), |pool| pool.speed(level)),
        )
    }

    /// The mean [`usage`](QueueingSystem::usage) under a balanced policy, if it follows from the
    /// law of the macrostate. That law is `truncation`, with the `tail` that this model gave for it.
    /// A tail that is only bounded is negligible.
    fn mean_usage(&self, _truncation: &Truncation<'_>, _tail: Option<&Tail>) -> Option<Vec<Usage>> {
        None
    }
}

/// Macrostate weights of the order-independent form `w(x) μ(x) = Σ_i load_i w(x − e_i)`.
///
/// The rate function μ is the service rate plus all abandonment rates. In an order-independent
/// queue the loads are the arrival rates. Where classes differ only in their mean service time, as
/// under processor sharing, the loads absorb it and μ counts busy servers.
pub trait RateFunction {
    /// The load of each class.
    fn loads(&self) -> &[f64];

    /// The part of μ that completes service. It must not fall when a customer is added.
    fn service_rate(&self, counts: &[u32]) -> f64;

    /// The curve that μ follows in the number present, if it is one. It is then free to fall.
    #[doc(hidden)]
    fn curve(&self) -> Option<&Speed> {
        None
    }

    /// The mean rate at which `class` abandons. Per customer of the class it must not fall when a
    /// customer is added, and must peak when the class is alone and numerous.
    fn abandonment_rate(&self, _counts: &[u32], _class: usize) -> f64 {
        0.0
    }

    /// Whether an arrival of `class` is matched at once, so that it never joins.
    fn matches_on_arrival(&self, _counts: &[u32], _class: usize) -> bool {
        false
    }
}

/// The rate function μ.
pub(crate) fn departure_rate(rates: &dyn RateFunction, counts: &[u32]) -> f64 {
    rates.service_rate(counts)
        + (0..counts.len()).map(|class| rates.abandonment_rate(counts, class)).sum::<f64>()
}

/// The least that μ can be at `counts`, or with more customers.
pub(crate) fn least_rate_from(rates: &dyn RateFunction, counts: &[u32]) -> f64 {
    match rates.curve() {
        Some(speed) => speed.range(total(counts).min(FAR.into()) as u32, FAR)[0],
        None => departure_rate(rates, counts),
    }
}

/// An upper bound on μ over the macrostates with `level` customers.
fn greatest_rate(rates: &dyn RateFunction, level: u32) -> f64 {
    let classes = rates.loads().len();
    let per_customer =
        |class| rates.abandonment_rate(&alone(classes, class, FAR), class) / f64::from(FAR);
    let abandonment = (0..classes).map(per_customer).fold(0.0, f64::max);
    rates.service_rate(&vec![level; classes]) + abandonment * f64::from(level)
}
