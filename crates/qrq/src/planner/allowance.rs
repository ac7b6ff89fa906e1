//! The effort of one answer, and how it is shared out.
//!
//! Work is counted by the solvers, in the units of [`qr_core::effort`], and never by the clock.
//! Proving `bench-multirate` takes about 1.5e9.

use qr_core::effort::Effort;

/// The work of a whole answer.
const WHOLE: f64 = 4.5e9;
/// The most work for the metrics of one policy.
const FOR_METRICS: f64 = 0.6e9;
/// The work of a solver that is not expected to finish.
const GLANCE: f64 = 1e8;
/// The size of the tables of any one solver.
const BYTES: f64 = 4e8;
/// What is granted even once the whole is spent, as a share of what was asked for.
const LEAST_SHARE: f64 = 0.3;

/// The work that an answer has left.
#[derive(Debug)]
pub(crate) struct Allowance {
    left: f64,
    ran_short: bool,
}

impl Allowance {
    /// A `thorough` answer has no bound but each solver's own limits on size.
    pub(crate) fn new(thorough: bool) -> Self {
        Self { left: if thorough { f64::INFINITY } else { WHOLE }, ran_short: false }
    }

    /// The same, where each solver gets only its least share unless the answer is thorough.
    pub(crate) fn scant(self) -> Self {
        Self { left: if self.left.is_finite() { 0.0 } else { self.left }, ..self }
    }

    /// Whether a thorough answer might be a better one.
    pub(crate) fn ran_short(&self) -> bool {
        self.ran_short
    }

    pub(crate) fn note_shortfall(&mut self, ran_short: bool) {
        self.ran_short |= ran_short;
    }

    fn effort(&self, share: f64) -> Effort {
        if self.left.is_infinite() {
            return Effort::UNBOUNDED;
        }
        Effort { work: self.left.clamp(LEAST_SHARE * share, share), bytes: BYTES }
    }

    /// The effort for a job that asks for a `share`. If that is below its `least_work`, it gets
    /// only a glance, in which it may still find that the answer is plain or past its limits.
    pub(super) fn grant(&self, share: f64, least_work: f64) -> Effort {
        let effort = self.effort(share);
        if least_work <= effort.work { effort } else { self.effort(GLANCE) }
    }

    /// Does `job` within `effort`, and says whether that ran short.
    pub(super) fn spend<T>(
        &mut self,
        effort: Effort,
        task: &'static str,
        job: impl FnOnce() -> T,
    ) -> (T, bool) {
        let (outcome, spent) = effort.run(task, job);
        tracing::debug!("{task} took {:.2e} of {:.2e}", spent.work, effort.work);
        self.left -= spent.work;
        (outcome, spent.ran_short)
    }

    /// Computes the metrics of a policy, in a `job` that leaves out what it cannot afford.
    pub(crate) fn measure<T>(&mut self, job: impl FnOnce() -> T) -> T {
        let (outcome, ran_short) = self.spend(self.effort(FOR_METRICS), "exact metrics", job);
        self.note_shortfall(ran_short);
        outcome
    }
}
