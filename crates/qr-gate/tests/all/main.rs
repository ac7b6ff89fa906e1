//! The gate's tests, in one program.

mod decisions;
mod event_loop;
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

/// Seeded chances.
struct Coin(u64);

impl Coin {
    fn chance(&mut self, probability: f64) -> bool {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        ((self.0 >> 32) as f64) < probability * 2f64.powi(32)
    }
}
