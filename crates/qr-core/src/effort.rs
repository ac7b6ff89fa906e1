//! A bound on the work of a job, counted in arithmetic and never read off a clock.
//!
//! Each long loop says what its next step costs, with [`spend`]. Inside [`Effort::run`], a step
//! that does not fit fails with [`Error::TooLarge`], just as a problem past a fixed limit does, so
//! a solver settles or gives up in its usual way. The count is the same on any machine and any
//! number of threads, and so is the answer. Outside `run` nothing is bounded.
//!
//! A unit of work is about a nanosecond on the machine of `docs/methods/performance.md`.

use std::cell::Cell;

use crate::{Error, checkpoint};

/// The work between two reports of progress.
const REPORT_EVERY: f64 = 3e7;
/// A search ends once it has spent this share, and keeps the rest for scoring its answer.
const FOR_SEARCHING: f64 = 0.7;

/// What a job may take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Effort {
    /// The work in all.
    pub work: f64,
    /// The size of any one table.
    pub bytes: f64,
}

/// What a job took.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spent {
    /// The work done.
    pub work: f64,
    /// Whether the bound changed its course, so that more effort might give a better answer.
    pub ran_short: bool,
}

#[derive(Clone, Copy)]
struct Meter {
    task: &'static str,
    allowed: Effort,
    spent: Spent,
    next_report: f64,
}

impl Meter {
    const fn new(task: &'static str, allowed: Effort) -> Self {
        let spent = Spent { work: 0.0, ran_short: false };
        Self { task, allowed, spent, next_report: REPORT_EVERY }
    }
}

thread_local! {
    static METER: Cell<Meter> = const { Cell::new(Meter::new("working", Effort::UNBOUNDED)) };
}

/// Puts a meter back, however the job that replaced it ends.
struct Restore(Meter);

impl Drop for Restore {
    fn drop(&mut self) {
        METER.set(self.0);
    }
}

impl Effort {
    /// No bound but the solvers' own limits.
    pub const UNBOUNDED: Self = Self { work: f64::INFINITY, bytes: f64::INFINITY };

    /// Does `job` on a meter of its own. Reports of its progress call it `task`.
    pub fn run<T>(self, task: &'static str, job: impl FnOnce() -> T) -> (T, Spent) {
        let _outer = Restore(METER.replace(Meter::new(task, self)));
        let outcome = job();
        (outcome, METER.get().spent)
    }
}

/// Does `job` off the meter. Every parallel loop of a solver runs in this, since a thread that
/// waits for one takes on other jobs meanwhile, and those must not count.
pub fn unmetered<T>(job: impl FnOnce() -> T) -> T {
    Effort::UNBOUNDED.run("working", job).0
}

/// Counts the `work` of the next step, or fails if it does not fit. It is a [`checkpoint`] too.
pub fn spend(work: f64) -> Result<(), Error> {
    checkpoint()?;
    if !affords(work) {
        return Err(too_much());
    }
    let mut meter = METER.get();
    meter.spent.work += work;
    if meter.spent.work >= meter.next_report {
        meter.next_report = meter.spent.work + REPORT_EVERY;
        let total = meter.allowed.work.is_finite().then_some(meter.allowed.work as u64);
        let done = total.map_or(0, |_| meter.spent.work as u64);
        tracing::trace!(done, total, "{}", meter.task);
    }
    METER.set(meter);
    Ok(())
}

/// Fails if a table of so many `bytes` is too large.
pub fn reserve(bytes: f64) -> Result<(), Error> {
    if holds(|meter| bytes <= meter.allowed.bytes) { Ok(()) } else { Err(too_much()) }
}

/// Whether so much more `work` would fit.
pub fn affords(work: f64) -> bool {
    holds(|meter| meter.spent.work + work <= meter.allowed.work)
}

/// Whether a search should now settle for the best that it has.
pub fn should_settle() -> bool {
    !holds(|meter| meter.spent.work <= FOR_SEARCHING * meter.allowed.work)
}

/// Whether there is a bound at all. Under one, a solver leaves out what only explains its answer.
pub fn is_bounded() -> bool {
    METER.get().allowed.work.is_finite()
}

/// Whether `test` holds. If not, the job has run short.
fn holds(test: impl FnOnce(&Meter) -> bool) -> bool {
    let mut meter = METER.get();
    let passes = test(&meter) || meter.allowed == Effort::UNBOUNDED;
    if !passes {
        meter.spent.ran_short = true;
        METER.set(meter);
    }
    passes
}

fn too_much() -> Error {
    Error::too_large("million steps of work", (METER.get().allowed.work / 1e6) as usize)
}

#[cfg(test)]
mod tests {
    use super::{Effort, Spent, reserve, spend, unmetered};

    const SMALL: Effort = Effort { work: 10.0, bytes: 100.0 };

    #[test]
    fn a_step_that_does_not_fit_is_refused_and_not_counted() {
        let (fitted, spent) = SMALL.run("", || [6.0, 5.0, 4.0].map(|work| spend(work).is_ok()));
        assert_eq!(fitted, [true, false, true]);
        assert_eq!(spent, Spent { work: 10.0, ran_short: true });
        assert!(SMALL.run("", || reserve(101.0)).0.is_err());
        assert!(spend(1e30).and(reserve(1e30)).is_ok());
    }

    #[test]
    fn a_job_within_another_has_its_own_meter() {
        let (outcome, spent) = SMALL.run("", || unmetered(|| spend(50.0)).and(spend(3.0)));
        assert!(outcome.is_ok());
        assert_eq!(spent, Spent { work: 3.0, ran_short: false });
    }
}
