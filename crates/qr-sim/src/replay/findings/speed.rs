//! The speed that a log shows, and the work of its tries.
//!
//! The work depends on the speed, and the law of the work decides what the completions say of the
//! speed. So passes over the log renew each in turn.

use qr_core::Speed;
use qr_log::Records;
use qr_log::infer::Timeouts;

use super::curve::Levels;
use super::sweep::{Assumed, Hazard, Sums, Work, sweep};
use crate::Error;
use crate::replay::Measured;

/// The passes in which each class has one rate of completion, and then those in which it has steps.
const FLAT_PASSES: usize = 3;
const STEPPED_PASSES: usize = 4;
/// A long log gets no steps. They mend a bias that comes from sudden changes, which it averages out.
const MAX_STEPPED_ROWS: usize = 1_000_000;
/// Whether those who have a server each slow one another is judged on the first so many rows.
const TRIAL_ROWS: usize = 300_000;
/// They do if one is this many times as fast at the lowest level shown as at the highest. People
/// and hours of the day differ by less.
const SLOWED: f64 = 1.5;

/// What a log shows of the speed.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::replay) struct FoundSpeed {
    /// The curve, unless whole servers explain the log.
    pub(in crate::replay) curve: Option<Speed>,
    /// Its points with their intervals, unless it was stated.
    pub(in crate::replay) points: Vec<(u32, Measured)>,
    /// The servers that are shared, or that come nearest to the curve.
    pub(in crate::replay) servers: Measured,
    /// The fewest and the most in service at which the log shows it, and the completions that do.
    pub(in crate::replay) levels: [u32; 2],
    pub(in crate::replay) completions: usize,
    /// Those of them at which every server was busy.
    pub(in crate::replay) crowded: usize,
    pub(in crate::replay) is_inferred: bool,
    /// For each row; empty if the work is just the time of service.
    pub(in crate::replay) work: Vec<Work>,
}

/// What is known before the log is read.
#[derive(Clone, Copy)]
pub(super) struct Given<'a> {
    pub(super) timeouts: &'a Timeouts,
    pub(super) leaves_orphans: &'a [bool],
    pub(super) speed: Option<&'a Speed>,
}

struct Fit<'a> {
    records: &'a Records,
    given: Given<'a>,
    rows: usize,
    found: FoundSpeed,
    speed: Speed,
    hazards: Vec<Hazard>,
}

impl FoundSpeed {
    pub(super) fn new(records: &Records, given: Given<'_>) -> Result<Self, Error> {
        let all = records.rows().len();
        let unslowed = Speed::of_servers(f64::INFINITY);
        let servers = Measured::new(1.0, [1.0, f64::INFINITY]);
        let mut fit = Fit {
            records,
            given,
            rows: if records.has_waits() { all.min(TRIAL_ROWS) } else { all },
            found: Self {
                curve: None,
                points: Vec::new(),
                servers,
                levels: [1; 2],
                completions: 0,
                crowded: 0,
                is_inferred: given.speed.is_none(),
                work: Vec::new(),
            },
            speed: given.speed.cloned().unwrap_or(unslowed),
            hazards: vec![Hazard::flat(); records.class_names().len()],
        };
        // The first pass only finds the classes' means, so it can have no orphans.
        let sums = fit.pass(&vec![false; given.leaves_orphans.len()], |_, _| {})?;
        fit.hazards = sums.rates(&fit.hazards);
        let mut sums = fit.renew()?;
        if records.has_waits() && fit.found.curve.is_none() && !given.timeouts.any() {
            return Ok(fit.found);
        }
        fit.rows = all;
        for _ in 1..FLAT_PASSES {
            sums = fit.renew()?;
        }
        if all <= MAX_STEPPED_ROWS {
            fit.hazards = sums.in_steps(&fit.hazards);
            for _ in 0..STEPPED_PASSES {
                // A hazard in steps holds only for the speed that it was found with.
                fit.hazards = fit.pass(given.leaves_orphans, |_, _| {})?.rates(&fit.hazards);
                fit.renew()?;
            }
        }
        let mut work = vec![Work::AtLeast(0.0); all];
        fit.pass(given.leaves_orphans, |row, own| work[row] = own)?;
        Ok(Self { work, ..fit.found })
    }
}

impl Fit<'_> {
    fn pass(&self, leaves_orphans: &[bool], visit: impl FnMut(usize, Work)) -> Result<Sums, Error> {
        let Self { records, rows, speed, hazards, .. } = self;
        let timeouts = self.given.timeouts;
        sweep(Assumed { records, rows: *rows, timeouts, leaves_orphans, speed, hazards }, visit)
    }

    /// Makes a pass, and takes the speed and the hazards that it gives.
    fn renew(&mut self) -> Result<Sums, Error> {
        let sums = self.pass(self.given.leaves_orphans, |_, _| {})?;
        let (levels, found) = (Levels::new(&sums.levels), &mut self.found);
        found.levels = levels.shown;
        found.completions = levels.completions() as usize;
        self.hazards = sums.rates(&self.hazards);
        if let Some(speed) = self.given.speed {
            found.curve = Some(speed.clone()).filter(|speed| !speed.points().is_empty());
            found.servers = Measured::new(speed.peak(), [speed.peak(); 2]);
            return Ok(sums);
        }
        found.servers = levels.servers();
        let crowded = sums.levels.iter().skip(found.servers.value as usize);
        found.crowded = crowded.map(|count| count.completions).sum::<f64>() as usize;
        let has_waits = self.records.has_waits();
        let plain = Speed::of_servers(if has_waits { f64::INFINITY } else { found.servers.value });
        let [fewest, most] = levels.shown.map(f64::from);
        let curve = levels.curve().filter(|curve| {
            levels.prefer(curve, &plain)
                && (!has_waits || curve.each(fewest) > SLOWED * curve.each(most))
        });
        found.points = curve.map_or_else(Vec::new, |curve| curve.points(levels.shown[1]));
        let points: Vec<_> =
            found.points.iter().map(|&(level, speed)| (level, speed.value)).collect();
        found.curve = Speed::new(&points).ok();
        self.speed = found.curve.clone().unwrap_or(plain);
        Ok(sums)
    }
}
