//! The proved optimum where the problem is linear, and a bound where it is not.

use qr_core::internal::count_up_to;
use qr_core::{ProductForm, Promise, Service, Speed, is_bounded, total};

use crate::balanced::by_class::best_by_class;
use crate::delay::best::masks;
use crate::delay::best::terms::Terms;
use crate::delay::measure::UNKNOWN_SERVICE;
use crate::delay::shared::{fixed_lateness, own_rate};
use crate::{BestFound, Error};

/// The most macrostates on which a search spends time for a bound.
const MAX_STATES: usize = 300_000;

/// Whether lateness is linear in the stationary law, so that the best policy can be proved. It is
/// not where later arrivals slow a customer whose deadline matters.
pub fn is_linear(model: &dyn ProductForm, promises: &[Promise]) -> bool {
    let deadline = |promise: &Promise| promise.deadline.filter(|_| promise.depends_on_lateness());
    !no_one_waits(model) || fixed_lateness(model, promises.iter().map(deadline)).is_some()
}

fn no_one_waits(model: &dyn ProductForm) -> bool {
    matches!(model.service(), Some(Service::Shared | Service::Separate))
}

/// The best balanced policy; `None` where lateness is not linear in the stationary law.
pub(super) fn linear_optimum(terms: &Terms<'_>) -> Option<Result<BestFound, Error>> {
    let (model, classes) = (terms.model, 0..terms.model.classes());
    let lateness = fixed_lateness(model, classes.clone().map(|class| terms.deadline(class)));
    let waits_matter =
        !no_one_waits(model) && classes.clone().any(|class| terms.target(class).is_some());
    Some(match (lateness, model.service()) {
        (Some(lateness), _) if !waits_matter => {
            best_by_class(model, terms.rewards, &terms.promises, &lateness)
        }
        (_, Some(Service::InOrder)) => masks::best(terms),
        _ if no_one_waits(model) => return None,
        _ => Err(UNKNOWN_SERVICE),
    })
}

/// A bound on every balanced gain within the limits, or infinity if it would be dear. `depth` is
/// the number of customers that good policies let in.
pub(super) fn upper_bound(terms: &Terms<'_>, depth: u32) -> Result<f64, Error> {
    let (model, n) = (terms.model, terms.model.classes());
    let bounded = is_bounded(n, |x| model.contains(x));
    let needed = |x: &[u32]| (bounded || total(x) <= 2 * u64::from(depth)) && model.contains(x);
    if count_up_to(n, &needed, MAX_STATES).is_none() {
        return Ok(f64::INFINITY);
    }
    match linear_optimum(terms).unwrap_or_else(|| relaxed_optimum(terms)) {
        Ok(optimum) => Ok(optimum.solution.gain_bounds.upper),
        Err(Error::NotConverged { bounds }) => Ok(bounds.upper),
        Err(error @ (Error::Infeasible(_) | Error::Core(qr_core::Error::Interrupted))) => {
            Err(error)
        }
        Err(_) => Ok(f64::INFINITY),
    }
}

/// The optimum if no customer slowed another. In a pool one is then late only by its own work; in
/// a network it is taken never to be.
fn relaxed_optimum(terms: &Terms<'_>) -> Result<BestFound, Error> {
    let model = terms.model;
    if terms.promises.iter().any(|promise| promise.late_cost < 0.0) {
        return Err(Error::Unsupported { needs: "late costs of at least 0" });
    }
    let fastest = model.pool().map(|pool| pool.shared_speed().map_or(1.0, Speed::fastest_each));
    let alone = |class: usize| {
        let rate = fastest.zip(own_rate(model, class)).map(|(speed, rate)| speed * rate);
        rate.zip(terms.deadline(class)).map_or(0.0, |(rate, deadline)| (-rate * deadline).exp())
    };
    let lateness: Vec<f64> = (0..model.classes()).map(alone).collect();
    match best_by_class(model, terms.rewards, &terms.promises, &lateness) {
        Err(Error::Infeasible(conflict)) => Err(Error::Infeasible(conflict.of_relaxation())),
        other => other,
    }
}
