//! A log's own customers, run again.
//!
//! Two kinds of doubt are kept apart. What the log cannot tell is drawn several times, and the
//! spread between *draws* gives the half-widths: they are about these very days. Whether a change
//! would pay on other days is judged by the spread between *blocks*, after averaging over the draws.

use std::borrow::Cow;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use qr_control::{Bounds, Policy};
use qr_core::validate::require;
use qr_core::{Capacity, Facility, Resource};
use qr_log::Row;
use qr_log::infer::{Rejections, Staffing};
use rayon::prelude::*;

use super::calibration::Calibration;
use super::callers::Callers;
use super::findings::Findings;
use super::history::{Blocks, History};
use super::stage::{Finished, Stage};
use super::system::{Change, System, require_servers};
use super::tuning;
use crate::by_customer::customer::Fate;
use crate::by_customer::driver::Sink;
use crate::by_customer::timetable::Role;
use crate::by_customer::trace::Traced;
use crate::estimate::wholes;
use crate::search::space::RuleSpace;
use crate::search::{CEILING, improvement};
use crate::tally::ledger::Ledger;
use crate::tally::{Questions, Record};
use crate::{Error, Estimate, LimitCheck, Random, Rule, Study};

/// The draws of a replay together have about this many customers, within the next bounds.
const CUSTOMERS: usize = 2_000_000;
const DRAWS: [usize; 2] = [2, 40];
const MAX_DRAWS: usize = 1_000;
/// Two blocks to tune on and two to score on are the fewest that give an interval.
pub const FEWEST_BLOCKS: usize = 4;

/// A log made ready to run again.
#[derive(Clone, Debug)]
pub struct Replay<'a> {
    history: History<'a>,
    findings: Cow<'a, Findings>,
    callers: Callers<'a>,
    /// The servers, if they were given, and those of each slot.
    given_servers: Option<f64>,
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
    /// What the change loses in the blocks where it does worse, per unit of the time of them all.
    pub losses: Option<f64>,
    /// The gain of the change with an inferred speed at each end of its intervals.
    pub gain_range: Option<Bounds>,
    /// Each limit of the promises in the replay, with an interval from the spread between blocks.
    pub limits: Vec<LimitCheck>,
    /// The same without the change.
    pub baseline_limits: Vec<LimitCheck>,
    /// How many blocks were scored.
    pub blocks: usize,
}

impl<'a> Replay<'a> {
    /// Infers the staffing, priorities, patience and policy of a log. One with no waits is taken
    /// to share its servers.
    pub fn new(history: History<'a>) -> Result<Self, Error> {
        Self::prepare(history, None)
    }

    /// The same, where so many `servers` work throughout.
    pub fn with_servers(history: History<'a>, servers: f64) -> Result<Self, Error> {
        require_servers(Some(servers))?;
        Self::prepare(history, Some(servers))
    }

    fn prepare(history: History<'a>, servers: Option<f64>) -> Result<Self, Error> {
        let History { records, timeline, .. } = history;
        history.check()?;
        let findings = history.findings(servers)?;
        let given_servers = servers;
        let (servers, delay) = match servers.or(findings.servers.map(|servers| servers.value)) {
            Some(servers) => (vec![servers; timeline.slots().len()], 0.0),
            None => {
                let Staffing { readings, delay, .. } =
                    Staffing::new(records, timeline, &findings.timeouts);
                (readings.iter().map(|reading| reading.servers).collect(), delay)
            }
        };
        qr_core::checkpoint()?;
        let (own, is_own_known) = own_policy(&Rejections::new(records))?;
        qr_core::checkpoint()?;
        let draws = (CUSTOMERS / records.rows().len()).clamp(DRAWS[0], DRAWS[1]);
        let callers = Callers::new(records, &findings)?;
        Ok(Self {
            history,
            findings,
            callers,
            given_servers,
            servers,
            delay,
            own,
            is_own_known,
            draws,
            seed: 0,
        })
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
        let timeline = self.history.timeline;
        for (slot, servers) in timeline.slots().iter().zip(change.servers(timeline, &self.servers))
        {
            let ([worked, time], length) = (sums[slot.hour], slot.end - slot.start);
            sums[slot.hour] = [worked + servers * length, time + length];
        }
        sums.into_iter().map(|[worked, time]| (time > 0.0).then(|| worked / time)).collect()
    }

    /// Runs the whole log with a `change`, and on the same draws without it.
    pub fn run(&self, change: &Change) -> Result<Rerun, Error> {
        self.compare(change, (!change.is_none()).then(Change::default).as_ref(), Blocks::All)
    }

