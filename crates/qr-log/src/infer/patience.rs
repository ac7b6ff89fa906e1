//! How long customers will wait.
//!
//! Whoever abandons shows its patience. Whoever is served shows only that its patience was longer
//! than its wait, so the law is Kaplan and Meier's. Where few are left waiting the log says little, and
//! the law goes on at the rate of abandonment of the longest waits.

use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::spread;
use super::timeouts::Timeouts;
use crate::records::Records;
use crate::row::Outcome;

/// With fewer abandonments than this, only their rate is estimated.
const FEWEST: usize = 25;
/// The curve ends where fewer than this still wait. Beyond, one customer would carry much of the law.
const FEWEST_WAITING: usize = 10;
/// Waits that differ by this share are the same but for floating point.
const TIE: f64 = 1e-6;
/// The curve is made from at most this many waits of a class, and kept in so many steps.
const SAMPLE: usize = 200_000;
const STEPS: usize = 400;
/// A replay looks up the curve twice for each customer. A guide of this many cells spares the search.
const CELLS: usize = 2_048;
/// The rate of abandonment is compared between this many stretches of the wait.
const STRETCHES: usize = 5;
/// The chance that a patience without memory is taken to have some.
const FALSE_ALARM: f64 = 1e-3;
/// A class of which nobody abandoned never does, if the others' rate would give more than this many.
const RULE_OF_THREE: f64 = 3.0;

/// The law of one class's patience.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Patience {
    /// How many abandoned.
    pub abandonments: usize,
    /// The sum of all the waits.
    pub exposure: f64,
    /// The mean of the exponential law that fits best; infinite if nobody abandons.
    pub exponential_mean: f64,
    /// Whether that law fits.
    pub is_exponential: bool,
    /// The times at which the survival function falls, and its values from then on.
    times: Vec<f64>,
    survival: Vec<f64>,
    by_time: Guide,
    by_fall: Guide,
    /// The mean patience left after the last of them.
    tail_mean: f64,
}

/// For rising values from 0 up, how many lie in the cells before each cell of an even grid.
#[derive(Clone, Debug, Default, PartialEq)]
struct Guide {
    before: Vec<u16>,
    cells_per_unit: f64,
}

impl Guide {
    fn new(values: &[f64]) -> Self {
        let last = values.last().copied().unwrap_or(0.0);
        let cells_per_unit = if last > 0.0 { CELLS as f64 / last } else { 0.0 };
        let before =
            |cell: usize| values.partition_point(|value| value * cells_per_unit < cell as f64);
        Self { before: (0..=CELLS).map(|cell| before(cell) as u16).collect(), cells_per_unit }
    }

    /// A number of the values that are surely below `value`.
    #[inline]
    fn below(&self, value: f64) -> usize {
        let cell = ((value * self.cells_per_unit) as u32 as usize).min(CELLS);
        self.before.get(cell).map_or(0, |&count| count.into())
    }
}

impl Patience {
    /// The patience of each class. A try that timed out only shows that it outlasted its wait.
    pub fn of_classes(records: &Records, timeouts: &Timeouts) -> Vec<Self> {
        let mut waits = vec![Vec::new(); records.class_names().len()];
        for (k, row) in records.rows().iter().enumerate().filter(|_| records.has_waits()) {
            let abandons = row.outcome() == Outcome::Abandoned && !timeouts.ended(records, k);
            let wait = records.wait(k).or(abandons.then(|| row.end() - row.arrival()));
            let tells = |&wait: &f64| wait > 0.0 || abandons;
            waits[row.class()].extend(wait.filter(tells).map(|wait| (wait, abandons)));
        }
        let mut classes: Vec<Self> = waits.into_iter().map(Self::new).collect();
        let abandonments: usize = classes.iter().map(|class| class.abandonments).sum();
        let usual = classes.iter().map(|class| class.exposure).sum::<f64>() / abandonments as f64;
        let is_untested =
            |class: &&mut Self| class.abandonments == 0 && class.exposure < RULE_OF_THREE * usual;
        for class in classes.iter_mut().filter(is_untested) {
            (class.exponential_mean, class.tail_mean) = (usual, usual);
        }
        classes
    }

