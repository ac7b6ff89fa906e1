//! A check of the speed that owes nothing to its fit.
//!
//! The work that a try brings cannot depend on how many it finds in service. If it seems to, then its
//! class does not share the one speed: it may wait for a disk or a lock, and not for the processor.

use super::sweep::Work;

/// The levels are taken by doublings, of which there are at most so many.
const DOUBLINGS: usize = 16;
/// A doubling counts if it has no more than this many tries cut short for each completion.
const CUT_SHORT: f64 = 0.05;
/// Each side of a comparison needs this many completions, and the means must differ by this many
/// standard errors.
const FEWEST: f64 = 60.0;
const SIGNIFICANT: f64 = 4.0;

#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    completions: f64,
    cut_short: f64,
    work: f64,
    squares: f64,
}

impl Sums {
    /// The sums over those `parts` in which few were cut short, as those are the long ones.
    fn of(parts: &[Self]) -> Self {
        let whole = || parts.iter().filter(|own| own.cut_short <= CUT_SHORT * own.completions);
        let sum = |field: fn(&Self) -> f64| whole().map(field).sum();
        Self {
            completions: sum(|own| own.completions),
            cut_short: 0.0,
            work: sum(|own| own.work),
            squares: sum(|own| own.squares),
        }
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
            Work::AtLeast(_) => sums.cut_short += 1.0,
        }
    }

    /// The mean work at high levels over that at low ones, if they clearly differ by more than a `factor`.
    pub(super) fn discord(&self, factor: f64) -> Option<f64> {
        let split = |at: usize| {
            let [low, high] = [&self.0[..at], &self.0[at..]].map(Sums::of);
            let ratio = (high.work / high.completions) / (low.work / low.completions);
            // The relative variance of each mean is at most this.
            let variance = |own: Sums| own.squares / (own.work * own.work);
            let least = factor.ln().max(SIGNIFICANT * (variance(low) + variance(high)).sqrt());
            (low.completions.min(high.completions) >= FEWEST && ratio.ln().abs() > least)
                .then_some(ratio)
        };
        (1..DOUBLINGS).filter_map(split).max_by(|a, b| a.ln().abs().total_cmp(&b.ln().abs()))
    }
}
