//! The gate's tests, in one program.

mod decisions;
mod files;
#[cfg(feature = "tower")]
mod layer;
mod log;
mod operation;
mod tuning;

use qr_gate::{ClassCounters, Gate};

/// A reservation on `checkout` and `browse`, which takes all the other paths.
fn shop(checkout: f64, browse: f64) -> String {
    format!(
        "kind = 'reservation'
        classes = ['checkout', 'browse']
        below = {{ checkout = {checkout}, browse = {browse} }}
        paths = {{ checkout = ['/checkout', '/api/cart'], browse = ['/'] }}"
    )
}

fn counters(gate: &Gate, class: &str) -> ClassCounters {
    gate.counters().class(class).unwrap().clone()
}
