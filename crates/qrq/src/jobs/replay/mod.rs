//! The job `replay`.

mod advice;
mod doubts;
pub(super) mod misses;
mod out_log;
pub(super) mod reading;
mod system;

use std::sync::Arc;

use qr_core::Resource;
use qr_log::Outcome;
use qr_sim::internal::FEWEST_BLOCKS;
use qr_sim::replay::{Change, Replay, Rerun};
use qr_sim::{Estimate, LimitCheck, Study, Verdict};
use serde::Deserialize;

use super::exact::require_probabilities;
use super::log::{LogFormat, LogSource};
use super::solve::Rule;
use crate::results::{Bound, Figures, Hour, Inferred, Outcomes, Replayed, ReplayedLimit, Setting};
use crate::{Error, Message, Policy, PolicySource, Result, Scenario};
use advice::Advice;
use misses::{Comparison, by_hour};
use reading::{Reading, delay_warning, require_servers, text_or_number};

/// The options of [`replay`].
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ReplayOptions {
    /// How to read the log.
    #[serde(skip)]
    pub log: LogFormat,
    /// The policy; the log's own unless one is given.
    #[serde(skip)]
    pub policy: PolicySource,
    /// A scenario through whose system the log's customers go; by default, the log's own system.
    #[serde(skip)]
    pub system: Option<Scenario>,
    /// The servers at all times; inferred by default.
    pub servers: Option<f64>,
    /// Servers to add whenever any works, or if negative to take away.
    pub add_servers: f64,
    /// A kind of rule to tune on half of the log, and to score on the other half.
    pub rule: Option<Rule>,
    /// How long the staffing stays the same: a length such as `30m`, or a number in the log's unit.
    #[serde(deserialize_with = "text_or_number")]
    pub period: Option<String>,
    /// `day`, `week`, `none` or a length. Periods, and the blocks that are held out, keep to it.
    #[serde(deserialize_with = "text_or_number")]
    pub cycle: Option<String>,
    /// How often to draw what the log cannot tell; by default from 40 down to 2 as the log grows.
    pub draws: Option<usize>,
    /// The probabilities at which to give the quantiles of the delays.
    pub quantiles: Vec<f64>,
    /// The seed of the draws.
    pub seed: u64,
}

