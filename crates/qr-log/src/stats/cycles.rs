//! Daily and weekly cycles in the arrival rate.
//!
//! Lay the counts out with a row for each day and a column for each hour, or a row for each week
//! and a column for each day. A cycle is a difference between columns that the rows repeat. So the
//! test is a two-way analysis of variance: the spread of the column means, against what is left
//! once rows and columns are taken out. That residue holds all that makes real arrivals rougher
//! than Poisson ones, so bursts and one-off surges are not taken for cycles.

use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use super::hours::Hours;
use crate::records::Records;

/// The chance of finding either kind of cycle in a log that has none.
const FALSE_ALARM: f64 = 1e-3;
/// The variance of the square root of a Poisson count. No residue is taken to be smaller.
const POISSON_VARIANCE: f64 = 0.25;
/// The busiest classes are tested by themselves, since their cycles may cancel in the total.
const CLASSES_TESTED: usize = 8;
/// A log covers its first and last day in part. They are left out if that costs no row, or leaves
/// this many.
const ENOUGH_ROWS: usize = 4;
const WEEKDAYS: [&str; 7] =
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

/// The length of a cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Period {
    /// A day, in 24 hours.
    Day,
    /// A week, in 7 days from Monday.
    Week,
}

/// A pattern that the arrival rate repeats.
#[derive(Clone, Debug, PartialEq)]
pub struct Cycle {
    period: Period,
    class: Option<usize>,
    rates: [f64; 2],
    /// The quietest and the busiest hour or day, if the log has a calendar.
    slots: Option<[usize; 2]>,
}

impl Cycle {
    /// How often it repeats.
    pub fn period(&self) -> Period {
        self.period
    }

    /// The class that has it; `None` for all arrivals together.
    pub fn class(&self) -> Option<usize> {
        self.class
    }

    /// The rate in its quietest and in its busiest hour or day, per unit of time.
    pub fn rates(&self) -> [f64; 2] {
        self.rates
    }

    /// The message, with classes called by `names`.
    pub fn describe(&self, names: &[impl AsRef<str>]) -> String {
        let name = self.class.and_then(|class| names.get(class));
        let whose = name.map_or_else(String::new, |name| format!(" of `{}`", name.as_ref()));
        let [low, high] = [0, 1].map(|k| {
            let rate = format!("{:.2e}", self.rates[k]).parse().unwrap_or(self.rates[k]);
            match (self.slots.map(|slots| slots[k]), self.period) {
                (None, _) => format!("{rate}"),
                (Some(hour), Period::Day) => format!("{rate} in the hour from {hour:02}:00"),
                (Some(day), Period::Week) => format!("{rate} on {}s", WEEKDAYS[day]),
            }
        });
        let often = if self.period == Period::Day { "daily" } else { "weekly" };
        format!("the arrival rate{whose} has a {often} cycle, between {low} and {high}")
    }
}

impl Records {
    /// The daily and the weekly cycle, if the arrivals show them beyond chance. That takes at
    /// least two days, or two weeks. Plain numbers of no stated unit are tried as seconds.
    pub fn cycles(&self) -> Vec<Cycle> {
        let Some(hours) = Hours::of(self) else { return Vec::new() };
        let groups: Vec<Option<usize>> =
            [None].into_iter().chain(self.busiest().into_iter().map(Some)).collect();
        // Each period has half of the chance: half of that for the total, and half among the classes.
        let level = |class: Option<usize>| {
            FALSE_ALARM / 4.0 / class.map_or(1.0, |_| (groups.len() - 1) as f64)
        };
        let counts: Vec<Vec<f64>> = groups.iter().map(|&class| hours.counts(class)).collect();
        let find = |period| {
            let mut tests = groups.iter().zip(&counts);
            let (&class, counts) =
                tests.find(|&(&class, counts)| p_value(counts, period) < level(class))?;
            let rates = match period {
                Period::Day => hours.by_hour(counts),
                Period::Week => hours.by_weekday(counts),
            };
            let known = rates.iter().enumerate().filter_map(|(slot, rate)| Some((slot, (*rate)?)));
            let low = known.clone().min_by(|a, b| a.1.total_cmp(&b.1))?;
            let high = known.max_by(|a, b| a.1.total_cmp(&b.1))?;
            let slots = self.calendar.as_ref().map(|_| [low.0, high.0]);
            Some(Cycle { period, class, rates: [low.1, high.1], slots })
        };
        [Period::Day, Period::Week].into_iter().filter_map(find).collect()
    }

