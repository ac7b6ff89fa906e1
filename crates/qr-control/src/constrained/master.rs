//! The small linear program that mixes plans to meet limits.
//!
//! It is solved by a revised simplex method of its own: the search needs the dual prices, and both
//! solutions to rounding, and `minilp` gives neither.

use nalgebra::{DMatrix, DVector};

use crate::Error;
use crate::constrained::constraint::SLACK;

const EXCESS: usize = 0;
const MAX_PIVOTS: usize = 100_000;

/// Choose shares λ of the plans, with `Σ λ = 1` and `Σ λ miss_i − excess + slack_i = limit_i`.
/// First the excess is minimised; once it is 0 it stays so, and the gain is maximised.
///
/// The variables are the excess, the slacks, then the plans.
pub(crate) struct Master {
    rhs: DVector<f64>,
    columns: Vec<DVector<f64>>,
    gains: Vec<f64>,
    basis: Vec<usize>,
    feasible: bool,
}

pub(crate) struct Mix {
    /// The share of each plan.
    pub(crate) shares: Vec<f64>,
    /// What a unit more of each limit is worth to the objective.
    pub(crate) prices: Vec<f64>,
    /// The gain, or minus the excess.
    pub(crate) value: f64,
    /// Whether the limits are met, so that the value is the gain.
    pub(crate) feasible: bool,
}

/// The best mix of `columns`, each a plan's misses and gain; or else the nearest to the limits.
pub(crate) fn best_mix(
    limits: &[f64],
    mut columns: impl Iterator<Item = (Vec<f64>, f64)>,
) -> Result<Mix, Error> {
    let (misses, gain) = columns.next().ok_or_else(singular)?;
    let mut master = Master::new(limits, &misses, gain);
    columns.for_each(|(misses, gain)| master.add(&misses, gain));
    let nearest = master.solve().ok_or_else(singular)?;
    if nearest.value < -SLACK {
        return Ok(nearest);
    }
    master.accept_excess(-nearest.value).and_then(|()| master.solve()).ok_or_else(singular)
}

pub(super) fn singular() -> Error {
    Error::LinearProgram { reason: "the mix of masks is singular".into() }
}

impl Master {
    pub(crate) fn new(limits: &[f64], misses: &[f64], gain: f64) -> Self {
        let m = limits.len();
        let column = |entry: &dyn Fn(usize) -> f64| {
            DVector::from_fn(m + 1, |row, _| if row < m { entry(row) } else { 0.0 })
        };
        let columns = [column(&|_| -1.0)]
            .into_iter()
            .chain((0..m).map(|slack| column(&|row| (row == slack).into())))
            .collect();
        let mut basis: Vec<usize> = (1..=m + 1).collect();
        let worst =
            (0..m).max_by(|&a, &b| (misses[a] - limits[a]).total_cmp(&(misses[b] - limits[b])));
        if let Some(row) = worst.filter(|&row| misses[row] > limits[row]) {
            basis[row] = EXCESS;
        }
        let mut master = Self {
            rhs: with_one(limits),
            columns,
            gains: vec![0.0; m + 1],
            basis,
            feasible: false,
        };
        master.add(misses, gain);
        master
    }

    pub(crate) fn add(&mut self, misses: &[f64], gain: f64) {
        self.columns.push(with_one(misses));
        self.gains.push(gain);
    }

    pub(crate) fn is_feasible(&self) -> bool {
        self.feasible
    }

    fn matrix(&self) -> DMatrix<f64> {
        DMatrix::from_columns(
            &self.basis.iter().map(|&variable| self.columns[variable].clone()).collect::<Vec<_>>(),
        )
    }

    /// Turns from the excess to the gain. What excess rounding has left joins the limits.
    pub(crate) fn accept_excess(&mut self, excess: f64) -> Option<()> {
        self.feasible = true;
        if let Some(row) = self.basis.iter().position(|&variable| variable == EXCESS) {
            self.rhs -= &self.columns[EXCESS] * excess;
            let inverse = self.matrix().try_inverse()?;
            self.basis[row] = 1
                + (0..self.rhs.len() - 1)
                    .max_by(|&a, &b| inverse[(row, a)].abs().total_cmp(&inverse[(row, b)].abs()))?;
        }
        Some(())
    }

    /// The best mix of the plans so far, by Bland's rule; `None` if rounding breaks the basis.
    pub(crate) fn solve(&mut self) -> Option<Mix> {
        let m = self.rhs.len() - 1;
        let profit: Vec<f64> = (0..self.columns.len())
            .map(|k| if self.feasible { self.gains[k] } else { -f64::from(k == EXCESS) })
            .collect();
        for _ in 0..MAX_PIVOTS {
            let (factors, costs) =
                (self.matrix().lu(), DVector::from_fn(m + 1, |row, _| profit[self.basis[row]]));
            let (values, duals) =
                (factors.solve(&self.rhs)?, self.matrix().transpose().lu().solve(&costs)?);
            let improves = |&k: &usize| {
                let noise = 1e-14
                    * (profit[k].abs() + duals.abs().dot(&self.columns[k].abs()) + costs.amax());
                !self.basis.contains(&k) && profit[k] - duals.dot(&self.columns[k]) > noise
            };
            let Some(entering) = (usize::from(self.feasible)..self.columns.len()).find(improves)
            else {
                let mut shares = vec![0.0; self.columns.len()];
                self.basis
                    .iter()
                    .zip(&values)
                    .for_each(|(&variable, &value)| shares[variable] = value.max(0.0));
                let prices = duals.iter().take(m).map(|price| price.max(0.0)).collect();
                return Some(Mix {
                    shares: shares.split_off(m + 1),
                    prices,
                    value: costs.dot(&values),
                    feasible: self.feasible,
                });
            };
            let direction = factors.solve(&self.columns[entering])?;
            let room = |row: usize| (values[row].max(0.0) / direction[row], self.basis[row]);
            let rows = (0..=m).filter(|&row| direction[row] > 1e-13 * direction.amax());
            let leaving = rows
                .min_by(|&a, &b| room(a).0.total_cmp(&room(b).0).then(room(a).1.cmp(&room(b).1)))?;
            self.basis[leaving] = entering;
        }
        None
    }
}

fn with_one(values: &[f64]) -> DVector<f64> {
    DVector::from_iterator(values.len() + 1, values.iter().copied().chain([1.0]))
}
