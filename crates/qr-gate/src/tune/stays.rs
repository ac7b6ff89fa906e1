//! What a request of one class earns, given the mean stay at the level that it finds.
//!
//! Each stay is divided by the mean that the speed predicts for its level. The law of that ratio
//! is kept, and stretched to every other level. So no law of the work is assumed, and levels that
//! were never seen have a chance of being on time too.

use super::observer::Departure;
use super::speed::fade;
use super::worth::Worth;

/// The ratios run from `2^-6` to `2^6`, with this many cells to each doubling.
const PER_DOUBLING: f64 = 6.0;
const CELLS: usize = 72;
/// The stays that a class remembers, and the weight of the exponential law that it starts from.
const MEMORY: f64 = 2_000.0;
const PRIOR: f64 = 10.0;
/// A greater spread comes from a mix of two regimes, as when requests have failed fast.
const MOST_SPREAD: f64 = 10.0;
/// A request that was abandoned would have stayed about this many times as long.
const CUT_SHORT: f64 = 1.4;
/// The part of a deadline that is left for the stay. The gate does not see earlier tries.
const IN_SIGHT: f64 = 0.85;
/// The server may go on unseen with a request that was abandoned, and its client may come back.
/// So it counts as the work of this many more.
const LEFT_BEHIND: f64 = 4.0;

#[derive(Clone, Debug)]
pub(super) struct Stays {
    ratios: [f64; CELLS],
    /// The chance that the ratio lies past the start of each cell.
    beyond: [f64; CELLS + 1],
    unsettled: f64,
    abandoned: f64,
    abandoned_seconds: f64,
    /// Those who completed, though they stayed as long as the abandoned do.
    outlasted: f64,
}

/// The place of a ratio among the cells.
fn place(ratio: f64) -> f64 {
    (ratio.log2() * PER_DOUBLING + CELLS as f64 / 2.0).clamp(0.0, CELLS as f64 - 1e-9)
}

impl Stays {
    pub(super) fn new() -> Self {
        let mut stays = Self {
            ratios: [0.0; CELLS],
            beyond: [0.0; CELLS + 1],
            unsettled: 0.0,
            abandoned: 0.0,
            abandoned_seconds: 0.0,
            outlasted: 0.0,
        };
        stays.settle();
        stays
    }

    /// The mean stay of those who were abandoned.
    fn patience(&self) -> f64 {
        if self.abandoned > 0.0 { self.abandoned_seconds / self.abandoned } else { f64::INFINITY }
    }

    pub(super) fn add(&mut self, departure: &Departure, mean: f64) {
        let &Departure { seconds, is_completed, .. } = departure;
        if is_completed {
            self.outlasted += f64::from(seconds > self.patience());
        } else {
            self.abandoned += 1.0;
            self.abandoned_seconds += seconds;
        }
        let whole = if is_completed { seconds } else { seconds * CUT_SHORT };
        self.ratios[place(whole / mean) as usize] += 1.0;
        self.unsettled += 1.0;
    }

    /// Forgets as much as was added, and brings the law up to date.
    pub(super) fn settle(&mut self) {
        let kept = (-std::mem::take(&mut self.unsettled) / MEMORY).exp();
        let sums = [&mut self.abandoned, &mut self.abandoned_seconds, &mut self.outlasted];
        self.ratios.iter_mut().chain(sums).for_each(|sum| *sum = fade(*sum, kept));
        let (all, mut beyond) = (self.ratios.iter().sum::<f64>() + PRIOR, 0.0);
        for cell in (0..CELLS).rev() {
            beyond += self.ratios[cell];
            let ratio = ((cell as f64 - CELLS as f64 / 2.0) / PER_DOUBLING).exp2();
            self.beyond[cell] = (beyond + PRIOR * (-ratio).exp()) / all;
        }
    }

    /// The variance of the ratio, over the square of its mean.
    pub(super) fn spread(&self) -> f64 {
        let (mut count, mut sum, mut squares) = (PRIOR, PRIOR, 2.0 * PRIOR);
        let mut ratio = ((0.5 - CELLS as f64 / 2.0) / PER_DOUBLING).exp2();
        for weight in self.ratios {
            count += weight;
            sum += weight * ratio;
            squares += weight * ratio * ratio;
            ratio *= PER_DOUBLING.recip().exp2();
        }
        (squares * count / (sum * sum) - 1.0).min(MOST_SPREAD)
    }

    /// The chance that a stay with this mean lasts longer than `seconds`.
    fn outlasts(&self, seconds: f64, mean: f64) -> f64 {
        if seconds == f64::INFINITY {
            return 0.0;
        }
        let place = place(seconds / mean);
        let (cell, part) = (place as usize, place.fract());
        self.beyond[cell] * (1.0 - part) + self.beyond[cell + 1] * part
    }

    /// What an admission earns over a refusal, and its chance of a timely answer. Both are
    /// lowered for the work that is left behind.
    pub(super) fn value(&self, worth: &Worth, mean: f64) -> (f64, f64) {
        let gives_up = self.abandoned / (self.abandoned + self.outlasted + 1.0);
        let abandoned = gives_up * self.outlasts(self.patience(), mean);
        let past_deadline = self.outlasts(worth.deadline * IN_SIGHT, mean);
        let late = past_deadline - abandoned.min(gives_up * past_deadline);
        let value = worth.admission + worth.completion * (1.0 - abandoned)
            - worth.abandonment_cost * abandoned
            - worth.late_cost * late
            - worth.holding_cost * mean;
        let work = 1.0 + LEFT_BEHIND * abandoned;
        (value / work, (1.0 - abandoned - late) / work)
    }
}
