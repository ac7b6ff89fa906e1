//! A log's figures beside those of a replay or a model.

use qr_log::infer::Timeline;
use qr_report::{Axis, BarChart, Cell, Figure, LineChart, Page, Series, Table, significant};

use crate::report::text::{TimeUnit, block, fraction, is_fraction, plus_minus};
use crate::results::{
    ClassPerformance, Figures, Hour, OUTCOME_FIELDS, OutcomeField, Outcomes, Performance, Shown,
};

/// The most classes in a chart of bars.
const MAX_BARS: usize = 12;
/// An hour with fewer arrivals in the log is left out of the charts, whose scale its luck would set.
const FEWEST_DRAWN: u64 = 10;

/// A column of figures, with half the widths of their intervals if they have any.
#[derive(Clone, Copy)]
pub(in crate::report) struct Side<'a> {
    pub(in crate::report) label: &'a str,
    pub(in crate::report) figures: &'a Figures,
    pub(in crate::report) half_width: Option<&'a Figures>,
}

/// The observed figures first, and the modelled ones last.
pub(in crate::report) struct Beside<'a> {
    pub(in crate::report) sides: Vec<Side<'a>>,
    pub(in crate::report) hours: &'a [Hour],
    pub(in crate::report) timeline: &'a Timeline,
    pub(in crate::report) quantiles: &'a [f64],
    pub(in crate::report) has_gain: bool,
    pub(in crate::report) unit: TimeUnit,
}

impl Side<'_> {
    fn cell(&self, is_fraction: bool, pick: impl Fn(&Figures) -> Option<f64>) -> Cell {
        let Some(mean) = pick(self.figures) else { return Cell::Empty };
        // A spread in the last digits is that of rounding, and an unseen event has none.
        let width = self
            .half_width
            .and_then(pick)
            .filter(|&width| width > 1e-9 * mean.abs() && mean != 0.0);
        match width {
            _ if is_fraction => fraction(mean, width.unwrap_or(0.0)),
            Some(width) => plus_minus(significant(mean, 4).parse().unwrap_or(mean), width),
            None => significant(mean, 4),
        }
        .into()
    }

    fn performance(figures: &Figures) -> Performance {
        Performance { classes: figures.classes.clone(), ..Performance::default() }
    }
}

