//! Departure rates from a smooth balance function, for systems whose rates are no simple sum.
//!
//! Partial balance makes each class's departure rate a ratio `Φ(x − e_i) / Φ(x)`. Here `ln Φ` is a
//! sum of smooth terms, so all the classes' departures inform one set of coefficients.

use nalgebra::{DMatrix, DVector};

use super::{Tally, Totals};

const MAX_CLASSES: usize = 5;
const MAX_STATES: usize = 500;
/// The precision of the normal prior on each coefficient.
const RIDGE: f64 = 0.25;
const MAX_NEWTON_STEPS: usize = 30;

/// How much each term of `−ln Φ` grows as the last customer of `class` is added.
fn increments(x: &[u32], class: usize) -> Vec<f64> {
    let counts = |without: f64| {
        x.iter()
            .enumerate()
            .map(|(k, &count)| f64::from(count) - without * f64::from(k == class))
            .collect::<Vec<_>>()
    };
    let terms = |y: Vec<f64>| {
        let total: f64 = y.iter().sum();
        let mut terms: Vec<f64> = (1..=4).map(|level| f64::from(total >= level.into())).collect();
        for (i, &own) in y.iter().enumerate() {
            terms.extend([own, own * total.ln_1p(), own / (1.0 + total)]);
            terms.extend(y[..=i].iter().flat_map(|other| {
                [own * other / total.max(1.0), own * other / (1.0 + total).powi(2)]
            }));
        }
        terms
    };
    let factorials = (0..x.len())
        .map(|k| if k == class { f64::from(x[k]).ln() } else { 0.0 })
        .chain([counts(0.0).iter().sum::<f64>().ln()]);
    terms(counts(0.0))
        .into_iter()
        .zip(terms(counts(1.0)))
        .map(|(with, without)| with - without)
        .chain(factorials)
        .collect()
}

/// The part of the log-rate that is the prior's mean: one server, shared.
fn offset(x: &[u32], class: usize) -> f64 {
    (f64::from(x[class]) / qr_core::internal::total(x) as f64).ln()
}

pub(super) struct Smooth {
    coefficients: DVector<f64>,
    /// The logarithm of the mean rate.
    level: f64,
    /// The effective number of coefficients.
    pub(super) freedom: f64,
}

impl Smooth {
    /// Poisson regression with the logarithmic link, by Newton's method.
    pub(super) fn fit(tally: &Tally, totals: &Totals) -> Option<Self> {
        let n = Some(tally.classes).filter(|&n| n <= MAX_CLASSES)?;
        let mut states: Vec<usize> =
            (1..totals.times.len()).filter(|&state| totals.times[state] > 0.0).collect();
        states.sort_by(|&a, &b| totals.times[b].total_cmp(&totals.times[a]));
        states.truncate(MAX_STATES);
        let edges: Vec<(usize, usize)> = states
            .iter()
            .flat_map(|&state| (0..n).map(move |class| (state, class)))
            .filter(|&(state, class)| tally.states.state(state)[class] > 0)
            .collect();
        let rows: Vec<Vec<f64>> = edges
            .iter()
            .map(|&(state, class)| increments(tally.states.state(state), class))
            .collect();
        let design = DMatrix::from_fn(rows.first()?.len(), rows.len(), |term, row| rows[row][term]);
        let events = DVector::from_iterator(
            edges.len(),
            edges.iter().map(|&(state, class)| totals.cell(state * n + class).completed.into()),
        );
        let exposure = DVector::from_iterator(
            edges.len(),
            edges.iter().map(|&(state, class)| {
                totals.times[state] * offset(tally.states.state(state), class).exp()
            }),
        );
        let level =
            Some(f64::ln(events.sum() / exposure.sum())).filter(|level| level.is_finite())?;
        let mut coefficients = DVector::zeros(design.nrows());
        for _ in 0..MAX_NEWTON_STEPS {
            let expected = design
                .tr_mul(&coefficients)
                .map(|ln: f64| (ln + level).exp())
                .component_mul(&exposure);
            let mut weighted = design.clone();
            weighted
                .column_iter_mut()
                .zip(&expected)
                .for_each(|(mut column, &weight)| column *= weight);
            let covariance = (weighted * design.transpose()
                + DMatrix::identity(design.nrows(), design.nrows()) * RIDGE)
                .cholesky()?
                .inverse();
            let step = &covariance * (&design * (&events - expected) - &coefficients * RIDGE);
            let largest = design.tr_mul(&step).amax();
            coefficients += step / largest.max(1.0);
            if largest < 1e-4 {
                return Some(Self {
                    coefficients,
                    level,
                    freedom: design.nrows() as f64 - RIDGE * covariance.trace(),
                });
            }
        }
        None
    }

    /// The total completion rate.
    pub(super) fn at(&self, x: &[u32]) -> f64 {
        let ln_rate = |class: usize| {
            increments(x, class)
                .iter()
                .zip(&self.coefficients)
                .map(|(term, coefficient)| term * coefficient)
                .sum::<f64>()
        };
        (0..x.len())
            .filter(|&class| x[class] > 0)
            .map(|class| (self.level + offset(x, class) + ln_rate(class).clamp(-10.0, 10.0)).exp())
            .sum()
    }
}
