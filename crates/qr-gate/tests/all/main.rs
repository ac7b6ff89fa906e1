//! The gate's tests, in one program.

mod decisions;
mod event_loop;
mod files;
#[cfg(feature = "tower")]
mod layer;
mod log;
mod operation;
mod tuning;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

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

/// A count of ticks for the test to set, and a clock that reads it.
fn clock(
    start: u64,
    ticks: fn(u64) -> Duration,
) -> (Arc<AtomicU64>, impl Fn() -> Duration + Send + Sync) {
    let count = Arc::new(AtomicU64::new(start));
    (count.clone(), move || ticks(count.load(SeqCst)))
}

struct Dice(u64);

impl Dice {
    fn roll(&mut self) -> u32 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 32) as u32
    }

    fn chance(&mut self, probability: f64) -> bool {
        f64::from(self.roll()) < probability * 2f64.powi(32)
    }

    fn below(&mut self, end: u32) -> u32 {
        (self.roll() >> 1) % end
    }

    fn each(&mut self, end: u32) -> [u32; 3] {
        [(); 3].map(|()| self.below(end))
    }
}
