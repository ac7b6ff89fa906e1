//! The job `size`.

mod bounds;
mod forecast;
mod groups;
mod probe;
mod sample;
mod search;
mod target;
mod values;

use rayon::prelude::*;
use serde::Deserialize;

use super::exact::require_probabilities;
use crate::results::{Method, PeriodSize, Sizing};
use crate::{Answer, Error, Message, PolicySource, Result, Scenario, files};
pub use forecast::{Forecast, ForecastOptions};
use target::Target;

/// The options of [`size`].
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SizeOptions {
    /// The policy to size under.
    #[serde(skip)]
    pub policy: PolicySource,
    /// Whether to size under the best admission policy at each value.
    pub control: bool,
    /// The cost of each unit, per unit time. The value is then the one with the highest gain less
    /// that, within the limits.
    pub cost: Option<f64>,
    /// The arrival rates of some periods, each of which is sized as if it were steady.
    #[serde(skip)]
    pub forecast: Option<Forecast>,
    /// The length of a period, if the forecast holds counts and not rates.
    pub per: Option<f64>,
    /// The fraction of those scheduled who are not at work.
    pub shrinkage: Option<f64>,
    /// The highest utilization allowed.
    pub max_utilization: Option<f64>,
    /// The probabilities at which to give the quantiles of the delays.
    pub quantiles: Vec<f64>,
    /// The seed, where no exact method fits.
    pub seed: u64,
    /// Under control, whether to lift the bound on the effort at each value.
    pub thorough: bool,
}

impl SizeOptions {
    /// The number to schedule so that `value` are at work.
    fn scheduled(&self, value: u32) -> u32 {
        const ROUNDING: f64 = 1e-12;
        (f64::from(value) / (1.0 - self.shrinkage.unwrap_or(0.0)) * (1.0 - ROUNDING)).ceil() as u32
    }
}

/// Finds the least whole value at `path`, such as `model.servers`, that meets every limit. The path
/// `groups` finds the cheapest staffing of all the groups.
pub fn size(scenario: &Scenario, path: &str, options: &SizeOptions) -> Result<Sizing> {
    validate(options)?;
    let target = Target::at(path);
    let mut sizing = Sizing {
        path: path.into(),
        steady: None,
        periods: Vec::new(),
        method: Method::Exact,
        warnings: Vec::new(),
        notes: Vec::new(),
        options: options.clone(),
        scenario: scenario.clone(),
    };
    if let Some(forecast) = &options.forecast {
        let (periods, notes) =
            forecast.periods(scenario.rewards()?.class_names(), options.per.unwrap_or(1.0))?;
        sizing.periods = by_period(scenario, target, options, &periods)?;
        sizing.notes = notes;
    } else if let Some(periods) = target.staffed_periods(scenario)? {
        sizing.periods = by_period(&target.without_periods(scenario)?, target, options, &periods)?;
        sizing
            .notes
            .push("each period has its own servers, so each is sized as if it were steady".into());
    } else {
        sizing.steady = Some(target.size(scenario, options, false)?);
    }
    let all =
        || sizing.steady.iter().chain(sizing.periods.iter().map(|period| &period.requirement));
    let method = all().map(|needed| needed.method).max().unwrap_or(Method::Exact);
    let mut warnings: Vec<Message> = Message::all([
        (
            method == Method::Simulation,
            "no exact method fits, so the values were simulated; a limit counts as met only if its whole 95% interval is",
        ),
        (
            method == Method::Search && options.control,
            "the policies were searched for, so a better one may meet the limits with less",
        ),
    ]);
    for warning in all().flat_map(|needed| &needed.warnings) {
        if !warnings.contains(warning) {
            warnings.push(warning.clone());
        }
    }
    Ok(Sizing { method, warnings, ..sizing })
}

impl Sizing {
    /// Writes the policy, or for a forecast the periods as CSV.
    pub fn save(&self, path: impl AsRef<std::path::Path>) -> Result {
        match self.steady.as_ref().and_then(|needed| needed.policy.as_ref()) {
            Some(policy) => policy.save(path),
            None => files::save(path, &self.table().to_csv()),
        }
    }
}

fn by_period(
    scenario: &Scenario,
    target: Target<'_>,
    options: &SizeOptions,
    periods: &[forecast::Period],
) -> Result<Vec<PeriodSize>> {
    let sheet = scenario.rewards()?;
    let steady = |period: &forecast::Period| scenario.with_all(&period.settings(&sheet));
    if let Some(first) = periods.first() {
        target.require_steady(&steady(first), options)?;
    }
    let one = |period: &forecast::Period| {
        let requirement = if period.rates.iter().all(|&rate| rate == 0.0) {
            target.nobody(&steady(period), options)
        } else {
            target.size(&steady(period), options, true)
        };
        let mut requirement =
            requirement.map_err(|error| error.during(&format!("the period `{}`", period.name)))?;
        requirement.performance.iter_mut().for_each(|performance| period.clear_absent(performance));
        Ok(PeriodSize {
            period: period.name.clone(),
            requirement,
            arrival_rates: period.rates.clone(),
        })
    };
    let sized: Vec<Result<PeriodSize>> = periods.par_iter().map(one).collect();
    sized.into_iter().collect()
}

fn validate(options: &SizeOptions) -> Result {
    require_probabilities(&options.quantiles)?;
    type Test = fn(f64) -> bool;
    let positive: Test = |value| value > 0.0 && value.is_finite();
    let ranges: [(_, _, Test, _); 4] = [
        ("cost", options.cost, positive, "a positive amount for each unit, per unit time"),
        ("per", options.per, positive, "the length of a period, in the scenario's unit of time"),
        (
            "shrinkage",
            options.shrinkage,
            |f| (0.0..=0.99).contains(&f),
            "a fraction from 0 to 0.99, such as 0.3",
        ),
        (
            "max_utilization",
            options.max_utilization,
            |f| f > 0.0 && f <= 1.0,
            "a fraction above 0 and up to 1, such as 0.85",
        ),
    ];
    for (name, value, is_allowed, range) in ranges {
        if let Some(value) = value.filter(|&value| !is_allowed(value)) {
            let cause = format!("`{name}` cannot be {value}");
            return Err(Error::bad_input(cause, &format!("for {{{name}}}, give {range}")));
        }
    }
    if options.control && options.policy.is_given() {
        return Err(Error::bad_input(
            "a policy is given, and also asked for",
            "drop {policy} or {control}",
        ));
    }
    if options.per.is_some() && options.forecast.is_none() {
        return Err(Error::bad_input(
            "there is no forecast whose periods could have a length",
            "give {forecast}, or drop {per}",
        ));
    }
    Ok(())
}
