//! A rate by macrostate, from Poisson counts: a sparse sum of features.

use nalgebra::{DMatrix, DVector};
use qr_core::total;

use super::features::{Feature, candidates};

/// Features are chosen on this many of the states most visited.
const MAX_ROWS: usize = 1_000;
const MAX_FEATURES: usize = 14;
/// The squared z-score that a feature needs to enter, and to stay. The best of 150 useless ones
/// reaches about 2 ln 150 = 10, and the correction takes up what a weak one would have explained.
const ENTER: f64 = 10.0;
const STAY: f64 = 9.0;
/// What a feature with a knot must earn besides, or the luckiest twin would displace a plain one.
const KNOT: f64 = 4.0;
/// The deviance that it takes to trust a state's own events beside the sum.
const OWN_EVENTS: f64 = 4.0;

/// What was seen in one macrostate.
#[derive(Clone, Copy)]
pub(super) struct Sample<'a> {
    pub(super) counts: &'a [u32],
    pub(super) time: f64,
    pub(super) events: f64,
}

#[derive(Clone)]
pub(super) struct Rate {
    /// The class whose rate it is, or `None` for all together.
    pub(super) class: Option<usize>,
    terms: Vec<(Feature, f64)>,
    /// Keeps the rate positive where the terms vanish, while the class is present.
    floor: f64,
    /// How many events the sum is worth against a state's own; infinite if it fits throughout.
    prior_events: f64,
}

/// The states most visited among those where `class` is present.
fn busiest<'a>(samples: &[Sample<'a>], class: Option<usize>) -> Vec<Sample<'a>> {
    let present = Feature::Capped(class, 1.0);
    let mut rows: Vec<Sample<'_>> = samples
        .iter()
        .copied()
        .filter(|row| row.time > 0.0 && present.at(row.counts) > 0.0)
        .collect();
    rows.sort_by(|a, b| b.time.total_cmp(&a.time));
    rows.truncate(MAX_ROWS);
    rows
}

fn price(feature: Feature) -> f64 {
    if feature.has_knot() { ENTER + KNOT } else { ENTER }
}

