//! Estimated metrics, for any scenario.

use qr_core::Facility;
use qr_models::Exactness;
use qr_sim::{Estimate, Study};

use crate::results::Performance;

/// The facility of a scenario whose model would not behave just as it does.
pub(crate) fn general_facility(parsed: &qr_models::Scenario) -> Option<&Facility> {
    parsed.facility().filter(|_| parsed.exactness() != Exactness::Exact)
}

/// The scenario as it is, with its promises.
pub(crate) fn study(parsed: &qr_models::Scenario) -> Study<'_> {
    let study = match general_facility(parsed) {
        Some(facility) => Study::of_facility(facility, parsed.rewards()),
        None => Study::of_model(parsed.model(), parsed.rewards()),
    };
    study.with_promises(parsed.promises())
}

/// The means of an estimate, and half the widths of their intervals.
pub(crate) fn estimated(parsed: &qr_models::Scenario, estimate: &Estimate) -> [Performance; 2] {
    let [means, widths] = Performance::estimated(parsed.class_names(), estimate);
    [
        means.with_loads(parsed, &estimate.usage),
        widths.with_loads(parsed, &estimate.usage_half_width),
    ]
}