impl Beside<'_> {
    /// The metrics that are above zero on some side.
    fn fields(&self) -> impl Iterator<Item = &'static OutcomeField> {
        let is_seen = |field: &&OutcomeField| {
            self.sides
                .iter()
                .any(|side| field.2(&side.figures.outcomes).is_some_and(|value| value > 0.0))
        };
        OUTCOME_FIELDS.iter().filter(is_seen)
    }

    fn table_headed(&self, first: &[&str]) -> Table {
        Table::new(first.iter().copied().chain(self.sides.iter().map(|side| side.label)))
    }

    fn whole(&self) -> Table {
        let mut table = self.table_headed(&["all classes"]);
        if self.has_gain {
            table.push(
                [format!("gain {}", self.unit.per()).into()]
                    .into_iter()
                    .chain(self.sides.iter().map(|side| side.cell(false, |all| Some(all.gain)))),
            );
        }
        for &(name, is_fraction, field) in &OUTCOME_FIELDS {
            let cells: Vec<Cell> = self
                .sides
                .iter()
                .map(|side| side.cell(is_fraction, |all| field(&all.outcomes)))
                .collect();
            let is_idle = name == "timed out" && self.fields().all(|field| field.0 != name);
            if !is_idle && cells.iter().any(|cell| *cell != Cell::Empty) {
                table.push([self.unit.heading(name).into()].into_iter().chain(cells));
            }
        }
        if self.sides.iter().any(|side| side.figures.wasted.is_some_and(|wasted| wasted > 0.0)) {
            let cells = self.sides.iter().map(|side| side.cell(true, |all| all.wasted));
            table.push(["work wasted".into()].into_iter().chain(cells));
        }
        table
    }

    /// A row for each metric of each class, unless that would only repeat the whole.
    fn by_class(&self) -> Option<Table> {
        let observed = Side::performance(self.sides[0].figures);
        let (mut table, mut rows) = (self.table_headed(&["class", "metric"]), 0);
        let mut columns =
            Shown { performance: &observed, half_width: None, quantiles: self.quantiles }
                .delay_columns();
        columns.retain(|(name, _)| {
            !["wait_probability", "mean_wait", "timed_out"].contains(&name.as_str())
        });
        let has_waits = self.sides[0].figures.outcomes.mean_wait.is_some();
        for (k, class) in observed.classes.iter().enumerate() {
            let mut push =
                |name: &str,
                 is_fraction: bool,
                 field: &dyn Fn(&ClassPerformance) -> Option<f64>| {
                    let cells = self
                        .sides
                        .iter()
                        .map(|side| side.cell(is_fraction, |all| field(&all.classes[k])));
                    table.push(
                        [class.name.as_str().into(), self.unit.heading(name).into()]
                            .into_iter()
                            .chain(cells),
                    );
                    rows += 1;
                };
            let is_shown = |field: &&OutcomeField| {
                observed.classes.len() > 1 && !(has_waits && field.0 == "mean sojourn")
            };
            for &(name, is_fraction, field) in self.fields().filter(is_shown) {
                push(name, is_fraction, &|class| field(&Outcomes::of_class(class)));
            }
            for (name, field) in columns.iter().filter(|(_, field)| field(class).is_some()) {
                push(name, is_fraction(name), field);
            }
        }
        (rows > 0).then_some(table)
    }

    pub(in crate::report) fn text(&self) -> String {
        [self.whole()]
            .into_iter()
            .chain(self.by_class())
            .map(|table| format!("\n{}", table.to_text()))
            .collect()
    }

    /// A row of plain numbers for each class, with a column for each metric of each side.
    pub(in crate::report) fn frame(&self) -> Table {
        let mut columns = Vec::new();
        for side in &self.sides {
            let (performance, half_width) =
                (Side::performance(side.figures), side.half_width.map(Side::performance));
            let shown = Shown {
                performance: &performance,
                half_width: half_width.as_ref(),
                quantiles: self.quantiles,
            };
            columns.extend(
                shown
                    .series()
                    .into_iter()
                    .map(|(name, values)| (format!("{}_{name}", side.label), values)),
            );
        }
        let mut table =
            Table::new(["class"].into_iter().chain(columns.iter().map(|(name, _)| name.as_str())));
        for (k, class) in self.sides[0].figures.classes.iter().enumerate() {
            table.push(
                [class.name.as_str().into()]
                    .into_iter()
                    .chain(columns.iter().map(|(_, values)| values[k].into())),
            );
        }
        table
    }

    pub(in crate::report) fn add_to(&self, page: Page) -> Page {
        let page = page.heading("The whole log").table(&self.whole());
        let (what, has_hours) =
            (if self.timeline.has_clock_hours() { "hour" } else { "time" }, self.hours.len() > 1);
        let charts =
            self.fields().map(|field| self.hour_chart(what, field)).chain(self.load_charts(what));
        let page = if has_hours {
            page.heading(&format!("By {what} of arrival")).figures(charts)
        } else {
            page
        };
        let classes = self.sides[0].figures.classes.len();
        let bars = self
            .fields()
            .filter(|_| (2..=MAX_BARS).contains(&classes))
            .map(|field| self.class_chart(field));
        match self.by_class() {
            Some(table) => page.heading("By class").figures(bars).table(&table),
            None => page,
        }
    }

    fn chart(&self, title: &str, what: &str, vertical: &str) -> LineChart {
        let hours = Axis::labelled(what, self.hours.iter().map(|hour| hour.hour.as_str()));
        LineChart::new(
            format!("{}{} by {what}", title[..1].to_uppercase(), &title[1..]),
            hours,
            Axis::linear(vertical).with_zero(),
        )
    }

    fn hour_chart(&self, what: &str, &(name, is_fraction, field): &OutcomeField) -> Figure {
        let most = self.hours.iter().map(|hour| hour.arrivals).max().unwrap_or(0);
        let values = |pick: fn(&Hour) -> &Outcomes| {
            let drawn = move |hour: &Hour| {
                field(pick(hour)).filter(|_| hour.arrivals >= FEWEST_DRAWN.min(most))
            };
            self.hours.iter().map(move |hour| drawn(hour).unwrap_or(f64::NAN))
        };
        let series = |label: &str, pick| Series::new(label, (0..).map(f64::from).zip(values(pick)));
        let widths = values(|hour| &hour.half_width)
            .map(|width| if width.is_finite() { width } else { 0.0 });
        let heading = self.unit.heading(name);
        self.chart(name, what, if is_fraction { "fraction of arrivals" } else { &heading })
            .with_series(series("observed", |hour| &hour.observed).scattered())
            .with_series(
                series(self.sides[self.sides.len() - 1].label, |hour| &hour.modelled)
                    .with_band(widths),
            )
            .draw()
    }

    fn load_charts(&self, what: &str) -> [Figure; 2] {
        let chart = |name: &str, label: &str, value: fn(&Hour) -> f64| {
            let points = (0..).map(f64::from).zip(self.hours.iter().map(value));
            self.chart(name, what, label).with_series(Series::new(label, points).stepped()).draw()
        };
        [
            chart("arrivals", "arrivals in the log", |hour| hour.arrivals as f64),
            chart("servers", "mean servers", |hour| hour.servers.unwrap_or(f64::NAN)),
        ]
    }

    fn class_chart(&self, &(name, is_fraction, field): &OutcomeField) -> Figure {
        let names = self.sides[0].figures.classes.iter().map(|class| class.name.as_str());
        let title = format!("{}{} by class", name[..1].to_uppercase(), &name[1..]);
        let chart = BarChart::new(
            title,
            Axis::linear(if is_fraction { "fraction of arrivals" } else { name }),
            names,
        );
        let add = |chart: BarChart, side: &Side<'_>| {
            let values = side
                .figures
                .classes
                .iter()
                .map(|class| field(&Outcomes::of_class(class)).unwrap_or(0.0));
            chart.with_series(side.label, values)
        };
        self.sides.iter().fold(chart, add).draw()
    }
}

