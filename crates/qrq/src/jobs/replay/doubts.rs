//! Where a replay goes beyond what its log has shown.

use qr_core::Resource;
use qr_models::Scenario;
use qr_report::significant;
use qr_sim::replay::Rerun;

use super::ReplayOptions;
use super::reading::Reading;
use crate::Message;
use crate::jobs::caveats::{beyond_levels, missed};

/// Fewer completions than this hardly show a speed.
const FEWEST_COMPLETIONS: usize = 300;
/// A figure is in doubt if the speed's interval could take this share off it.
const FRAIL: f64 = 0.1;
/// So is a model that, with no change, gains this share of the figure more than the log did.
const TOO_ROSY: f64 = 0.25;

/// The reasons why the figures of a `rerun`, on at most so many `servers`, support no recommendation.
/// `is_checked` says whether its baseline is the log as it was.
pub(super) fn of(
    reading: &Reading,
    rerun: &Rerun,
    options: &ReplayOptions,
    servers: f64,
    is_checked: bool,
) -> Vec<Message> {
    let (findings, gain) = (&reading.findings, rerun.replayed.metrics.gain);
    let system = findings.system();
    let rests_on_log = options.system.is_none() && findings.infers_speed();
    let is_slowed = system.resource == Resource::SharedServers || system.speed.is_some();
    let beyond = beyond_levels(findings.levels(), system, servers, &rerun.replayed.occupancy);
    let mut doubts = Vec::from_iter(beyond.filter(|_| rests_on_log));
    let given = options.system.as_ref().and_then(|system| system.parsed().ok());
    doubts.extend(given.into_iter().flat_map(|given| of_fitted(given, rerun, servers)));
    let is_changed = rerun.baseline.is_some() || options.servers.is_some();
    doubts.extend(reading.discord().filter(|_| is_changed).map(|discord| {
        let remedy = "record one with that pool or rule in force, or with one class at a time";
        format!("{discord}; so the log cannot tell what a change would do; {remedy}").into()
    }));

    let thin =
        format!("only {} completions show the speed; record a longer log", findings.completions());
    let slower = rerun.gain_range.map_or(gain, |range| range.lower);
    let frail = format!(
        "the log leaves the speed so open that the gain could be as low as {}; record a longer log, with more time \
         under load",
        significant(slower, 3)
    );
    let (baseline, observed) =
        (rerun.baseline.as_ref().map(|own| own.metrics.gain), rerun.observed.metrics.gain);
    let baseline = baseline.filter(|_| is_checked && reading.can_collapse());
    let rosy = format!(
        "with no change the replay gains {}, where the log shows {}, so it misses part of what went wrong",
        significant(baseline.unwrap_or(0.0), 3),
        significant(observed, 3)
    );
    let gloomy = format!(
        "the change only betters the replay of the log, and not the {} that the log itself shows",
        significant(observed, 3)
    );
    let is_gloomy = |baseline: f64| {
        observed - baseline > TOO_ROSY * gain.abs() && baseline < gain && gain <= observed
    };
    doubts.extend(Message::all([
        (rests_on_log && is_slowed && findings.completions() < FEWEST_COMPLETIONS, &thin),
        (gain - slower > FRAIL * gain.abs(), &frail),
        (baseline.is_some_and(|baseline| baseline - observed > TOO_ROSY * gain.abs()), &rosy),
        (baseline.is_some_and(is_gloomy), &gloomy),
    ]));
    doubts
}

/// The doubts about a system that was itself fitted to a log.
fn of_fitted(system: &Scenario, rerun: &Rerun, servers: f64) -> Vec<Message> {
    let Some((evidence, facility)) = system.evidence().zip(system.facility()) else {
        return Vec::new();
    };
    let beyond = |levels| beyond_levels(levels, facility, servers, &rerun.replayed.occupancy);
    evidence.levels.and_then(beyond).into_iter().chain(missed(evidence)).collect()
}
