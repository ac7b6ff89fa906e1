//! Whether a path can be sized at all.

use qr_core::Promise;

use super::SizeOptions;
use crate::{Error, Result, Scenario};

/// The keys that can be sized.
const CAPACITIES: [&str; 6] = ["servers", "capacity", "max", "max_total", "rate", "service_rate"];

/// The scenario at some value of `path`, for what does not depend on that. It fails if no value
/// could be told from another.
pub(super) fn sample(
    scenario: &Scenario,
    path: &str,
    options: &SizeOptions,
) -> Result<qr_models::Scenario> {
    let sample = scenario.with(path, 1).parsed()?.clone();
    if !CAPACITIES.iter().any(|key| path.rsplit('.').next() == Some(key)) {
        let hint =
            format!("for {{for}}, give a path that ends in one of `{}`", CAPACITIES.join("`, `"));
        return Err(Error::bad_input(format!("`{path}` is no capacity"), &hint));
    }
    if !sample.period_names().is_empty()
        && sample.facility() == scenario.with(path, 2).parsed()?.facility()
    {
        let cause = format!("`{path}` has no effect, as each class or period gives its own");
        return Err(Error::bad_input(
            cause,
            "size that value, or every period's servers with {for=model.servers}",
        ));
    }
    require_limits(&sample, options)?;
    if options.max_utilization.is_some() && sample.resources().is_none() {
        let cause = format!(
            "a model of the kind `{}` has no servers whose utilization could be limited",
            sample.kind()
        );
        return Err(Error::bad_input(cause, "drop {max_utilization}"));
    }
    Ok(sample)
}

pub(super) fn require_limits(parsed: &qr_models::Scenario, options: &SizeOptions) -> Result {
    let is_limited = parsed.promises().iter().any(Promise::has_limits);
    if !is_limited && options.cost.is_none() && options.max_utilization.is_none() {
        return Err(Error::bad_input(
            "the scenario promises nothing, so any value would do",
            "give a class a limit such as `min_service_level` or `max_blocking`, or give {cost} or {max_utilization}",
        ));
    }
    Ok(())
}

pub(super) fn require_steady(parsed: &qr_models::Scenario) -> Result {
    if parsed.period_names().is_empty() {
        return Ok(());
    }
    let cause = "the scenario has periods of its own, and so has the forecast";
    Err(Error::bad_input(cause, "remove each `[[period]]`, or drop {forecast}"))
}
