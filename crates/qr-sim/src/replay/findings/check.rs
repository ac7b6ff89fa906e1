//! A check of the speed that owes nothing to its fit.
//!
//! The work that a try brings cannot depend on how many it finds in service. If it seems to, then its
//! class does not share the one speed: it may wait for a disk or a lock, and not for the processor.

use super::sweep::Work;

/// The levels are taken by doublings, of which there are at most so many.
const DOUBLINGS: usize = 16;
/// Each side of a comparison needs this many completions, and the means must differ by this many
/// standard errors.
const FEWEST: f64 = 60.0;
const SIGNIFICANT: f64 = 4.0;

#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    completions: f64,
    /// The work of those, and its squares.
    work: f64,
    squares: f64,
    /// The work that was done on tries that were cut short.
    partial: f64,
}

impl Sums {
    fn of(parts: &[Self]) -> Self {
        let sum = |field: fn(&Self) -> f64| parts.iter().map(field).sum();
        Self {
            completions: sum(|own| own.completions),
            work: sum(|own| own.work),
            squares: sum(|own| own.squares),
            partial: sum(|own| own.partial),
        }
    }

    /// The mean work is no less than this, since it is the long tries that are cut short.
    fn least(self) -> f64 {
        self.work / self.completions
    }

    /// It is about this if the work has no memory, and less if the work is more regular.
    fn most(self) -> f64 {
        (self.work + self.partial) / self.completions
    }

    /// A bound on the relative variance of the mean.
    fn variance(self) -> f64 {
        self.squares / (self.work * self.work)
    }
}

/// The work of one class, by the number that its tries found in service.
#[derive(Clone, Debug, Default)]
pub(super) struct ByStart([Sums; DOUBLINGS]);

impl ByStart {
    pub(super) fn add(&mut self, found: usize, work: Work) {
        let sums = &mut self.0[((found + 1).ilog2() as usize).min(DOUBLINGS - 1)];
        match work {
            Work::Exactly(done) => {
                sums.completions += 1.0;
                sums.work += done;
                sums.squares += done * done;
            }
            Work::AtLeast(done) => sums.partial += done,
        }
    }

    /// The mean work at high levels over that at low ones, if they clearly differ by more than a `factor`.
    pub(super) fn trend(&self, factor: f64) -> Option<f64> {
        let split = |at: usize| {
            let [low, high] = [&self.0[..at], &self.0[at..]].map(Sums::of);
            // Of the ratios that the tries cut short allow, the nearest to 1.
            let ratio = 1f64.min(high.most() / low.least()).max(high.least() / low.most());
            let least = factor.ln().max(SIGNIFICANT * (low.variance() + high.variance()).sqrt());
            (low.completions.min(high.completions) >= FEWEST && ratio.ln().abs() > least)
                .then_some(ratio)
        };
        (1..DOUBLINGS).filter_map(split).max_by(|a, b| a.ln().abs().total_cmp(&b.ln().abs()))
    }
}

/// The class that departs most from the speed, and its trend, if the classes clearly do not share one.
/// A fit splits the difference between them, so it is their trends' spread that counts.
pub(super) fn discord(classes: &[ByStart]) -> Option<(usize, f64)> {
    const NOTABLE: f64 = 1.25;
    const GROSS: f64 = 2.0;
    let trends =
        classes.iter().enumerate().filter_map(|(class, own)| Some((class, own.trend(NOTABLE)?)));
    let trends: Vec<(usize, f64)> = trends.collect();
    let ratios = || trends.iter().map(|trend| trend.1);
    let is_gross = ratios().fold(1.0, f64::max) > GROSS * ratios().fold(1.0, f64::min);
    trends
        .iter()
        .copied()
        .max_by(|a, b| a.1.ln().abs().total_cmp(&b.1.ln().abs()))
        .filter(|_| is_gross)
}
