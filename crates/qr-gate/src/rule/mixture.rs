//! Weighted sums of masks, which is how a rule keeps a limit exactly.

use super::counts::with_one_more;
use super::mask::Mask;

/// The rule whose balance function Γ is, in each state, the weight of the masks that hold it.
#[derive(Clone, Debug)]
pub struct Mixture(Vec<(Mask, f64)>);

impl Mixture {
    /// Takes masks with the logarithms of their weights.
    pub fn new(mut parts: Vec<(Mask, f64)>) -> Self {
        let sum = ln_sum(parts.iter());
        parts.iter_mut().for_each(|(_, ln)| *ln -= sum);
        Self(parts)
    }

    /// The masks, with the logarithms of weights that add up to 1.
    pub fn parts(&self) -> &[(Mask, f64)] {
        &self.0
    }

    /// `ln Γ(x)`.
    pub fn ln_value(&self, x: &[u32]) -> f64 {
        ln_sum(self.0.iter().filter(|(mask, _)| mask.contains(x)))
    }

    /// The probability of admitting `class` when `counts` are present.
    pub fn admission_probability(&self, counts: &[u32], class: usize) -> f64 {
        balance_ratio(counts, class, |x| self.ln_value(x)).min(1.0)
    }
}

/// `Γ(counts + e_class) / Γ(counts)`, given `ln Γ`; 0 if the arrival would leave the support.
#[inline]
pub fn balance_ratio(counts: &[u32], class: usize, ln_value: impl Fn(&[u32]) -> f64) -> f64 {
    let after = with_one_more(counts, class, &ln_value);
    if after == f64::NEG_INFINITY { 0.0 } else { (after - ln_value(counts)).exp() }
}

/// The logarithm of the sum of the weights.
fn ln_sum<'a>(parts: impl Iterator<Item = &'a (Mask, f64)>) -> f64 {
    parts.fold(f64::NEG_INFINITY, |a, &(_, b)| {
        if a == f64::NEG_INFINITY { b } else { a.max(b) + (-(a - b).abs()).exp().ln_1p() }
    })
}
