//! The linear equations of a chain under a fixed policy, solved in sparse memory.
//!
//! With generator `Q`, the operator is `A h = −Q h + c h(0)`. Then `A h = r` is the Poisson
//! equation with gain `c h(0)`, and `Aᵀ π = c e₀` gives the stationary distribution.

use super::krylov::{self, update};
use super::{Chain, Row};
use crate::{Error, checkpoint};

/// A discount rate, as a fraction of the total arrival rate. It keeps the equations solvable when
/// a policy has an overloaded region that takes astronomically long to leave.
const DISCOUNT: f64 = 1e-8;

/// A chain and an admission table, ready to be solved.
///
/// The preconditioner is the incomplete factorisation `(D − U) D⁻¹ (D − L)` that keeps row sums,
/// with `U` the arrivals and `L` the departures. It is exact for a birth–death chain, and so takes
/// care of the slow drift of the total population.
pub struct Poisson<'a> {
    chain: &'a Chain,
    admission: &'a [f64],
    /// `D⁻¹`.
    pivots: Vec<f64>,
    /// The constant `c`.
    anchor: f64,
    /// The share of a constant that the factors overstate, given that `A` pins it with `c`.
    excess: f64,
}

impl<'a> Poisson<'a> {
    /// Factorises the chain under `admission`.
    pub fn new(chain: &'a Chain, admission: &'a [f64]) -> Self {
        let anchor: f64 = chain.arrival_rates.iter().sum();
        let (mut pivots, mut leaks) = (vec![0.0; chain.len()], vec![0.0; chain.len()]);
        for state in (0..chain.len()).rev() {
            let Row { down, side, up, .. } = chain.rows[state];
            let rate = |from, to| {
                chain
                    .span(from, to)
                    .filter(|&(_, target)| target != state)
                    .map(|(kind, _)| kind.rate)
                    .sum::<f64>()
            };
            let above: f64 = chain
                .admitted(state, admission)
                .map(|(rate, target)| rate * leaks[target] * pivots[target])
                .sum();
            leaks[state] = DISCOUNT * anchor + rate(side, up) + above;
            pivots[state] = 1.0 / (leaks[state] + rate(down, side));
        }
        let mut poisson = Self { chain, admission, pivots, anchor, excess: 0.0 };
        poisson.precondition(&vec![1.0; chain.len()], &mut leaks);
        poisson.excess = 1.0 - 1.0 / (leaks[0] * anchor);
        poisson
    }

    /// Moves `values` towards making `rewards + Q values` constant, and returns that constant, the
    /// gain. The move is discounted, as an implicit step of value iteration over a very long time;
    /// it is solved to `tolerance`, as far as rounding allows, or until the work is interrupted.
    ///
    /// The `values` are relative: what starting from each state adds to the total reward, up to a
    /// constant.
    pub fn solve(&self, rewards: &[f64], values: &mut [f64], tolerance: f64) -> f64 {
        let discount = DISCOUNT * self.anchor;
        let rhs: Vec<f64> =
            rewards.iter().zip(&*values).map(|(reward, value)| reward + discount * value).collect();
        let operator = |h: &[f64], out: &mut [f64]| {
            update(out, |state, _| {
                let drift: f64 = self
                    .chain
                    .controlled(state, self.admission)
                    .map(|(rate, target)| rate * (h[target] - h[state]))
                    .sum();
                self.anchor * h[0] + discount * h[state] - drift
            });
        };
        krylov::solve(
            &operator,
            &|v, out| self.precondition(v, out),
            &rhs,
            values,
            tolerance,
            self.iteration_work(),
        );
        self.anchor * values[0]
    }

    /// The work of two products and two preconditionings, and of the sums between them.
    fn iteration_work(&self) -> f64 {
        (10 * self.chain.edges.len() + 30 * self.chain.len()) as f64
    }

    /// Both triangular solves, a level at a time: the states of a level do not depend on each other.
    fn precondition(&self, v: &[f64], y: &mut [f64]) {
        let chain = self.chain;
        for level in chain.levels().rev() {
            let (rest, above) = y.split_at_mut(level.end);
            update(&mut rest[level.start..], |k, _| {
                let state = level.start + k;
                let onward: f64 = chain
                    .admitted(state, self.admission)
                    .map(|(rate, target)| rate * above[target - level.end])
                    .sum();
                (v[state] + onward) * self.pivots[state]
            });
        }
        for level in chain.levels() {
            let (below, rest) = y.split_at_mut(level.start);
            update(&mut rest[..level.len()], |k, own| {
                let Row { down, side, .. } = chain.rows[level.start + k];
                own + self.pivots[level.start + k]
                    * chain
                        .span(down, side)
                        .map(|(kind, target)| kind.rate * below[target])
                        .sum::<f64>()
            });
        }
        let shift = self.excess * y[0];
        update(y, |_, own| own - shift);
    }

    /// The transpose of [`precondition`](Self::precondition).
    fn precondition_transposed(&self, v: &[f64], y: &mut [f64]) {
        let chain = self.chain;
        y.copy_from_slice(v);
        y[0] -= self.excess * v.iter().sum::<f64>();
        for state in (0..chain.len()).rev() {
            let (Row { down, side, .. }, own) = (chain.rows[state], y[state] * self.pivots[state]);
            chain.span(down, side).for_each(|(kind, target)| y[target] += kind.rate * own);
        }
        for state in 0..chain.len() {
            y[state] *= self.pivots[state];
            chain
                .admitted(state, self.admission)
                .for_each(|(rate, target)| y[target] += rate * y[state]);
        }
    }

    /// The stationary distribution, to about 1e-13 absolute. Every state must reach the empty one.
    pub fn stationary_distribution(&self) -> Result<Vec<f64>, Error> {
        let chain = self.chain;
        let operator = |pi: &[f64], out: &mut [f64]| {
            out.fill(0.0);
            out[0] = self.anchor * pi.iter().sum::<f64>();
            for state in 0..chain.len() {
                for (rate, target) in chain.controlled(state, self.admission) {
                    out[state] += rate * pi[state];
                    out[target] -= rate * pi[state];
                }
            }
        };
        let (mut rhs, mut pi) = (vec![0.0; chain.len()], vec![0.0; chain.len()]);
        rhs[0] = self.anchor;
        let residual = krylov::solve(
            &operator,
            &|v, out| self.precondition_transposed(v, out),
            &rhs,
            &mut pi,
            1e-16 * self.anchor,
            self.iteration_work(),
        ) / self.anchor;
        checkpoint()?;
        if residual.is_nan() || residual > 1e-11 {
            return Err(Error::NotConverged { residual });
        }
        let sum: f64 = pi.iter().map(|p| p.max(0.0)).sum();
        Ok(pi.iter().map(|p| p.max(0.0) / sum).collect())
    }
}
