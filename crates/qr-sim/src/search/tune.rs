//! A pattern search over the bounds of a rule, for any way of running one.
//!
//! 1. One bound for everybody is doubled until that stops paying.
//! 2. Sweeps move groups of classes, then single ones, in ever finer steps and longer runs. Within
//!    a sweep all rules meet the same customers; each sweep has new ones, so luck does not add up.
//! 3. The rules that ended the sweeps race admit-all on one long run.

use qr_control::Policy;
use rayon::prelude::*;

use super::rule::Step::{Coarse, Fine, Lift};
use super::rule::{Family, Rule, Setting, Step, UNLIMITED, groups};
use super::score::Score;
use crate::Error;
use crate::tally::{Questions, Record};

/// Each sweep's share of the budget, and its steps. The rest goes on the start and the race.
const SWEEPS: [(f64, &[Step]); 5] = [
    (0.12, &[Coarse(-1.0), Coarse(-0.85), Coarse(-0.7), Coarse(-0.5), Coarse(-0.2), Coarse(0.5)]),
    (0.14, &[Coarse(-1.0), Coarse(-0.7), Coarse(-0.4), Coarse(-0.1), Coarse(0.2), Coarse(1.0)]),
    (0.16, &[Lift, Fine(-2.0), Fine(-0.7), Fine(0.7), Fine(2.0)]),
    (0.18, &[Lift, Fine(-0.7), Fine(-0.2), Fine(0.2), Fine(0.7)]),
    (0.25, &[Lift, Fine(-0.1), Fine(0.1)]),
];
const RACE_SHARE: f64 = 0.12;
/// The share of each run of the start.
const START_SHARE: f64 = 0.001;
/// The runs that a sweep spends on a group, on average.
const RUNS_PER_GROUP: f64 = 4.5;
/// A step that pays is taken again, up to this many times in all.
const MOST_STEPS: usize = 8;
/// Classes are moved in at least and at most this many blocks, as the budget allows.
const BLOCKS: [usize; 2] = [2, 64];
/// A run has at least this many arrivals, and this many for each customer present.
const LEAST_ARRIVALS: [f64; 2] = [2_000.0, 15.0];
/// The warm-up has this many arrivals for each customer present, and a tenth of the run's.
const WARM_UP_PER_CUSTOMER: f64 = 8.0;
/// A doubled bound still adds service if the completions grow by this factor.
const GROWTH: f64 = 1.1;
/// Fewer completions than this say nothing about their growth.
const TELLING_COMPLETIONS: f64 = 200.0;
/// A doubled bound must add this share of what the doublings have gained. Without a holding cost
/// the gain creeps up for ever, while the waits grow without end.
const WORTH_DOUBLING: f64 = 2e-3;
/// Setting every bound costs this share of the size of the rewards, spread over at least so many.
const BOUNDS_PRICE: f64 = 1e-3;
const FEWEST_PRICED: usize = 10;

/// One run. Equal trials must meet the same customers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Trial {
    /// Numbers the stream, from 0 to less than [`Trial::ROUNDS`].
    pub(crate) round: usize,
    pub(crate) warm_up: u64,
    pub(crate) arrivals: u64,
}

impl Trial {
    pub(crate) const ROUNDS: usize = SWEEPS.len() + 2;

    /// A run of at least so many `arrivals`, and long enough for a `population` to turn over.
    pub(super) fn new(round: usize, arrivals: f64, population: f64) -> Self {
        let arrivals = arrivals.max(LEAST_ARRIVALS[0]).max(LEAST_ARRIVALS[1] * population);
        let warm_up = arrivals / 10.0 + WARM_UP_PER_CUSTOMER * population;
        Self { round, warm_up: warm_up as u64, arrivals: arrivals as u64 }
    }
}

/// The work that a search may do.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    /// In arrivals at an empty system.
    pub(crate) arrivals: f64,
    /// What each customer present adds to the work of an arrival.
    pub(crate) crowding: f64,
}

impl Budget {
    /// The arrivals that a `share` of it buys.
    pub(super) fn buys(&self, share: f64, population: f64) -> f64 {
        share * self.arrivals / (1.0 + self.crowding * population)
    }
}

