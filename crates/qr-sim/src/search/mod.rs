//! Tuning a rule by simulation, where nothing exact fits.

pub(crate) mod budget;
mod fluid;
mod harden;
pub(crate) mod score;
pub(crate) mod space;
pub(crate) mod tune;

use qr_control::{Bounds, Policy};
use qr_core::validate::require;
use qr_core::{Discipline, QueueingSystem};

use crate::by_customer::setup::Setup;
use crate::by_customer::timetable::Plan;
use crate::estimate::wholes;
use crate::simulate::check_settled;
use crate::study::Subject;
use crate::tally::ledger::Ledger;
use crate::tally::{Questions, Record};
use crate::{Error, Estimate, Random, Simulation, Study};
use budget::{Budget, Run, SHARES};
use qr_core::internal::Workload;
use score::{LimitCheck, Verdict};
use space::{Rule, RuleSpace};
use tune::{Tuner, Winner};

/// The work of a search, in units of about a nanosecond.
const WORK: f64 = 4e9;
/// The independent runs that score the winner.
const SCORING_RUNS: usize = 16;
/// The batches of a run of the search, whose spread sets the margin on a limit.
const BATCHES: u64 = 10;
/// The highest threshold tried.
pub(crate) const CEILING: u32 = 1 << 17;
/// The same where an event costs as much as the population.
const CEILING_IF_ORDERED: u32 = 1 << 12;

/// A search for a good rule, by simulation. Its effort is set by the size of the system, so a seed
/// always gives the same rule. It is a local search, and proves nothing about the best rule.
///
/// ```
/// use qr_sim::{Rule, Search, Study};
///
/// // At load 1, the best threshold earns 40.5.
/// let queue = qr_models::ProcessorSharing::new([1.0], [1.0], 1)?;
/// let rewards = qr_core::Rewards::default().with_admission_rewards([50.0]).with_holding_costs([1.0]);
/// let tuned = Search::new(Rule::Caps).with_effort(0.05).run(&Study::of_model(&queue, &rewards))?;
/// assert!(tuned.gain_interval.lower > 39.5 && tuned.admit_all.is_none());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Search {
    rule: Rule,
    seed: u64,
    start: Option<Policy>,
    /// A second kind of rule to tune, and its start.
    rival: Option<(Rule, Option<Policy>)>,
    effort: f64,
    ceiling: u32,
}

/// The rule that a [`Search`] found, scored on streams that the search never saw.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tuned {
    /// A mask or a reservation. It admits everyone if nothing was found to beat that.
    pub policy: Policy,
    /// Its performance.
    pub estimate: Estimate,
    /// The 95% interval for its gain.
    pub gain_interval: Bounds,
    /// The performance of admitting everyone, on the same customers; `None` if that is unstable.
    pub admit_all: Option<Estimate>,
    /// The 95% interval for what the rule gains over that, from the paired runs.
    pub improvement: Option<Bounds>,
    /// Each limit of the promises.
    pub limits: Vec<LimitCheck>,
    /// No policy gains more than this: see [`Study::upper_bound`].
    pub upper_bound: Option<f64>,
}

impl Tuned {
    /// Whether no rule was found that meets the limits. The policy is then the nearest found.
    pub fn misses_limits(&self) -> bool {
        self.limits.iter().any(|limit| limit.verdict == Verdict::Missed)
    }
}

