//! A Gaussian Markov field on the macrostates, and the linear algebra of its posterior.
//!
//! Its precision is `κ Q`, where `θᵀ Q θ = Σ firmness (θ(x) − θ(x − e_i))² + ANCHOR Σ θ(x)²`.

use qr_core::checkpoint;

use super::likelihood::Likelihood;
use crate::{Error, Random};

/// The pull towards 0, beside a firmness of 1 between neighbours. It makes a correction fade over a
/// few customers where there are no data.
const ANCHOR: f64 = 0.25;
const MAX_ITERATIONS: usize = 200;

/// Two neighbouring states, and how firmly their values are held together.
struct Tie {
    upper: usize,
    lower: usize,
    firmness: f64,
}

pub(super) struct Field {
    states: usize,
    /// In the order of their upper states.
    ties: Vec<Tie>,
}

impl Field {
    /// One customer more matters less among many, so a tie is as firm as the class is numerous. The
    /// empty state has no rate to be tied to.
    pub(super) fn new(likelihood: &Likelihood) -> Self {
        let ties_of = |upper: usize| {
            let edges = likelihood.edges[likelihood.edges_of(upper)].iter();
            edges.filter(|edge| edge.below > 0).map(move |edge| Tie {
                upper,
                lower: edge.below,
                firmness: edge.count.into(),
            })
        };
        let states = likelihood.times.len();
        Self { states, ties: (0..states).flat_map(ties_of).collect() }
    }

    /// Adds `factor Q values` to `sum`.
    pub(super) fn add_product(&self, sum: &mut [f64], factor: f64, values: &[f64]) {
        add(sum, factor * ANCHOR, values);
        for &Tie { upper, lower, firmness } in &self.ties {
            let pull = factor * firmness * (values[upper] - values[lower]);
            sum[upper] += pull;
            sum[lower] -= pull;
        }
    }

    /// A random vector with covariance `stiffness × Q`.
    pub(super) fn noise(&self, stiffness: f64, random: &mut Random) -> Vec<f64> {
        let mut noise = vec![0.0; self.states];
        noise[1..].fill_with(|| sign(random) * (stiffness * ANCHOR).sqrt());
        for &Tie { upper, lower, firmness } in &self.ties {
            let pull = sign(random) * (stiffness * firmness).sqrt();
            noise[upper] += pull;
            noise[lower] -= pull;
        }
        noise
    }
}

/// The precision `F + κ Q` of a posterior, where F is the information in the data.
pub(super) struct Precision<'a, F> {
    field: &'a Field,
    stiffness: f64,
    information_times: F,
    /// The reciprocal pivots of a modified incomplete Cholesky factorisation.
    inverse_pivots: Vec<f64>,
}

impl<'a, F: Fn(&[f64]) -> Vec<f64>> Precision<'a, F> {
    /// `diagonal` is a rough diagonal form of the information.
    pub(super) fn new(
        field: &'a Field,
        stiffness: f64,
        information_times: F,
        diagonal: Vec<f64>,
    ) -> Self {
        let mut upward = vec![0.0; field.states];
        field.ties.iter().for_each(|tie| upward[tie.lower] += stiffness * tie.firmness);
        let mut pivots = diagonal;
        pivots.iter_mut().zip(&upward).for_each(|(pivot, up)| *pivot += up + stiffness * ANCHOR);
        for &Tie { upper, lower, firmness } in &field.ties {
            pivots[upper] += stiffness * firmness * (1.0 - upward[lower] / pivots[lower]);
        }
        let inverse_pivots = pivots.into_iter().map(f64::recip).collect();
        Self { field, stiffness, information_times, inverse_pivots }
    }

    fn precondition(&self, residual: &[f64]) -> Vec<f64> {
        let scales = &self.inverse_pivots;
        let mut values: Vec<f64> =
            residual.iter().zip(scales).map(|(part, scale)| part * scale).collect();
        for &Tie { upper, lower, firmness } in &self.field.ties {
            values[upper] += self.stiffness * firmness * scales[upper] * values[lower];
        }
        for &Tie { upper, lower, firmness } in self.field.ties.iter().rev() {
            values[lower] += self.stiffness * firmness * scales[lower] * values[upper];
        }
        values
    }

    /// Its inverse times `residual`, by conjugate gradients, until the squared residual has shrunk
    /// by the factor `tolerance`.
    pub(super) fn solve(&self, mut residual: Vec<f64>, tolerance: f64) -> Result<Vec<f64>, Error> {
        let (mut solution, mut direction) =
            (vec![0.0; residual.len()], self.precondition(&residual));
        let mut size = dot(&residual, &direction);
        // The size is in units of log-likelihood, so far below 1 it no longer matters.
        let enough = (tolerance * size).max(1e-6);
        for _ in 0..MAX_ITERATIONS {
            checkpoint()?;
            if size <= enough {
                break;
            }
            let mut image = (self.information_times)(&direction);
            self.field.add_product(&mut image, self.stiffness, &direction);
            let length = size / dot(&direction, &image);
            add(&mut solution, length, &direction);
            add(&mut residual, -length, &image);
            let mut next = self.precondition(&residual);
            let before = std::mem::replace(&mut size, dot(&residual, &next));
            add(&mut next, size / before, &direction);
            direction = next;
        }
        Ok(solution)
    }
}

pub(super) fn sign(random: &mut Random) -> f64 {
    if random.uniform() < 0.5 { -1.0 } else { 1.0 }
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(super) fn add(sum: &mut [f64], factor: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}
