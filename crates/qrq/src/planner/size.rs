//! How large a scenario is, for the solvers' estimates. Each figure errs on the low side, so that
//! no solver is passed over that would have finished.

use qr_core::internal::count_up_to;
use qr_core::{ProductForm, is_bounded, total};

/// No bounded effort reaches more macrostates than this.
const MOST_COUNTED: usize = 3_000_000;

/// The number present that any good policy lets a pool reach: half of what fills its servers, or of
/// its load. It is 0 for other systems.
pub(super) fn busy_level(model: &dyn ProductForm) -> f64 {
    let Some(pool) = model.pool() else { return 0.0 };
    let servers = pool.knee().unwrap_or(u32::MAX);
    let load = pool.loads().iter().sum::<f64>() / pool.speed(1);
    let widest = pool.widths().iter().copied().max().unwrap_or(1).max(1);
    0.5 * load.min(servers.min(pool.max_level().map_or(u32::MAX, |most| most / widest)).into())
}

/// The macrostates of a busy system.
pub(super) fn busy_macrostates(model: &dyn ProductForm) -> f64 {
    count(model, busy_level(model))
}

/// The macrostates that a proof must weigh: all of them, or if there is no end, those of a busy system.
pub(super) fn macrostates(model: &dyn ProductForm) -> f64 {
    let is_finite = is_bounded(model.classes(), |x| model.contains(x));
    count(model, if is_finite { f64::INFINITY } else { busy_level(model) })
}

/// The macrostates with at most so many present; infinite if they are too many to count.
fn count(model: &dyn ProductForm, present: f64) -> f64 {
    let is_kept = |x: &[u32]| total(x) as f64 <= present && model.contains(x);
    count_up_to(model.classes(), &is_kept, MOST_COUNTED)
        .map_or(f64::INFINITY, |states| states as f64)
}
