//! The job `fit`.

use qr_learn::{Log, LogFormat, Warning};

use super::log::remarks;
use crate::results::Fitted;
use crate::{Error, LogSource, Message, Policy, Result, Scenario};

/// The options of [`fit`].
#[derive(Clone, Debug, Default, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FitOptions {
    /// How to read the log.
    #[serde(skip)]
    pub log: LogFormat,
    /// The seed of the bootstrap.
    pub seed: u64,
}

/// Finds a policy from a log alone. Of `rewards`, only the classes' names, rewards and costs are read.
pub fn fit(source: &LogSource, rewards: &Scenario, options: &FitOptions) -> Result<Fitted> {
    let sheet = rewards.rewards()?;
    let names = sheet.class_names();
    let records = source.read(&options.log.clone().without_waits(), Some(rewards))?;
    if records.is_trace() {
        let hint = "give a log with exits, or run this one through {qrq replay} with {servers}";
        return Err(Error::bad_input("a trace of sizes does not show how many were present", hint));
    }
    let (notes, mut warnings) = remarks(&records);
    let time_unit = records.time_unit().map(qr_log::unit_name);
    let log = Log::from_records(records).map_err(|error| Error::explain(error, names))?;
    let fit = qr_learn::fit(&log, sheet.rewards(), options.seed).map_err(|error| {
        Error::explain(error, names).if_too_large(
            "merge classes that are alike; {qrq replay} and {qrq calibrate} need no table of states",
        )
    })?;
    warnings.extend(broken_assumptions(&log, &fit.warnings, names));
    if sheet.max_blocking().iter().any(Option::is_some) {
        warnings.push("the fit leaves `max_blocking` aside; only {qrq solve} meets limits".into());
    }
    let rules = fit.describe(names);
    Ok(Fitted {
        gain: fit.gain,
        gain_interval: fit.gain_interval,
        observed_gain: fit.observed_gain,
        recommends_change: fit.recommends_change,
        improvement_interval: fit.improvement_interval,
        policy: Policy::new(fit.policy.clone(), names, rules.clone()).with_paths(sheet.paths()),
        rules,
        arrivals: log.rows().len(),
        warnings,
        notes,
        fit,
        time_unit,
        log_name: source.short_name(),
        rewards: rewards.clone(),
        seed: options.seed,
    })
}

/// The cycles of `log` and the estimator's warnings, and where to turn if they rule the fit out.
fn broken_assumptions(log: &Log, found: &[Warning], names: &[String]) -> Vec<Message> {
    let cycles = log.cycles().iter().map(|cycle| cycle.describe(names));
    let said = cycles.chain(found.iter().map(|warning| warning.describe(names)));
    let needs_another_model = |warning: &Warning| {
        use Warning::{Circulation, DepartureTiming, Drift};
        matches!(warning, Drift { .. } | Circulation { .. } | DepartureTiming { .. })
    };
    let advice = (!log.cycles().is_empty() || found.iter().any(needs_another_model)).then(|| {
        "the fit assumes steady arrivals and a quasi-reversible system; {qrq calibrate} models rush \
         hours, priorities and other laws of service, and {qrq replay} tries a rule on the log itself"
            .into()
    });
    said.chain(advice).map(Message::from).collect()
}
