//! The best balanced policy under limits on blocking alone.

use qr_core::validate::require_length;
use qr_core::{ProductForm, Promise, Rewards};

use crate::balanced::by_class::best_by_class;
use crate::{BestFound, Error, Solution, best_balanced};

/// The best balanced policy that rejects at most `max_blocking[i]` of the arrivals of each class
/// `i`. It is randomised in general: a mixture of one mask more than there are binding limits.
///
/// # Errors
/// [`Error::Infeasible`] says which limits conflict, and the least blocking that can be reached.
pub fn best_balanced_within_limits(
    model: &dyn ProductForm,
    rewards: &Rewards,
    max_blocking: &[Option<f64>],
) -> Result<Solution, Error> {
    require_length("the list of blocking limits", max_blocking.len(), model.classes())?;
    if max_blocking.iter().all(Option::is_none) {
        return best_balanced(model, rewards);
    }
    let mut promises = vec![Promise::default(); model.classes()];
    promises.iter_mut().zip(max_blocking).for_each(|(promise, &max)| promise.max_blocking = max);
    let BestFound { solution, proved } =
        best_by_class(model, rewards, &promises, &vec![0.0; model.classes()])?;
    let bounds = solution.gain_bounds;
    if proved || bounds.upper.is_infinite() {
        Ok(solution)
    } else {
        Err(Error::NotConverged { bounds })
    }
}
