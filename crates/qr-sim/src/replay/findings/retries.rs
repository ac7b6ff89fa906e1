//! How clients retry, from the failures of those whom the log knows.

use qr_core::{Law, Retry};
use qr_log::infer::Failure;

use crate::replay::laws;

/// A class with fewer failures, or fewer retries, than this borrows from all the classes together.
const FEWEST: usize = 30;
/// The tries end where this many retries were to be expected, and less than this share of them came.
const TELLING: f64 = 5.0;
const STRAY: f64 = 0.05;
/// Clients this persistent are taken to stop at the most tries seen, and not to go on for ever.
const PERSISTENT: f64 = 0.9;
/// A backoff counts if the delays grow by at least this factor, and by this many standard errors.
const LEAST_BACKOFF: f64 = 1.15;
const SIGNIFICANT: f64 = 3.0;
/// Delays whose quartiles are within this share of each other are those of a timer.
const JITTER: f64 = 0.1;

/// The retries of each of so many `classes`.
pub(super) fn of_classes(failures: &[Failure], classes: usize) -> Vec<Option<Retry>> {
    let Some(usual) = fit(failures) else { return vec![None; classes] };
    let of_class = |class: usize| {
        let own: Vec<Failure> = failures.iter().filter(|own| own.class == class).copied().collect();
        if own.iter().filter(|own| own.delay.is_some()).count() >= FEWEST {
            return fit(&own);
        }
        let mut retry = usual.clone();
        if own.len() >= FEWEST {
            retry.probability = probability(&own, usual.tries);
        }
        Some(retry).filter(Retry::ever_happens)
    };
    (0..classes).map(of_class).collect()
}

fn fit(failures: &[Failure]) -> Option<Retry> {
    let deepest = failures.iter().filter(|own| own.delay.is_some()).map(|own| own.retries).max()?;
    let mut tries = limit(failures, deepest);
    let probability = probability(failures, tries);
    if probability > PERSISTENT {
        tries = tries.or(Some(deepest + 2));
    }
    let counted = failures.iter().filter(|own| is_within(own, tries));
    let delays: Vec<(u32, f64)> =
        counted.filter_map(|own| Some((own.retries, own.delay?))).collect();
    let backoff = backoff(&delays);
    let mut firsts: Vec<f64> =
        delays.iter().map(|&(retries, delay)| delay / backoff.powf(retries.into())).collect();
    firsts.sort_by(f64::total_cmp);
    let [low, median, high] = [1, 2, 3].map(|quarter| firsts[quarter * (firsts.len() - 1) / 4]);
    let is_timer = high - low <= JITTER * median;
    let mut retry =
        Retry::new(if is_timer { Law::Constant { mean: median } } else { laws::service(&firsts) });
    retry.tries = tries;
    retry.probability = probability;
    retry.backoff = backoff;
    Some(retry)
}

/// Whether a failure leaves a try to make.
fn is_within(failure: &Failure, tries: Option<u32>) -> bool {
    tries.is_none_or(|tries| failure.retries + 1 < tries)
}

fn probability(failures: &[Failure], tries: Option<u32>) -> f64 {
    let counted = || failures.iter().filter(|own| is_within(own, tries));
    counted().filter(|own| own.delay.is_some()).count() as f64 / counted().count().max(1) as f64
}

/// The number of tries after which the retries stop dead, if they do.
fn limit(failures: &[Failure], deepest: u32) -> Option<u32> {
    let mut counts = vec![(0.0, 0.0); deepest as usize + 2];
    for failure in failures {
        if let Some((failed, retried)) = counts.get_mut(failure.retries as usize) {
            *failed += 1.0;
            *retried += f64::from(failure.delay.is_some());
        }
    }
    let (mut failed_before, mut retried_before) = counts[0];
    for (tries, &(failed, retried)) in (2..).zip(&counts[1..]) {
        let expected = failed * retried_before / failed_before;
        if expected >= TELLING && retried <= STRAY * expected {
            return Some(tries);
        }
        failed_before += failed;
        retried_before += retried;
    }
    None
}

/// The slope of the delays' logarithms in the number of retries before them, as a factor.
fn backoff(delays: &[(u32, f64)]) -> f64 {
    let positive = delays.iter().filter(|own| own.1 > 0.0);
    let (steps, logarithms): (Vec<f64>, Vec<f64>) =
        positive.map(|own| (f64::from(own.0), own.1.ln())).unzip();
    let ([step, spread], [logarithm, scatter]) =
        (laws::moments(&steps), laws::moments(&logarithms));
    let products = steps.iter().zip(&logarithms).map(|(x, y)| (x - step) * (y - logarithm));
    let degrees = steps.len() as f64 - 1.0;
    let slope = products.sum::<f64>() / degrees / (spread * spread);
    let unexplained = (scatter * scatter - (slope * spread).powi(2)).max(0.0);
    let is_clear = slope > SIGNIFICANT * (unexplained / degrees).sqrt() / spread;
    // People choose round factors, and the log's jitter should not hide that.
    let factor = (10.0 * slope.exp()).round() / 10.0;
    if is_clear && factor >= LEAST_BACKOFF { factor.min(1e3) } else { 1.0 }
}
