//! What the models share in reporting their load.

use qr_core::Usage;

/// The load on a server or link with `used` of its `capacity` taken. One with no capacity is idle.
pub(crate) fn share(used: f64, capacity: f64) -> Usage {
    Usage::new(Some(if capacity > 0.0 { (used / capacity).min(1.0) } else { 0.0 }), None)
}
