//! How `sweep` shows its result.

use qr_report::{Axis, Cell, Figure, HeatMap, LineChart, Page, Series, Table};
use serde_json::Value;

use super::sections;
use super::text::{SHOWN_CLASSES, advantage, number};
use crate::results::{Point, Swept, numeric};
use crate::{Answer, Message, Wording};

/// The most rows, and values on a side of a map, that a report shows.
const SHOWN_ROWS: usize = 500;
const SHOWN_VALUES: usize = 60;

/// What a chart shows, and the label and column of each of its curves.
type Group = (&'static str, Vec<(String, String)>);

fn table(columns: &[String], points: &[Point]) -> Table {
    let mut table = Table::new(columns);
    let cell = |value: Value| value.as_f64().map_or_else(|| value.as_str().into(), Cell::from);
    points.iter().for_each(|point| table.push(point.cells(columns).into_iter().map(cell)));
    table
}

fn headline(top: &Point, gain: f64) -> Vec<String> {
    let place: Vec<String> =
        top.values.iter().map(|(path, value)| format!("{path} = {value}")).collect();
    let versus =
        top.admit_all_gain.map(|other| format!(" ({} over admit-all)", advantage(gain, other)));
    let (gain, versus) = (number(gain), versus.unwrap_or_default());
    let rules = top.rules.iter().flat_map(|rules| rules.split("; ")).map(String::from);
    [format!("The gain is highest, {gain}{versus}, at {}. There:", place.join(", "))]
        .into_iter()
        .chain(rules)
        .collect()
}

impl Swept {
    /// The first point with the highest gain.
    fn top(&self) -> Option<(&Point, f64)> {
        let answered = self.points.iter().rev().filter_map(|point| Some((point, point.gain?)));
        answered.max_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn groups(&self) -> Vec<Group> {
        let curve = |label: &str, column: &str| (label.to_owned(), column.to_owned());
        let by_class = |metric: &str| {
            let curves =
                self.class_names.iter().map(|name| curve(name, &format!("{name}.{metric}")));
            curves.filter(|(_, column)| self.columns.contains(column)).take(SHOWN_CLASSES).collect()
        };
        let mut groups = vec![
            ("gain", vec![curve("policy found", "gain"), curve("admit all", "admit_all_gain")]),
            ("blocking", by_class("blocking")),
            ("service level", by_class("service_level")),
            ("on time", by_class("on_time")),
        ];
        groups.extend(
            self.with_loss.then(|| ("cost of balance", vec![curve("as a fraction", "loss")])),
        );
        groups.retain(|(_, curves)| !curves.is_empty());
        groups
    }

    /// The number of points from one value of an axis to the next.
    fn stride(&self, axis: usize) -> usize {
        self.axes[axis + 1..].iter().map(|(_, values)| values.len()).product()
    }

    fn at(&self, index: usize, column: &String) -> Option<f64> {
        self.points.get(index)?.cells(std::slice::from_ref(column))[0].as_f64()
    }

    fn curves(&self, axis: usize, (what, curves): &Group) -> Figure {
        let (path, values) = &self.axes[axis];
        let (title, places) = match values.iter().map(|value| numeric(value)).collect() {
            Some(numbers) => (path.clone(), numbers),
            None => (
                format!("{path}, by position in the list"),
                Vec::from_iter((1..=values.len()).map(|k| k as f64)),
            ),
        };
        let mut places: Vec<(f64, usize)> =
            places.into_iter().zip((0..).step_by(self.stride(axis))).collect();
        places.sort_by(|a, b| a.0.total_cmp(&b.0));
        let series = |(label, column): &(String, String)| {
            Series::new(
                label,
                places.iter().map(|&(x, index)| (x, self.at(index, column).unwrap_or(f64::NAN))),
            )
        };
        let chart = LineChart::new(*what, Axis::linear(title), Axis::linear(*what));
        curves.iter().map(series).fold(chart, LineChart::with_series).draw()
    }

    fn heat_map(&self, title: String, axes: [usize; 2], column: &String) -> Figure {
        let [(across, x_stride), (up, y_stride)] = axes.map(|axis| {
            let (path, values) = &self.axes[axis];
            let skip = values.len().div_ceil(SHOWN_VALUES);
            (
                (path.clone(), values.iter().step_by(skip).cloned().collect()),
                skip * self.stride(axis),
            )
        });
        HeatMap::new(title, across, up, |x, y| self.at(x * x_stride + y * y_stride, column)).draw()
    }

    /// Curves along the first axis, or heat maps over the first two; any others stay at their first value.
    fn charts(&self) -> Vec<Figure> {
        let axes: Vec<usize> =
            (0..self.axes.len()).filter(|&axis| self.axes[axis].1.len() > 1).collect();
        let slice = if axes.len() > 2 { " (others at first value)" } else { "" };
        let draw = |group: &Group| match axes[..] {
            [] => Vec::new(),
            [axis] => vec![self.curves(axis, group)],
            [first, second, ..] => (group.1.iter())
                .map(|(label, column)| {
                    self.heat_map(format!("{}: {label}{slice}", group.0), [first, second], column)
                })
                .collect(),
        };
        self.groups().iter().flat_map(draw).collect()
    }

    fn gains(&self, page: Page) -> Page {
        let unanswered = self.points.iter().any(|point| point.reason.is_some());
        let is_brief = |(k, column): &(usize, &String)| {
            *k < self.axes.len()
                || !(column.contains('.')
                    || *column == "rules"
                    || (*column == "reason" && !unanswered))
        };
        let brief: Vec<String> = self
            .columns
            .iter()
            .enumerate()
            .filter(is_brief)
            .map(|(_, column)| column.clone())
            .collect();
        let mut page = page.heading("Gains and their bounds");
        if self.points.len() > SHOWN_ROWS {
            page = page.paragraph(&format!("The first {SHOWN_ROWS} points; the CSV has them all."));
        }
        page.table(&table(&brief, &self.points[..self.points.len().min(SHOWN_ROWS)]))
    }
}

impl Answer for Swept {
    fn text(&self, _: Wording) -> String {
        self.table().to_csv()
    }

    fn table(&self) -> Table {
        table(&self.columns, &self.points)
    }

    fn page(&self) -> Page {
        let answer = self
            .top()
            .map_or(vec!["no point has an answer".into()], |(top, gain)| headline(top, gain));
        let title = format!("Sweep of {}", self.scenario.short_name());
        let mut page = sections::opening(&title, &answer, self.shortfall().as_slice());
        if let Some(Ok(solved)) = self
            .top()
            .map(|(top, _)| crate::solve(&self.scenario.with_all(&top.values), &self.solve))
        {
            page = solved.portrait().add_to(page);
        }
        let page = self.gains(page.heading("Across the grid").figures(self.charts()));
        let varied = |(path, values): &(String, Vec<String>)| {
            ("varied", format!("{path}, {} values", values.len()))
        };
        sections::provenance(
            page,
            &self.scenario,
            &self.axes.iter().map(varied).collect::<Vec<_>>(),
        )
    }

    fn notes(&self) -> &[Message] {
        &self.notes
    }
}
