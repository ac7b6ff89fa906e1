//! Whether a replay supports a change of policy.

use qr_sim::replay::{Replay, Rerun};
use qr_sim::{LimitCheck, Verdict};

use super::ReplayOptions;
use super::reading::Reading;
use crate::{Error, Policy, Result};

/// Which policy to keep.
pub(super) struct Advice {
    pub(super) recommends_change: bool,
    pub(super) mends_limits: bool,
    pub(super) policy: Option<Policy>,
    pub(super) tuned: Option<Policy>,
    pub(super) rules: Vec<String>,
}

impl Advice {
    /// Nothing is advised unless it `is_sound`: it recovers, and rests on what the log has shown.
    pub(super) fn new(
        replay: &Replay<'_>,
        rerun: &Rerun,
        given: Option<Policy>,
        options: &ReplayOptions,
        is_sound: bool,
        reading: &Reading,
    ) -> Result<Self> {
        let (is_tuned, has_system) = (options.rule.is_some(), options.system.is_some());
        let names = reading.records.class_names();
        let given = given.map(|policy| policy.with_paths(&reading.paths));
        let named = |policy: &qr_control::Policy| {
            Policy::new(policy.clone(), names, policy.describe(names)).with_paths(&reading.paths)
        };
        let is_missed = |check: &&LimitCheck| check.verdict == Verdict::Missed;
        let (missed, own_missed) =
            (rerun.limits.iter().find(is_missed), rerun.baseline_limits.iter().find(is_missed));
        if let Some((check, _)) = missed.zip(own_missed).filter(|_| is_tuned) {
            let (class, key) = (&names[check.class], check.fraction.key());
            return Err(Error::limits_not_met(
                crate::results::Method::Simulation,
                format!(
                    "neither the log's own policy nor any rule found meets the limits; under the nearest, class `{class}` has \
                     {:.4} ± {:.4} for a `{key}` of {}",
                    check.value, check.half_width, check.limit
                ),
                "loosen those limits, or try {add_servers}",
            ));
        }
        let tuned = rerun.policy.as_ref().filter(|_| is_tuned).map(named);
        let pays = rerun.improvement.is_some_and(|interval| interval.lower > 0.0)
            || reading.can_collapse() && is_one_sided(rerun);
        let recommends_change =
            (is_tuned || given.is_some()) && pays && missed.is_none() && is_sound;
        let mends_limits = is_tuned && own_missed.is_some() && is_sound;
        let everyone = qr_control::Policy::admit_all();
        let own = named(if has_system { &everyone } else { replay.own_policy() });
        let rules = match tuned.as_ref().or(given.as_ref()) {
            Some(policy) => policy.rules().into(),
            None if has_system || replay.knows_own_policy() => own.rules().into(),
            None => vec!["reject those whom the log rejected".into()],
        };
        let kept =
            tuned.clone().map(|tuned| if recommends_change || mends_limits { tuned } else { own });
        Ok(Self { recommends_change, mends_limits, policy: kept.or(given), tuned, rules })
    }
}

/// Whether a change gains much in some blocks, and loses next to nothing in the others. Overload comes
/// in a few surges, so the spread between blocks is wide even for a change that never does harm.
fn is_one_sided(rerun: &Rerun) -> bool {
    /// The improvement must be this share of the gain, and the losses no more than this share of it.
    const MUCH: f64 = 0.05;
    const LITTLE: f64 = 0.1;
    let gain = rerun.replayed.metrics.gain;
    let improvement = rerun.baseline.as_ref().map_or(0.0, |baseline| gain - baseline.metrics.gain);
    improvement > MUCH * gain.abs()
        && rerun.losses.is_some_and(|losses| losses <= LITTLE * improvement)
}
