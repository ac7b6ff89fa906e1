//! A log's own customers, run again.
//!
//! Two kinds of doubt are kept apart. What the log cannot tell is drawn several times, and the
//! spread between *draws* gives the half-widths: they are about these very days. Whether a change
//! would pay on other days is judged by the spread between *blocks*, after averaging over the draws.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use qr_control::{Bounds, Policy};
use qr_core::validate::require;
use qr_log::Row;
use qr_log::infer::{Rejections, Staffing};
use rayon::prelude::*;

use super::callers::Callers;
use super::history::{Blocks, History};
use super::stage::{Finished, Stage};
use super::tuning;
use crate::by_customer::customer::Fate;
use crate::by_customer::driver::Sink;
use crate::by_customer::timetable::Role;
use crate::estimate::wholes;
use crate::search::improvement;
use crate::tally::ledger::Ledger;
use crate::tally::{Questions, Record};
use crate::{Error, Estimate, LimitCheck, Random, Rule};

/// The draws of a replay together have about this many customers, within the next bounds.
const CUSTOMERS: usize = 2_000_000;
const DRAWS: [usize; 2] = [2, 40];
const MAX_DRAWS: usize = 1_000;
const MAX_SERVERS: f64 = 1e9;
/// Two blocks to tune on and two to score on are the fewest that give an interval.
const FEWEST_BLOCKS: usize = 4;

/// What to do otherwise than the log did. By default, nothing.
#[derive(Clone, Debug, Default)]
pub struct Change {
    policy: Option<Policy>,
    added_servers: f64,
}

impl Change {
    /// This policy decides in place of the log's, also on those whom the log rejected.
    #[must_use]
    pub fn with_policy(self, policy: &Policy) -> Self {
        Self { policy: Some(policy.clone()), ..self }
    }

    /// So many more servers work whenever any does. Taking some away leaves at least one.
    #[must_use]
    pub fn with_added_servers(self, added_servers: f64) -> Self {
        Self { added_servers, ..self }
    }

    fn staff(&self, own: f64) -> f64 {
        if own > 0.0 { (own + self.added_servers).max(own.min(1.0)) } else { 0.0 }
    }
}

/// A log made ready to run again.
#[derive(Clone, Debug)]
pub struct Replay<'a> {
    history: History<'a>,
    callers: Callers<'a>,
    servers: Vec<f64>,
    delay: f64,
    own: Policy,
    /// Whether that policy explains the log's rejections, so that it can decide afresh.
    is_own_known: bool,
    draws: usize,
    seed: u64,
}

/// A replay, beside what happened. The periods of each estimate are the timeline's hours.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rerun {
    /// The policy that was given or tuned.
    pub policy: Option<Policy>,
    /// What happened in the blocks that were scored.
    pub observed: Estimate,
    /// The replay of those blocks. Its intervals allow only for what had to be drawn.
    pub replayed: Estimate,
    /// The replay without the change, on the same draws; `None` if nothing was changed.
    pub baseline: Option<Estimate>,
    /// The 95% interval for what the change gains, from the spread between blocks.
    pub improvement: Option<Bounds>,
    /// Each limit of the promises in the replay, with an interval from the spread between blocks.
    pub limits: Vec<LimitCheck>,
    /// The same without the change.
    pub baseline_limits: Vec<LimitCheck>,
    /// How many blocks were scored.
    pub blocks: usize,
}

impl<'a> Replay<'a> {
    /// Infers the staffing, priorities, patience and policy of a log with waits.
    pub fn new(history: History<'a>) -> Result<Self, Error> {
        Self::prepare(history, None)
    }

    /// The same, where so many `servers` work throughout.
    pub fn with_servers(history: History<'a>, servers: f64) -> Result<Self, Error> {
        let is_valid = servers > 0.0 && servers <= MAX_SERVERS;
        require(is_valid, "the number of servers", servers, "above 0, and at most 1e9")?;
        Self::prepare(history, Some(servers))
    }

