//! The families with a fixed number of parameters.

use super::{Family, Sigmoids};
use crate::policy::crowding;
use crate::{Error, Policy};

/// `Γ(x) = Π_i σ(θ_i)^x_i`: each class is admitted with a fixed probability.
#[derive(Clone, Debug)]
pub struct StaticFamily(Sigmoids);

impl StaticFamily {
    /// The family with every `θ_i` at `theta`.
    pub fn new(classes: usize, theta: f64) -> Self {
        let mut sigmoids = Sigmoids::default();
        sigmoids.extend(classes, theta);
        Self(sigmoids)
    }
}

impl Family for StaticFamily {
    fn is_static(&self) -> bool {
        true
    }

    fn classes(&self) -> usize {
        self.0.values.len()
    }

    #[inline]
    fn parameters(&self) -> &[f64] {
        &self.0.thetas
    }

    #[inline]
    fn set_parameter(&mut self, index: usize, value: f64) {
        self.0.set(index, value);
    }

    #[inline]
    fn admission_probability(&self, _counts: &[u32], class: usize) -> f64 {
        self.0.values[class]
    }

    #[inline]
    fn score(&self, counts: &[u32], mut add: impl FnMut(usize, f64)) {
        counts
            .iter()
            .zip(&self.0.values)
            .enumerate()
            .for_each(|(class, (&count, value))| add(class, f64::from(count) * (1.0 - value)));
    }

    #[inline]
    fn admission_score(&self, _counts: &[u32], class: usize, mut add: impl FnMut(usize, f64)) {
        add(class, self.0.slope(class));
    }

    fn policy(&self) -> Result<Policy, Error> {
        Policy::static_probabilities(self.0.values.clone())
    }
}

/// `Γ(x) = Π_i σ(θ_i)^x_i Π_j σ(θ_ij)^(x_i x_j)`. With `n` classes, `θ_ij` has index `n + i n + j`.
#[derive(Clone, Debug)]
pub struct SemiStaticFamily {
    classes: usize,
    sigmoids: Sigmoids,
}

impl SemiStaticFamily {
    /// The family with every `θ_i` at `theta`, and every `θ_ij` at `interaction_theta`.
    pub fn new(classes: usize, theta: f64, interaction_theta: f64) -> Self {
        let mut sigmoids = StaticFamily::new(classes, theta).0;
        sigmoids.extend(classes * classes, interaction_theta);
        Self { classes, sigmoids }
    }

    #[inline]
    fn add_pair(&self, i: usize, j: usize, exponent: f64, add: &mut impl FnMut(usize, f64)) {
        let index = self.classes * (i + 1) + j;
        add(index, exponent * self.sigmoids.slope(index));
    }
}

impl Family for SemiStaticFamily {
    fn classes(&self) -> usize {
        self.classes
    }

    #[inline]
    fn parameters(&self) -> &[f64] {
        &self.sigmoids.thetas
    }

    #[inline]
    fn set_parameter(&mut self, index: usize, value: f64) {
        self.sigmoids.set(index, value);
    }

    #[inline]
    fn admission_probability(&self, counts: &[u32], class: usize) -> f64 {
        self.sigmoids.values[class] * crowding(&self.sigmoids.values[self.classes..], counts, class)
    }

    #[inline]
    fn score(&self, counts: &[u32], mut add: impl FnMut(usize, f64)) {
        for (i, &own) in counts.iter().enumerate().filter(|&(_, &count)| count > 0) {
            add(i, f64::from(own) * self.sigmoids.slope(i));
            counts.iter().enumerate().for_each(|(j, &other)| {
                self.add_pair(i, j, f64::from(own) * f64::from(other), &mut add)
            });
        }
    }

    #[inline]
    fn admission_score(&self, counts: &[u32], class: usize, mut add: impl FnMut(usize, f64)) {
        add(class, self.sigmoids.slope(class));
        self.add_pair(class, class, 2.0 * f64::from(counts[class]) + 1.0, &mut add);
        for (other, &count) in
            counts.iter().enumerate().filter(|&(other, &count)| other != class && count > 0)
        {
            self.add_pair(class, other, count.into(), &mut add);
            self.add_pair(other, class, count.into(), &mut add);
        }
    }

    fn policy(&self) -> Result<Policy, Error> {
        let (admit, pairs) = self.sigmoids.values.split_at(self.classes);
        Policy::semi_static(admit, &pairs.chunks(self.classes.max(1)).collect::<Vec<_>>())
    }
}