impl Search {
    /// A search with seed 0, which takes some seconds of processor time.
    pub fn new(rule: Rule) -> Self {
        Self { rule, seed: 0, start: None, rival: None, effort: 1.0, ceiling: CEILING }
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Offers a rule to start from, which the search weighs against its own start. A policy that is
    /// not of the family searched is passed over.
    #[must_use]
    pub fn with_start(self, start: &Policy) -> Self {
        Self { start: Some(start.clone()), ..self }
    }

    /// Tunes a second kind of `rule` too, and keeps the better. Each gets the whole effort, so the
    /// winner is what a search of its kind alone would find. It is chosen before it is scored.
    #[doc(hidden)]
    #[must_use]
    pub fn with_rival(self, rule: Rule, start: Option<Policy>) -> Self {
        Self { rival: Some((rule, start)), ..self }
    }

    /// Scales the length of the runs; 1 by default.
    #[must_use]
    pub fn with_effort(self, effort: f64) -> Self {
        Self { effort, ..self }
    }

    /// Where overload feeds itself, keeps the level from passing this one.
    #[must_use]
    pub fn with_highest_level(self, level: u32) -> Self {
        Self { ceiling: level.clamp(1, CEILING), ..self }
    }

    /// Searches on all threads, within the limits of the study's promises and net of its late costs.
    ///
    /// Where the speed falls or clients retry, the rule bounds every class. Wherever
    /// [recovery](Study::recovers) is in doubt, the rule recovers under this seed.
    ///
    /// # Errors
    /// [`Error::NoRecovery`] if no rule that was tried does.
    pub fn run(&self, study: &Study<'_>) -> Result<Tuned, Error> {
        require(
            self.effort > 0.0 && self.effort <= 1e6,
            "the effort",
            self.effort,
            "above 0, and at most 1e6",
        )?;
        let mut setup = study.setup(false)?;
        let budget = self.budget(study, &setup);
        let open_population = self.open_population(study, &setup, budget)?;
        let is_stable = open_population.is_some();
        let questions = &Questions { quantiles: &[], curves: false, ..study.questions };
        let simulate =
            |policy: &Policy, run| self.try_out(&setup, questions, &study.bind(policy)?, run);
        let tuner = |rule: Rule| Tuner {
            space: self.space(rule, study, &setup, is_stable),
            questions,
            budget,
            simulate,
            model: Some((*study, self.seed)),
        };
        let start = self.start.as_ref();
        let Winner { policy, population, .. } = match &self.rival {
            None => tuner(self.rule).tune(start)?,
            Some((rival, its_start)) => {
                tuner(self.rule).tune_against(start, &tuner(*rival), its_start.as_ref())?
            }
        };
        let policy = study.bind(&policy)?;

        setup.engine.measure_usage();
        // Admitting everyone is run on the same customers, and may be the dearer to follow.
        let crowd = population.max(open_population.unwrap_or(0.0));
        let arrivals = budget.buys(SHARES.scoring, crowd) / SCORING_RUNS as f64;
        let run = Run::new(0, arrivals, population);
        let (simulation, records) = self.score(&setup, study, &policy, run)?;
        let baseline =
            match is_stable.then(|| simulation.follow(&setup, study, &Policy::admit_all())) {
                Some(Err(Error::Unsettled { .. })) => None,
                outcome => outcome.transpose()?,
            };
        let estimate = Estimate::new(&records, &study.questions);
        Ok(Tuned {
            policy,
            gain_interval: around(estimate.metrics.gain, estimate.half_width.gain),
            estimate,
            admit_all: baseline.as_ref().map(|records| Estimate::new(records, &study.questions)),
            improvement: baseline.and_then(|baseline| improvement(&records, &baseline, questions)),
            limits: LimitCheck::all(&wholes(&records), questions),
            upper_bound: study.upper_bound()?,
        })
    }

    fn budget(&self, study: &Study<'_>, setup: &Setup<'_>) -> Budget {
        // The work of an arrival: in any system, for each class of a facility, and for each entry
        // of a chain's microstate. Under the rules that are tried, a customer who retries counts as two.
        const TRIES: f64 = 2.0;
        let (base, per_class, per_entry) = (120.0, 1.0, 20.0);
        let classes = setup.engine.counts().len() as f64;
        let (work, per_customer) = match study.system().filter(|_| setup.engine.is_chain()) {
            None if setup.demand.has_retries() => (TRIES * (base + per_class * classes), 0.0),
            None => (base + per_class * classes, 0.0),
            Some(_) if study.has_waits() => (base + per_entry * classes, per_entry),
            // Customers move between the entries, so there are more events too.
            Some(system) => {
                let entries = system.empty().len() as f64;
                (base + per_entry * entries * (1.0 + entries / classes), 0.0)
            }
        };
        Budget { arrivals: self.effort * WORK / work, crowding: per_customer / work }
    }

    fn space(
        &self,
        rule: Rule,
        study: &Study<'_>,
        setup: &Setup<'_>,
        is_stable: bool,
    ) -> RuleSpace {
        let pool = match study.subject {
            Subject::Facility(facility) => Workload::new(facility).pool(),
            _ => study.system().and_then(|system| system.pool()),
        };
        let link = pool.filter(|pool| pool.discipline() == Discipline::Link);
        let classes = setup.engine.counts().len();
        let widths = link.as_ref().map_or_else(|| vec![1; classes], |link| link.widths().to_vec());
        let is_ordered = setup.engine.is_chain() && study.has_waits();
        let followed = if is_ordered { CEILING_IF_ORDERED } else { CEILING };
        let units = link.and_then(|link| link.max_level()).filter(|_| rule == Rule::Reservation);
        let ceiling = units.map_or(followed, |units| units.max(2));
        let bounds_all = study.has_feedback();
        RuleSpace {
            kind: rule,
            widths,
            ceiling: if bounds_all { ceiling.min(self.ceiling) } else { ceiling },
            bounds_all,
            is_stable,
        }
    }

    /// About the number present if everyone is admitted; `None` if that has no steady state, as far
    /// as can be proved or soon seen.
    fn open_population(
        &self,
        study: &Study<'_>,
        setup: &Setup<'_>,
        budget: Budget,
    ) -> Result<Option<f64>, Error> {
        if study.overload(&Policy::admit_all()).is_some() {
            return Ok(None);
        }
        let Run { arrivals, .. } = Run::new(0, budget.buys(SHARES.pilot, 0.0), 0.0);
        let pilot =
            Simulation::new(arrivals).with_warm_up(arrivals).with_runs(2).with_seed(self.seed);
        match pilot.follow(setup, study, &Policy::admit_all()) {
            Err(Error::Unsettled { .. }) => Ok(None),
            outcome => Ok(Some(
                Estimate::new(&outcome?, &study.questions)
                    .metrics
                    .classes
                    .iter()
                    .map(|class| class.mean_number)
                    .sum(),
            )),
        }
    }

    /// One run of the search. Its stream comes after those that score the winner.
    fn try_out(
        &self,
        setup: &Setup<'_>,
        questions: &Questions<'_>,
        policy: &Policy,
        run: Run,
    ) -> Result<Record, Error> {
        let plan = Plan::at_most(&setup.demand, run.warm_up, run.arrivals, BATCHES)?;
        let mut ledger =
            Ledger::new(questions, setup.engine.counts().len(), [1, plan.batches(), 1])?;
        let random = Random::new(self.seed, SCORING_RUNS + run.stream);
        setup.start_watched(plan, random).run(policy, &mut ledger)?;
        let record = ledger.close().finished()?;
        // A system that is still filling has yet to turn anyone away, so it would seem to do well.
        check_settled(std::slice::from_ref(&record), plan.arrivals()).map(|()| record)
    }

    /// The winner's runs. A bounded population does settle, if perhaps only after a longer warm-up.
    fn score(
        &self,
        setup: &Setup<'_>,
        study: &Study<'_>,
        policy: &Policy,
        run: Run,
    ) -> Result<(Simulation, Vec<Record>), Error> {
        let attempt = |warm_up: u64| {
            let simulation =
                Simulation::new(run.arrivals).with_runs(SCORING_RUNS).with_seed(self.seed);
            let simulation = simulation.with_warm_up(warm_up);
            simulation.follow(setup, study, policy).map(|records| (simulation, records))
        };
        match attempt(2 * run.warm_up) {
            Err(Error::Unsettled { .. }) => attempt(40 * run.warm_up),
            outcome => outcome,
        }
    }
}

fn around(mean: f64, half_width: f64) -> Bounds {
    Bounds::new(mean - half_width, mean + half_width)
}

/// The interval for the difference in gain between runs on the same customers.
pub(crate) fn improvement(
    ours: &[Record],
    theirs: &[Record],
    questions: &Questions<'_>,
) -> Option<Bounds> {
    let (ours, theirs) = (wholes(ours), wholes(theirs));
    let differences = ours
        .tallies
        .iter()
        .zip(&theirs.tallies)
        .map(|(ours, theirs)| [questions.reward(ours) - questions.reward(theirs), ours.time]);
    ours.ratio_of(differences).map(|difference| around(difference.mean, difference.half_width))
}
