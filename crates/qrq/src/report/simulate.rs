//! How `simulate` shows its result.

use qr_report::{Axis, Figure, LineChart, Page, Series, Table};

use super::sections::{self, Portrait};
use super::text::{BY_PERIOD, SHOWN_CLASSES, Shown, TimeUnit, block, facts, is_fraction};
use crate::jobs::exact::baseline;
use crate::results::{
    ClassPerformance, Column, DELAY_FIELDS, Field, MEAN_FIELDS, Performance, Simulated,
};
use crate::{Answer, Message, Wording};

/// The most rows of periods that the text shows.
const SHOWN_ROWS: usize = 48;
const LAST_RULE: &str = "A tuning gate, whose rule at the end of the first run was";

impl Simulated {
    fn shown(&self) -> Shown<'_> {
        Shown {
            performance: &self.performance,
            half_width: Some(&self.half_width),
            quantiles: &self.quantiles,
        }
    }

    fn facts(&self) -> [(&'static str, String); 3] {
        let Self { runs, steps, warm_up, seed, .. } = self;
        [
            ("gain", self.shown().gain_line(&TimeUnit::of(&self.scenario))),
            ("empty probability", self.shown().empty_probability()),
            (
                "runs",
                format!(
                    "{runs} × {steps} arrivals after a warm-up of {warm_up}, seed {seed}; ± gives 95% intervals"
                ),
            ),
        ]
    }

    /// A row for each class in each period. People get the main metrics, with their intervals.
    fn period_table(&self) -> Option<Table> {
        let wanted = |(name, _): &Column<'_>| BY_PERIOD.contains(&name.as_str());
        let columns: Vec<_> = Shown::mean_columns()
            .into_iter()
            .chain(self.shown().delay_columns())
            .filter(wanted)
            .collect();
        let unit = TimeUnit::of(&self.scenario);
        let names = columns.iter().map(|(name, _)| unit.heading(name));
        let mut table = Table::new(["period".into(), "class".into()].into_iter().chain(names));
        for period in &self.periods {
            let shown = Shown {
                performance: &period.performance,
                half_width: Some(&period.half_width),
                quantiles: &[],
            };
            for (k, class) in period.performance.classes.iter().enumerate() {
                let cells = columns.iter().map(|(name, field)| {
                    shown.entry(is_fraction(name), |all| field(&all.classes[k]))
                });
                table.push(
                    [period.period.as_str().into(), class.name.as_str().into()]
                        .into_iter()
                        .chain(cells),
                );
            }
        }
        (!self.periods.is_empty()).then_some(table)
    }

    fn period_charts(&self) -> Vec<Figure> {
        let chart = |(name, field): &Field| {
            let periods =
                Axis::labelled("period", self.periods.iter().map(|period| period.period.as_str()));
            let series = |(k, class): (usize, &ClassPerformance)| {
                let at = |all: &Performance| field(&all.classes[k]).unwrap_or(f64::NAN);
                let means = self.periods.iter().map(|period| at(&period.performance));
                let widths = self.periods.iter().map(|period| at(&period.half_width));
                Series::new(&class.name, (0..).map(f64::from).zip(means))
                    .with_band(widths)
                    .stepped()
            };
            let title = name.replace('_', " ");
            let chart = LineChart::new(
                format!("By period: {title}"),
                periods,
                Axis::linear(title).with_zero(),
            );
            let classes = self.performance.classes.iter().enumerate().take(SHOWN_CLASSES);
            classes.map(series).fold(chart, LineChart::with_series).draw()
        };
        let is_seen = |(name, field): &&Field| {
            BY_PERIOD.contains(name)
                && self
                    .performance
                    .classes
                    .iter()
                    .any(|class| field(class).is_some_and(|value| value > 0.0))
        };
        MEAN_FIELDS.iter().chain(&DELAY_FIELDS).filter(is_seen).map(chart).collect()
    }
}

impl Answer for Simulated {
    fn text(&self, wording: Wording) -> String {
        let periods = match self.period_table() {
            Some(_) if self.periods.len() * self.performance.classes.len() > SHOWN_ROWS => wording
                .apply(&format!(
                    "\nEach of the {} periods is in the JSON, and in the {{report}}.\n",
                    self.periods.len()
                )),
            Some(table) => format!("\n{}", table.to_text()),
            None => String::new(),
        };
        let title = if self.last_rule.is_some() { LAST_RULE } else { "Policy" };
        block(title, self.policy.rules())
            + &facts(
                &[&self.facts()[..1], &self.shown().qualifiers(wording), &self.facts()[1..]]
                    .concat(),
            )
            + &self.shown().text(&TimeUnit::of(&self.scenario))
            + &periods
    }

    fn table(&self) -> Table {
        self.shown().frame()
    }

    fn page(&self) -> Page {
        let Self { scenario, policy, .. } = self;
        let gate =
            self.last_rule.as_ref().map_or("", |_| " under a tuning gate, with its last rule");
        let title = format!("Simulation of {}{gate}", scenario.short_name());
        let (occupancy, baseline) = (Some(&self.occupancy[..]), &baseline(scenario));
        let page = Portrait { scenario, policy, shown: self.shown(), occupancy, baseline }
            .add_to(sections::opening(&title, policy.rules(), &self.warnings));
        let page = self.period_table().iter().fold(page, |page, table| {
            page.heading("Periods").figures(self.period_charts()).table(table)
        });
        sections::provenance(
            sections::bounds(page, &self.facts()),
            scenario,
            &[("seed", self.seed.to_string())],
        )
    }

    fn warnings(&self) -> &[Message] {
        &self.warnings
    }
}
