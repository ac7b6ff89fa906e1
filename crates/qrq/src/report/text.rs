//! Numbers and metrics as text and tables.

use qr_report::{Cell, Table, significant};

pub(crate) use crate::results::Shown;
use crate::results::{Baseline, Bounds, Column, Load, Performance};

/// The most classes in a chart.
pub(crate) const SHOWN_CLASSES: usize = 7;
/// The metrics of each class that a table of periods has, where they apply.
pub(crate) const BY_PERIOD: [&str; 5] =
    ["blocking", "abandonment", "mean_wait", "service_level", "on_time"];

pub(crate) fn number(value: f64) -> String {
    significant(value, 7)
}

pub(crate) fn percent(fraction: f64) -> String {
    significant(100.0 * fraction, 4) + "%"
}

pub(crate) fn plus_minus(mean: f64, half_width: f64) -> String {
    if half_width == 0.0 {
        number(mean)
    } else {
        format!("{} ± {}", significant(mean, 5), significant(half_width, 2))
    }
}

/// Bounds to `digits` significant digits, rounded outwards.
pub(crate) fn interval(bounds: Bounds, digits: i32) -> String {
    let outwards = |end: f64, side: f64| {
        significant(end + side * end.abs() * 5.0 * 10f64.powi(-digits), digits as usize)
    };
    let upper = if bounds.upper.is_finite() {
        outwards(bounds.upper, 1.0)
    } else {
        "no upper bound proved".into()
    };
    format!("[{}, {upper}]", outwards(bounds.lower, -1.0))
}

/// How `gain` compares with `other`, in words.
pub(crate) fn advantage(gain: f64, other: f64) -> String {
    let difference = gain - other;
    match (difference.abs() <= 1e-9 * gain.abs(), other > 0.0) {
        (true, _) => "no difference".into(),
        (_, true) => {
            format!("{}{}", if difference > 0.0 { "+" } else { "" }, percent(difference / other))
        }
        (_, false) => {
            format!("{}{}", if difference > 0.0 { "+" } else { "" }, significant(difference, 4))
        }
    }
}

/// A heading over indented lines.
pub(crate) fn block(heading: &str, lines: &[String]) -> String {
    format!("{heading}\n{}\n", lines.iter().map(|line| format!("  {line}\n")).collect::<String>())
}

/// Labels and values in two columns.
pub(crate) fn facts(rows: &[(&str, String)]) -> String {
    let width = rows.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
    rows.iter().map(|(label, value)| format!("{label:width$}  {value}\n")).collect()
}

/// The gain of admitting everyone.
pub(crate) fn baseline_gain(baseline: &Baseline) -> String {
    match baseline {
        Baseline::Known(performance) => number(performance.gain),
        Baseline::Estimated(performance, half_width) => plus_minus(performance.gain, *half_width),
        Baseline::Unstable => "none: unstable".into(),
        Baseline::Unknown => "not computed".into(),
    }
}

impl Shown<'_> {
    pub(crate) fn entry(self, pick: impl Fn(&Performance) -> Option<f64>) -> Cell {
        match (pick(self.performance), self.half_width) {
            (Some(mean), Some(widths)) => {
                plus_minus(mean, pick(widths).unwrap_or(f64::INFINITY)).into()
            }
            (value, _) => value.into(),
        }
    }

    /// One figure of the whole system, with its interval.
    pub(crate) fn figure(self, pick: fn(&Performance) -> f64) -> String {
        plus_minus(pick(self.performance), self.half_width.map_or(0.0, pick))
    }

    pub(crate) fn gain_line(self) -> String {
        let (gain, each) = (self.figure(|all| all.gain), self.figure(|all| all.gain_per_arrival));
        format!("{gain} per unit time, {each} per arrival")
    }

    fn by_class(self, columns: &[Column<'_>]) -> Table {
        let names = columns.iter().map(|(name, _)| name.replace('_', " "));
        let mut table = Table::new(["class".into()].into_iter().chain(names));
        for (k, class) in self.performance.classes.iter().enumerate() {
            let cells = columns.iter().map(|(_, field)| self.entry(|all| field(&all.classes[k])));
            table.push([class.name.as_str().into()].into_iter().chain(cells));
        }
        table
    }

    fn load_table(self) -> Option<Table> {
        let (what, loads) = self.performance.loads()?;
        let counted = loads.iter().any(|load| load.mean_number.is_some());
        let mut table =
            Table::new([what, "utilization"].into_iter().chain(counted.then_some("mean number")));
        for (k, load) in loads.iter().enumerate() {
            let cell =
                |pick: fn(&Load) -> Option<f64>| self.entry(|all| pick(all.loads()?.1.get(k)?));
            table.push([
                load.name.as_str().into(),
                cell(|load| load.utilization),
                cell(|load| load.mean_number),
            ]);
        }
        Some(table)
    }

    /// The classes' means, then their delays and the loads where there are any.
    pub(crate) fn tables(self) -> Vec<Table> {
        let delays = Some(self.delay_columns()).filter(|columns| !columns.is_empty());
        let by_class = [Shown::mean_columns()].into_iter().chain(delays);
        by_class.map(|columns| self.by_class(&columns)).chain(self.load_table()).collect()
    }

    /// Those tables, each after a blank line.
    pub(crate) fn text(self) -> String {
        self.tables().iter().map(|table| format!("\n{}", table.to_text())).collect()
    }

    /// A row of plain numbers for each class.
    pub(crate) fn frame(self) -> Table {
        let series = self.series();
        let mut table =
            Table::new(["class"].into_iter().chain(series.iter().map(|(name, _)| name.as_str())));
        for (k, class) in self.performance.classes.iter().enumerate() {
            let cells = series.iter().map(|(_, values)| values[k].into());
            table.push([class.name.as_str().into()].into_iter().chain(cells));
        }
        table
    }
}