/// Runs a log's own customers again, under another policy or staffing, or tunes a rule on them. Of
/// `rewards`, only the classes' names, amounts and promises are read, and any speed, timeout or retry.
pub fn replay(
    source: &LogSource,
    rewards: Option<&Scenario>,
    options: &ReplayOptions,
) -> Result<Replayed> {
    check(options, rewards.is_some())?;
    let lengths = [options.period.as_deref(), options.cycle.as_deref()];
    let reading = Reading::new(source, &options.log, rewards, options.servers, lengths)?;
    require_enough(&reading, options)?;
    let (names, explain) = (reading.records.class_names(), |error| reading.explain(error));
    let given = options.policy.is_given().then(|| options.policy.for_classes(names)).transpose()?;
    given.iter().try_for_each(require_counts)?;
    let history = reading.history().with_quantiles(&options.quantiles);
    let replay = match options.servers {
        Some(servers) => Replay::with_servers(history, servers),
        None => Replay::new(history),
    };
    let replay = options
        .draws
        .into_iter()
        .fold(replay.map_err(explain)?, Replay::with_draws)
        .with_seed(options.seed);
    let system =
        options.system.as_ref().map(|system| system::for_log(system, &reading)).transpose()?;
    let facility = system.as_ref().unwrap_or(reading.findings.system());
    if options.add_servers != 0.0
        && facility.resource == Resource::SharedServers
        && facility.speed.is_some()
    {
        let cause = "the system has a curve of speed, and no servers to add to";
        return Err(Error::bad_input(
            cause,
            "write another `speed` in a scenario, and give that as {system}",
        ));
    }
    if options.add_servers != 0.0 && !facility.groups.is_empty() {
        let cause = "the system's servers are in groups";
        return Err(Error::bad_input(
            cause,
            "change the groups in that file, and drop {add_servers}",
        ));
    }
    let change = system
        .iter()
        .fold(Change::default().with_added_servers(options.add_servers), Change::with_system);
    let change = given.iter().map(Policy::inner).fold(change, Change::with_policy);
    let rerun = match options.rule {
        None => replay.run(&change),
        Some(Rule::Caps) => replay.tune(qr_sim::Rule::Caps, &change),
        Some(Rule::Reservation) => replay.tune(qr_sim::Rule::Reservation, &change),
    };
    let rerun = rerun.map_err(explain)?;
    let change =
        rerun.policy.iter().filter(|_| options.rule.is_some()).fold(change, Change::with_policy);
    let policy = rerun.policy.as_ref().unwrap_or(replay.own_policy()).clone();
    let model =
        facility.may_not_recover().then(|| replay.model(&change)).transpose().map_err(explain)?;
    let recovers = model
        .map(|model| Study::of_facility(&model, &reading.rewards).recovers(&policy, options.seed));
    let recovers = recovers.transpose().map_err(explain)?.flatten();
    let has_surges = options.rule.is_some() && reading.can_collapse();
    let whole_log_gain = has_surges.then(|| replay.gain(&change)).transpose().map_err(explain)?;
    let servers = replay.servers_by_hour(&change);
    // A system or a staffing that is given, or changed on both sides, may not be the log's.
    let is_checked = options.servers.is_none()
        && !reading.records.is_trace()
        && (options.rule.is_none() || options.add_servers == 0.0 && system.is_none());
    let most_servers = servers.iter().flatten().copied().fold(0.0, f64::max);
    let doubts = doubts::of(&reading, &rerun, options, most_servers, is_checked);
    let is_sound = doubts.is_empty() && recovers != Some(false);
    let advice = Advice::new(&replay, &rerun, given, options, is_sound, &reading)?;

    let [observed, _] = Figures::of(names, &rerun.observed);
    let [replayed, half_width] = Figures::of(names, &rerun.replayed);
    let hours = |modelled: &Estimate, servers: &[Option<f64>]| -> Vec<Hour> {
        misses::hours(
            &reading.timeline,
            &rerun.observed,
            by_hour(modelled).iter().map(Outcomes::of),
            servers,
        )
    };
    let as_it_was = rerun.baseline.as_ref().unwrap_or(&rerun.replayed);
    let (modelled, length) = (&Figures::of(names, as_it_was), replay.draws() as f64);
    let comparison =
        Comparison { observed: &observed, modelled, hours: &hours(as_it_was, &servers), length };
    let baseline = rerun.baseline.is_some().then(|| modelled[0].clone());
    Ok(Replayed {
        misses: if is_checked { comparison.misses() } else { Vec::new() },
        undecided: if is_checked { comparison.undecided() } else { Vec::new() },
        improvement: baseline.as_ref().map(|baseline| replayed.gain - baseline.gain),
        improvement_interval: rerun.improvement,
        whole_log_gain,
        gain_range: rerun.gain_range,
        recovers,
        inferred: Inferred::new(&reading.findings, names),
        hours: hours(&rerun.replayed, &servers),
        observed,
        replayed,
        half_width,
        baseline,
        recommends_change: advice.recommends_change,
        policy: advice.policy,
        rules: advice.rules,
        tuned: advice.tuned,
        limits: rerun.limits.iter().map(|check| limit(check, names)).collect(),
        arrivals: rerun.observed.arrivals,
        blocks: rerun.blocks,
        draws: replay.draws(),
        seed: options.seed,
        quantiles: options.quantiles.clone(),
        priorities: (!reading.records.has_priorities()).then(|| replay.priorities().into()),
        warnings: reading
            .warnings
            .iter()
            .chain(&doubts)
            .cloned()
            .chain(delay_warning(replay.delay()))
            .collect(),
        doubts,
        notes: [reading.notes.clone(), untold(&reading, &replay, &rerun, options)].concat(),
        setting: Setting {
            log_name: reading.log_name,
            records: Arc::new(reading.records),
            timeline: reading.timeline,
            findings: Arc::new(reading.findings),
            rewards: rewards.cloned(),
            system: options.system.as_ref().map(Scenario::short_name),
            change,
            policy,
            servers: options.servers,
            added_servers: options.add_servers,
            is_checked,
            mends_limits: advice.mends_limits,
        },
    })
}

