//! A simulation by periods, gathered into the hours of its log.

use qr_sim::Estimate;

use super::write::Draft;
use crate::jobs::replay::misses::by_hour;
use crate::results::{Outcomes, weighted};

/// The means and half-widths in each hour, and its staffing. An hour mixes the periods that the log
/// spent in it, which are taken as independent.
pub(super) fn modelled_hours(
    draft: &Draft<'_>,
    estimate: &Estimate,
) -> impl Iterator<Item = ([Outcomes; 2], Option<f64>)> {
    let (timeline, calibration) = (&draft.reading.timeline, draft.calibration);
    let outcomes: Vec<[Outcomes; 2]> = by_hour(estimate).iter().map(Outcomes::of).collect();
    let mut hours = vec![Vec::new(); timeline.hours().len()];
    let span: f64 = timeline.time_by_hour_and_period().map(|(.., time)| time).sum();
    for (hour, period, time) in timeline.time_by_hour_and_period() {
        let fitted = &calibration.periods[period];
        let rate: f64 = fitted.arrival_rates.iter().map(|rate| rate.value).sum();
        hours[hour].push(match draft.is_steady {
            true => (outcomes[0], time, [calibration.servers.value, time]),
            false => (outcomes[period], rate * time, [fitted.servers.value, time]),
        });
    }
    let is_steady = draft.is_steady;
    hours.into_iter().map(move |parts| {
        let total: f64 = parts.iter().map(|part| part.1).sum();
        let mean = |field: &dyn Fn(&Outcomes) -> Option<f64>| {
            weighted(parts.iter().map(|part| (field(&part.0[0]), part.1)))
        };
        let width = |field: &dyn Fn(&Outcomes) -> Option<f64>| {
            // A steady model's interval is that of all its arrivals, of which the hour has a share.
            let share = |weight: f64| {
                if is_steady { weight * span / (total * total) } else { (weight / total).powi(2) }
            };
            let known = parts.iter().filter(|part| part.1 > 0.0);
            let squares: Option<f64> = known
                .filter_map(|part| Some(share(part.1) * field(&part.0[1])?.powi(2)))
                .reduce(|a, b| a + b);
            squares.map(f64::sqrt)
        };
        let servers = weighted(parts.iter().map(|part| (Some(part.2[0]), part.2[1])));
        ([Outcomes::from_fields(mean), Outcomes::from_fields(width)], servers)
    })
}
