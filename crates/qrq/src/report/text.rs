//! Numbers and metrics as text and tables.

use qr_report::{Cell, Table, significant};

use crate::results::{
    Baseline, Bounds, ClassPerformance, DELAY_FIELDS, Field, Load, MEAN_FIELDS, Performance,
};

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
        Baseline::Unstable => "none: unstable".into(),
        Baseline::Unknown => "not computed".into(),
    }
}

/// Metrics to show, with half the width of each one's interval if they are estimates.
#[derive(Clone, Copy)]
pub(crate) struct Shown<'a> {
    pub(crate) performance: &'a Performance,
    pub(crate) half_width: Option<&'a Performance>,
    /// The probabilities of the quantiles.
    pub(crate) quantiles: &'a [f64],
}

/// A column's name, and its entry for a class.
type Column<'a> = (String, Box<dyn Fn(&ClassPerformance) -> Option<f64> + 'a>);

fn columns<'a>(fields: &[Field]) -> Vec<Column<'a>> {
    fields.iter().map(|&(name, field)| -> Column<'a> { (name.into(), Box::new(field)) }).collect()
}

impl<'a> Shown<'a> {
    pub(crate) fn exact(performance: &'a Performance) -> Self {
        Self { performance, half_width: None, quantiles: &[] }
    }

    fn entry(self, pick: impl Fn(&Performance) -> Option<f64>) -> Cell {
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

    /// The columns on delay that some class has.
    fn delay_columns(self) -> Vec<Column<'a>> {
        let mut columns = columns(&DELAY_FIELDS);
        let lists: [(&str, fn(&ClassPerformance) -> &[f64]); 2] = [
            ("wait", |class| &class.wait_quantiles),
            ("sojourn", |class| &class.sojourn_quantiles),
        ];
        for (what, list) in lists {
            for (k, probability) in self.quantiles.iter().enumerate() {
                let name = format!("{what}_p{}", significant(100.0 * probability, 10));
                columns.push((name, Box::new(move |class| list(class).get(k).copied())));
            }
        }
        columns.retain(|(_, field)| {
            self.performance.classes.iter().any(|class| field(class).is_some())
        });
        columns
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
        let by_class = [columns(&MEAN_FIELDS)].into_iter().chain(delays);
        by_class.map(|columns| self.by_class(&columns)).chain(self.load_table()).collect()
    }

    /// Those tables, each after a blank line.
    pub(crate) fn text(self) -> String {
        self.tables().iter().map(|table| format!("\n{}", table.to_text())).collect()
    }

    /// Each metric's name, and its value for each class; a half-width has a column of its own.
    pub(crate) fn series(self) -> Vec<(String, Vec<Option<f64>>)> {
        let mut series = Vec::new();
        for (name, field) in columns(&MEAN_FIELDS).into_iter().chain(self.delay_columns()) {
            let values = |all: &Performance| all.classes.iter().map(&field).collect();
            series.push((name.clone(), values(self.performance)));
            series.extend(
                self.half_width.map(|widths| (format!("{name}_half_width"), values(widths))),
            );
        }
        series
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
