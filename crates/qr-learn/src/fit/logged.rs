//! The policy that a log was written under, as far as its rejections show it.

use qr_control::Policy;

use crate::Error;
use crate::estimate::{Cell, Domain, Tally, Totals};
use qr_sim::internal::exceeds_chi_squared;

enum Shape {
    /// Everyone who fits under the states seen is admitted.
    Firm,
    Static,
    Balanced,
    Unbalanced,
}

pub(super) struct Logged {
    shape: Shape,
    pub(super) policy: Policy,
}

/// The fraction admitted of each class.
fn pooled(totals: &Totals, classes: usize) -> Vec<f64> {
    let fraction = |class: usize| {
        let cells = || totals.cells.iter().skip(class).step_by(classes);
        let decided: f64 = cells().map(Cell::decided).sum();
        if decided > 0.0 {
            cells().map(|cell| f64::from(cell.admitted)).sum::<f64>() / decided
        } else {
            1.0
        }
    };
    (0..classes).map(fraction).collect()
}

/// Γ from the arrivals on all the edges into each state together.
fn pooled_balance(totals: &Totals, domain: &Domain) -> Vec<f64> {
    let (space, n) = (&domain.space, domain.space.classes());
    let mut balance = vec![1.0; space.len()];
    for index in 1..space.len() {
        let (mut admitted, mut chances, mut least) = (0.0, 0.0, f64::INFINITY);
        for (class, below) in space.lower_neighbours(index) {
            let cell =
                domain.seen[below].map(|state| totals.cell(state * n + class)).unwrap_or_default();
            (admitted, chances, least) = (
                admitted + f64::from(cell.admitted),
                chances + cell.decided() / balance[below],
                least.min(balance[below]),
            );
        }
        // A state that was reached has a positive Γ, whatever these few arrivals say.
        balance[index] =
            if chances > 0.0 { admitted.max(0.5) / chances } else { least }.max(1e-300);
    }
    balance
}

/// The least states that an arrival was refused for, if none of them was ever reached.
fn firm_limits(tally: &Tally, domain: &Domain) -> Option<Vec<Vec<u32>>> {
    let (n, cells) = (tally.classes, &tally.totals.cells);
    let one_more = |cell: usize| {
        let mut next = tally.states.state(cell / n).to_vec();
        next[cell % n] += 1;
        next
    };
    let mut refused: Vec<Vec<u32>> =
        (0..cells.len()).filter(|&cell| cells[cell].rejected > 0).map(one_more).collect();
    if refused.iter().any(|x| domain.space.contains(x)) {
        return None;
    }
    refused.sort_unstable();
    let mut least: Vec<Vec<u32>> = Vec::new();
    for x in refused {
        if !least.iter().any(|lower| lower.iter().zip(&x).all(|(a, b)| a <= b)) {
            least.push(x);
        }
    }
    Some(least)
}

/// Whether each class's fraction `admit` explains its rejections in every state.
fn looks_static(totals: &Totals, admit: &[f64]) -> bool {
    let n = admit.len();
    let misfit = |(cell, seen): (usize, &Cell)| {
        let (p, chances) = (admit[cell % n], seen.decided());
        let variance = chances * p * (1.0 - p);
        (variance >= 3.0).then(|| (f64::from(seen.admitted) - chances * p).powi(2) / variance)
    };
    let misfits: Vec<f64> = totals.cells.iter().enumerate().filter_map(misfit).collect();
    misfits.len() > n && !exceeds_chi_squared(misfits.iter().sum(), misfits.len() - n, 1e-3)
}

/// The pooled Γ, lowered wherever noise made it rise.
fn balance_table(totals: &Totals, domain: &Domain) -> Result<Policy, Error> {
    let (space, mut values) = (&domain.space, pooled_balance(totals, domain));
    for index in 0..values.len() {
        let below = space.lower_neighbours(index).map(|(_, below)| values[below]);
        values[index] = below.fold(values[index], f64::min);
    }
    Ok(Policy::balance_table(&space.states().collect::<Vec<_>>(), &values)?)
}

/// The fraction admitted in each state, or the `usual` one where nobody came.
fn admission_table(tally: &Tally, usual: &[f64]) -> Result<Policy, Error> {
    let fraction = |(cell, &usual): (&Cell, &f64)| {
        if cell.decided() > 0.0 { f64::from(cell.admitted) / cell.decided() } else { usual }
    };
    let row = |(state, cells): (usize, &[Cell])| {
        (tally.states.state(state).to_vec(), cells.iter().zip(usual).map(fraction).collect())
    };
    let rows = tally.totals.cells.chunks(tally.classes).enumerate().map(row);
    Ok(Policy::admission_table(tally.classes, rows, 0.0)?)
}

impl Logged {
    /// The plainest description that the rejections allow.
    pub(super) fn new(tally: &Tally, domain: &Domain, balanced: bool) -> Result<Self, Error> {
        let admit = pooled(&tally.totals, tally.classes);
        let (shape, policy) = match firm_limits(tally, domain) {
            Some(limits) if limits.is_empty() => (Shape::Firm, Policy::admit_all()),
            Some(limits) => (Shape::Firm, Policy::excluding(&limits)?),
            None if !balanced => (Shape::Unbalanced, admission_table(tally, &admit)?),
            None if looks_static(&tally.totals, &admit) => {
                (Shape::Static, Policy::static_probabilities(admit)?)
            }
            None => (Shape::Balanced, balance_table(&tally.totals, domain)?),
        };
        Ok(Self { shape, policy })
    }

    /// Its Γ on the domain, unless it is not balanced.
    pub(super) fn balance(&self, tally: &Tally, domain: &Domain) -> Option<Vec<f64>> {
        match self.shape {
            Shape::Firm => Some(vec![1.0; domain.space.len()]),
            Shape::Static => Some(domain.balance(&self.policy)),
            Shape::Balanced => Some(pooled_balance(&tally.totals, domain)),
            Shape::Unbalanced => None,
        }
    }
}
