//! Departure rates from a smooth balance function, for systems whose rates are no simple sum.
//!
//! Partial balance makes each class's departure rate a ratio `Φ(x − e_i) / Φ(x)`. Here `ln Φ` is a
//! sum of smooth terms, so all the classes' departures inform one set of coefficients.

use nalgebra::{DMatrix, DVector};
use qr_core::total;

use super::{Tally, Totals};

const MAX_CLASSES: usize = 5;
const MAX_STATES: usize = 500;
/// The precision of the normal prior on each coefficient.
const RIDGE: f64 = 0.25;
const MAX_NEWTON_STEPS: usize = 30;

/// The terms of `−ln Φ`, but for the factorials.
fn terms(x: &[u32]) -> Vec<f64> {
    let present = total(x) as f64;
    let (ln, inverse, share) = (present.ln_1p(), 1.0 / (1.0 + present), 1.0 / present.max(1.0));
    let mut terms = Vec::with_capacity((x.len() + 3).pow(2));
    terms.extend((1..=4).map(|level| f64::from(present >= level.into())));
    for (class, own) in x.iter().map(|&count| f64::from(count)).enumerate() {
        terms.extend([own, own * ln, own * inverse]);
        for pair in x[..=class].iter().map(|&other| own * f64::from(other)) {
            terms.extend([pair * share, pair * inverse * inverse]);
        }
    }
    terms
}

/// How much each term of `−ln Φ` grows as the last customer of `class` is added.
fn increments(x: &[u32], class: usize) -> Vec<f64> {
    let (mut increments, mut below) = (terms(x), x.to_vec());
    below[class] -= 1;
    increments.iter_mut().zip(terms(&below)).for_each(|(with, without)| *with -= without);
    increments.extend((0..x.len()).map(|k| if k == class { f64::from(x[k]).ln() } else { 0.0 }));
    increments.push((total(x) as f64).ln());
    increments
}

/// The part of the log-rate that is the prior's mean: one server, shared.
fn offset(x: &[u32], class: usize) -> f64 {
    (f64::from(x[class]) / total(x) as f64).ln()
}

#[derive(Clone)]
pub(super) struct Smooth {
    coefficients: DVector<f64>,
    /// The logarithm of the mean rate.
    level: f64,
    /// The effective number of coefficients.
    pub(super) freedom: f64,
}

/// The states most visited, each with the classes present there.
fn busiest_edges(tally: &Tally, totals: &Totals) -> Vec<(usize, usize)> {
    let mut states: Vec<usize> =
        (1..totals.times.len()).filter(|&state| totals.times[state] > 0.0).collect();
    states.sort_by(|&a, &b| totals.times[b].total_cmp(&totals.times[a]));
    states.truncate(MAX_STATES);
    states
        .iter()
        .flat_map(|&state| (0..tally.classes).map(move |class| (state, class)))
        .filter(|&(state, class)| tally.states.state(state)[class] > 0)
        .collect()
}

impl Smooth {
    /// Fits the completions, from the coefficients of `start` if there is one.
    pub(super) fn fit(tally: &Tally, totals: &Totals, start: Option<&Self>) -> Option<Self> {
        let n = Some(tally.classes).filter(|&n| n <= MAX_CLASSES)?;
        let edges = busiest_edges(tally, totals);
        let rows: Vec<Vec<f64>> = edges
            .iter()
            .map(|&(state, class)| increments(tally.states.state(state), class))
            .collect();
        let design = DMatrix::from_fn(rows.first()?.len(), rows.len(), |term, row| rows[row][term]);
        let column = |value: &dyn Fn(usize, usize) -> f64| {
            DVector::from_iterator(
                edges.len(),
                edges.iter().map(|&(state, class)| value(state, class)),
            )
        };
        let events = column(&|state, class| totals.cell(state * n + class).completed.into());
        let exposure = column(&|state, class| {
            totals.times[state] * offset(tally.states.state(state), class).exp()
        });
        let start =
            start.map_or(DVector::zeros(design.nrows()), |start| start.coefficients.clone());
        Self::regress(&design, &events, &exposure, start)
    }

    /// Poisson regression with the logarithmic link, by Newton's method.
    fn regress(
        design: &DMatrix<f64>,
        events: &DVector<f64>,
        exposure: &DVector<f64>,
        mut coefficients: DVector<f64>,
    ) -> Option<Self> {
        let level =
            Some(f64::ln(events.sum() / exposure.sum())).filter(|level| level.is_finite())?;
        let (transposed, terms) = (design.transpose(), design.nrows());
        for _ in 0..MAX_NEWTON_STEPS {
            let expected =
                (&transposed * &coefficients).map(|ln| (ln + level).exp()).component_mul(exposure);
            let mut weighted = design.clone();
            weighted
                .column_iter_mut()
                .zip(&expected)
                .for_each(|(mut column, &weight)| column *= weight);
            let precision = weighted * &transposed + DMatrix::identity(terms, terms) * RIDGE;
            let factors = precision.cholesky()?;
            let step = factors.solve(&(design * (events - expected) - &coefficients * RIDGE));
            let largest = (&transposed * &step).amax();
            coefficients += step / largest.max(1.0);
            // Newton's method squares the error, so what is left is near 1e-4.
            if largest < 1e-2 {
                let freedom = terms as f64 - RIDGE * factors.inverse().trace();
                return Some(Self { coefficients, level, freedom });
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
