//! The estimates for one class.

use qr_control::{ClassDelays, ClassMetrics};
use qr_core::Fraction;

use super::ClassTries;
use super::ratio::{Interval, Samples};
use crate::tally::histogram::Histogram;
use crate::tally::{ClassTally, Questions, Tally};

/// What is known of a fraction of nobody.
pub(super) const UNKNOWN: Interval = Interval { mean: 0.0, half_width: 1.0 };
/// The positions of the two histograms of a [`ClassTally`].
pub(super) const WAITS: usize = 0;
pub(super) const STAYS: usize = 1;
/// A curve has a point at each hundredth of probability, and then these.
const TAIL_POINTS: [f64; 3] = [0.995, 0.998, 0.999];

/// One thing made of the means, and its like made of the half-widths.
pub(super) fn both<T>(build: impl Fn(fn(Interval) -> f64) -> T) -> (T, T) {
    (build(|interval| interval.mean), build(|interval| interval.half_width))
}

/// One class in some samples.
pub(crate) struct ClassSamples<'a> {
    pub(crate) samples: &'a Samples<'a>,
    pub(crate) class: usize,
}

impl ClassSamples<'_> {
    fn ratio(&self, sums: impl Fn(&ClassTally) -> [f64; 2]) -> Option<Interval> {
        self.samples.ratio(|tally| sums(&tally.classes[self.class]))
    }

    fn rate(&self, amount: impl Fn(&ClassTally) -> f64) -> Interval {
        self.samples.rate(|tally| amount(&tally.classes[self.class]))
    }

    fn share(&self, count: impl Fn(&ClassTally) -> f64) -> Option<Interval> {
        self.samples.fraction(|tally| {
            let sums = &tally.classes[self.class];
            [count(sums).min(sums.offered), sums.offered]
        })
    }

    /// A fraction of the class's arrivals that a limit can be on; `None` if it had none. Those who
    /// time out count against a limit on abandonment.
    pub(crate) fn fraction(&self, fraction: Fraction) -> Option<Interval> {
        self.share(|sums| match fraction {
            Fraction::Abandonment => sums.abandoned + sums.timed_out,
            Fraction::ServiceLevel => sums.prompt,
            Fraction::OnTime => sums.completed - sums.late,
            _ => sums.rejected,
        })
    }

    pub(super) fn tries(&self) -> (ClassTries, ClassTries) {
        let timed_out = self.share(|sums| sums.timed_out).unwrap_or(UNKNOWN);
        let tries = self.ratio(|sums| [sums.offered + sums.retried, sums.offered]);
        both(|part| ClassTries { timed_out: part(timed_out), tries: tries.map(part) })
    }

    pub(super) fn metrics(&self, questions: &Questions<'_>) -> (ClassMetrics, ClassMetrics) {
        let blocking = self.fraction(Fraction::Blocking).unwrap_or(UNKNOWN);
        let abandonment = self.share(|sums| sums.abandoned).unwrap_or(UNKNOWN);
        let (throughput, number) =
            (self.rate(|sums| sums.completed), self.rate(|sums| sums.presence));
        let sojourn = self.ratio(|sums| [sums.stays, sums.admitted()]);
        let gain = self.rate(|sums| questions.class_reward(self.class, sums));
        both(|part| {
            let mut metrics = ClassMetrics::default();
            (metrics.blocking, metrics.abandonment) = (part(blocking), part(abandonment));
            (metrics.throughput, metrics.mean_number) = (part(throughput), part(number));
            (metrics.mean_sojourn, metrics.gain) = (sojourn.map(part), part(gain));
            metrics
        })
    }

    pub(super) fn delays(&self, questions: &Questions<'_>) -> (ClassDelays, ClassDelays) {
        let (promise, has_waits) = (questions.promise(self.class), questions.has_waits);
        let service_level = promise.target_wait.and_then(|_| self.fraction(Fraction::ServiceLevel));
        let on_time = promise.deadline.and_then(|_| self.fraction(Fraction::OnTime));
        let delayed = self.samples.fraction(|tally| tally.classes[self.class].delayed.terms());
        let delayed = delayed.filter(|_| has_waits);
        let wait =
            mean_wait(self.samples, |tally| std::slice::from_ref(&tally.classes[self.class]));
        let stays = self.quantiles(STAYS, questions.quantiles);
        let waits = self.quantiles(WAITS, if has_waits { questions.quantiles } else { &[] });
        both(|part| {
            let mut delays = ClassDelays::default();
            (delays.service_level, delays.on_time) = (service_level.map(part), on_time.map(part));
            delays.wait_probability = delayed.map(part);
            delays.mean_wait = wait.filter(|_| has_waits).map(part);
            delays.sojourn_quantiles = stays.iter().copied().map(part).collect();
            delays.wait_quantiles = waits.iter().copied().map(part).collect();
            delays
        })
    }

    fn histogram<'t>(&self, tally: &'t Tally, which: usize) -> Option<&'t Histogram> {
        Some(&tally.classes[self.class].histograms.as_deref()?[which])
    }

    fn pooled(&self, which: usize) -> Option<Histogram> {
        Histogram::pooled(
            self.samples.tallies.iter().filter_map(|tally| self.histogram(tally, which)),
        )
    }

    fn quantiles(&self, which: usize, probabilities: &[f64]) -> Vec<Interval> {
        let Some(pooled) = self.pooled(which) else { return Vec::new() };
        let quantile = |&probability: &f64| {
            self.samples.quantile(&pooled, |tally| self.histogram(tally, which), probability)
        };
        probabilities.iter().map(quantile).collect()
    }

    /// Points of a distribution function, from time 0 on.
    pub(super) fn curve(&self, which: usize) -> Vec<[f64; 2]> {
        let Some(pooled) = self.pooled(which) else { return Vec::new() };
        let at_once = pooled.count_up_to(0.0) / pooled.total();
        let probabilities = (0..100).map(|k| f64::from(k) / 100.0).chain(TAIL_POINTS);
        let later = probabilities.filter(|&probability| probability > at_once || at_once == 0.0);
        let point = |probability| [pooled.quantile(probability).value, probability];
        std::iter::once([0.0, at_once]).chain(later.map(point)).collect()
    }
}

/// The mean wait of the admitted of some `classes`. If none waited, a wait as long as a stay is
/// allowed for by the rule of three.
pub(super) fn mean_wait(
    samples: &Samples<'_>,
    classes: impl Fn(&Tally) -> &[ClassTally],
) -> Option<Interval> {
    let total =
        |tally: &Tally, field: fn(&ClassTally) -> f64| classes(tally).iter().map(field).sum();
    let wait = samples
        .ratio(|tally| [total(tally, |sums| sums.waits), total(tally, ClassTally::admitted)])?;
    if wait.mean > 0.0 {
        return Some(wait);
    }
    let admitted = samples.sum(|tally| total(tally, ClassTally::admitted));
    let stay = samples.sum(|tally| total(tally, |sums| sums.stays)) / admitted;
    Some(Interval { half_width: wait.or_unseen(admitted).half_width * stay, ..wait })
}