    fn prepare(history: History<'a>, servers: Option<f64>) -> Result<Self, Error> {
        let History { records, timeline, .. } = history;
        history.check()?;
        if !records.has_waits() {
            return Err(Error::unsupported("a log with waits"));
        }
        let (servers, delay) = match servers {
            Some(servers) => (vec![servers; timeline.slots().len()], 0.0),
            None => {
                let Staffing { readings, delay, .. } = Staffing::new(records, timeline);
                (readings.iter().map(|reading| reading.servers).collect(), delay)
            }
        };
        qr_core::checkpoint()?;
        let (own, is_own_known) = own_policy(&Rejections::new(records))?;
        qr_core::checkpoint()?;
        let draws = (CUSTOMERS / records.rows().len()).clamp(DRAWS[0], DRAWS[1]);
        let callers = Callers::new(records)?;
        Ok(Self { history, callers, servers, delay, own, is_own_known, draws, seed: 0 })
    }

    /// Sets how often the unknown services and patiences are drawn. By default, less for a long log.
    #[must_use]
    pub fn with_draws(self, draws: usize) -> Self {
        Self { draws, ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The number of draws.
    pub fn draws(&self) -> usize {
        self.draws
    }

    /// The priority of each class. Where the log has a column of them, each customer keeps its own.
    pub fn priorities(&self) -> &[i32] {
        &self.callers.priorities
    }

    /// The usual wait of those who found servers free. A replay leaves it out.
    pub fn delay(&self) -> f64 {
        self.delay
    }

    /// The rule behind the log's rejections; failing one, the fraction admitted of each class.
    pub fn own_policy(&self) -> &Policy {
        &self.own
    }

    /// Whether a rule explains the rejections. If not, the log's own policy rejects the same customers.
    pub fn knows_own_policy(&self) -> bool {
        self.is_own_known
    }

    /// The mean staffing in each hour of the timeline that the log covers, under a `change`.
    pub fn servers_by_hour(&self, change: &Change) -> Vec<Option<f64>> {
        let mut sums = vec![[0.0; 2]; self.history.timeline.hours().len()];
        for (slot, &servers) in self.history.timeline.slots().iter().zip(&self.servers) {
            let ([worked, time], length) = (sums[slot.hour], slot.end - slot.start);
            sums[slot.hour] = [worked + change.staff(servers) * length, time + length];
        }
        sums.into_iter().map(|[worked, time]| (time > 0.0).then(|| worked / time)).collect()
    }

    /// Runs the whole log with a `change`, and on the same draws without it.
    pub fn run(&self, change: &Change) -> Result<Rerun, Error> {
        let servers = self.staffed(change)?;
        let is_changed = change.policy.is_some() || change.added_servers != 0.0;
        let baseline = is_changed.then(|| self.stage(None, &self.servers));
        self.compare(self.stage(change.policy.as_ref(), &servers), baseline, Blocks::All)
    }

    /// Tunes a rule on every other block, within the limits of the promises, and scores it on the
    /// rest against the log's own policy. Both have the staffing of the `change`.
    pub fn tune(&self, rule: Rule, change: &Change) -> Result<Rerun, Error> {
        if self.history.timeline.blocks() < FEWEST_BLOCKS {
            return Err(Error::unsupported("a log of four days or blocks of time at least"));
        }
        let servers = self.staffed(change)?;
        let own = self.stage(None, &servers);
        let policy =
            tuning::tune(own, rule, change.policy.as_ref().unwrap_or(&self.own), self.seed)?;
        self.compare(self.stage(Some(&policy), &servers), Some(own), Blocks::HeldOut)
            .map(|rerun| Rerun { policy: Some(policy), ..rerun })
    }

    /// The first draw of [`run`](Self::run), as a row and a wait for each of the log's rows.
    pub fn trace(&self, change: &Change) -> Result<Vec<(Row, Option<f64>)>, Error> {
        let (rows, servers) = (self.history.records.rows(), self.staffed(change)?);
        let mut trace = Trace(rows.iter().map(|&row| (row, None)).collect());
        let (stage, random) =
            (self.stage(change.policy.as_ref(), &servers), Random::new(self.seed, 0));
        stage.run(0, |slot| Blocks::All.role(slot), random, &mut trace)?;
        Ok(trace.0)
    }

    /// Checks a change, and gives the servers of each slot under it.
    fn staffed(&self, change: &Change) -> Result<Vec<f64>, Error> {
        let (added, draws) = (change.added_servers, self.draws);
        require(added.abs() <= MAX_SERVERS, "the servers added", added, "from -1e9 to 1e9")?;
        let is_enough = (2..=MAX_DRAWS).contains(&draws);
        require(is_enough, "the number of draws", draws as f64, "from 2 to 1,000")?;
        if let Some(policy) = &change.policy {
            policy.validate(self.history.classes())?;
            if policy.depends_on_microstates() || !policy.is_admission_control() {
                return Err(Error::unsupported("a policy that admits or rejects by the counts"));
            }
        }
        Ok(self.servers.iter().map(|&own| change.staff(own)).collect())
    }

    fn stage<'b>(&'b self, policy: Option<&'b Policy>, servers: &'b [f64]) -> Stage<'b> {
        let policy = policy.or(self.is_own_known.then_some(&self.own));
        Stage { history: &self.history, callers: &self.callers, policy, servers }
    }