    /// From waits, each with whether it ended in abandonment.
    fn new(waits: Vec<(f64, bool)>) -> Self {
        let abandonments = waits.iter().filter(|wait| wait.1).count();
        let exposure: f64 = waits.iter().map(|wait| wait.0).sum();
        let mean = if abandonments == 0 { f64::INFINITY } else { exposure / abandonments as f64 };
        let exponential = Self {
            abandonments,
            exposure,
            exponential_mean: mean,
            is_exponential: true,
            tail_mean: mean,
            ..Self::default()
        };
        let mut sample: Vec<_> = spread(waits.len(), SAMPLE).map(|k| waits[k]).collect();
        // In a tie, one who was served was still there to abandon.
        sample.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
        let events: Vec<f64> = sample.iter().filter(|wait| wait.1).map(|wait| wait.0).collect();
        if events.len() < FEWEST {
            return exponential;
        }
        let (times, survival) = kaplan_meier(&sample, events.len().div_ceil(STEPS));
        let stretches = stretches(&sample, &events);
        let [count, time] = stretches[stretches.len() - 1];
        let is_exponential = has_one_rate(&stretches);
        let tail_mean = if is_exponential { mean } else { time / count };
        let falls: Vec<f64> = survival.iter().map(|survival| 1.0 - survival).collect();
        let (by_time, by_fall) = (Guide::new(&times), Guide::new(&falls));
        Self { times, survival, by_time, by_fall, tail_mean, is_exponential, ..exponential }
    }

    /// The chance of a patience longer than `wait`, up to the last step; and the step after `wait`.
    #[inline]
    fn at(&self, wait: f64) -> (f64, usize) {
        // One who did not wait tells nothing, not even that it would have waited at all.
        let mut passed = self.by_time.below(wait);
        while wait > 0.0 && passed < self.times.len() && self.times[passed] <= wait {
            passed += 1;
        }
        (passed.checked_sub(1).map_or(1.0, |step| self.survival[step]), passed)
    }

    /// The patience at `probability`, in `[0, 1)`, among those that are longer than `wait`.
    #[inline]
    pub fn beyond(&self, wait: f64, probability: f64) -> f64 {
        if self.tail_mean == f64::INFINITY {
            return f64::INFINITY;
        }
        let (reached, next) = self.at(wait);
        let left = reached * (1.0 - probability);
        let mut step = next.max(self.by_fall.below(1.0 - left));
        while step < self.survival.len() && self.survival[step] >= left {
            step += 1;
        }
        match (self.times.get(step), self.times.last().zip(self.survival.last())) {
            (Some(&time), _) if left > 0.0 => time,
            (_, Some((&last, &survival))) if left > 0.0 => {
                last.max(wait) + self.tail_mean * (survival / left).ln()
            }
            _ => wait - self.tail_mean * (1.0 - probability).ln(),
        }
    }
}

/// The survival function of sorted `waits`, at each `stride`th abandonment and at the last.
fn kaplan_meier(waits: &[(f64, bool)], stride: usize) -> (Vec<f64>, Vec<f64>) {
    let horizon = waits[waits.len().saturating_sub(FEWEST_WAITING)].0 * (1.0 + TIE);
    let last = waits.iter().rposition(|wait| wait.1 && wait.0 <= horizon);
    let (mut times, mut values, mut survival) = (Vec::new(), Vec::new(), 1.0);
    let events = waits.iter().enumerate().filter(|(_, wait)| wait.1 && wait.0 <= horizon);
    for (count, (gone, &(time, _))) in events.enumerate() {
        survival *= 1.0 - 1.0 / (waits.len() - gone) as f64;
        if (count + 1) % stride == 0 || Some(gone) == last {
            times.push(time);
            values.push(survival);
        }
    }
    (times, values)
}

/// The abandonments, and the time waited, in stretches of the wait with about equal numbers of `events`.
fn stretches(waits: &[(f64, bool)], events: &[f64]) -> Vec<[f64; 2]> {
    let last = events[events.len() - 1];
    let inner = (1..STRETCHES).map(|k| events[k * events.len() / STRETCHES]);
    let mut edges: Vec<f64> = inner.filter(|&edge| edge > 0.0 && edge < last).collect();
    edges.dedup();
    if edges.is_empty() && last > 0.0 {
        // All abandon at one time, which the first half of it shows.
        edges.push(0.5 * last);
    }
    let up_to = |edge: f64| {
        let count = events.partition_point(|&event| event <= edge) as f64;
        [count, waits.iter().map(|wait| wait.0.min(edge)).sum()]
    };
    let later = edges.into_iter().chain([f64::INFINITY]).map(up_to);
    let totals: Vec<[f64; 2]> = [[0.0; 2]].into_iter().chain(later).collect();
    totals.windows(2).map(|pair| [pair[1][0] - pair[0][0], pair[1][1] - pair[0][1]]).collect()
}

/// Whether a likelihood-ratio test allows the same rate of abandonment in all the `stretches`.
fn has_one_rate(stretches: &[[f64; 2]]) -> bool {
    let [count, time] = [0, 1].map(|side| stretches.iter().map(|sums| sums[side]).sum::<f64>());
    let seen = stretches.iter().filter(|sums| sums[0] > 0.0);
    let ratio: f64 =
        seen.map(|[events, waited]| events * (events * time / (count * waited)).ln()).sum();
    ChiSquared::new(stretches.len() as f64 - 1.0)
        .is_ok_and(|law| ratio.is_finite() && law.sf(2.0 * ratio.max(0.0)) >= FALSE_ALARM)
}
