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

impl Logged {
    /// The plainest description that the rejections allow.
    pub(super) fn new(tally: &Tally, domain: &Domain, balanced: bool) -> Result<Self, Error> {
        let (n, totals) = (tally.classes, &tally.totals);
        let one_more = |cell: usize| {
            tally
                .states
                .state(cell / n)
                .iter()
                .enumerate()
                .map(|(class, &count)| count + u32::from(class == cell % n))
                .collect::<Vec<_>>()
        };
        let mut refused: Vec<Vec<u32>> = (0..totals.cells.len())
            .filter(|&cell| totals.cells[cell].rejected > 0)
            .map(one_more)
            .collect();
        if refused.is_empty() {
            return Ok(Self { shape: Shape::Firm, policy: Policy::admit_all() });
        }
        if refused.iter().all(|x| !domain.space.contains(x)) {
            refused.sort_unstable();
            let mut least: Vec<Vec<u32>> = Vec::new();
            for x in refused {
                if !least.iter().any(|lower| lower.iter().zip(&x).all(|(a, b)| a <= b)) {
                    least.push(x);
                }
            }
            return Ok(Self { shape: Shape::Firm, policy: Policy::excluding(&least)? });
        }
        let admit = pooled(totals, n);
        let misfit = |(cell, seen): (usize, &Cell)| {
            let (p, chances) = (admit[cell % n], seen.decided());
            (chances * p * (1.0 - p) >= 3.0).then(|| {
                (f64::from(seen.admitted) - chances * p).powi(2) / (chances * p * (1.0 - p))
            })
        };
        let misfits: Vec<f64> = totals.cells.iter().enumerate().filter_map(misfit).collect();
        if balanced
            && misfits.len() > n
            && !exceeds_chi_squared(misfits.iter().sum(), misfits.len() - n, 1e-3)
        {
            return Ok(Self { shape: Shape::Static, policy: Policy::static_probabilities(admit)? });
        }
        if balanced {
            let mut values = pooled_balance(totals, domain);
            for index in 0..values.len() {
                values[index] = domain
                    .space
                    .lower_neighbours(index)
                    .fold(values[index], |value, (_, below)| value.min(values[below]));
            }
            return Ok(Self {
                shape: Shape::Balanced,
                policy: Policy::balance_table(&domain.space.states().collect::<Vec<_>>(), &values)?,
            });
        }
        let row = |(state, cells): (usize, &[Cell])| {
            let fraction = |(cell, &usual): (&Cell, &f64)| {
                if cell.decided() > 0.0 { f64::from(cell.admitted) / cell.decided() } else { usual }
            };
            (tally.states.state(state).to_vec(), cells.iter().zip(&admit).map(fraction).collect())
        };
        Ok(Self {
            shape: Shape::Unbalanced,
            policy: Policy::admission_table(n, totals.cells.chunks(n).enumerate().map(row), 0.0)?,
        })
    }

    /// Its Γ as estimated from `totals`, unless it is not balanced.
    pub(super) fn balance(
        &self,
        tally: &Tally,
        totals: &Totals,
        domain: &Domain,
    ) -> Option<Vec<f64>> {
        match self.shape {
            Shape::Firm => Some(vec![1.0; domain.space.len()]),
            Shape::Static => Some(
                domain.balance(&Policy::static_probabilities(pooled(totals, tally.classes)).ok()?),
            ),
            Shape::Balanced => Some(pooled_balance(totals, domain)),
            Shape::Unbalanced => None,
        }
    }
}