/// The search for the best rule of a family.
pub(crate) struct Tuner<'a, F> {
    pub(crate) family: Family,
    pub(crate) questions: &'a Questions<'a>,
    pub(crate) budget: Budget,
    /// Runs a policy. It may take a trial's lengths as mere advice. [`Error::Unsettled`] rules the
    /// policy out, and any other error ends the search.
    pub(crate) run: F,
}

/// A setting, and its score on the current trial.
#[derive(Clone)]
struct Candidate {
    setting: Setting,
    score: Score,
}

impl Candidate {
    /// The merit, less a small price on each bound, so that noise does not litter a rule with them.
    fn worth(&self, reference: &Score) -> f64 {
        let bounds = self.setting.iter().filter(|&&bound| bound != UNLIMITED).count();
        let share = bounds as f64 / self.setting.len().max(FEWEST_PRICED) as f64;
        self.score.merit(reference) - BOUNDS_PRICE * share * reference.turnover
    }
}

impl<F: Fn(&Policy, Trial) -> Result<Record, Error> + Sync> Tuner<'_, F> {
    /// The best rule found, and its mean population. A `start` of another family is passed over.
    pub(crate) fn tune(&self, start: Option<&Policy>) -> Result<(Policy, f64), Error> {
        let mut best = self.best_uniform()?;
        let given = start.and_then(|policy| self.family.setting_of(policy));
        let mut finalists: Vec<Setting> = given.into_iter().collect();
        if !finalists.is_empty() {
            best = self.race(&best, finalists.clone(), 0, 10.0 * START_SHARE)?;
        }
        let mut owed = 0.0;
        for (sweep, &(share, steps)) in SWEEPS.iter().enumerate() {
            // Where even the shortest runs overspend, sweeps are left out to make up for it.
            if owed < share || sweep == SWEEPS.len() - 1 {
                owed += self.sweep(&mut best, sweep + 1, share, steps)?;
                finalists.insert(0, best.setting.clone());
            }
            owed = (owed - share).max(0.0);
            tracing::info!("finished sweep {} of {}", sweep + 1, SWEEPS.len());
        }
        if self.family.is_stable {
            finalists.insert(0, self.family.uniform(UNLIMITED));
        }
        let winner = self.race(&best, finalists, Trial::ROUNDS - 1, RACE_SHARE)?;
        Ok((self.family.policy(&self.tidy(&winner))?, winner.score.population))
    }

    /// Scores the settings side by side, and leaves out those that ran away.
    fn score(&self, settings: Vec<Setting>, trial: Trial) -> Result<Vec<Candidate>, Error> {
        let score = |setting: Setting| match (self.run)(&self.family.policy(&setting)?, trial) {
            Ok(record) => Ok(Some(Candidate {
                setting,
                score: Score::new(&record, &self.family, self.questions),
            })),
            Err(Error::Unsettled { .. }) => Ok(None),
            Err(error) => Err(error),
        };
        qr_core::checkpoint()?;
        let scored: Vec<_> = settings.into_par_iter().map(score).collect();
        scored.into_iter().filter_map(Result::transpose).collect()
    }

    fn best_uniform(&self) -> Result<Candidate, Error> {
        let (mut best, mut bound) = (self.family.uniform(1), 1);
        let (mut winner, mut first, mut failures, mut throughput) = (None, None, 0, 0.0);
        loop {
            bound = u32::saturating_mul(bound, 2).min(self.family.ceiling);
            let crowd =
                f64::from(bound / self.family.widths.iter().copied().min().unwrap_or(1).max(1));
            let trial = Trial::new(0, self.budget.buys(START_SHARE, crowd), crowd);
            let scored = self.score(vec![best.clone(), self.family.uniform(bound)], trial)?;
            let [old, new] = &scored[..] else { break };
            let first: &Score = first.get_or_insert_with(|| old.score.clone());
            let [least, before, after] =
                [first, &old.score, &new.score].map(|score| score.merit(&new.score));
            let pays = after - before > WORTH_DOUBLING * (before - least).abs();
            let served = new.score.completions / new.score.arrivals;
            let serves_more = served > GROWTH * std::mem::replace(&mut throughput, served);
            let is_full = !serves_more && new.score.completions >= TELLING_COMPLETIONS;
            failures = if pays || !is_full { 0 } else { failures + 1 };
            best.clone_from(&winner.insert(if pays { new } else { old }.clone()).setting);
            let is_reached = new.score.reach[self.family.outer().start] > bound;
            if failures == 2 || !is_reached || bound == self.family.ceiling {
                break;
            }
        }
        // If even one customer at a time never leaves, nobody is served.
        winner.ok_or(Error::Unsettled { population: 1 })
    }

    /// The first of the best among `settings` and the `holder`, on a new run.
    fn race(
        &self,
        holder: &Candidate,
        mut settings: Vec<Setting>,
        round: usize,
        share: f64,
    ) -> Result<Candidate, Error> {
        settings.push(holder.setting.clone());
        let (settings, crowd) = (distinct(settings), holder.score.population);
        let trial =
            Trial::new(round, self.budget.buys(share, crowd) / settings.len() as f64, crowd);
        let scored = self.score(settings, trial)?;
        let reference = scored.iter().find(|own| own.setting == holder.setting).unwrap_or(holder);
        Ok(first_best(&scored, &reference.score).unwrap_or(holder).clone())
    }

    /// Moves each group in turn. Returns the share of the budget that this took.
    fn sweep(
        &self,
        best: &mut Candidate,
        round: usize,
        share: f64,
        steps: &[Step],
    ) -> Result<f64, Error> {
        let (crowd, family) = (best.score.population, &self.family);
        let affordable = self.budget.buys(share, crowd) / RUNS_PER_GROUP;
        let blocks = (affordable / Trial::new(round, 0.0, crowd).arrivals as f64 / 2.0) as usize;
        let mut groups = groups(&best.score.ranking, blocks.clamp(BLOCKS[0], BLOCKS[1]));
        groups.extend((family.rule == Rule::Caps).then(|| family.outer().collect()));
        let trial = Trial::new(round, affordable / groups.len() as f64, crowd);
        let Some(scored) = self.score(vec![best.setting.clone()], trial)?.pop() else {
            return Ok(0.0);
        };
        let (reference, mut runs) = (scored.score.clone(), 1);
        *best = scored;
        for group in &groups {
            runs += self.move_group(best, group, steps, trial, &reference)?;
        }
        Ok(runs as f64 * reference.arrivals / self.budget.buys(1.0, crowd))
    }

    /// Takes the best of the `steps`, and again while that pays. Returns the number of runs.
    fn move_group(
        &self,
        best: &mut Candidate,
        group: &[usize],
        steps: &[Step],
        trial: Trial,
        reference: &Score,
    ) -> Result<usize, Error> {
        let (mut steps, mut runs) = (steps.to_vec(), 0);
        for _ in 0..MOST_STEPS {
            let from = best.clone();
            let take = |step: &Step| step.apply(&from.setting, group, &from.score.reach);
            let is_safe =
                |setting: &Setting| self.family.is_stable || self.family.bounds_population(setting);
            let tried = distinct(
                steps.iter().map(take).filter(|next| *next != from.setting && is_safe(next)),
            );
            runs += tried.len();
            let scored = self.score(tried, trial)?;
            let Some(next) = first_best(&scored, reference) else { break };
            if next.worth(reference) <= from.worth(reference) {
                break;
            }
            steps.retain(|step| take(step) == next.setting);
            *best = next.clone();
        }
        Ok(runs)
    }

    /// Drops the bounds that were never reached, but for those that an overloaded system needs.
    fn tidy(&self, winner: &Candidate) -> Setting {
        let Candidate { setting, score } = winner;
        let kept = |(&bound, &reach): (&u32, &u32)| if bound < reach { bound } else { UNLIMITED };
        let mut tidied: Setting = setting.iter().zip(&score.reach).map(kept).collect();
        if !self.family.is_stable && !self.family.bounds_population(&tidied) {
            for position in self.family.outer() {
                tidied[position] = setting[position].min(score.reach[position].saturating_mul(2));
            }
        }
        tidied
    }
}

fn distinct(settings: impl IntoIterator<Item = Setting>) -> Vec<Setting> {
    settings.into_iter().fold(Vec::new(), |mut kept, setting| {
        if !kept.contains(&setting) {
            kept.push(setting);
        }
        kept
    })
}

fn first_best<'a>(scored: &'a [Candidate], reference: &Score) -> Option<&'a Candidate> {
    scored.iter().min_by(|a, b| b.worth(reference).total_cmp(&a.worth(reference)))
}
