//! Ratios of sums, with intervals from the spread between samples.

use crate::statistics::student_quantile;
use crate::tally::Tally;
use crate::tally::histogram::Histogram;

/// The chance that an interval misses.
const TAIL: f64 = 0.05;
/// An event unseen in `n` chances has a probability below this over `n`, at that level.
const RULE_OF_THREE: f64 = 3.0;

/// An estimate, and half the width of its 95% interval.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Interval {
    pub(crate) mean: f64,
    pub(crate) half_width: f64,
}

impl Interval {
    /// An event that was never seen has no spread, yet is not proved impossible.
    pub(crate) fn or_unseen(self, chances: f64) -> Self {
        let is_unseen = self.mean == 0.0 || self.mean == 1.0;
        let half_width = if is_unseen { RULE_OF_THREE / chances } else { self.half_width };
        Self { half_width: half_width.min(1.0), ..self }
    }
}

/// The tallies of one period, or of the whole, from each sample.
pub(crate) struct Samples<'a> {
    pub(crate) tallies: Vec<&'a Tally>,
    /// Student's quantile for that many.
    student: f64,
}

impl<'a> Samples<'a> {
    pub(crate) fn new(tallies: impl Iterator<Item = &'a Tally>) -> Self {
        let tallies: Vec<_> = tallies.collect();
        Self { student: student_quantile(TAIL, tallies.len().saturating_sub(1)), tallies }
    }

    pub(crate) fn sum(&self, field: impl Fn(&Tally) -> f64) -> f64 {
        self.tallies.iter().map(|tally| field(tally)).sum()
    }

    /// `Σ y / Σ x`, where `sums` gives each sample's `[y, x]`; `None` if `x` is always 0.
    ///
    /// A mean of the samples' own ratios would be biased where they have few customers, as at night.
    pub(crate) fn ratio(&self, sums: impl Fn(&Tally) -> [f64; 2]) -> Option<Interval> {
        self.ratio_of(self.tallies.iter().map(|tally| sums(tally)))
    }

    /// As [`ratio`](Self::ratio), given a pair for each sample.
    pub(crate) fn ratio_of(&self, pairs: impl Iterator<Item = [f64; 2]>) -> Option<Interval> {
        let pairs: Vec<[f64; 2]> = pairs.collect();
        let [above, below] = [0, 1].map(|side| pairs.iter().map(|pair| pair[side]).sum::<f64>());
        let mean = (below > 0.0).then(|| above / below + 0.0)?;
        let squares: f64 = pairs.iter().map(|[y, x]| ((y - mean * x) / below).powi(2)).sum();
        let count = pairs.iter().filter(|pair| pair[1] > 0.0).count();
        if count < 2 {
            return Some(Interval { mean, half_width: f64::INFINITY });
        }
        let student = if count == self.tallies.len() {
            self.student
        } else {
            student_quantile(TAIL, count - 1)
        };
        Some(Interval {
            mean,
            half_width: student * (squares * count as f64 / (count - 1) as f64).sqrt(),
        })
    }

    /// An amount per unit time.
    pub(crate) fn rate(&self, amount: impl Fn(&Tally) -> f64) -> Interval {
        self.ratio(|tally| [amount(tally), tally.time]).unwrap_or_default()
    }

    /// A ratio of counts.
    pub(crate) fn fraction(&self, counts: impl Fn(&Tally) -> [f64; 2]) -> Option<Interval> {
        Some(self.ratio(&counts)?.or_unseen(self.sum(|tally| counts(tally)[1])))
    }

    /// A quantile of the `pooled` lengths, by Woodruff's method: the interval for the fraction
    /// below it is read back through their distribution, and out to the edges of the buckets.
    pub(crate) fn quantile(
        &self,
        pooled: &Histogram,
        part: impl Fn(&Tally) -> Option<&Histogram>,
        probability: f64,
    ) -> Interval {
        let mean = pooled.quantile(probability).value;
        let below = |part: &Histogram| [part.count_up_to(mean), part.total()];
        let between = self.ratio(|tally| part(tally).map_or([0.0; 2], below)).unwrap_or_default();
        // Far in the tail the samples may agree by chance. Independent customers would not.
        let within = 2.0 * (probability * (1.0 - probability) / pooled.total()).sqrt();
        let spread = between.half_width.max(within);
        if probability + spread > 1.0 {
            return Interval { mean, half_width: f64::INFINITY };
        }
        let low = pooled.quantile(probability - spread).edges[0];
        let high = pooled.quantile(probability + spread).edges[1];
        Interval { mean, half_width: (mean - low).max(high - mean) }
    }
}
