//! A smooth speed, from the completions and the exposure at each level.
//!
//! The logarithm of one customer's speed is taken to be flat in that of the level, and then to bend
//! at a few *knots*. For given knots that is a Poisson regression. A knot is added where it raises
//! the likelihood most, for as long as that is by more than chance. Whole servers that are shared
//! are the case of one knot and a slope of −1, which is kept unless the log clearly departs from it.

use nalgebra::{DMatrix, DVector};
use qr_core::Speed;

use super::sweep::Count;
use crate::replay::Measured;

/// Half the 95% point of chi-squared with one degree of freedom.
const HALF_CHI_SQUARED: f64 = 1.92;
const NORMAL_QUANTILE: f64 = 1.96;
/// What each knot must add to the log-likelihood, also against that of whole servers.
const WORTH_A_KNOT: f64 = 5.0;
const MAX_KNOTS: usize = 4;
/// A curve must also differ from whole servers by this factor, at some level that the log shows.
const MATERIAL: f64 = 1.1;
/// The log shows the levels that have this many completions at or beyond them, on either side.
const SHOWN_BY: f64 = 15.0;
/// The stretch after a knot needs this many completions.
const PER_STRETCH: f64 = 30.0;
/// Levels within this factor are pooled.
const POOLED: f64 = 1.08;
/// A point of the curve is left out if its neighbours give it to within this share.
const SMOOTH: f64 = 0.015;

/// Neighbouring levels, taken together.
#[derive(Clone, Copy, Default)]
struct Bin {
    level: f64,
    count: Count,
}

/// The counts of a log by level.
pub(super) struct Levels<'a> {
    counts: &'a [Count],
    bins: Vec<Bin>,
    /// The fewest and the most in service that the log shows.
    pub(super) shown: [u32; 2],
}

/// A fitted curve.
#[derive(Clone)]
pub(super) struct Curve {
    knots: Vec<f64>,
    /// The logarithm of the scale, and the change of slope at each knot.
    coefficients: DVector<f64>,
    covariance: DMatrix<f64>,
    likelihood: f64,
    /// How many times the variance of Poisson counts the bins have; at least 1.
    dispersion: f64,
}

fn features(knots: &[f64], level: f64) -> DVector<f64> {
    let bends = knots.iter().map(|knot| (level / knot).ln().max(0.0));
    DVector::from_iterator(knots.len() + 1, std::iter::once(1.0).chain(bends))
}

impl<'a> Levels<'a> {
    pub(super) fn new(counts: &'a [Count]) -> Self {
        let (mut bins, mut first) = (Vec::<Bin>::new(), 0.0);
        for (level, count) in
            (0..).map(f64::from).zip(counts).filter(|(_, count)| count.exposure > 0.0)
        {
            if level >= POOLED * first {
                first = level;
                bins.push(Bin::default());
            }
            let Some(bin) = bins.last_mut() else { continue };
            bin.count.completions += count.completions;
            bin.count.exposure += count.exposure;
            bin.level += (level - bin.level) * count.exposure / bin.count.exposure;
        }
        let enough = SHOWN_BY.min(0.5 * counts.iter().map(|count| count.completions).sum::<f64>());
        let reaches = |mut sum: f64| {
            move |count: &Count| {
                sum += count.completions;
                sum >= enough
            }
        };
        let ends = [counts.iter().position(reaches(0.0)), counts.iter().rposition(reaches(0.0))];
        let [fewest, most] = ends.map(|level| level.unwrap_or(1).max(1) as u32);
        // A level that lasts no time comes from a start that is rounded to just before an end.
        let exposure: f64 = counts.iter().map(|count| count.exposure).sum();
        let lasting = counts.iter().rposition(|count| count.exposure > 1e-9 * exposure);
        let most = most.min(lasting.unwrap_or(1).max(1) as u32);
        Self { counts, bins, shown: [fewest.min(most), most] }
    }

    pub(super) fn showing(self, shown: [u32; 2]) -> Self {
        Self { shown, ..self }
    }

