//! A pattern search over the thresholds of a rule, for any way of running one.
//!
//! 1. One threshold for everybody is doubled until that stops paying.
//! 2. Sweeps move groups of classes, then single ones, in ever finer steps and longer runs. Within
//!    a sweep all rules meet the same customers; each sweep has new ones, so noise does not add up.
//! 3. The rules that ended the sweeps race admit-all on one long run.
//! 4. Where overload feeds itself, `harden.rs` readies the winner for a surge.
//!
//! Where two kinds of rule are tuned, their winners then race one another.
//!
//! `budget.rs` says what each stage may spend, and `score.rs` which of two rules is better.

use qr_control::Policy;
use qr_control::internal::{OPEN, Rank, Thresholds};
use rayon::prelude::*;

use super::budget::{Budget, Run, SHARES, SWEEPS, Sweep};
use super::score::Score;
use super::space::{Rule, RuleSpace, Step, groups};
use crate::tally::{Questions, Record};
use crate::{Error, Study};

/// The search for the best rule of a kind.
pub(crate) struct Tuner<'a, F> {
    pub(crate) space: RuleSpace,
    pub(crate) questions: &'a Questions<'a>,
    pub(crate) budget: Budget,
    /// Runs a policy. It may take a run's lengths as mere advice. [`Error::Unsettled`] rules the
    /// policy out, and any other error ends the search.
    pub(crate) simulate: F,
    /// A model of the system for the tests of a surge, and their seed; `None` if there can be no collapse.
    pub(crate) model: Option<(Study<'a>, u64)>,
}

/// The rule that a search ends with.
pub(crate) struct Winner {
    pub(crate) policy: Policy,
    /// The mean number present under it.
    pub(crate) population: f64,
    /// Its thresholds before it was hardened, whose number is what a race charges it for.
    pub(crate) rule: Thresholds,
}

