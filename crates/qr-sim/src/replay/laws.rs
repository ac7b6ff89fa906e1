//! The simplest law that fits some lengths of time.

use qr_core::Law;
use qr_log::infer::Patience;
use statrs::distribution::{ContinuousCDF, Exp, Gamma, LogNormal};

use super::callers::thinned;

/// A law is judged on at most this many lengths.
const SAMPLE: usize = 20_000;
/// Kolmogorov's distance exceeds this over the root of the sample's size once in a hundred times.
const KOLMOGOROV: f64 = 1.63;
/// A law this near to the lengths' own does as well in a queue, however many they are.
const NEAR: f64 = 0.015;
/// Lengths that vary less than this, for their size, are constant.
const LEAST_CV: f64 = 1e-3;
/// Lengths that are all 0 get this mean, as a law needs a positive one.
const LEAST_MEAN: f64 = 1e-20;
/// The steps of an empirical law. Few customers abandon, so patience needs finer ones.
const SERVICE_STEPS: usize = 40;
const PATIENCE_STEPS: usize = 50;
/// The mean of a step of a patience is taken at this many points.
const POINTS_PER_STEP: usize = 200;

/// The mean of some lengths, and their standard deviation.
pub(super) fn moments(lengths: &[f64]) -> [f64; 2] {
    let mean = lengths.iter().sum::<f64>() / lengths.len() as f64;
    let squares: f64 = lengths.iter().map(|length| (length - mean).powi(2)).sum();
    [mean, (squares / (lengths.len() - 1).max(1) as f64).sqrt()]
}

/// The exponential law if it fits, else the nearer of the lognormal and the gamma if that does, and
/// else the lengths' own quantiles. Each has their mean.
pub(super) fn service(lengths: &[f64]) -> Law {
    let [mean, deviation] = moments(lengths);
    let cv = deviation / mean;
    if mean == 0.0 || (cv < LEAST_CV && lengths.len() > 1) {
        return Law::Constant { mean: mean.max(LEAST_MEAN) };
    }
    let mut sorted = thinned(lengths, SAMPLE);
    sorted.sort_by(f64::total_cmp);
    let allowed = NEAR.max(KOLMOGOROV / (sorted.len() as f64).sqrt());
    if distance(&sorted, Exp::new(mean.recip()).ok()) <= allowed {
        return Law::Exponential { mean };
    }
    // The spread of the logarithms is steadier than that of a lognormal itself.
    let logarithms: Vec<f64> = sorted.iter().filter(|&&x| x > 0.0).map(|x| x.ln()).collect();
    let sigma = if logarithms.is_empty() { 0.0 } else { moments(&logarithms)[1] };
    let lognormal = distance(&sorted, LogNormal::new(mean.ln() - 0.5 * sigma * sigma, sigma).ok());
    let gamma = distance(&sorted, Gamma::new(cv.powi(-2), (mean * cv * cv).recip()).ok());
    if lognormal.min(gamma) > allowed {
        empirical(&sorted, mean)
    } else if lognormal < gamma {
        Law::Lognormal { mean, cv: (sigma * sigma).exp_m1().sqrt() }
    } else {
        Law::Gamma { mean, cv }
    }
}

/// The greatest gap between a `law` and the distribution of `sorted` lengths. Equal lengths are
/// taken to have been rounded, and count at the middle of their ranks.
fn distance(sorted: &[f64], law: Option<impl ContinuousCDF<f64, f64>>) -> f64 {
    let Some(law) = law else { return f64::INFINITY };
    let (mut below, total) = (0.0, sorted.len() as f64);
    let gap = |equal: &[f64]| {
        let count = equal.len() as f64;
        below += count;
        (law.cdf(equal[0]) - (below - 0.5 * count) / total).abs()
    };
    sorted.chunk_by(|a, b| a == b).map(gap).fold(0.0, f64::max)
}

fn empirical(sorted: &[f64], mean: f64) -> Law {
    let at = |step: usize| sorted[step * (sorted.len() - 1) / SERVICE_STEPS];
    let mut quantiles: Vec<f64> = (0..=SERVICE_STEPS).map(at).collect();
    // The longest length would be spread over the whole last step, so the mean sets where that ends.
    let excess = Law::Empirical { quantiles: quantiles.clone() }.mean() - mean;
    let last = quantiles[SERVICE_STEPS] - 2.0 * SERVICE_STEPS as f64 * excess;
    quantiles[SERVICE_STEPS] = last.max(quantiles[SERVICE_STEPS - 1]);
    let scale = mean / Law::Empirical { quantiles: quantiles.clone() }.mean();
    Law::Empirical { quantiles: quantiles.iter().map(|quantile| quantile * scale).collect() }
}

/// The exponential law if it fits, and else the quantiles of Kaplan and Meier's.
pub(super) fn patience(patience: &Patience) -> Option<Law> {
    let mean = Some(patience.exponential_mean).filter(|mean| mean.is_finite())?;
    if patience.is_exponential {
        return Some(Law::Exponential { mean: mean.max(LEAST_MEAN) });
    }
    let at = |step: f64| patience.beyond(0.0, step / PATIENCE_STEPS as f64);
    let mut quantiles: Vec<f64> = (0..PATIENCE_STEPS).map(|step| at(step as f64)).collect();
    let (before, last_step) = (quantiles[PATIENCE_STEPS - 1], (PATIENCE_STEPS - 1) as f64);
    let points =
        (0..POINTS_PER_STEP).map(|k| at(last_step + (k as f64 + 0.5) / POINTS_PER_STEP as f64));
    let last = (2.0 * points.sum::<f64>() / POINTS_PER_STEP as f64 - before).max(before);
    quantiles.push(last);
    let is_constant = last - quantiles[0] <= LEAST_CV * last;
    Some(if is_constant {
        Law::Constant { mean: last.max(LEAST_MEAN) }
    } else {
        Law::Empirical { quantiles }
    })
}
