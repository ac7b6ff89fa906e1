//! What must be said beside a figure: whether the system recovers, and where the evidence ends.

use qr_control::Policy;
use qr_core::{Facility, Resource};
use qr_models::Evidence;
use qr_report::significant;

use super::estimate::study;
use super::exact::number_present;
use crate::results::Performance;
use crate::{Message, Result, Scenario};

pub(crate) const NO_RECOVERY: &str = "the system does not recover from a surge under this policy, so a collapse can \
                                      last, however rare it is; {qrq solve} finds a rule that recovers";
pub(crate) const UNSEEN_RETRIES: &str = "the log cannot tell whether those who are turned away come back, and this \
                                         takes it that they do not; give {client_column}, or a `retry` for each class";

/// How far a figure may stray from the levels that a log showed.
struct Leeway {
    /// The factors by which a level may lie below and above them.
    below: f64,
    above: f64,
    /// The share of the arrivals that may find it further out.
    share: f64,
}

/// Where those in service slow one another, the speed can change soon.
const WHERE_SLOWED: Leeway = Leeway { below: 1.5, above: 1.1, share: 0.05 };
/// Where they were not seen to, only a quite different number of them is in doubt.
const WHERE_APART: Leeway = Leeway { below: 2.0, above: 2.0, share: 0.5 };

/// The doubt about a figure whose arrivals found this `occupancy`, on at most so many `servers`,
/// if the speed was seen with only these `levels` in service.
pub(crate) fn beyond_levels(
    [fewest, most]: [u32; 2],
    system: &Facility,
    servers: f64,
    occupancy: &[f64],
) -> Option<Message> {
    let is_pool = system.resource == Resource::Servers;
    let leeway = if is_pool && system.speed.is_none() { WHERE_APART } else { WHERE_SLOWED };
    let pool = if is_pool { servers.ceil() } else { f64::INFINITY };
    let share = |is_out: &dyn Fn(f64) -> bool| -> f64 {
        (0..)
            .map(f64::from)
            .zip(occupancy)
            .filter(|&(found, _)| is_out(found))
            .map(|(_, share)| share)
            .sum()
    };
    let low = share(&|found| (found + 1.0).min(pool) * leeway.below < fewest.into());
    let high = share(&|found| found.min(pool) > leeway.above * f64::from(most));
    let (side, share) = if low > high { ("fewer", low) } else { ("more", high) };
    let remedy = if is_pool {
        "with a pool of about this size"
    } else {
        "at a load that reaches those levels"
    };
    (share > leeway.share).then(|| {
        format!(
            "the log shows the speed only with {fewest} to {most} in service, and here {}% of the arrivals find {side}; \
             the log cannot tell what happens there, so record one {remedy}",
            significant(100.0 * share.min(1.0), 2)
        )
        .into()
    })
}

/// Completes the `performance` of a policy with its recovery and its caveats, and returns those that
/// call for a warning. `occupancy` is the law of the number present, if that was simulated.
pub(crate) fn qualify(
    scenario: &Scenario,
    policy: &Policy,
    performance: &mut Performance,
    occupancy: Option<&[f64]>,
    seed: u64,
) -> Result<Vec<Message>> {
    performance.recovers = recovers(scenario, policy, seed)?;
    add_caveats(scenario, policy, performance, occupancy)
}

/// As [`qualify`], with no test of recovery.
pub(crate) fn add_caveats(
    scenario: &Scenario,
    policy: &Policy,
    performance: &mut Performance,
    occupancy: Option<&[f64]>,
) -> Result<Vec<Message>> {
    let parsed = scenario.parsed()?;
    let mut warnings = Message::all([(performance.recovers == Some(false), NO_RECOVERY)]);
    let Some(evidence @ Evidence { levels, shows_retries, .. }) = parsed.evidence() else {
        return Ok(warnings);
    };
    let beyond = levels.zip(parsed.facility()).and_then(|(levels, facility)| {
        let servers = facility.periods.iter().map(|period| period.servers).fold(0.0, f64::max);
        let law = occupancy.map(Vec::from).or_else(|| number_present(scenario, policy).ok())?;
        beyond_levels(levels, facility, servers, &law)
    });
    performance.caveats = beyond.into_iter().chain(missed(evidence)).collect();
    warnings.extend(performance.caveats.iter().cloned());
    let assumes_no_retries = *shows_retries == Some(false)
        && !policy.admits_everyone()
        && parsed
            .facility()
            .is_some_and(|own| own.classes.iter().all(|class| class.retry.is_none()));
    performance
        .caveats
        .extend(Message::all([(assumes_no_retries, UNSEEN_RETRIES), (true, &fitted(evidence))]));
    Ok(warnings)
}

fn fitted(evidence: &Evidence) -> String {
    format!(
        "the scenario was fitted to a log{}, and no bound or interval here allows for the error of that fit",
        evidence.arrivals.map(|count| format!(" of {count} customers")).unwrap_or_default()
    )
}

/// The warnings for a result that ranges over all policies, and so may rest on any level.
pub(crate) fn at_any_level(parsed: &qr_models::Scenario) -> Vec<Message> {
    let Some(evidence) = parsed.evidence() else { return Vec::new() };
    let seen = evidence.levels.map(|[fewest, most]| {
        format!("; the log shows the speed only with {fewest} to {most} in service")
    });
    let fitted = fitted(evidence) + &seen.unwrap_or_default();
    missed(evidence).into_iter().chain([fitted.into()]).collect()
}

/// Whether the scenario comes back after a surge; `None` if that is in no doubt.
pub(crate) fn recovers(scenario: &Scenario, policy: &Policy, seed: u64) -> Result<Option<bool>> {
    let parsed = scenario.parsed()?;
    if !parsed.facility().is_some_and(Facility::may_not_recover) {
        return Ok(None);
    }
    qr_core::effort::unmetered(|| study(parsed).recovers(policy, seed))
        .map_err(|error| scenario.explain(error))
}

/// The warning for a scenario that failed to match its log.
pub(crate) fn missed(evidence: &Evidence) -> Option<Message> {
    let (first, others) = evidence.misses.split_first()?;
    let more = if others.is_empty() {
        String::new()
    } else {
        format!("; `[evidence]` lists {} more", others.len())
    };
    Some(format!("the scenario misses the log that it was fitted to: {first}{more}").into())
}

/// The most that a rule may let in, where the scenario's log has shown the speed no further.
pub(crate) fn highest_level(parsed: &qr_models::Scenario) -> Option<u32> {
    let is_at_risk = |own: &Facility| own.resource == Resource::SharedServers && own.has_feedback();
    Some(parsed.evidence()?.levels?[1]).filter(|_| parsed.facility().is_some_and(is_at_risk))
}
