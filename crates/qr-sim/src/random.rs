//! Reproducible random streams.

use rand::{Rng, SeedableRng};
use rand_distr::{Distribution, Exp1};
use rand_xoshiro::Xoshiro256PlusPlus;

/// The number in `[0, 1)` that some random bits stand for.
#[inline]
pub(crate) fn unit(bits: u64) -> f64 {
    (bits >> 11) as i64 as f64 * (0.5 * f64::EPSILON)
}

/// A stream of random numbers. Streams of different runs never overlap.
#[derive(Clone, Debug)]
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    /// The stream of run number `run` under `seed`: xoshiro256++, after `run` jumps of 2¹⁹² draws.
    /// A jump takes under a microsecond, so number runs from 0, and put hashes or clocks in `seed`.
    pub fn new(seed: u64, run: usize) -> Self {
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
        (0..run).for_each(|_| generator.long_jump());
        Self(generator)
    }

    /// Hands over the next 2¹²⁸ draws as a stream of their own.
    #[doc(hidden)]
    pub fn split(&mut self) -> Self {
        let first = self.clone();
        self.0.jump();
        first
    }

    #[inline]
    #[doc(hidden)]
    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A uniform number in `[0, 1)`.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        unit(self.bits())
    }

    /// An exponential time with mean 1.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        -(1.0 - self.uniform()).ln()
    }

    /// As [`exponential`](Self::exponential), without a logarithm, but from a varying number of draws.
    #[inline]
    pub(crate) fn quick_exponential(&mut self) -> f64 {
        Exp1.sample(&mut self.0)
    }

    #[inline]
    pub(crate) fn generator(&mut self) -> &mut impl Rng {
        &mut self.0
    }

    /// A position in `rates`, with probability proportional to the entry; they add up to `total`.
    #[inline]
    #[doc(hidden)]
    pub fn pick(&mut self, rates: impl Iterator<Item = f64>, total: f64) -> usize {
        let (mut left, mut chosen) = (self.uniform() * total, 0);
        for (position, rate) in rates.enumerate().filter(|&(_, rate)| rate > 0.0) {
            (chosen, left) = (position, left - rate);
            if left < 0.0 {
                break;
            }
        }
        chosen
    }
}