    /// Tunes a rule on every other block, within the limits of the promises, and scores it on the
    /// rest against the log's own policy. Both have the system and the staffing of the `change`.
    ///
    /// Where servers are shared, the speed falls or clients retry, the rule bounds every class. It
    /// then keeps to the levels at which the log shows the speed, and recovers from a surge.
    pub fn tune(&self, rule: Rule, change: &Change) -> Result<Rerun, Error> {
        if self.history.timeline.blocks() < FEWEST_BLOCKS {
            return Err(Error::unsupported("a log of four days or blocks of time at least"));
        }
        let baseline = Change { policy: None, ..change.clone() };
        let (facility, system) = (self.facility(change), self.system(change, None)?);
        let is_shared = facility.resource == Resource::SharedServers;
        let rests_on_log = is_shared && change.system.is_none() && self.findings.infers_speed();
        let space = RuleSpace {
            kind: rule,
            widths: vec![1; self.history.classes()],
            ceiling: if rests_on_log { self.findings.levels()[1].max(2) } else { CEILING },
            is_stable: true,
            bounds_all: rests_on_log || facility.has_feedback(),
        };
        let is_at_risk = space.bounds_all || facility.may_not_recover();
        let model = is_at_risk.then(|| self.model(change)).transpose()?;
        let Questions { rewards, promises, .. } = self.history.questions;
        let study =
            model.as_ref().map(|model| Study::of_facility(model, rewards).with_promises(promises));
        let start = change.policy.as_ref().unwrap_or(&self.own);
        let policy = tuning::tune(self.stage(&baseline, &system), space, start, self.seed, study)?;
        self.compare(&baseline.clone().with_policy(&policy), Some(&baseline), Blocks::HeldOut)
    }

    /// The gain of the whole log under a `change`, with no baseline beside it.
    pub fn gain(&self, change: &Change) -> Result<f64, Error> {
        self.gain_in(change, None, Blocks::All)
    }

    fn gain_in(
        &self,
        change: &Change,
        variant: Option<&Facility>,
        blocks: Blocks,
    ) -> Result<f64, Error> {
        let system = self.system(change, variant)?;
        Ok(self.draw_all(self.stage(change, &system), blocks, false)?.0.metrics.gain)
    }

    /// The first draw of [`run`](Self::run), as a row and a wait for each try, in order of arrival.
    /// Unless clients retry, these are the log's own rows.
    pub fn trace(&self, change: &Change) -> Result<Vec<(Row, Option<f64>)>, Error> {
        Ok(self.trace_tries(change)?.into_iter().map(|own| (own.row, own.wait)).collect())
    }

    /// As [`trace`](Self::trace), with the client of each row.
    #[doc(hidden)]
    pub fn trace_tries(&self, change: &Change) -> Result<Vec<Traced>, Error> {
        let (system, mut trace) = (self.system(change, None)?, Trace(Vec::new()));
        let role = |slot: &_| Blocks::All.role(slot);
        self.stage(change, &system).run(0, role, Random::new(self.seed, 0), &mut trace)?;
        let mut tries = trace.0;
        tries.sort_by(|a, b| {
            a.row.arrival().total_cmp(&b.row.arrival()).then(a.client.cmp(&b.client))
        });
        Ok(tries)
    }

    /// The system under a `change`, with laws and arrival rates that are fitted to the log. It has
    /// no limits on the population but those of a system that was given, as a policy replaces them.
    pub fn model(&self, change: &Change) -> Result<Facility, Error> {
        let History { records, timeline, .. } = self.history;
        let fitted =
            Calibration::with_findings(records, timeline, &self.findings, self.given_servers)?
                .facility;
        let mut model = self.facility(change).clone();
        for (class, fitted) in model.classes.iter_mut().zip(fitted.classes) {
            class.service = fitted.service;
            class.patience = class
                .patience
                .take()
                .or(fitted.patience)
                .filter(|_| model.resource == Resource::Servers);
            class.priority = if change.system.is_some() { class.priority } else { fitted.priority };
        }
        let given =
            change.system.as_ref().map(|system| system.time_average(|period| period.servers));
        model.periods = fitted.periods;
        for period in &mut model.periods {
            period.servers = change.staff(given.unwrap_or(period.servers));
        }
        model.capacity =
            change.system.as_ref().map_or_else(Capacity::default, |own| own.capacity.clone());
        Ok(model)
    }

    fn facility<'b>(&'b self, change: &'b Change) -> &'b Facility {
        change.system.as_ref().unwrap_or(&self.findings.system)
    }