/// `None` if there was no event.
fn mean_rate(rows: &[Sample<'_>]) -> Option<f64> {
    let events: f64 = rows.iter().map(|row| row.events).sum();
    (events > 0.0).then(|| events / rows.iter().map(|row| row.time).sum::<f64>())
}

impl Rate {
    /// Chooses features for the rate of `class`, or of all classes together.
    pub(super) fn fit(samples: &[Sample<'_>], class: Option<usize>) -> Self {
        let mut rate = Self { class, terms: Vec::new(), floor: 0.0, prior_events: f64::INFINITY };
        let rows = busiest(samples, class);
        let Some(mean_rate) = mean_rate(&rows) else { return rate };
        let busy = || {
            rows.iter()
                .filter(|row| row.time > 1e-3 * rows[0].time)
                .map(|row| total(row.counts) as u32)
        };
        let range = [busy().min().unwrap_or(1), busy().max().unwrap_or(1)];
        let features = candidates(rows[0].counts.len(), class, range);
        let chosen = Design::new(&rows, &features, mean_rate).select();
        rate.terms = chosen.map_or(Vec::new(), |fitted| fitted.terms(&features));
        rate.floor = 1e-4 * mean_rate;
        rate.prior_events = rate.likeliest_prior(&rows);
        rate
    }

    /// The same features, with coefficients from other samples.
    pub(super) fn refit(&self, samples: &[Sample<'_>]) -> Self {
        let rows = busiest(samples, self.class);
        let features: Vec<Feature> = self.terms.iter().map(|&(feature, _)| feature).collect();
        let terms = mean_rate(&rows).map_or(Vec::new(), |mean_rate| {
            let start = DVector::from_fn(rows.len(), |row, _| self.at(rows[row].counts));
            let fitted =
                Design::new(&rows, &features, mean_rate).fit((0..features.len()).collect(), start);
            // These samples may lack the states that told two features apart.
            fitted.map_or_else(|| self.terms.clone(), |fitted| fitted.terms(&features))
        });
        Self { terms, ..*self }
    }

    /// What its terms must earn back in deviance.
    pub(super) fn penalty(&self) -> f64 {
        self.terms.iter().map(|&(feature, _)| price(feature)).sum()
    }

    pub(super) fn at(&self, x: &[u32]) -> f64 {
        self.terms
            .iter()
            .map(|(feature, coefficient)| coefficient * feature.at(x))
            .sum::<f64>()
            .max(self.floor * Feature::Capped(self.class, 1.0).at(x))
    }

    /// The rate in a state, pulled from the sum towards what was seen there.
    pub(super) fn given(&self, own: Sample<'_>) -> f64 {
        let sum = self.at(own.counts);
        sum * (1.0 + own.events / self.prior_events) / (1.0 + sum * own.time / self.prior_events)
    }

    /// Empirical Bayes for a gamma factor on each state, by the normal form of the likelihood.
    fn likeliest_prior(&self, rows: &[Sample<'_>]) -> f64 {
        let pairs: Vec<(f64, f64)> = rows
            .iter()
            .map(|row| (row.events, self.at(row.counts) * row.time))
            .filter(|&(seen, expected)| seen.max(expected) >= 5.0)
            .collect();
        let deviance = |prior: f64| {
            let term = |&(seen, expected): &(f64, f64)| {
                let middle = seen.midpoint(expected);
                let variance = middle + middle * middle / prior;
                (seen - expected).powi(2) / variance + variance.ln()
            };
            pairs.iter().map(term).sum::<f64>()
        };
        let grid = (0..20).map(|k| 2f64.powi(k)).map(|prior| (deviance(prior) + OWN_EVENTS, prior));
        grid.chain([(deviance(f64::INFINITY), f64::INFINITY)])
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(f64::INFINITY, |(_, prior)| prior)
    }
}

/// Stepwise Poisson regression with the identity link and coefficients that stay positive.
struct Design {
    values: DMatrix<f64>,
    times: DVector<f64>,
    observed: DVector<f64>,
    mean_rate: f64,
    /// What each feature must earn back in deviance.
    prices: Vec<f64>,
}

/// Some features, fitted.
#[derive(Clone)]
struct Fitted {
    chosen: Vec<usize>,
    coefficients: DVector<f64>,
    covariance: DMatrix<f64>,
    rates: DVector<f64>,
    /// Minus twice the log-likelihood, up to a constant.
    deviance: f64,
}

impl Fitted {
    fn terms(&self, features: &[Feature]) -> Vec<(Feature, f64)> {
        self.chosen.iter().map(|&k| features[k]).zip(self.coefficients.iter().copied()).collect()
    }
}

impl Design {
    fn new(rows: &[Sample<'_>], features: &[Feature], mean_rate: f64) -> Self {
        Self {
            values: DMatrix::from_fn(rows.len(), features.len(), |row, k| {
                features[k].at(rows[row].counts)
            }),
            times: DVector::from_fn(rows.len(), |row, _| rows[row].time),
            observed: DVector::from_fn(rows.len(), |row, _| rows[row].events / rows[row].time),
            mean_rate,
            prices: features.iter().map(|&feature| price(feature)).collect(),
        }
    }

    /// The precision of each state's observed rate, if `rates` are the true ones.
    fn precisions(&self, rates: &DVector<f64>) -> DVector<f64> {
        self.times.zip_map(rates, |time, rate| time / rate.max(0.02 * self.mean_rate))
    }

    /// Reweighted least squares; a feature whose coefficient is not positive is dropped.
    fn fit(&self, mut chosen: Vec<usize>, mut rates: DVector<f64>) -> Option<Fitted> {
        let mut rounds = 0;
        while !chosen.is_empty() {
            let columns = self.values.select_columns(&chosen);
            let (precisions, mut weighted) = (self.precisions(&rates), columns.clone());
            weighted
                .column_iter_mut()
                .for_each(|mut column| column.component_mul_assign(&precisions));
            let covariance = weighted.tr_mul(&columns).cholesky()?.inverse();
            let coefficients = &covariance * weighted.tr_mul(&self.observed);
            let weakest = (0..chosen.len()).min_by(|&a, &b| {
                (coefficients[a] / covariance[(a, a)].sqrt())
                    .total_cmp(&(coefficients[b] / covariance[(b, b)].sqrt()))
            })?;
            if coefficients[weakest].is_nan() || coefficients[weakest] <= 0.0 {
                chosen.remove(weakest);
                continue;
            }
            (rates, rounds) = (&columns * &coefficients, rounds + 1);
            if rounds == 3 {
                let term = |row: usize| {
                    self.times[row]
                        * (rates[row]
                            - self.observed[row] * rates[row].max(1e-4 * self.mean_rate).ln())
                };
                return Some(Fitted {
                    deviance: 2.0 * (0..rates.len()).map(term).sum::<f64>(),
                    chosen,
                    coefficients,
                    covariance,
                    rates,
                });
            }
        }
        None
    }

    /// The features whose score tests promise most, given those chosen.
    fn promising(&self, fitted: &Fitted) -> Vec<usize> {
        let precisions = self.precisions(&fitted.rates);
        let mut weighted = self.values.select_columns(&fitted.chosen);
        weighted.column_iter_mut().for_each(|mut column| column.component_mul_assign(&precisions));
        let (overlaps, scores) = (
            weighted.tr_mul(&self.values),
            self.values.tr_mul(&(&self.observed - &fitted.rates).component_mul(&precisions)),
        );
        let explained = &fitted.covariance * &overlaps;
        let promise = |k: usize| {
            let size: f64 = self
                .values
                .column(k)
                .iter()
                .zip(&precisions)
                .map(|(value, precision)| precision * value * value)
                .sum();
            let fresh = size - overlaps.column(k).dot(&explained.column(k));
            (scores[k] > 0.0 && fresh > 1e-8 * size).then(|| (scores[k].powi(2) / fresh, k))
        };
        let mut ranked: Vec<(f64, usize)> = (0..self.values.ncols()).filter_map(promise).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked.into_iter().take(3).map(|(_, k)| k).collect()
    }

    /// Drops features one by one while that costs little.
    fn pruned(&self, fitted: Fitted) -> Fitted {
        let strength = |k: usize| fitted.coefficients[k].powi(2) / fitted.covariance[(k, k)];
        let weakest = (0..fitted.chosen.len())
            .min_by(|&a, &b| strength(a).total_cmp(&strength(b)))
            .filter(|&k| strength(k) < STAY);
        let smaller = weakest.and_then(|k| {
            self.fit([&fitted.chosen[..k], &fitted.chosen[k + 1..]].concat(), fitted.rates.clone())
        });
        smaller.map_or(fitted, |smaller| self.pruned(smaller))
    }

    /// Starts from the first feature, and adds or swaps while the penalised deviance falls.
    fn select(&self) -> Option<Fitted> {
        let cost = |fitted: &Fitted| {
            fitted.deviance + fitted.chosen.iter().map(|&k| self.prices[k]).sum::<f64>()
        };
        let mut best = self.fit(vec![0], DVector::repeat(self.times.len(), self.mean_rate))?;
        for _ in 0..3 * MAX_FEATURES {
            let grown = self.promising(&best).into_iter().filter_map(|k| {
                self.fit([best.chosen.as_slice(), &[k]].concat(), best.rates.clone())
            });
            let next = grown
                .map(|fitted| self.pruned(fitted))
                .filter(|fitted| fitted.chosen.len() <= MAX_FEATURES)
                .min_by(|a, b| cost(a).total_cmp(&cost(b)));
            match next {
                Some(next) if cost(&next) < cost(&best) - 1.0 => best = next,
                _ => break,
            }
        }
        Some(best)
    }
}
