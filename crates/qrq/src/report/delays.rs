//! The distributions of waits and stays, with and without a policy.

use qr_control::Policy;
use qr_control::delay::{self, Request};
use qr_models::Exactness;
use qr_report::{Axis, Dash, Figure, LineChart, Page, Series};
use qr_sim::Simulation;

use super::text::{SHOWN_CLASSES, TimeUnit};
use crate::jobs::estimate::study;

/// The arrivals in each of the runs that draw a curve, where no exact method does.
const STEPS: u64 = 50_000;
/// A curve is drawn up to this fraction of the customers.
const SHOWN_FRACTION: f64 = 0.995;

/// Times, each with the fraction of those who complete that take at most so long.
type Curve = Vec<[f64; 2]>;

/// The wait and the stay of each class under one policy.
struct Curves {
    label: String,
    by_class: Vec<[Curve; 2]>,
}

impl Curves {
    fn new(scenario: &qr_models::Scenario, policy: &Policy, label: &str) -> Option<Self> {
        let groups = scenario.exact_groups().filter(|_| policy.admits_everyone());
        let exact = || {
            let request = Request::new(&[]).with_curves();
            let delays = match groups {
                Some(own) => delay::evaluate_groups(own, scenario.rewards(), &request).ok()?.delays,
                None => {
                    delay::evaluate(scenario.product_form()?, scenario.rewards(), policy, &request)
                        .ok()?
                        .1
                }
            };
            let by_class = delays.curves.into_iter().map(|curves| [curves.wait, curves.sojourn]);
            Some(Self { label: label.into(), by_class: by_class.collect() })
        };
        let simulated = || {
            let estimate =
                Simulation::new(STEPS).estimate(&study(scenario).with_curves(true), policy).ok()?;
            let by_class = estimate.curves.into_iter().map(|curves| [curves.wait, curves.sojourn]);
            Some(Self { label: format!("{label}, simulated"), by_class: by_class.collect() })
        };
        (scenario.exactness() == Exactness::Exact || groups.is_some())
            .then(exact)
            .flatten()
            .or_else(simulated)
    }
}

/// Adds a chart of the wait and one of the stay for each class. With `beside_admit_all`, each has
/// a second curve.
pub(crate) fn distributions(
    page: Page,
    scenario: &qr_models::Scenario,
    policy: &Policy,
    beside_admit_all: bool,
) -> Page {
    let own = Curves::new(scenario, policy, "this policy");
    let other = beside_admit_all.then(|| Curves::new(scenario, &Policy::admit_all(), "admit all"));
    let all: Vec<Curves> = own.into_iter().chain(other.flatten()).collect();
    let figure = |class: usize, part: usize| -> Option<Figure> {
        let promise = &scenario.promises()[class];
        let (what, mark, target) =
            [("wait", "target", promise.target_wait), ("sojourn", "deadline", promise.deadline)]
                [part];
        let curves = || {
            all.iter()
                .filter_map(|curves| Some((&curves.label, &curves.by_class.get(class)?[part])))
        };
        let reach = |curve: &Curve| {
            Some(curve.iter().find(|point| point[1] >= SHOWN_FRACTION).or(curve.last())?[0])
        };
        let end = curves()
            .filter_map(|(_, curve)| reach(curve))
            .reduce(f64::max)
            .filter(|&end| end > 0.0)?;
        let end = end.max(target.unwrap_or(0.0));
        let title = format!("{}: {what}", scenario.class_names()[class]);
        let chart = LineChart::new(
            title,
            Axis::linear(TimeUnit::named(scenario.sheet().time_unit()).heading(what)),
            Axis::linear("fraction within it").with_range(0.0, 1.0),
        );
        let series = |(label, curve): (&String, &Curve)| {
            Series::new(
                label,
                curve.iter().map(|&[time, share]| (time, share)).filter(|point| point.0 <= end),
            )
        };
        let chart = curves().map(series).fold(chart, LineChart::with_series);
        Some(
            target
                .into_iter()
                .fold(chart, |chart, time| chart.with_marker(mark, time, Dash::Dashed))
                .draw(),
        )
    };
    let classes = 0..scenario.class_names().len().min(SHOWN_CLASSES);
    let figures: Vec<Figure> =
        classes.flat_map(|class| [0, 1].map(|part| figure(class, part))).flatten().collect();
    if figures.is_empty() {
        return page;
    }
    let scope = "The distributions are of those who complete. Those who are rejected or abandon count against the service level and the on-time fraction too.";
    page.heading("Delays").paragraph(scope).figures(figures)
}
