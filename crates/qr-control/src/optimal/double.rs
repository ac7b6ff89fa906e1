//! Double-double arithmetic: a number as the unevaluated sum of two `f64`, with 32 digits.
//!
//! The `twofloat` crate is not used, as it implements operators on `f64` itself. Those reach every
//! program that links this crate, and break the inference of types there.

use std::ops::{Add, AddAssign, Mul, Neg, Sub};

/// `high + low`, where `high` is that sum rounded. Sums and products are right to about 1e-31.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Double {
    high: f64,
    low: f64,
}

impl Double {
    pub(super) const ZERO: Self = Self { high: 0.0, low: 0.0 };

    /// The exact sum.
    #[inline]
    pub(super) fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let from_b = high - a;
        Self { high, low: (a - (high - from_b)) + (b - from_b) }
    }

    /// The exact product.
    #[inline]
    pub(super) fn product(a: f64, b: f64) -> Self {
        Self { high: a * b, low: a.mul_add(b, -(a * b)) }
    }

    /// The exact sum, where `small` is the smaller in size.
    #[inline]
    fn ordered_sum(large: f64, small: f64) -> Self {
        let high = large + small;
        Self { high, low: small - (high - large) }
    }

    /// The nearest `f64`.
    #[inline]
    pub(super) fn rounded(self) -> f64 {
        self.high
    }

    /// The inverse, by one step of Newton's method.
    pub(super) fn recip(self) -> Self {
        let rough = self.high.recip();
        (Self::from(1.0) - self * rough) * rough + rough
    }
}

impl From<f64> for Double {
    #[inline]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl<T: Into<Double>> Add<T> for Double {
    type Output = Self;
    #[inline]
    fn add(self, other: T) -> Self {
        let other = other.into();
        let (highs, lows) = (Self::sum(self.high, other.high), Self::sum(self.low, other.low));
        let most = Self::ordered_sum(highs.high, highs.low + lows.high);
        Self::ordered_sum(most.high, most.low + lows.low)
    }
}

impl AddAssign for Double {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Neg for Double {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl<T: Into<Double>> Sub<T> for Double {
    type Output = Self;
    #[inline]
    fn sub(self, other: T) -> Self {
        self + -other.into()
    }
}

impl<T: Into<Double>> Mul<T> for Double {
    type Output = Self;
    #[inline]
    fn mul(self, other: T) -> Self {
        let other = other.into();
        let highs = Self::product(self.high, other.high);
        Self::ordered_sum(highs.high, highs.low + (self.high * other.low + self.low * other.high))
    }
}

#[cfg(test)]
mod tests {
    use super::Double;

    #[test]
    fn keeps_what_f64_loses() {
        let odd = (1u64 << 50) + 1;
        let square = Double::from(odd as f64) * odd as f64;
        assert_eq!(square.high as i128 + square.low as i128, i128::from(odd).pow(2));
        assert_eq!((Double::from(1e15) + 1e-15 - 1e15).rounded(), 1e-15);
        let number = Double::sum(3.0, 1e-20);
        assert!((number.recip() * number - 1.0).rounded().abs() < 1e-31);
    }
}
