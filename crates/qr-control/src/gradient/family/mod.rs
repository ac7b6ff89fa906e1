//! Balance functions with parameters θ, for gradient methods.

mod dynamic;
mod fixed;

pub use dynamic::DynamicFamily;
pub use fixed::{SemiStaticFamily, StaticFamily};

use crate::{Error, Policy};

/// A positive balance function `Γ_θ`, differentiable in θ, at a current value of θ.
///
/// Gradients are sparse: they are reported entry by entry, as an index and an amount to add.
/// Those reports run at every step of a learner and must inline, so the trait is for generics, and
/// cannot be `dyn`.
pub trait Family {
    /// The number of classes.
    fn classes(&self) -> usize;

    /// The parameters θ.
    fn parameters(&self) -> &[f64];

    /// Sets one parameter.
    fn set_parameter(&mut self, index: usize, value: f64);

    /// The admission probability `γ_i(x) = Γ(x + e_i) / Γ(x)`.
    fn admission_probability(&self, counts: &[u32], class: usize) -> f64;

    /// Reports the score `∇ ln Γ(x)`.
    fn score(&self, counts: &[u32], add: impl FnMut(usize, f64));

    /// Reports `∇ ln γ_i(x)`.
    fn admission_score(&self, counts: &[u32], class: usize, mut add: impl FnMut(usize, f64)) {
        crate::policy::with_one_more(counts, class, |next| self.score(next, &mut add));
        self.score(counts, |index, amount| add(index, -amount));
    }

    /// Whether the admission probabilities never depend on the state, which lets a learner take
    /// many steps at once.
    fn is_static(&self) -> bool {
        false
    }

    /// Creates the parameters that an arrival of `class` in this state needs, if there are more
    /// to create. They are appended, and the policy does not change.
    fn grow(&mut self, _counts: &[u32], _class: usize) -> Result<(), Error> {
        Ok(())
    }

    /// The policy at the current parameters.
    fn policy(&self) -> Result<Policy, Error>;
}

/// The logistic function σ.
#[inline]
pub fn sigmoid(theta: f64) -> f64 {
    1.0 / (1.0 + (-theta).exp())
}

/// Parameters beside their σ. Each of the paper's families is a product of powers of the σ, and
/// `d ln σ / dθ = 1 − σ`.
#[derive(Clone, Debug, Default)]
struct Sigmoids {
    thetas: Vec<f64>,
    values: Vec<f64>,
}

impl Sigmoids {
    fn extend(&mut self, count: usize, theta: f64) {
        self.thetas.extend(std::iter::repeat_n(theta, count));
        self.values.extend(std::iter::repeat_n(sigmoid(theta), count));
    }

    #[inline]
    fn set(&mut self, index: usize, theta: f64) {
        (self.thetas[index], self.values[index]) = (theta, sigmoid(theta));
    }

    #[inline]
    fn slope(&self, index: usize) -> f64 {
        1.0 - self.values[index]
    }
}
