//! Erlang's formulas for the M/M/c queue.

use crate::Weight;

/// Identical servers, with unlimited room and nobody who abandons.
#[derive(Clone, Copy, Debug)]
pub struct ErlangC {
    servers: f64,
    load: f64,
    /// The chance of waiting.
    pub wait_probability: f64,
    /// What the servers could do beyond the arrivals. A wait is exponential at this rate.
    pub spare_rate: f64,
    /// The terms that were summed, each of which adds its rounding.
    pub terms: usize,
    /// Erlang B: the chance of being lost, if there were no room to wait.
    loss: f64,
}

impl ErlangC {
    /// `None` if the queue is not stable. The `servers` are whole, or infinitely many.
    pub fn new(servers: f64, arrival_rate: f64, service_rate: f64) -> Option<Self> {
        let load = arrival_rate / service_rate;
        let spare_rate = Some(servers.mul_add(service_rate, -arrival_rate)).filter(|&r| r > 0.0)?;
        let (loss, terms) = erlang_b(servers, load);
        let wait_probability = match loss {
            0.0 => 0.0,
            _ => servers * service_rate * loss / (spare_rate + arrival_rate * loss),
        };
        Some(Self { servers, load, wait_probability, spare_rate, terms, loss })
    }

    /// The chance of waiting longer than `time`.
    pub fn waits_beyond(&self, time: f64) -> f64 {
        self.wait_probability * (-self.spare_rate * time).exp()
    }

    /// The mean number present.
    pub fn mean_number(&self) -> f64 {
        self.load + self.wait_probability * self.load / (self.servers - self.load)
    }

    /// The sum of the weights, which is the inverse of the chance of being empty.
    pub fn total_weight(&self) -> Weight {
        if self.wait_probability < f64::EPSILON * f64::EPSILON {
            return Weight::from_ln(self.load);
        }
        let ratios = (1..=self.servers as u32).map(|present| self.load / f64::from(present));
        let all_busy = ratios.fold(Weight::ONE, |weight, ratio| weight * ratio);
        all_busy * (self.loss.recip() + self.load / (self.servers - self.load))
    }
}

/// Erlang's loss formula, and the number of terms summed. Its inverse is the sum over `k` of
/// `c (c − 1) … (c − k + 1) / load^k`, which overflows or settles within some `√c` terms.
fn erlang_b(servers: f64, load: f64) -> (f64, usize) {
    let (mut sum, mut term, mut terms) = (1.0f64, 1.0, 0);
    while sum.is_finite() && term >= 1e-20 * sum {
        term *= (servers - terms as f64) / load;
        sum += term;
        terms += 1;
    }
    (sum.recip(), terms)
}
