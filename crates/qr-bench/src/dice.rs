//! The draws from which cases are made.

use qr_learn::Random;

pub(crate) struct Dice(Random);

impl Dice {
    pub(crate) fn new(seed: u64, stream: usize) -> Self {
        Self(Random::new(seed, stream))
    }

    pub(crate) fn real(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.uniform()
    }

    /// From `low` to `high`, with each doubling as likely as the next.
    pub(crate) fn size(&mut self, low: u32, high: u32) -> u32 {
        self.real(f64::from(low).ln(), f64::from(high).ln()).exp().round() as u32
    }

    pub(crate) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.whole(0, choices.len() as u32 - 1) as usize]
    }

    /// From `low` to `high`, both included.
    pub(crate) fn whole(&mut self, low: u32, high: u32) -> u32 {
        self.real(low.into(), f64::from(high) + 1.0) as u32
    }

    pub(crate) fn chance(&mut self, probability: f64) -> bool {
        self.0.uniform() < probability
    }

    /// Exponential, with the mean 1.
    pub(crate) fn exponential(&mut self) -> f64 {
        self.0.exponential()
    }

    /// Standard normal, by the method of Box and Muller.
    pub(crate) fn normal(&mut self) -> f64 {
        (2.0 * self.exponential()).sqrt() * self.real(0.0, std::f64::consts::TAU).cos()
    }

    /// Some of the numbers below `count`, and at least one.
    pub(crate) fn subset(&mut self, count: usize) -> Vec<usize> {
        let bits = self.whole(1, (1 << count) - 1);
        (0..count).filter(|member| bits >> member & 1 == 1).collect()
    }
}
