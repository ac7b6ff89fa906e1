//! The job `fit`.

use qr_learn::LogFormat;

use crate::results::Fitted;
use crate::{Error, LogSource, Message, Policy, Result, Scenario, files};

/// The options of [`fit`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FitOptions {
    /// How to read the log.
    pub log: LogFormat,
    /// The seed of the bootstrap.
    pub seed: u64,
}

/// Finds a policy from a log alone. Of `rewards`, only the classes' names, rewards and costs are read.
pub fn fit(source: &LogSource, rewards: &Scenario, options: &FitOptions) -> Result<Fitted> {
    let sheet = rewards.rewards()?;
    let names = sheet.class_names();
    let log = source.read(names, &options.log)?;
    let fit = qr_learn::fit(&log, sheet.rewards(), options.seed).map_err(|error| {
        Error::explain(error, names).if_too_large(
            "merge classes that are alike; {qrq replay} and {qrq calibrate} need no table of states",
        )
    })?;
    let mut warnings: Vec<Message> =
        fit.warnings.iter().map(|warning| warning.describe(names).into()).collect();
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
        policy: Policy::new(fit.policy.clone(), names, rules.clone()),
        rules,
        arrivals: log.rows().len(),
        warnings,
        notes: log.notes().iter().map(Message::from).collect(),
        fit,
        log_name: files::short_name(&source.name()),
        rewards: rewards.clone(),
        seed: options.seed,
    })
}