/// How a model, which is called `what`, compares with its log.
pub(in crate::report) struct Check<'a> {
    pub(in crate::report) what: &'a str,
    pub(in crate::report) misses: &'a [String],
    pub(in crate::report) undecided: &'a [String],
}

impl Check<'_> {
    /// The heading and the lines of each list that has any.
    fn lists(&self) -> impl Iterator<Item = (String, &[String])> {
        let what = self.what;
        let lists = [
            (format!("Where {what} misses the log"), self.misses),
            (format!("Where the check cannot tell whether {what} misses the log"), self.undecided),
        ];
        lists.into_iter().filter(|(_, lines)| !lines.is_empty())
    }

    fn agreement(&self) -> Option<String> {
        let what = self.what;
        self.lists().next().is_none().then(|| {
            format!("No figure of {what} differs from the log's by more than chance, and by enough to matter.")
        })
    }

    pub(in crate::report) fn text(&self) -> String {
        let lists = self.lists().map(|(heading, lines)| block(&heading, lines));
        lists.chain(self.agreement()).map(|text| format!("\n{}\n", text.trim_end())).collect()
    }

    pub(in crate::report) fn add_to(&self, page: Page) -> Page {
        if let Some(agreement) = self.agreement() {
            return page
                .heading(&format!("Where {} misses the log", self.what))
                .paragraph(&agreement);
        }
        let sentence = |page: Page, line: &String| {
            page.paragraph(&format!("{}{}.", line[..1].to_uppercase(), &line[1..]))
        };
        self.lists().fold(page, |page, (heading, lines)| {
            lines.iter().fold(page.heading(&heading), sentence)
        })
    }
}
