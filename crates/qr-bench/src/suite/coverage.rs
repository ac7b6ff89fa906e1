//! How often `fit`'s intervals hold the exact gain of what it recommends.

use qr_control::Policy;
use qr_learn::{Log, Row, Simulation, fit};

use super::cases::Case;
use crate::Outcome;

/// The most customers in a log of a system that has no steady state when all are admitted.
const LOGGED_CAPACITY: usize = 12;

/// What came of one log.
pub(super) struct Recommendation {
    pub(super) covers_gain: bool,
    /// Half the width of that interval, as a fraction of the best gain.
    pub(super) half_width: f64,
    /// Whether the interval for the improvement holds it, if a change was recommended.
    pub(super) covers_improvement: Option<bool>,
    /// What following the advice adds to the gain, as a fraction of the best gain.
    pub(super) improvement: f64,
    /// What the best balanced policy would add.
    pub(super) possible: f64,
}

/// Fits a log of `rows` arrivals, stamped by a clock whose `tick` is in mean times between
/// arrivals, or 0 for an exact one.
pub(super) fn trial(case: &Case, rows: u64, tick: f64, seed: u64) -> Outcome<Recommendation> {
    let (logged, before) = match case.gain(&Policy::admit_all()) {
        Ok(gain) => (Policy::admit_all(), gain),
        Err(_) => {
            let capped = Policy::size_based([1.0; LOGGED_CAPACITY])?;
            (capped.clone(), case.gain(&capped)?)
        }
    };
    let found = fit(&write_log(case, &logged, rows, tick, seed)?, case.rewards(), seed)?;
    // With no change recommended, the advice is to keep the policy that wrote the log.
    let after = if found.recommends_change { case.gain(&found.policy)? } else { before };
    let (best, interval) = (case.best_gain()?, found.gain_interval);
    let improvement = found.improvement_interval.filter(|_| found.recommends_change);
    Ok(Recommendation {
        covers_gain: interval.contains(after),
        half_width: 0.5 * (interval.upper - interval.lower) / best,
        covers_improvement: improvement.map(|interval| interval.contains(after - before)),
        improvement: (after - before) / best,
        possible: (best - before) / best,
    })
}

fn write_log(case: &Case, policy: &Policy, count: u64, tick: f64, seed: u64) -> Outcome<Log> {
    let tick = tick / case.model().arrival_rates().iter().sum::<f64>();
    let stamp = |time: f64| if tick > 0.0 { (time / tick).floor() * tick } else { time };
    let mut rows = Vec::new();
    Simulation::new(count).with_seed(seed).log(case.model(), policy, |row| {
        rows.push(Row::new(
            row.class(),
            stamp(row.arrival()),
            row.exit().map(stamp),
            row.outcome(),
        ));
        true
    })?;
    Ok(Log::new(case.model().classes(), rows)?)
}