    fn compare(
        &self,
        stage: Stage<'_>,
        baseline: Option<Stage<'_>>,
        blocks: Blocks,
    ) -> Result<Rerun, Error> {
        let questions = &self.history.questions;
        let has_limits = questions.promises.iter().any(|promise| promise.limits().next().is_some());
        let by_block = baseline.is_some() || has_limits;
        let (replayed, ours) = self.draw_all(stage, blocks, by_block)?;
        let baseline = baseline.map(|stage| self.draw_all(stage, blocks, true)).transpose()?;
        let limits = |record: &[Record]| LimitCheck::all(&wholes(record), questions);
        let (baseline, theirs) = baseline.unzip();
        Ok(Rerun {
            policy: stage.policy.cloned(),
            observed: self.history.observed_in(blocks)?,
            replayed,
            baseline,
            improvement: theirs.as_ref().and_then(|theirs| improvement(&ours, theirs, questions)),
            limits: limits(&ours),
            baseline_limits: theirs.as_deref().map(limits).unwrap_or_default(),
            blocks: blocks.count(self.history.timeline),
        })
    }

    /// The estimate over all draws and, if asked, one record with the mean of each block.
    fn draw_all(
        &self,
        stage: Stage<'_>,
        blocks: Blocks,
        by_block: bool,
    ) -> Result<(Estimate, Vec<Record>), Error> {
        let History { records, timeline, questions } = self.history;
        let (plain, shape) =
            (Questions { quantiles: &[], ..questions }, [1, blocks.count(timeline), 1]);
        let finished = AtomicUsize::new(0);
        let draw = |number: usize| {
            let second = by_block.then(|| Ledger::new(&plain, self.history.classes(), shape));
            let first = self.history.ledger(self.draws)?;
            let mut sink = Finished { rows: records.rows(), first, second: second.transpose()? };
            let role = |slot: &_| -> Role { blocks.role(slot) };
            stage.run(0, role, Random::new(self.seed, number), &mut sink)?;
            tracing::info!(
                done = finished.fetch_add(1, Relaxed) + 1,
                total = self.draws,
                "replaying"
            );
            Ok((sink.first.0.close(), sink.second.map(Ledger::close)))
        };
        let drawn: Vec<Result<_, Error>> = (0..self.draws).into_par_iter().map(draw).collect();
        let (whole, parts): (Vec<_>, Vec<_>) = drawn.into_iter().collect::<Result<_, _>>()?;
        let mean = tuning::mean_of(parts.into_iter().flatten().collect());
        Ok((Estimate::new(&whole, &questions), mean.into_iter().collect()))
    }
}

/// The policy behind some rejections, and whether it explains them.
fn own_policy(rejections: &Rejections) -> Result<(Policy, bool), Error> {
    Ok(match rejections {
        Rejections::None => (Policy::admit_all(), true),
        Rejections::Caps(max, max_total) => (Policy::caps(max, *max_total)?, true),
        Rejections::Thresholds(below) => {
            let below = below.iter().map(|below| below.map_or(f64::INFINITY, f64::from));
            (Policy::reservation(&below.collect::<Vec<_>>())?, true)
        }
        Rejections::Unexplained(admitted) => (Policy::static_probabilities(&admitted[..])?, false),
    })
}

struct Trace(Vec<(Row, Option<f64>)>);

impl Sink for Trace {
    fn fate(&mut self, fate: &Fate) {
        self.0[fate.customer.id as usize] = fate.as_row();
    }
}