    /// Checks a change, and readies its system, or a `variant` of that.
    fn system(&self, change: &Change, variant: Option<&Facility>) -> Result<System<'a>, Error> {
        let is_enough = (2..=MAX_DRAWS).contains(&self.draws);
        require(is_enough, "the number of draws", self.draws as f64, "from 2 to 1,000")?;
        System::new(&self.history, variant.unwrap_or(self.facility(change)), change, &self.servers)
    }

    fn stage<'b>(&'b self, change: &'b Change, system: &'b System<'b>) -> Stage<'b> {
        static EVERYONE: std::sync::LazyLock<Policy> = std::sync::LazyLock::new(Policy::admit_all);
        let own = if change.system.is_some() {
            Some(&*EVERYONE)
        } else {
            self.is_own_known.then_some(&self.own)
        };
        let (history, policy) =
            (self.history.with_findings(&self.findings), change.policy.as_ref().or(own));
        Stage { history, findings: &self.findings, callers: &self.callers, policy, system }
    }

    fn compare(
        &self,
        change: &Change,
        baseline: Option<&Change>,
        blocks: Blocks,
    ) -> Result<Rerun, Error> {
        let system = self.system(change, None)?;
        let (stage, questions) = (self.stage(change, &system), &system.questions);
        let has_limits = questions.promises.iter().any(|promise| promise.has_limits());
        let (replayed, ours) = self.draw_all(stage, blocks, baseline.is_some() || has_limits)?;
        let run_baseline = |baseline: &Change| {
            self.draw_all(self.stage(baseline, &self.system(baseline, None)?), blocks, true)
        };
        let (baseline, theirs) = baseline.map(run_baseline).transpose()?.unzip();
        let limits = |record: &[Record]| LimitCheck::all(&wholes(record), questions);
        Ok(Rerun {
            policy: stage.policy.cloned(),
            observed: stage.history.observed_in(blocks)?,
            replayed,
            baseline,
            improvement: theirs.as_ref().and_then(|theirs| improvement(&ours, theirs, questions)),
            losses: theirs.as_ref().map(|theirs| losses(&ours, theirs, questions)),
            gain_range: self.gain_range(change, blocks)?,
            limits: limits(&ours),
            baseline_limits: theirs.as_deref().map(limits).unwrap_or_default(),
            blocks: blocks.count(self.history.timeline),
        })
    }

    fn gain_range(&self, change: &Change, blocks: Blocks) -> Result<Option<Bounds>, Error> {
        let applies =
            change.policy.is_some() && change.system.is_none() && change.added_servers == 0.0;
        let Some(ends) = self.findings.slower_and_faster().filter(|_| applies) else {
            return Ok(None);
        };
        let gain = |variant| self.gain_in(change, Some(variant), blocks);
        let (slower, faster) = (gain(&ends[0])?, gain(&ends[1])?);
        Ok(Some(Bounds::new(slower.min(faster), slower.max(faster))))
    }

    /// The estimate over all draws and, if asked, one record with the mean of each block.
    fn draw_all(
        &self,
        stage: Stage<'_>,
        blocks: Blocks,
        by_block: bool,
    ) -> Result<(Estimate, Vec<Record>), Error> {
        let (history, questions) = (stage.history, &stage.system.questions);
        let plain = Questions { quantiles: &[], ..*questions };
        let shape = [1, blocks.count(history.timeline), 1];
        let finished = AtomicUsize::new(0);
        let draw = |number: usize| {
            let second = by_block.then(|| Ledger::new(&plain, history.classes(), shape));
            let first = history.ledger(questions, self.draws)?;
            let mut sink = Finished { history, first, second: second.transpose()? };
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
        Ok((Estimate::new(&whole, questions), mean.into_iter().collect()))
    }
}

fn losses(ours: &[Record], theirs: &[Record], questions: &Questions<'_>) -> f64 {
    let (ours, theirs) = (wholes(ours), wholes(theirs));
    let pairs = ours.tallies.iter().zip(&theirs.tallies);
    let lost =
        pairs.map(|(ours, theirs)| (questions.reward(theirs) - questions.reward(ours)).max(0.0));
    lost.sum::<f64>() / ours.sum(|tally| tally.time)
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

struct Trace(Vec<Traced>);

impl Sink for Trace {
    fn fate(&mut self, fate: &Fate) {
        self.0.push(Traced::of(fate));
    }

    fn retried(&mut self, fate: &Fate) {
        self.fate(fate);
    }

    fn never_returned(&mut self, _: &Fate) {}
}
