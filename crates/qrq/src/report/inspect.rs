//! How `inspect` shows its result.

use qr_log::{Concurrency, Outcome, Records, Row};
use qr_report::{Axis, BarChart, Cell, Figure, LineChart, Page, Series, Table};

use super::sections;
use super::text::{facts, number, percent};
use crate::results::{Inspected, LoggedCounts};
use crate::{Answer, Message, Wording};

const COLUMNS: [&str; 9] = [
    "class",
    "arrivals",
    "completed",
    "abandoned",
    "rejected",
    "present",
    "mean_sojourn",
    "mean_wait",
    "mean_service",
];
const WEEKDAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
/// The busiest classes get a line of their own; more could not be told apart.
const CLASSES_DRAWN: usize = 6;
/// The timeline has up to this many steps, with about `ARRIVALS_PER_STEP` or more in each.
const MOST_STEPS: usize = 300;
const ARRIVALS_PER_STEP: usize = 25;
/// A distribution is drawn through this many quantiles, of a sample of at most `SAMPLE` customers.
const QUANTILES: usize = 200;
const SAMPLE: usize = 100_000;

fn cells(name: &str, counts: &LoggedCounts) -> impl Iterator<Item = Cell> {
    let whole =
        [counts.arrivals, counts.completed, counts.abandoned, counts.rejected, counts.present];
    let means = [counts.mean_sojourn, counts.mean_wait, counts.mean_service].map(Cell::from);
    [name.into()].into_iter().chain(whole.map(|count| Cell::from(count as f64))).chain(means)
}

/// The arrival rate in each slot of a cycle, of one class or of all.
type Profile = fn(&Records, Option<usize>) -> Option<Vec<Option<f64>>>;

impl Inspected {
    fn unit(&self) -> &str {
        self.time_unit.as_deref().unwrap_or("time unit")
    }

    fn facts(&self) -> Vec<(&'static str, String)> {
        let (rows, arrivals, skipped) = (self.rows, self.counts.arrivals, self.skipped);
        let mut facts = vec![("rows", format!("{rows}: {arrivals} arrivals, {skipped} left out"))];
        let fewer = self.customers.filter(|&customers| customers < arrivals);
        facts.extend(
            fewer.map(|count| {
                ("customers", format!("{count}; the other arrivals are their retries"))
            }),
        );
        let ends = self.first_arrival.as_ref().zip(self.last_arrival.as_ref());
        facts.extend(ends.map(|(first, last)| ("arrivals", format!("from {first} to {last}"))));
        facts.push(("span", number(self.span)));
        facts.push((
            "time unit",
            self.time_unit.clone().unwrap_or("that of the log's numbers".into()),
        ));
        facts
    }

    /// A row for each class, and one for all if there are several.
    fn shown_table(&self) -> Table {
        let mut table = Table::new(COLUMNS.map(|name| name.replace('_', " ")));
        for class in &self.classes {
            // A log's own control characters must not reach the terminal.
            table.push(cells(&class.name.replace(char::is_control, "\u{fffd}"), &class.counts));
        }
        if self.classes.len() > 1 {
            table.push(cells("(all)", &self.counts));
        }
        table
    }

    /// The label and the class of each line: all arrivals, then the busiest classes.
    fn lines(&self) -> Vec<(&str, Option<usize>)> {
        let mut classes: Vec<usize> =
            (0..self.classes.len()).filter(|_| self.classes.len() > 1).collect();
        classes.sort_by_key(|&class| std::cmp::Reverse(self.classes[class].counts.arrivals));
        let named =
            classes.into_iter().map(|class| (self.classes[class].name.as_str(), Some(class)));
        [("all classes", None)].into_iter().chain(named.take(CLASSES_DRAWN)).collect()
    }

    fn rate_axis(&self) -> Axis {
        Axis::linear(format!("arrivals per {}", self.unit())).with_zero()
    }

    /// The arrival rate from the first arrival to the last.
    fn timeline(&self) -> Option<Figure> {
        let rows = Some(self.records.rows()).filter(|_| self.span > 0.0)?;
        let steps = (rows.len() / ARRIVALS_PER_STEP).clamp(1, MOST_STEPS);
        let (width, mut counts) = (self.span / steps as f64, vec![0.0; steps]);
        for row in rows {
            counts[(((row.arrival() - rows[0].arrival()) / width) as usize).min(steps - 1)] += 1.0;
        }
        let day = self.records.time_unit().map(|unit| 86_400.0 / unit.as_secs_f64());
        let (scale, unit) =
            day.filter(|&day| self.span > day).map_or((1.0, self.unit()), |day| (day, "day"));
        let points =
            (0..=steps).map(|k| (k as f64 * width / scale, counts[k.min(steps - 1)] / width));
        let since = Axis::linear(format!("{unit}s since the first arrival"));
        let chart = LineChart::new("Arrivals over time", since, self.rate_axis());
        Some(chart.with_series(Series::new("all classes", points).stepped()).draw())
    }

    /// The arrival rate in each slot of a cycle, unless the log covers only one.
    fn profile(&self, title: &str, slots: Axis, rates: Profile) -> Option<Figure> {
        let mut chart = LineChart::new(title, slots, self.rate_axis());
        for (label, class) in self.lines() {
            let rates =
                rates(&self.records, class).filter(|rates| rates.iter().flatten().count() > 1)?;
            let points =
                rates.into_iter().enumerate().filter_map(|(k, rate)| Some((k as f64, rate?)));
            chart = chart.with_series(Series::new(label, points));
        }
        Some(chart.draw())
    }

