//! The sections that the HTML reports share.

use qr_report::{Axis, BarChart, LineChart, Page, Series, Table};

use super::delays::distributions;
use super::map::{Extent, policy_map};
use super::overload::gain_by_load;
use super::text::{Shown, TimeUnit, advantage, baseline_gain};
use crate::jobs::estimate::study;
use crate::jobs::exact::number_present;
use crate::results::{Baseline, Performance};
use crate::{Message, Policy, Scenario, Wording};

const MAX_BARS: usize = 12;

pub(crate) fn opening(title: &str, answer: &[String], warnings: &[Message]) -> Page {
    let page = Page::new(title).answer(answer);
    warnings.iter().fold(page, |page, warning| page.warning(&format!("Warning: {warning}.")))
}

/// A policy on a scenario, beside admitting everyone.
pub(crate) struct Portrait<'a> {
    pub(crate) scenario: &'a Scenario,
    pub(crate) policy: &'a Policy,
    pub(crate) shown: Shown<'a>,
    /// The law of the number present, if it was simulated.
    pub(crate) occupancy: Option<&'a [f64]>,
    pub(crate) baseline: &'a Baseline,
}

impl Portrait<'_> {
    /// Adds the gain, the classes, the policy map, the occupancy and the delays.
    pub(crate) fn add_to(&self, page: Page) -> Page {
        let Ok(parsed) = self.scenario.parsed() else { return page };
        let (names, model, policy) = (parsed.class_names(), parsed.outline(), self.policy.inner());
        let (own, other) = (self.shown.performance, self.baseline.performance());
        let unit = &TimeUnit::of(self.scenario);
        let label = format!("gain {}", unit.per());
        let mut highlights = vec![
            (label.as_str(), self.shown.figure(|all| all.gain)),
            ("admitting everyone", baseline_gain(self.baseline)),
        ];
        highlights.extend(other.map(|other| ("difference", advantage(own.gain, other.gain))));
        let gains =
            |all: &Performance| all.classes.iter().map(|class| class.gain).collect::<Vec<_>>();
        let others = other.map(gains);
        let others = others.as_deref().map(|gains| ("admit all", gains));
        let page = paragraphs(page.highlights(&highlights), &self.shown.qualifiers(Wording::Plain));
        let page = match own.recovers {
            Some(_) => gain_by_load(page, &study(parsed), policy, unit),
            None => page,
        };
        let page = class_gains(page, names, &gains(own), others, unit);
        let page = self.shown.tables(unit).iter().fold(page, Page::table);

        let is_admit_all = policy.admits_everyone();
        let own_law =
            self.occupancy.map(Vec::from).or_else(|| number_present(self.scenario, policy).ok());
        let page =
            policy_map(page, policy, names, &Extent::around(own, own_law.as_deref()), &|x| {
                model.contains(x)
            });
        let is_known = matches!(self.baseline, Baseline::Known(_)) && !is_admit_all;
        let admit_all =
            is_known.then(|| number_present(self.scenario, &qr_control::Policy::admit_all()).ok());
        let curves = [("this policy", own_law), ("admit all", admit_all.flatten())];
        let curves: Vec<_> =
            curves.into_iter().filter_map(|(label, law)| Some((label, law?))).collect();
        let is_stable = !matches!(self.baseline, Baseline::Unstable);
        distributions(occupancy(page, &curves), parsed, policy, is_stable && !is_admit_all)
    }
}

/// Each class's share of the gain, beside its share under another policy.
pub(crate) fn class_gains(
    page: Page,
    names: &[String],
    gains: &[f64],
    other: Option<(&str, &[f64])>,
    unit: &TimeUnit,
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
    let bars = BarChart::new("Gain by class", Axis::linear(format!("gain {}", unit.per())), names)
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
pub(crate) fn provenance(page: Page, scenario: &Scenario, details: &[(&str, String)]) -> Page {
    let mut rows = vec![("version", format!("qrq {}", env!("CARGO_PKG_VERSION")))];
    rows.extend(details.iter().cloned());
    if !details.iter().any(|(label, _)| *label == "seed") {
        rows.push(("seed", "none; nothing here is random".into()));
    }
    rows.extend(
        scenario.settings().iter().map(|(path, value)| ("setting", format!("{path}={value}"))),
    );
    rows.push(("scenario", scenario.short_name()));
    paragraphs(page.heading("What made this page"), &rows).listing(scenario.text())
}
