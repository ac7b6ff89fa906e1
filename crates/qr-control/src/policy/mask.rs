//! Masks as policies. `qr-gate` defines them.

use qr_gate::internal::Mixture;
pub(crate) use qr_gate::internal::{Mask, Points, is_below};

use super::{Kind, Policy};

#[doc(hidden)]
impl From<Mask> for Policy {
    fn from(mask: Mask) -> Self {
        let classes = mask.classes();
        if mask.is_everything() {
            return Self::new(Kind::Static(vec![1.0; classes]), Some(classes));
        }
        Self::new(Kind::Mask(mask), Some(classes))
    }
}

impl Policy {
    pub(crate) fn as_mask(&self) -> Option<&Mask> {
        if let Kind::Mask(mask) = &*self.kind { Some(mask) } else { None }
    }

    pub(crate) fn as_mixture(&self) -> Option<&Mixture> {
        if let Kind::Mixture(mixture) = &*self.kind { Some(mixture) } else { None }
    }
}

/// A deterministic policy for `classes` classes, with a limit on the total as well.
pub fn with_max_total(policy: &Policy, classes: usize, max_total: u32) -> Policy {
    match &*policy.kind {
        Kind::Mask(mask) => mask.capped(max_total).into(),
        _ => Mask::excluding(classes, Vec::new(), Some(max_total)).into(),
    }
}

#[cfg(test)]
mod tests {
    use qr_core::FerrersSet;
    use rand::{RngExt, SeedableRng};

    use super::{Mask, is_below};

    #[test]
    fn both_descriptions_and_the_table_give_the_same_set() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..200 {
            let n = rng.random_range(1..=4);
            let count = |rng: &mut dyn rand::Rng| {
                Some(rng.random_range(0..7)).filter(|&count| count < 6).unwrap_or(u32::MAX)
            };
            let points: Vec<Vec<u32>> = (0..rng.random_range(1..12))
                .map(|_| (0..n).map(|_| count(&mut rng)).collect())
                .collect();
            let under = Mask::under(n, points.clone(), None);
            let excluding = Mask::excluding(n, under.excluded().unwrap(), None);
            let back = Mask::under(n, excluding.maximal().unwrap(), None);
            for x in FerrersSet::from_maximal(n, &[vec![7; n]]).unwrap().states() {
                let expected = points.iter().any(|point| is_below(x, point));
                assert_eq!([&under, &excluding, &back].map(|mask| mask.contains(x)), [expected; 3]);
            }
        }
    }
}