fn check(options: &ReplayOptions, has_rewards: bool) -> Result {
    require_servers(options.servers)?;
    require_probabilities(&options.quantiles)?;
    match options.rule {
        _ if options.servers.is_some() && options.system.is_some() => Err(Error::bad_input(
            "the system has servers of its own",
            "give either {servers} or {system}",
        )),
        Some(_) if !has_rewards => Err(Error::bad_input(
            "a rule cannot be tuned without knowing what customers are worth",
            "give {rewards}, a file with each class's rewards and costs",
        )),
        Some(_) if options.policy.is_given() => Err(Error::bad_input(
            "a policy is given, and a rule is to be tuned",
            "give either {policy} or {rule}",
        )),
        _ => Ok(()),
    }
}

fn require_enough(reading: &Reading, options: &ReplayOptions) -> Result {
    let is_served = options.servers.is_some() || options.system.is_some();
    reading.require_service(is_served, "give {servers} or {system}")?;
    let blocks = reading.timeline.blocks();
    if options.rule.is_some() && blocks < FEWEST_BLOCKS {
        return Err(Error::no_answer(
            format!(
                "the log has {blocks} block(s) of time, and it takes {FEWEST_BLOCKS} to tune a rule on some and score it on others"
            ),
            "give a longer log, or a shorter {period}",
        ));
    }
    Ok(())
}

fn require_counts(policy: &Policy) -> Result {
    if policy.inner().depends_on_microstates() || !policy.inner().is_admission_control() {
        let cause = "a replay needs a policy that admits or rejects by the counts alone";
        return Err(Error::bad_input(
            cause,
            "use caps, a reservation, or another policy from {qrq solve}",
        ));
    }
    Ok(())
}

fn limit(check: &LimitCheck, names: &[String]) -> ReplayedLimit {
    ReplayedLimit {
        class: names[check.class].clone(),
        bound: Bound::new(check.fraction, check.limit),
        reached: check.value,
        half_width: check.half_width,
        met: (check.verdict != Verdict::Undecided).then_some(check.verdict == Verdict::Met),
    }
}

/// What the log cannot tell, as far as this replay depends on it.
fn untold(
    reading: &Reading,
    replay: &Replay<'_>,
    rerun: &Rerun,
    options: &ReplayOptions,
) -> Vec<Message> {
    let Reading { records, findings, .. } = reading;
    let has = |outcome| records.rows().iter().any(|row| row.outcome() == outcome);
    let (abandons, rejects) = (has(Outcome::Abandoned), has(Outcome::Rejected));
    let has_policy = options.rule.is_some() || options.policy.is_given();
    let is_changed = rerun.baseline.is_some() || options.servers.is_some();
    Message::all([
        (
            abandons && records.has_waits(),
            "the log cannot tell the service of those who abandoned, nor the patience of those who were served; \
                    both are drawn from their class",
        ),
        (
            findings.system().classes.iter().any(|class| class.timeout.is_some()),
            "the log cannot tell the work of those who timed out; it is drawn from their class",
        ),
        (
            findings.retries() > 0,
            "only first tries are taken from the log, and the replay makes its own retries, after a rejection as \
             after any other failure",
        ),
        (
            !abandons && is_changed,
            "nobody in the log abandons, so nobody does in the replay, however long the wait",
        ),
        (
            rejects,
            "the log cannot tell the service of those who were rejected; it is drawn from their class",
        ),
        (
            rejects && has_policy,
            "the policy takes the place of all that rejected customers in the log, a capacity too",
        ),
        (
            !replay.knows_own_policy(),
            "no rule on the numbers present explains the log's rejections, so its own policy is \
                                      replayed as rejecting the same customers, and written as a fraction of each class",
        ),
        (
            !findings.knows_retries() && (abandons || rejects || is_changed),
            "the log cannot tell redials: every arrival is kept as it was, and nobody who is \
                                             rejected or abandons comes back",
        ),
    ])
}