    fn outcomes(&self) -> Figure {
        let lines = self.lines();
        let counts =
            |class: Option<usize>| class.map_or(&self.counts, |class| &self.classes[class].counts);
        let share = |count: fn(&LoggedCounts) -> usize| {
            lines.iter().map(move |&(_, class)| {
                count(counts(class)) as f64 / counts(class).arrivals.max(1) as f64
            })
        };
        let axis = Axis::linear("fraction of arrivals");
        BarChart::new("What became of the arrivals", axis, lines.iter().map(|&(label, _)| label))
            .with_series("completed", share(|counts| counts.completed))
            .with_series("abandoned", share(|counts| counts.abandoned))
            .with_series("rejected", share(|counts| counts.rejected))
            .draw()
    }

    /// The distribution of a `length` of time, up to its 99th percentile, if any customer has one.
    fn distribution(
        &self,
        what: &str,
        length: impl Fn(usize, &Row) -> Option<f64>,
    ) -> Option<Figure> {
        let rows = self.records.rows();
        let axis = Axis::linear(format!("{what}, in {}s", self.unit())).with_zero();
        let fractions = Axis::linear("fraction that took no longer").with_range(0.0, 1.0);
        let mut chart = LineChart::new(format!("Distribution of the {what}"), axis, fractions);
        for (label, class) in self.lines() {
            let sampled = rows.iter().enumerate().step_by(rows.len().div_ceil(SAMPLE));
            let members = sampled.filter(|(_, row)| class.is_none_or(|class| row.class() == class));
            let mut lengths: Vec<f64> = members.filter_map(|(k, row)| length(k, row)).collect();
            lengths.sort_by(f64::total_cmp);
            let point = |k: usize| {
                Some((*lengths.get(k * lengths.len() / QUANTILES)?, k as f64 / QUANTILES as f64))
            };
            let points: Vec<(f64, f64)> = (0..=QUANTILES * 99 / 100).filter_map(point).collect();
            if points.is_empty() && class.is_none() {
                return None;
            }
            chart = chart.with_series(Series::new(label, points));
        }
        Some(chart.draw())
    }

    /// The latency and the throughput against the number present.
    fn concurrency(&self) -> Vec<Figure> {
        let points = if self.records.is_trace() { Vec::new() } else { self.records.concurrency() };
        let chart = |title: &str, vertical: String, value: fn(&Concurrency) -> f64| {
            let series = Series::new(
                "all classes",
                points.iter().map(|point| (point.present, value(point))),
            );
            let chart = LineChart::new(
                title,
                Axis::linear("number present").with_zero(),
                Axis::linear(vertical).with_zero(),
            );
            chart.with_series(series.scattered()).draw()
        };
        if points.len() < 2 {
            return Vec::new();
        }
        vec![
            chart(
                "Latency against concurrency",
                format!("mean stay, in {}s", self.unit()),
                |point| point.mean_sojourn,
            ),
            chart(
                "Throughput against concurrency",
                format!("completions per {}", self.unit()),
                |point| point.throughput,
            ),
        ]
    }

    fn stays(&self) -> impl Iterator<Item = Figure> {
        let has_left = |row: &Row| {
            !self.records.is_trace()
                && matches!(row.outcome(), Outcome::Completed | Outcome::Abandoned)
        };
        let figures = [
            Some(self.outcomes()),
            self.distribution("sojourn", |_, row| has_left(row).then(|| row.end() - row.arrival())),
            self.distribution("wait", |k, row| self.records.wait(k).filter(|_| has_left(row))),
            self.distribution("service", |k, _| self.records.service(k)),
        ];
        figures.into_iter().flatten()
    }
}

impl Answer for Inspected {
    fn text(&self, _: Wording) -> String {
        format!("{}\n{}", facts(&self.facts()), self.shown_table().to_text())
    }

    fn table(&self) -> Table {
        let mut table = Table::new(COLUMNS);
        self.classes.iter().for_each(|class| table.push(cells(&class.name, &class.counts)));
        table
    }

    fn page(&self) -> Page {
        let answer: Vec<String> =
            self.facts().iter().map(|(label, value)| format!("{label}: {value}")).collect();
        let share = |count: usize| percent(count as f64 / self.counts.arrivals as f64);
        let page =
            sections::opening(&format!("The log {}", self.log_name), &answer, &self.warnings)
                .highlights(&[
                    ("arrivals", self.counts.arrivals.to_string()),
                    ("abandoned", share(self.counts.abandoned)),
                    ("rejected", share(self.counts.rejected)),
                ])
                .table(&self.shown_table());
        let arrivals = [
            self.timeline(),
            self.profile(
                "Arrivals by hour of the day",
                Axis::counts("hour"),
                Records::hourly_rates,
            ),
            self.profile(
                "Arrivals by day of the week",
                Axis::labelled("day", WEEKDAYS),
                Records::weekday_rates,
            ),
        ];
        let page = page.heading("When they came").figures(arrivals.into_iter().flatten());
        let page = page
            .heading("How they fared")
            .figures(self.stays().chain(self.concurrency()))
            .heading("What made this page");
        let page = page.paragraph(&format!("Version: qrq {}", env!("CARGO_PKG_VERSION")));
        self.notes.iter().fold(page, |page, note| page.paragraph(&format!("Note: {note}.")))
    }

    fn warnings(&self) -> &[Message] {
        &self.warnings
    }

    fn notes(&self) -> &[Message] {
        &self.notes
    }
}
