//! Estimates of a policy's performance, with confidence intervals.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use qr_control::Policy;
use qr_core::validate::{require, require_positive};
use qr_core::{Discipline, Pool, ProductForm, QueueingSystem, Rewards};
use qr_gate::{Explanation, Tuning};
use qr_log::Row;
use rayon::prelude::*;

use crate::by_customer::demand::Arrivals;
use crate::by_customer::driver::Driver;
use crate::by_customer::gated;
use crate::by_customer::setup::Setup;
use crate::by_customer::timetable::{Plan, Timetable};
use crate::by_customer::trace::{Traced, trace};
use crate::by_state::run::walk;
use crate::tally::Record;
use crate::tally::ledger::Ledger;
use crate::{Error, Estimate, Random, Study};

/// The most independent runs of one simulation or training.
pub const MAX_RUNS: usize = 10_000;

/// The batches that a single run is cut into.
const BATCHES: u64 = 20;

/// Past this many ways to fill the servers of a first-come pool and a short queue, few of its states
/// earn a table, and following customers is quicker than walking.
const WALKED_WORDS: f64 = 4096.0;
const USUAL_QUEUE: u32 = 6;

/// Independent runs of a system under a policy. A step is an arrival.
///
/// A system with periods is run for whole cycles, as few as hold that many arrivals on average.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Simulation {
    steps: u64,
    warm_up: u64,
    runs: usize,
    seed: u64,
}

impl Simulation {
    /// Ten runs of `steps` arrivals, each after a warm-up a tenth as long, with seed 0.
    pub fn new(steps: u64) -> Self {
        Self { steps, warm_up: steps / 10, runs: 10, seed: 0 }
    }

    /// Sets the number of runs. The intervals of a single run come from 20 batches of it.
    #[must_use]
    pub fn with_runs(self, runs: usize) -> Self {
        Self { runs, ..self }
    }