    /// The classes to test by themselves.
    fn busiest(&self) -> Vec<usize> {
        let mut arrivals = vec![0; self.class_names.len()];
        self.rows.iter().for_each(|row| arrivals[row.class()] += 1);
        let mut classes: Vec<usize> =
            (0..arrivals.len()).filter(|&class| arrivals[class] > 0).collect();
        classes.sort_by_key(|&class| std::cmp::Reverse(arrivals[class]));
        classes.truncate(if classes.len() > 1 { CLASSES_TESTED } else { 0 });
        classes
    }
}

/// The chance of so strong a cycle in the `hourly` counts of whole days, if there is none.
fn p_value(hourly: &[f64], period: Period) -> f64 {
    let (counts, slots): (Vec<f64>, usize) = match period {
        Period::Day => (hourly.into(), 24),
        Period::Week => (hourly.chunks(24).map(|day| day.iter().sum()).collect(), 7),
    };
    let day = if period == Period::Day { 24 } else { 1 };
    let inner_rows = counts.len().saturating_sub(2 * day) / slots;
    let can_spare = inner_rows >= ENOUGH_ROWS.min(counts.len() / slots).max(1);
    let counts = if can_spare { &counts[day..counts.len() - day] } else { &counts[..] };
    let rows = counts.len() / slots;
    if rows < 2 {
        return 1.0;
    }
    // Anscombe's transform gives busy and quiet slots the same variance.
    let roots: Vec<f64> =
        counts[..rows * slots].iter().map(|count| (count + 0.375).sqrt()).collect();
    // A trend makes every row rise alike, and taking one out of a step does the same. A cycle must
    // show both ways.
    columns_differ(&roots, slots).max(columns_differ(&without_trend(&roots, slots), slots))
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

/// `values` less the straight line through the means of their rows.
fn without_trend(values: &[f64], slots: usize) -> Vec<f64> {
    let middle = (values.len() / slots - 1) as f64 / 2.0;
    let (mut moment, mut spread) = (0.0, 0.0);
    for (k, row) in values.chunks(slots).enumerate() {
        moment += (k as f64 - middle) * mean(row.iter().copied());
        spread += (k as f64 - middle).powi(2);
    }
    let slope = moment / spread / slots as f64;
    values.iter().enumerate().map(|(k, value)| value - slope * k as f64).collect()
}

/// The p-value of the F test for the columns of `values`, which has `slots` in each row.
///
/// Slow swings tie each slot to the one before. So the share ρ of that one is first taken out of
/// each, as Cochrane and Orcutt do. What correlation is left makes fewer slots independent, which
/// is Box's correction.
fn columns_differ(values: &[f64], slots: usize) -> f64 {
    // Taking out each row's mean biases ρ down by about (1 + 3ρ) / slots.
    let seen = Variance::of(values, slots).correlation;
    let rho = (seen + (1.0 + 3.0 * seen) / slots as f64).clamp(0.0, 1.0);
    let before = [values[0]].into_iter().chain(values.iter().copied());
    let whitened: Vec<f64> =
        values.iter().zip(before).map(|(value, before)| value - rho * before).collect();
    let Variance { ratio, freedoms, correlation } = Variance::of(&whitened, slots);
    let left = (correlation + 1.0 / slots as f64).powi(2);
    let shrink = ((1.0 - left) / (1.0 + left)).max(1.0 / freedoms[0]);
    FisherSnedecor::new(shrink * freedoms[0], shrink * freedoms[1]).map_or(1.0, |law| law.sf(ratio))
}

/// A two-way analysis of variance.
struct Variance {
    /// The variance between the columns over that of the residue, and the freedom of each.
    ratio: f64,
    freedoms: [f64; 2],
    /// That of neighbours in a row of the residue.
    correlation: f64,
}

impl Variance {
    fn of(values: &[f64], slots: usize) -> Self {
        let rows = values.len() / slots;
        let overall = mean(values.iter().copied());
        let effects: Vec<f64> = (0..slots)
            .map(|slot| mean(values[slot..].iter().step_by(slots).copied()) - overall)
            .collect();
        let (mut squares, mut products) = (0.0, 0.0);
        for row in values.chunks(slots) {
            let level = mean(row.iter().copied());
            let residues: Vec<f64> =
                row.iter().zip(&effects).map(|(value, effect)| value - level - effect).collect();
            squares += residues.iter().map(|residue| residue * residue).sum::<f64>();
            products += residues.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>();
        }
        let freedoms = [slots - 1, (slots - 1) * (rows - 1)].map(|freedom| freedom as f64);
        let between =
            rows as f64 * effects.iter().map(|effect| effect * effect).sum::<f64>() / freedoms[0];
        let within = (squares / freedoms[1]).max(POISSON_VARIANCE);
        Self { ratio: between / within, freedoms, correlation: products / (within * freedoms[1]) }
    }
}
