//! The sections that the HTML reports share.

mod map;

use qr_control::{Distribution, Error, Metrics, Policy, evaluate, stationary_distribution};
use qr_learn::Estimate;
use qr_models::Scenario;
use qr_report::{Axis, BarChart, LineChart, Page, Series, Table};

use crate::input::Source;
use crate::view::{advantage, class_table, number, plus_minus};
pub(crate) use map::{Extent, policy_map};

/// The probability that an occupancy chart may leave out.
const OMITTED: f64 = 1e-4;
const MAX_BARS: usize = 12;

/// The performance of admitting everyone.
pub(crate) enum Baseline {
    Known(Metrics),
    Unstable,
    Unknown,
}

impl Baseline {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        match evaluate(scenario.model(), scenario.rewards(), &Policy::admit_all()) {
            Ok(evaluation) => Self::Known(evaluation.metrics),
            Err(Error::Core(qr_core::Error::Unstable(_))) => Self::Unstable,
            Err(_) => Self::Unknown,
        }
    }

    fn metrics(&self) -> Option<&Metrics> {
        if let Self::Known(metrics) = self { Some(metrics) } else { None }
    }

    pub(crate) fn gain(&self) -> Option<f64> {
        self.metrics().map(|metrics| metrics.gain)
    }

    pub(crate) fn describe(&self) -> String {
        match self {
            Self::Known(metrics) => number(metrics.gain),
            Self::Unstable => "none: unstable".into(),
            Self::Unknown => "not computed".into(),
        }
    }
}

pub(crate) fn opening(title: &str, rules: &[String], warnings: &[String]) -> Page {
    warnings.iter().fold(Page::new(title).answer(rules), |page, warning| {
        page.warning(&format!("Warning: {warning}."))
    })
}

/// The gain beside admit-all, the classes, the policy map and the occupancy. With an `estimate`,
/// `metrics` are its means.
pub(crate) fn performance(
    page: Page,
    scenario: &Scenario,
    policy: &Policy,
    metrics: &Metrics,
    estimate: Option<&Estimate>,
    baseline: &Baseline,
) -> Page {
    let (names, model) = (scenario.class_names(), scenario.model());
    let gain = plus_minus(metrics.gain, estimate.map_or(0.0, |estimate| estimate.half_width.gain));
    let mut highlights =
        vec![("gain per unit time", gain), ("admitting everyone", baseline.describe())];
    highlights.extend(baseline.gain().map(|other| ("difference", advantage(metrics.gain, other))));
    let gains =
        |metrics: &Metrics| metrics.classes.iter().map(|class| class.gain).collect::<Vec<_>>();
    let page = class_gains(
        page.highlights(&highlights),
        names,
        &gains(metrics),
        baseline.metrics().map(gains).as_deref().map(|other| ("admit all", other)),
    );
    let page =
        page.table(&class_table(names, metrics, estimate.map(|estimate| &estimate.half_width)));

    let own = if estimate.is_none() {
        stationary_distribution(model, policy, OMITTED).ok()
    } else {
        None
    };
    let extent =
        own.as_ref().map_or_else(|| Extent::around(metrics), |own| Extent::covering(own, metrics));
    let page = policy_map(page, policy, names, &extent, &|x| model.contains(x));
    let admit_all = baseline
        .metrics()
        .filter(|other| *other != metrics)
        .and_then(|_| stationary_distribution(model, &Policy::admit_all(), OMITTED).ok());
    let curves = [
        (
            "this policy",
            estimate.map(|estimate| estimate.occupancy.clone()).or(own.as_ref().map(by_total)),
        ),
        ("admit all", admit_all.as_ref().map(by_total)),
    ];
    occupancy(
        page,
        &curves.into_iter().filter_map(|(label, curve)| Some((label, curve?))).collect::<Vec<_>>(),
    )
}

fn by_total(distribution: &Distribution) -> Vec<f64> {
    let mut sums = Vec::new();
    for (x, probability) in distribution.iter() {
        let total = qr_core::internal::total(x) as usize;
        sums.resize(sums.len().max(total + 1), 0.0);
        sums[total] += probability;
    }
    sums
}

/// Each class's share of the gain, beside its share under another policy.
pub(crate) fn class_gains(
    page: Page,
    names: &[String],
    gains: &[f64],
    other: Option<(&str, &[f64])>,
) -> Page {
    let page = page.heading("What each class gains or loses");
    let Some((label, others)) = other else {
        return page.paragraph("There is no admit-all figure to compare with.");
    };
    let mut table =
        Table::new(["class", "gain under this policy", &format!("under {label}"), "change"]);
    for ((name, &gain), &other) in names.iter().zip(gains).zip(others) {
        table.push([
            name.as_str().into(),
            gain.into(),
            other.into(),
            Some(gain - other)
                .filter(|change| change.abs() > 1e-9 * gain.abs())
                .unwrap_or(0.0)
                .into(),
        ]);
    }
    let bars = BarChart::new("Gain by class", Axis::linear("gain per unit time"), names)
        .with_series("this policy", gains.to_vec())
        .with_series(label, others.to_vec());
    page.table(&table).figures((names.len() <= MAX_BARS).then(|| bars.draw()))
}

/// The fraction of time with each number present.
pub(crate) fn occupancy(page: Page, curves: &[(&str, Vec<f64>)]) -> Page {
    let visible = |curve: &[f64]| {
        let floor = 1e-3 * curve.iter().copied().fold(0.0, f64::max);
        [
            curve.iter().position(|&p| p > floor).unwrap_or(0),
            curve.iter().rposition(|&p| p > floor).unwrap_or(0) + 1,
        ]
    };
    let Some([low, high]) = curves
        .iter()
        .map(|(_, curve)| visible(curve))
        .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
    else {
        return page;
    };
    let series = |(label, curve): &(&str, Vec<f64>)| {
        Series::new(
            *label,
            (low..=high).map(|total| (total as f64, curve.get(total).copied().unwrap_or(0.0))),
        )
    };
    let chart = LineChart::new(
        "Occupancy distribution",
        Axis::counts("customers present"),
        Axis::linear("fraction of time"),
    );
    page.heading("Occupancy").figures([curves
        .iter()
        .map(series)
        .fold(chart, LineChart::with_series)
        .draw()])
}

fn paragraphs(page: Page, rows: &[(&str, String)]) -> Page {
    rows.iter().fold(page, |page, (label, value)| {
        page.paragraph(&format!("{}{}: {value}", label[..1].to_uppercase(), &label[1..]))
    })
}

pub(crate) fn bounds(page: Page, rows: &[(&str, String)]) -> Page {
    paragraphs(page.heading("Bounds"), rows)
}

/// All that is needed to make the page again.
pub(crate) fn provenance(page: Page, source: &Source, details: &[(&str, String)]) -> Page {
    let mut rows = vec![("version", format!("qrq {}", env!("CARGO_PKG_VERSION")))];
    rows.extend(details.iter().cloned());
    if !details.iter().any(|(label, _)| *label == "seed") {
        rows.push(("seed", "none; nothing here is random".into()));
    }
    rows.extend(source.set.iter().map(|(path, value)| ("setting", format!("{path}={value}"))));
    rows.push(("scenario", source.short_name()));
    paragraphs(page.heading("What made this page"), &rows).listing(&source.text)
}