    /// Sets the arrivals that are discarded at the start of each run.
    #[must_use]
    pub fn with_warm_up(self, warm_up: u64) -> Self {
        Self { warm_up, ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// As [`estimate`](Self::estimate), for a model and no question about its delays.
    pub fn run(
        &self,
        model: &dyn ProductForm,
        rewards: &Rewards,
        policy: &Policy,
    ) -> Result<Estimate, Error> {
        self.estimate(&Study::of_model(model, rewards), policy)
    }

    /// Simulates on all threads, in bounded memory whatever the size of the state space.
    ///
    /// # Errors
    /// [`qr_core::Error::Unstable`] if it is proved that there is no steady state, and
    /// [`Error::Unsettled`] if the population is seen to keep growing.
    pub fn estimate(&self, study: &Study<'_>, policy: &Policy) -> Result<Estimate, Error> {
        let (mut setup, policy) = self.prepare(study, policy)?;
        self.check_runs()?;
        let walked = match study.system().filter(|&system| is_worth_walking(study, system, &setup))
        {
            Some(system) => self.walk(system, study, &policy)?,
            None => None,
        };
        setup.engine.measure_usage();
        let records = walked.map_or_else(|| self.follow(&setup, study, &policy), Ok)?;
        Ok(Estimate::new(&records, &study.questions))
    }

    /// As [`estimate`](Self::estimate), with a tuning gate that starts cold in each run. The system's
    /// unit of time lasts so many seconds. It also returns what the first run's gate said at its end.
    pub fn estimate_tuning(
        &self,
        study: &Study<'_>,
        tuning: &Tuning,
        seconds_in_unit: f64,
    ) -> Result<(Estimate, Option<Explanation>), Error> {
        require(self.steps > 0, "the number of steps", 0.0, "at least 1")?;
        require_positive("the seconds in a unit of time", &[seconds_in_unit])?;
        self.check_runs()?;
        let mut setup = study.setup(false)?;
        setup.engine.measure_usage();
        let (records, explanations) = self.follow_with(&setup, study, |driver, ledger| {
            gated::run(driver, study, (tuning, seconds_in_unit), ledger)
        })?;
        Ok((Estimate::new(&records, &study.questions), explanations.into_iter().next().flatten()))
    }

    fn check_runs(&self) -> Result<(), Error> {
        let (runs, steps) = (self.runs, self.steps);
        let is_allowed = (1..=MAX_RUNS).contains(&runs);
        require(is_allowed, "the number of runs", runs as f64, "from 1 to 10,000")?;
        let is_enough = runs > 1 || steps >= BATCHES;
        Ok(require(is_enough, "the number of steps", steps as f64, "at least 20 for a single run")?)
    }

    /// As [`trace`](Self::trace), for a model, and without the waits.
    pub fn log(
        &self,
        model: &dyn ProductForm,
        policy: &Policy,
        mut sink: impl FnMut(Row) -> bool,
    ) -> Result<(), Error> {
        self.trace(&Study::of_model(model, &Rewards::default()), policy, |row, _| sink(row))
    }

    /// Hands `sink` a log of `steps` arrivals from an empty system, in order of arrival, until it
    /// returns false. It is a trajectory of its own, with true event times. Each try is a row.
    ///
    /// Each row comes with its wait, which ends at service or abandonment. There is none for one who
    /// was rejected or still waits, nor in a system that [has no waits](Study::has_waits).
    pub fn trace(
        &self,
        study: &Study<'_>,
        policy: &Policy,
        mut sink: impl FnMut(Row, Option<f64>) -> bool,
    ) -> Result<(), Error> {
        self.trace_tries(study, policy, |traced| sink(traced.row, traced.wait))
    }

    /// As [`trace`](Self::trace), with the client of each row.
    #[doc(hidden)]
    pub fn trace_tries(
        &self,
        study: &Study<'_>,
        policy: &Policy,
        mut sink: impl FnMut(Traced) -> bool,
    ) -> Result<(), Error> {
        let (setup, policy) = self.prepare(study, policy)?;
        let mut random = Random::new(self.seed, 0);
        // The first two streams belong to the first run.
        random.split();
        random.split();
        let write =
            |own: Traced| sink(Traced { wait: own.wait.filter(|_| study.has_waits()), ..own });
        trace(&setup, &policy, self.steps, random, write)
    }

    fn prepare<'a>(
        &self,
        study: &Study<'a>,
        policy: &Policy,
    ) -> Result<(Setup<'a>, Policy), Error> {
        require(self.steps > 0, "the number of steps", 0.0, "at least 1")?;
        let setup = study.setup(policy.depends_on_microstates())?;
        let policy = study.bind(policy)?;
        match study.overload(&policy) {
            Some(overload) => Err(qr_core::Error::Unstable(overload).into()),
            None => Ok((setup, policy)),
        }
    }

    fn batches(&self) -> u64 {
        if self.runs == 1 { BATCHES } else { 1 }
    }

    /// Each run on its own stream. The error is that of the first run to fail.
    fn each_run<T: Send>(
        &self,
        run: impl Fn(Random) -> Result<T, Error> + Sync,
    ) -> Result<Vec<T>, Error> {
        let failed = AtomicUsize::new(usize::MAX);
        let finished = AtomicUsize::new(0);
        let one = |number: usize| {
            // Once a run has failed, the later ones cannot matter.
            let outcome =
                (number < failed.load(Relaxed)).then(|| run(Random::new(self.seed, number)))?;
            match outcome {
                Ok(_) => {
                    let done = finished.fetch_add(1, Relaxed) + 1;
                    tracing::info!(done, total = self.runs, "simulating");
                }
                Err(_) => drop(failed.fetch_min(number, Relaxed)),
            }
            Some(outcome)
        };
        let outcomes: Vec<_> = (0..self.runs).into_par_iter().map(one).collect();
        outcomes.into_iter().flatten().collect()
    }

    fn walk(
        &self,
        system: &dyn QueueingSystem,
        study: &Study<'_>,
        policy: &Policy,
    ) -> Result<Option<Vec<Record>>, Error> {
        let (steps, batches) = (self.steps, self.batches());
        let lengths =
            || (0..batches).map(|batch| steps / batches + u64::from(batch < steps % batches));
        let run =
            |random| walk(system, &study.questions, policy, random, (self.warm_up, lengths()));
        let records: Option<Vec<Record>> = self.each_run(run)?.into_iter().collect();
        let arrivals = [self.warm_up as f64, steps as f64];
        records.map(|records| check_settled(&records, arrivals).map(|()| records)).transpose()
    }

    /// The runs, by following customers. A seed draws the same customers under every policy.
    pub(crate) fn follow(
        &self,
        setup: &Setup<'_>,
        study: &Study<'_>,
        policy: &Policy,
    ) -> Result<Vec<Record>, Error> {
        Ok(self.follow_with(setup, study, |driver, ledger| driver.run(policy, ledger))?.0)
    }

    /// The same, where `run` takes the decisions. It also gives what each call of that returned.
    fn follow_with<'a, T: Send>(
        &self,
        setup: &Setup<'a>,
        study: &Study<'_>,
        run: impl Fn(Driver<'a, Arrivals, Timetable>, &mut Ledger) -> Result<T, Error> + Sync,
    ) -> Result<(Vec<Record>, Vec<T>), Error> {
        let plan = Plan::new(&setup.demand, self.warm_up, self.steps, self.batches())?;
        let shape = [self.runs, plan.batches(), setup.demand.periods()];
        let empty = Ledger::new(&study.questions, setup.engine.counts().len(), shape)?;
        let runs = self.each_run(|random| {
            let mut ledger = empty.clone();
            let returned = run(setup.start_watched(plan, random), &mut ledger)?;
            Ok((ledger.close().finished()?, returned))
        })?;
        let (records, returned): (Vec<_>, _) = runs.into_iter().unzip();
        check_settled(&records, plan.arrivals()).map(|()| (records, returned))
    }
}

fn is_worth_walking(study: &Study<'_>, system: &dyn QueueingSystem, setup: &Setup<'_>) -> bool {
    let words = |pool: Pool| match pool.discipline() {
        Discipline::FirstCome { servers, .. } if !setup.engine.is_chain() => {
            let length =
                pool.max_level().unwrap_or(u32::MAX).min(servers.saturating_add(USUAL_QUEUE));
            (pool.classes() as f64).powf(length.into())
        }
        _ => 0.0,
    };
    // Only the other simulator catches a collapse early.
    !study.questions.needs_customers()
        && !study.has_feedback()
        && system.pool().map_or(0.0, words) <= WALKED_WORDS
}

/// Fails if the population grew at half the pace of a steady climb from empty, or more, and further
/// than a random walk goes in so many `steps`.
pub(crate) fn check_settled(records: &[Record], [warm_up, steps]: [f64; 2]) -> Result<(), Error> {
    let runs = records.len() as f64;
    let first = records.iter().map(|record| record.first_population as f64).sum::<f64>() / runs;
    let last = records.iter().map(|record| record.last_population as f64).sum::<f64>() / runs;
    let (climb, wander) = (last * steps / (warm_up + steps), 10.0 + 6.0 * (steps / runs).sqrt());
    if last - first > wander.max(0.5 * climb) {
        return Err(Error::Unsettled { population: last as u64 });
    }
    Ok(())
}