impl<F: Fn(&Policy, Run) -> Result<Record, Error> + Sync> Tuner<'_, F> {
    /// Runs the stages. A `start` of another kind is passed over.
    pub(crate) fn tune(&self, start: Option<&Policy>) -> Result<Winner, Error> {
        let mut best = self.best_uniform()?;
        let mut finalists = Vec::from_iter(start.and_then(|policy| self.space.nearest(policy)));
        if !finalists.is_empty() {
            best = self.race(&best, finalists.clone(), 0, SHARES.start)?;
        }
        // Where even the shortest runs overspend, sweeps are left out to make up for it.
        let mut overspent = 0.0;
        for (stream, sweep) in (1..).zip(&SWEEPS) {
            tracing::info!(done = stream, total = SWEEPS.len() + 2, "tuning by simulation");
            if overspent < sweep.share || stream == SWEEPS.len() {
                overspent += self.sweep(&mut best, stream, sweep)?;
                finalists.insert(0, best.rule.clone());
            }
            overspent = (overspent - sweep.share).max(0.0);
        }
        if self.space.is_safe(&self.space.uniform(OPEN)) {
            finalists.insert(0, self.space.uniform(OPEN));
        }
        let winner = self.race(&best, finalists, SWEEPS.len() + 1, SHARES.race)?;
        let rule = self.space.confine(self.tidy(&winner));
        let policy = self.harden(rule.clone(), &winner)?;
        Ok(Winner { policy, population: winner.population, rule })
    }

    /// Tunes its own kind of rule and that of a `rival`, and keeps its own unless the other beats it
    /// on a new run. A kind of which no rule recovers is out of the race.
    pub(crate) fn tune_against(
        &self,
        start: Option<&Policy>,
        rival: &Self,
        rival_start: Option<&Policy>,
    ) -> Result<Winner, Error> {
        let (own, other) = match (self.tune(start), rival.tune(rival_start)) {
            (Err(Error::NoRecovery), only) | (only, Err(Error::NoRecovery)) => return only,
            (own, other) => (own?, other?),
        };
        let crowd = own.population.max(other.population);
        let run = Run::new(SWEEPS.len() + 3, self.budget.buys(SHARES.race, crowd) / 2.0, crowd);
        let (ours, theirs) = rayon::join(
            || self.score_one(own.rule.clone(), &own.policy, run),
            || rival.score_one(other.rule.clone(), &other.policy, run),
        );
        let ours = ours?;
        let is_beaten =
            theirs?.is_some_and(|theirs| ours.is_none_or(|ours| theirs.beats(&ours, &ours)));
        Ok(if is_beaten { other } else { own })
    }

    /// The score of the `policy` of a rule; `None` if it ran away.
    fn score_one(
        &self,
        rule: Thresholds,
        policy: &Policy,
        run: Run,
    ) -> Result<Option<Score>, Error> {
        match (self.simulate)(policy, run) {
            Ok(record) => Ok(Some(Score::new(rule, &record, &self.space, self.questions))),
            Err(Error::Unsettled { .. }) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Scores the rules side by side, and leaves out those that ran away.
    pub(super) fn score(&self, rules: Vec<Thresholds>, run: Run) -> Result<Vec<Score>, Error> {
        let score = |rule: Thresholds| {
            let policy = rule.policy()?;
            self.score_one(rule, &policy, run)
        };
        qr_core::checkpoint()?;
        let scores: Vec<_> = rules.into_par_iter().map(score).collect();
        scores.into_iter().filter_map(Result::transpose).collect()
    }

    /// Stage 1. It ends after two doublings that neither pay nor keep more servers busy.
    fn best_uniform(&self) -> Result<Score, Error> {
        const LAST_TRIED: u32 = 4_096;
        let narrowest = self.space.widths.iter().copied().min().unwrap_or(1).max(1);
        let mut doubling = Doubling::default();
        let mut threshold: u32 = 1;
        loop {
            threshold = threshold.saturating_mul(2).min(self.space.ceiling);
            let crowd = f64::from(threshold / narrowest);
            let holder = doubling.best.as_ref().map(|best| best.rule.clone());
            let rules = vec![
                holder.unwrap_or_else(|| self.space.uniform(1.0)),
                self.space.uniform(threshold.into()),
            ];
            let run = Run::new(0, self.budget.buys(SHARES.doubling, crowd), crowd);
            let scores = self.score(rules, run)?;
            // Those who retry for ever pile up outside a threshold that is too low.
            if self.space.bounds_all && doubling.best.is_none() && scores.len() < 2 {
                doubling.best = scores.into_iter().next();
                if threshold < self.space.ceiling.min(LAST_TRIED) {
                    continue;
                }
                break;
            }
            let [holder, doubled] = &scores[..] else { break };
            doubling.judge(holder, doubled);
            let is_reached = doubled.reach[self.space.on_level().start] > threshold.into();
            let is_long = run.arrivals as f64 > self.budget.buys(SHARES.longest_doubling, crowd);
            if doubling.is_over(is_long) || !is_reached || threshold == self.space.ceiling {
                break;
            }
        }
        // If even one customer at a time never leaves, nobody is served.
        doubling.best.ok_or(Error::Unsettled { population: 1 })
    }

    /// Stage 2. Moves each group in turn, and returns the share of the budget that this took.
    fn sweep(&self, best: &mut Score, stream: usize, sweep: &Sweep) -> Result<f64, Error> {
        const RUNS_PER_GROUP: f64 = 4.5;
        const MOST_BLOCKS: usize = 64;
        let crowd = best.population;
        let affordable = self.budget.buys(sweep.share, crowd) / RUNS_PER_GROUP;
        let shortest = Run::new(stream, 0.0, crowd).arrivals as f64;
        let blocks = ((affordable / shortest / 2.0) as usize).clamp(2, MOST_BLOCKS);
        let mut groups = groups(&best.ranking, blocks);
        groups.extend((self.space.kind == Rule::Caps).then(|| self.space.on_level().collect()));

        let run = Run::new(stream, affordable / groups.len() as f64, crowd);
        let Some(reference) = self.score(vec![best.rule.clone()], run)?.pop() else {
            return Ok(0.0);
        };
        *best = reference.clone();
        let mut runs = 1;
        for group in &groups {
            runs += self.move_group(best, group, sweep.steps, run, &reference)?;
        }
        Ok(runs as f64 * reference.arrivals / self.budget.buys(1.0, crowd))
    }

    /// Takes the best of the `steps`, and that one again while it pays. Returns the number of runs.
    fn move_group(
        &self,
        best: &mut Score,
        group: &[usize],
        steps: &[Step],
        run: Run,
        reference: &Score,
    ) -> Result<usize, Error> {
        const MOST_STEPS: usize = 8;
        let mut steps = steps.to_vec();
        let mut runs = 0;
        for _ in 0..MOST_STEPS {
            let take = |step: &Step| self.space.confine(step.apply(&best.rule, group, &best.reach));
            let moved = steps.iter().map(take);
            let tried = distinct(moved.filter(|to| *to != best.rule && self.space.is_safe(to)));
            runs += tried.len();
            let scores = self.score(tried, run)?;
            let next = first_best(&scores, reference);
            let Some(next) = next.filter(|next| next.beats(best, reference)) else { break };
            steps.retain(|step| take(step) == next.rule);
            *best = next.clone();
        }
        Ok(runs)
    }

    /// Stage 3. The first of the best among `rules` and the `holder`, on a new run.
    fn race(
        &self,
        holder: &Score,
        rules: Vec<Thresholds>,
        stream: usize,
        share: f64,
    ) -> Result<Score, Error> {
        let rules = distinct(rules.into_iter().chain([holder.rule.clone()]));
        let arrivals = self.budget.buys(share, holder.population) / rules.len() as f64;
        let scores = self.score(rules, Run::new(stream, arrivals, holder.population))?;
        let reference = scores.iter().find(|score| score.rule == holder.rule).unwrap_or(holder);
        Ok(first_best(&scores, reference).unwrap_or(holder).clone())
    }

    /// Drops the thresholds that were never reached, but for those that an overloaded system needs.
    fn tidy(&self, Score { rule, reach, .. }: &Score) -> Thresholds {
        let plain = rule.open_from(reach);
        if self.space.is_safe(&plain) {
            return plain;
        }
        plain.map(|position, kept| {
            let is_needed = self.space.on_level().contains(&position);
            if is_needed { rule.values()[position].min(2.0 * reach[position]) } else { kept }
        })
    }
}

/// What the doublings have shown so far.
#[derive(Default)]
struct Doubling {
    best: Option<Score>,
    /// The score of one customer at a time.
    first: Option<Score>,
    /// The share of the arrivals that completed under the last threshold.
    served: f64,
    /// Whether that was hardly more than under the one before.
    is_full: bool,
    /// The doublings in a row that brought nothing.
    failures: usize,
}

impl Doubling {
    /// A doubling must add this share of what all of them have brought, in gain or towards the
    /// limits. Without a holding cost the gain creeps up for ever, while the waits grow without end.
    const LEAST_RISE: f64 = 2e-3;
    /// It still keeps more servers busy if the completions grow by this factor.
    const GROWTH: f64 = 1.1;
    /// Fewer completions than this say nothing about their growth.
    const TELLING_COMPLETIONS: f64 = 200.0;

    /// Once runs are long, doublings only go on for as long as they keep more servers busy.
    fn is_over(&self, runs_are_long: bool) -> bool {
        self.failures == 2 || runs_are_long && self.is_full
    }

    fn judge(&mut self, holder: &Score, doubled: &Score) {
        let first = self.first.get_or_insert_with(|| holder.clone());
        let [first, before, after] = [first, holder, doubled].map(|score| score.rank(doubled));
        let value = after.value - Self::LEAST_RISE * (before.value - first.value).abs();
        let excess = after.excess + Self::LEAST_RISE * (before.excess - first.excess).abs();
        let pays = Rank::new(value, (after.excess > 0.0).then_some(excess)).beats(before);

        let served = doubled.completions / doubled.arrivals;
        self.is_full = served <= Self::GROWTH * self.served
            && doubled.completions >= Self::TELLING_COMPLETIONS;
        self.served = served;
        self.failures = if pays || !self.is_full { 0 } else { self.failures + 1 };
        self.best = Some(if pays { doubled } else { holder }.clone());
    }
}

pub(super) fn distinct(rules: impl Iterator<Item = Thresholds>) -> Vec<Thresholds> {
    let mut seen = std::collections::BTreeSet::new();
    rules.filter(|rule| seen.insert(rule.clone())).collect()
}

fn first_best<'a>(scores: &'a [Score], reference: &Score) -> Option<&'a Score> {
    scores.iter().reduce(|best, next| if next.beats(best, reference) { next } else { best })
}
