//! The distribution of lengths of time, in bounded memory.
//!
//! The leading bits of a float are a piecewise linear logarithm, so they number buckets whose
//! width is a fixed fraction of their place. No scale has to be known beforehand.

/// The bits of a float below its exponent.
const MANTISSA: u32 = f64::MANTISSA_DIGITS - 1;
/// Shorter lengths count as 0, which bounds the number of buckets. Rates stop at 1e30.
const SHORTEST: f64 = 1e-40;

#[derive(Clone, Debug)]
pub(crate) struct Histogram {
    /// The low bits of a length that its bucket ignores.
    shift: u32,
    zeros: u64,
    /// The bucket of `counts[0]`.
    first: u64,
    counts: Vec<u64>,
    total: u64,
    /// The least and greatest lengths above 0.
    range: [f64; 2],
}

/// The bucket in which a quantile falls.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Quantile {
    /// By linear interpolation.
    pub(crate) value: f64,
    pub(crate) edges: [f64; 2],
}

impl Histogram {
    /// A histogram with `2^precision` buckets from each length to its double.
    pub(crate) fn new(precision: u32) -> Self {
        let (shift, range) = (MANTISSA - precision, [f64::INFINITY, 0.0]);
        Self { shift, zeros: 0, first: 0, counts: Vec::new(), total: 0, range }
    }

    pub(crate) fn total(&self) -> f64 {
        self.total as f64
    }

    #[inline]
    pub(crate) fn record(&mut self, length: f64) {
        self.total += 1;
        if length < SHORTEST {
            self.zeros += 1;
        } else {
            self.range = [self.range[0].min(length), self.range[1].max(length)];
            *self.count_of(length.to_bits() >> self.shift) += 1;
        }
    }

    #[inline]
    fn count_of(&mut self, bucket: u64) -> &mut u64 {
        if bucket.wrapping_sub(self.first) >= self.counts.len() as u64 {
            self.extend_to(bucket);
        }
        &mut self.counts[(bucket - self.first) as usize]
    }

    #[cold]
    fn extend_to(&mut self, bucket: u64) {
        if self.counts.is_empty() {
            self.first = bucket;
        }
        let missing = self.first.saturating_sub(bucket) as usize;
        self.counts.splice(..0, std::iter::repeat_n(0, missing));
        self.first = self.first.min(bucket);
        self.counts.resize(self.counts.len().max((bucket - self.first) as usize + 1), 0);
    }

    /// All the lengths of some histograms of one precision, or `None` if they hold none.
    pub(crate) fn pooled<'a>(mut parts: impl Iterator<Item = &'a Self>) -> Option<Self> {
        let mut all = parts.next()?.clone();
        for part in parts {
            (part.first..)
                .zip(&part.counts)
                .for_each(|(bucket, count)| *all.count_of(bucket) += count);
            all.range = [all.range[0].min(part.range[0]), all.range[1].max(part.range[1])];
            all.zeros += part.zeros;
            all.total += part.total;
        }
        (all.total > 0).then_some(all)
    }

    /// The bucket of the least length that a fraction `probability` do not exceed.
    pub(crate) fn quantile(&self, probability: f64) -> Quantile {
        let mut left = probability.min(1.0) * self.total() - self.zeros as f64;
        if left <= 0.0 && self.zeros > 0 {
            return Quantile::default();
        }
        let [least, greatest] = self.range;
        for (bucket, &count) in (self.first..).zip(&self.counts).filter(|&(_, &count)| count > 0) {
            if left <= count as f64 {
                let edge =
                    |bucket: u64| f64::from_bits(bucket << self.shift).clamp(least, greatest);
                let (low, high) = (edge(bucket), edge(bucket + 1));
                let value = low + (high - low) * left.max(0.0) / count as f64;
                return Quantile { value, edges: [low, high] };
            }
            left -= count as f64;
        }
        Quantile { value: greatest, edges: [greatest; 2] }
    }

    /// How many lengths lie in the bucket of `length` or below it.
    pub(crate) fn count_up_to(&self, length: f64) -> f64 {
        let buckets = ((length.to_bits() >> self.shift) + 1).saturating_sub(self.first);
        (self.zeros + self.counts.iter().take(buckets as usize).sum::<u64>()) as f64
    }
}
