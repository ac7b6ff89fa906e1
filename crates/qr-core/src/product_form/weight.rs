//! Floating-point numbers that neither overflow nor underflow.

use std::cmp::Ordering;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

const fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

const BLOCK: f64 = power_of_two(256);
const LOW: f64 = power_of_two(-128);
const HIGH: f64 = power_of_two(128);
const LN_BLOCK: f64 = 256.0 * std::f64::consts::LN_2;

/// A real number with the precision of an `f64` and an exponent that does not run out.
///
/// Stationary weights need it: in Erlang B with 10,000 lines they span 4,000 decades.
///
/// ```
/// use qr_core::Weight;
///
/// let huge = (0..100).fold(Weight::ONE, |product, _| product * 1e100);
/// assert_eq!((huge * 3.0).over(huge + huge), 1.5);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Weight {
    /// Zero, or of magnitude in `[2^-128, 2^128)`, so each number has one representation.
    mantissa: f64,
    /// In units of 256 bits, so that numbers of like size add as plain floats.
    block: i32,
}

impl Weight {
    /// The number 0.
    pub const ZERO: Self = Self { mantissa: 0.0, block: i32::MIN / 4 };
    /// The number 1.
    pub const ONE: Self = Self { mantissa: 1.0, block: 0 };

    #[inline]
    fn new(mantissa: f64, block: i32) -> Self {
        if (LOW..HIGH).contains(&mantissa.abs()) {
            Self { mantissa, block }
        } else {
            Self::rescaled(mantissa, block)
        }
    }

    #[cold]
    fn rescaled(mut mantissa: f64, mut block: i32) -> Self {
        if mantissa == 0.0 {
            return Self::ZERO;
        }
        while mantissa.is_finite() && mantissa.abs() >= HIGH {
            (mantissa, block) = (mantissa / BLOCK, block + 1);
        }
        while mantissa.abs() < LOW {
            (mantissa, block) = (mantissa * BLOCK, block - 1);
        }
        Self { mantissa, block }
    }

    /// The number whose natural logarithm is `ln`.
    #[inline]
    pub fn from_ln(ln: f64) -> Self {
        if ln == 0.0 {
            return Self::ONE;
        }
        let block = (ln / LN_BLOCK).round();
        if block < f64::from(i32::MIN / 8) {
            return Self::ZERO;
        }
        Self::new((ln - block * LN_BLOCK).exp(), block.min(f64::from(i32::MAX / 8)) as i32)
    }

    /// The natural logarithm.
    pub fn ln(self) -> f64 {
        self.mantissa.ln() + f64::from(self.block) * LN_BLOCK
    }

    /// The ratio `self / other` as an `f64`.
    #[inline]
    pub fn over(self, other: Self) -> f64 {
        let ratio = self.mantissa / other.mantissa;
        match self.block - other.block {
            0 => ratio,
            up @ 1.. => (0..up.min(6)).fold(ratio, |ratio, _| ratio * BLOCK),
            down => (down.max(-6)..0).fold(ratio, |ratio, _| ratio / BLOCK),
        }
    }

    /// Whether the number is above 0.
    #[inline]
    pub fn is_positive(self) -> bool {
        self.mantissa > 0.0
    }

    /// The absolute value.
    #[inline]
    pub fn abs(self) -> Self {
        Self { mantissa: self.mantissa.abs(), ..self }
    }

    /// The larger of two numbers.
    #[inline]
    pub fn max(self, other: Self) -> Self {
        if self < other { other } else { self }
    }
}

impl Default for Weight {
    fn default() -> Self {
        Self::ZERO
    }
}

impl From<f64> for Weight {
    #[inline]
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl PartialOrd for Weight {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match self.block.cmp(&other.block) {
            Ordering::Equal => self.mantissa.partial_cmp(&other.mantissa),
            Ordering::Greater => self.mantissa.partial_cmp(&0.0),
            Ordering::Less => 0.0.partial_cmp(&other.mantissa),
        }
    }
}

impl Add for Weight {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        match self.block - other.block {
            0 => Self::new(self.mantissa + other.mantissa, self.block),
            1 => Self::new(self.mantissa + other.mantissa / BLOCK, self.block),
            -1 => Self::new(self.mantissa / BLOCK + other.mantissa, other.block),
            2.. => self,
            _ => other,
        }
    }
}

impl Neg for Weight {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { mantissa: -self.mantissa, ..self }
    }
}

impl Sub for Weight {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<T: Into<Weight>> Mul<T> for Weight {
    type Output = Self;
    #[inline]
    fn mul(self, other: T) -> Self {
        let other = other.into();
        Self::new(self.mantissa * other.mantissa, self.block + other.block)
    }
}

impl<T: Into<Weight>> Div<T> for Weight {
    type Output = Self;
    #[inline]
    fn div(self, other: T) -> Self {
        let other = other.into();
        Self::new(self.mantissa / other.mantissa, self.block - other.block)
    }
}

impl AddAssign for Weight {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Weight {
    #[inline]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

/// Sums in blocks of 1,024 terms, which keeps the rounding error of millions of terms near that
/// of thousands.
impl Sum for Weight {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        let (mut total, mut block) = (Self::ZERO, Self::ZERO);
        for (k, term) in terms.enumerate() {
            block += term;
            if k % 1024 == 1023 {
                total += std::mem::take(&mut block);
            }
        }
        total + block
    }
}

#[cfg(test)]
mod tests {
    use super::Weight;

    #[test]
    fn agrees_with_floats_across_block_boundaries() {
        let values = [0.0, 1.0, -2.5, 3e38, 4e38, -3.5e38, 2e-39, 3e-39, 1e140, -1e-140, 7e77];
        for a in values {
            for b in values {
                let (x, y) = (Weight::from(a), Weight::from(b));
                assert_eq!((x + y).over(Weight::ONE), a + b);
                assert_eq!((x - y).over(Weight::ONE), a - b);
                assert_eq!((x * y).over(Weight::ONE), a * b);
                assert_eq!(x.partial_cmp(&y), a.partial_cmp(&b));
            }
        }
    }

    #[test]
    fn logarithms_round_trip_far_outside_f64() {
        for ln in [-1e5, -700.0, 0.0, 0.3, 12_345.6] {
            assert!((Weight::from_ln(ln).ln() - ln).abs() <= 1e-15 * ln.abs());
        }
        assert_eq!(Weight::from_ln(f64::NEG_INFINITY), Weight::ZERO);
    }
}