    pub(super) fn completions(&self) -> f64 {
        self.counts.iter().map(|count| count.completions).sum()
    }

    /// The likeliest number of whole servers. Its interval has no upper end if nobody need have been slowed.
    pub(super) fn servers(&self) -> Measured {
        // Going down from the top: sums over the levels at which customers are slowed.
        let mut unslowed: f64 = self.counts.iter().map(|count| count.exposure).sum();
        let (total, mut slowed, mut slow_completions, mut logarithms) =
            (self.completions(), 0.0, 0.0, 0.0);
        let mut likelihoods = Vec::new();
        for (level, count) in self.counts.iter().enumerate().skip(1).rev() {
            let servers = level as f64;
            let work = (unslowed + servers * slowed).max(f64::MIN_POSITIVE);
            likelihoods.push(slow_completions * servers.ln() - logarithms - total * work.ln());
            unslowed -= count.exposure;
            slowed += count.exposure / servers;
            slow_completions += count.completions;
            logarithms += count.completions * servers.ln();
        }
        likelihoods.reverse();
        let best = likelihoods.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let is_plausible = |&likelihood: &f64| likelihood >= best - HALF_CHI_SQUARED;
        let servers = |position: Option<usize>| position.map_or(1.0, |k| k as f64 + 1.0);
        let least = servers(likelihoods.iter().position(is_plausible));
        let most = servers(likelihoods.iter().rposition(is_plausible));
        if likelihoods.last().is_none_or(is_plausible) {
            return Measured::new(most, [least, f64::INFINITY]);
        }
        Measured::new(servers(likelihoods.iter().position(|&own| own == best)), [least, most])
    }

    /// The log-likelihood of the bins if each customer has the speed `each`, at the best scale.
    fn likelihood(&self, each: impl Fn(f64) -> f64) -> f64 {
        let completions: f64 = self.bins.iter().map(|bin| bin.count.completions).sum();
        let work: f64 = self.bins.iter().map(|bin| bin.count.exposure * each(bin.level)).sum();
        let speeds: f64 =
            self.bins.iter().map(|bin| bin.count.completions * each(bin.level).ln()).sum();
        speeds - completions * work.ln()
    }

    /// Whether `curve` fits clearly better than `speed`, and differs from it by enough to matter.
    pub(super) fn prefer(&self, curve: &Curve, speed: &Speed) -> bool {
        let ratios = || {
            (self.shown[0]..=self.shown[1]).map(f64::from).map(|m| curve.each(m) / speed.each(m))
        };
        let gain = curve.likelihood - self.likelihood(|level| speed.each(level));
        gain > WORTH_A_KNOT * curve.knots.len().max(1) as f64 * curve.dispersion
            && ratios().fold(0.0, f64::max) > MATERIAL * ratios().fold(f64::INFINITY, f64::min)
    }

    /// The curve with as many knots as the log supports; `None` if it has no completion.
    pub(super) fn curve(&self) -> Option<Curve> {
        let mut best = self.regress(Vec::new())?;
        while best.knots.len() < MAX_KNOTS {
            let Some(mut bent) = self.with_knot(&best.knots) else { break };
            for _ in 0..2 * bent.knots.len() {
                bent = self.with_knot(&bent.knots[1..]).unwrap_or(bent);
            }
            if bent.likelihood - best.likelihood <= WORTH_A_KNOT * bent.dispersion {
                break;
            }
            best = bent;
        }
        Some(best)
    }

    /// The best fit with one knot more. Each stretch between two must have completions to show it.
    fn with_knot(&self, knots: &[f64]) -> Option<Curve> {
        let between = |a: f64, b: f64| -> f64 {
            let inside =
                self.bins.iter().filter(|bin| bin.level > a.min(b) && bin.level <= a.max(b));
            inside.map(|bin| bin.count.completions).sum()
        };
        let is_apart = |&knot: &f64| {
            knots.iter().chain(&[f64::INFINITY]).all(|&other| between(knot, other) >= PER_STRETCH)
                && (knot == 1.0 || between(0.0, knot) >= SHOWN_BY)
        };
        let candidates = self.bins.iter().map(|bin| bin.level.round()).filter(is_apart);
        let fits = candidates.filter_map(|knot| self.regress([knots, &[knot]].concat()));
        fits.max_by(|a, b| a.likelihood.total_cmp(&b.likelihood))
    }

