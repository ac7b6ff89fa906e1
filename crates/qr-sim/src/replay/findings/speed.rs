//! The speed that a log shows, and the work of its tries.
//!
//! The work depends on the speed, and the law of the work decides what the completions say of the
//! speed. So passes over the log renew each in turn.

use qr_core::Speed;
use qr_log::Records;
use qr_log::infer::Timeouts;

use super::check::discord;
use super::curve::Levels;
use super::sweep::{Assumed, Hazard, Sums, Work, sweep};
use crate::Error;
use crate::replay::Measured;

/// The passes in which each class has one rate of completion, and then those in which it has steps.
const FLAT_PASSES: usize = 3;
const STEPPED_PASSES: usize = 6;
/// A long log gets no steps. They mend a bias that comes from sudden changes, which it averages out.
const MAX_STEPPED_ROWS: usize = 500_000;
/// Whether those who have a server each slow one another is judged on the first so many rows.
const TRIAL_ROWS: usize = 300_000;
/// They do if those who start among many take this many times as long, and one is then found to be
/// so many times as fast at the lowest level shown as at the highest. People differ by less.
const LONGER: f64 = 1.25;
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
    /// A class whose work seems to depend on the level, and by what factor.
    pub(in crate::replay) discord: Option<(usize, f64)>,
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
    pool: usize,
    found: FoundSpeed,
    speed: Speed,
    hazards: Vec<Hazard>,
}

impl FoundSpeed {
    /// `pool` finds the most servers of a log with waits.
    pub(super) fn new(
        records: &Records,
        given: Given<'_>,
        pool: impl FnOnce() -> f64,
    ) -> Result<Self, Error> {
        let all = records.rows().len();
        let unslowed = Speed::of_servers(f64::INFINITY);
        let servers = Measured::new(1.0, [1.0, f64::INFINITY]);
        let mut fit = Fit {
            records,
            given,
            pool: usize::MAX,
            rows: if records.has_waits() { all.min(TRIAL_ROWS) } else { all },
            found: Self {
                curve: None,
                points: Vec::new(),
                servers,
                levels: [1; 2],
                completions: 0,
                crowded: 0,
                discord: None,
                is_inferred: given.speed.is_none(),
                work: Vec::new(),
            },
            speed: given.speed.cloned().unwrap_or(unslowed),
            hazards: vec![Hazard::flat(); records.class_names().len()],
        };
        // The first pass only finds the classes' means, so it can have no orphans.
        let sums = fit.pass(&vec![false; given.leaves_orphans.len()], |_, _| {})?;
        fit.hazards = sums.rates(&fit.hazards);
        // A queue ties the level to the age of those in service, which a first fit takes for slowdown.
        let takes_longer =
            sums.starts.iter().any(|class| class.trend(LONGER).is_some_and(|ratio| ratio > 1.0));
        if records.has_waits()
            && !takes_longer
            && !given.timeouts.any()
            && given.speed.is_none_or(|own| own.points().is_empty())
        {
            fit.note_levels(&Levels::new(&sums.levels));
            return Ok(fit.found);
        }
        fit.pool = if records.has_waits() { pool() as usize } else { usize::MAX };
        let mut sums = fit.renew(false)?;
        fit.rows = all;
        for _ in 1..FLAT_PASSES {
            sums = fit.renew(false)?;
        }
        if all <= MAX_STEPPED_ROWS {
            fit.hazards = sums.in_steps(&fit.hazards);
            for _ in 0..STEPPED_PASSES {
                // A hazard in steps holds only for the speed that it was found with.
                fit.hazards = fit.pass(given.leaves_orphans, |_, _| {})?.rates(&fit.hazards);
                fit.renew(true)?;
            }
        }
        if records.has_waits() && fit.found.curve.is_none() && !given.timeouts.any() {
            return Ok(fit.found);
        }
        let mut work = vec![Work::AtLeast(0.0); all];
        let sums = fit.pass(given.leaves_orphans, |row, own| work[row] = own)?;
        let discord = discord(&sums.starts);
        Ok(Self { work, discord, ..fit.found })
    }
}

impl Fit<'_> {
    fn pass(&self, leaves_orphans: &[bool], visit: impl FnMut(usize, Work)) -> Result<Sums, Error> {
        let Self { records, rows, speed, hazards, .. } = self;
        let timeouts = self.given.timeouts;
        sweep(
            Assumed {
                records,
                rows: *rows,
                pool: self.pool,
                timeouts,
                leaves_orphans,
                speed,
                hazards,
            },
            visit,
        )
    }

    fn note_levels(&mut self, levels: &Levels<'_>) {
        self.found.levels = levels.shown;
        self.found.completions = levels.completions() as usize;
    }

    /// Makes a pass, and takes the speed and the hazards that it gives.
    fn renew(&mut self, has_steps: bool) -> Result<Sums, Error> {
        let mut sums = self.pass(self.given.leaves_orphans, |_, _| {})?;
        self.note_levels(&Levels::new(&sums.levels));
        if has_steps {
            sums.damp(&self.speed);
        }
        let levels = Levels::new(&sums.levels).showing(self.found.levels);
        let found = &mut self.found;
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