    /// Iterated weighted least squares, from the bins' own rates.
    fn regress(&self, knots: Vec<f64>) -> Option<Curve> {
        const ROUNDS: usize = 30;
        const SETTLED: f64 = 1e-6;
        let size = knots.len() + 1;
        let rows: Vec<DVector<f64>> =
            self.bins.iter().map(|bin| features(&knots, bin.level)).collect();
        let mut expected: Vec<f64> =
            self.bins.iter().map(|bin| bin.count.completions + 0.1).collect();
        let mut coefficients = DVector::zeros(size);
        for _ in 0..ROUNDS {
            let (mut information, mut target) = (DMatrix::zeros(size, size), DVector::zeros(size));
            for ((row, bin), &mean) in rows.iter().zip(&self.bins).zip(&expected) {
                let response =
                    (mean / bin.count.exposure).ln() + (bin.count.completions - mean) / mean;
                information.ger(mean, row, row, 1.0);
                target.axpy(mean * response, row, 1.0);
            }
            let factors = information.cholesky()?;
            let before = std::mem::replace(&mut coefficients, factors.solve(&target));
            for ((row, bin), mean) in rows.iter().zip(&self.bins).zip(&mut expected) {
                *mean = (bin.count.exposure * row.dot(&coefficients).exp()).max(1e-12);
            }
            if (&coefficients - before).amax() < SETTLED {
                let dispersion = self.dispersion(&expected, 2 * size - 1);
                let covariance = factors.inverse() * dispersion;
                let curve = Curve { knots, coefficients, covariance, likelihood: 0.0, dispersion };
                return Some(Curve {
                    likelihood: self.likelihood(|level| curve.each(level)),
                    ..curve
                });
            }
        }
        None
    }

    /// Pearson's statistic over its degrees of freedom, from the bins that are large enough for it.
    fn dispersion(&self, expected: &[f64], parameters: usize) -> f64 {
        let large = self.bins.iter().zip(expected).filter(|&(_, &mean)| mean >= 5.0);
        let terms: Vec<f64> =
            large.map(|(bin, mean)| (bin.count.completions - mean).powi(2) / mean).collect();
        (terms.iter().sum::<f64>() / terms.len().saturating_sub(parameters).max(5) as f64).max(1.0)
    }
}

impl Curve {
    /// The speed of each customer, where one alone has the speed 1.
    pub(super) fn each(&self, level: f64) -> f64 {
        (features(&self.knots, level).dot(&self.coefficients) - self.coefficients[0]).exp()
    }

    /// The total speed at as few levels as show its shape, up to the `last`. Each interval is that
    /// of the rate at which work of a given mean gets done there.
    pub(super) fn points(&self, last: u32) -> Vec<(u32, Measured)> {
        let total = |level: u32| f64::from(level) * self.each(level.into());
        let is_straight = |from: u32, to: u32| {
            let slope = (total(to) - total(from)) / f64::from(to - from);
            let line = |level: u32| total(from) + slope * f64::from(level - from);
            let knots =
                self.knots.iter().map(|&knot| knot as u32).filter(|knot| (from..to).contains(knot));
            knots
                .chain([from.midpoint(to)])
                .all(|level| (line(level) / total(level) - 1.0).abs() <= SMOOTH)
        };
        let next = |&from: &u32| (from + 1..=last).take_while(|&to| is_straight(from, to)).last();
        let point = |level: u32| {
            let row = features(&self.knots, level.into());
            let spread = (NORMAL_QUANTILE * row.dot(&(&self.covariance * &row)).sqrt()).exp();
            (level, Measured::new(total(level), [total(level) / spread, total(level) * spread]))
        };
        std::iter::successors(Some(1), next).map(point).collect()
    }
}
