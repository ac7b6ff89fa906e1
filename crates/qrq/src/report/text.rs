//! Numbers and metrics as text and tables.

use qr_log::{unit_name, unit_named};
use qr_report::{Cell, Table, significant};

use super::overload::{cautions, recovery};
pub(crate) use crate::results::Shown;
use crate::results::{Baseline, Bounds, Column, Load, Performance};
use crate::{Scenario, Wording};

/// The most classes in a chart.
pub(crate) const SHOWN_CLASSES: usize = 7;
/// The metrics of each class that a table of periods has, where they apply.
pub(crate) const BY_PERIOD: [&str; 6] =
    ["blocking", "abandonment", "timed_out", "mean_wait", "service_level", "on_time"];

pub(crate) fn number(value: f64) -> String {
    significant(value, 7)
}

pub(crate) fn percent(fraction: f64) -> String {
    significant(100.0 * fraction, 4) + "%"
}

/// Whether the metric called `name` is a fraction of the arrivals or of the time.
pub(crate) fn is_fraction(name: &str) -> bool {
    ["blocking", "abandonment", "timed_out", "wait_probability", "service_level", "on_time"]
        .contains(&name)
}

/// A fraction from 0 to 1 as a percentage, with half the width of its interval unless that is 0.
/// What is nearly none or all is never rounded to that.
pub(crate) fn fraction(value: f64, half_width: f64) -> String {
    /// Less than this is of no account, and less than `ROUNDING` is not even there.
    const LEAST: f64 = 1e-6;
    const ROUNDING: f64 = 1e-14;
    let rest = 1.0 - value;
    let digits = if (LEAST..1e-3).contains(&rest) { 2 - rest.log10().ceil() as i32 } else { 4 };
    let shown = significant(100.0 * value, if value < 1e-4 { 2 } else { digits as usize });
    match () {
        () if half_width > ROUNDING => format!("{shown} ± {}%", significant(100.0 * half_width, 2)),
        () if value.abs() < ROUNDING => "0%".into(),
        () if value < LEAST => "<0.0001%".into(),
        () if (ROUNDING..LEAST).contains(&rest) => ">99.9999%".into(),
        () => shown + "%",
    }
}

/// The unit of time, where it is known.
#[derive(Clone, Debug, Default)]
pub(crate) struct TimeUnit(Option<String>);

impl TimeUnit {
    pub(crate) fn named(name: Option<&str>) -> Self {
        Self(name.map(|name| unit_named(name).map_or(name.into(), unit_name)))
    }

    pub(crate) fn of(scenario: &Scenario) -> Self {
        Self::named(scenario.rewards().ok().as_ref().and_then(|sheet| sheet.time_unit()))
    }

    /// As `per minute`.
    pub(crate) fn per(&self) -> String {
        format!("per {}", self.0.as_deref().unwrap_or("unit time"))
    }

    /// The heading of the metric called `name`, with the unit if it is a length of time.
    pub(crate) fn heading(&self, name: &str) -> String {
        let name = name.replace('_', " ");
        let is_time =
            name != "wait probability" && (name.contains("wait") || name.contains("sojourn"));
        let symbol = match self.0.as_deref().filter(|_| is_time) {
            None => return name,
            Some("millisecond") => "ms",
            Some("second") => "s",
            Some("minute") => "min",
            Some("hour") => "h",
            Some(other) => other,
        };
        format!("{name} ({symbol})")
    }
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
    pub(crate) fn entry(
        self,
        is_fraction: bool,
        pick: impl Fn(&Performance) -> Option<f64>,
    ) -> Cell {
        match (pick(self.performance), self.half_width) {
            (Some(mean), widths) if is_fraction => {
                fraction(mean, widths.map_or(0.0, |widths| pick(widths).unwrap_or(f64::INFINITY)))
                    .into()
            }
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

    pub(crate) fn empty_probability(self) -> String {
        let pick = |all: &Performance| all.empty_probability;
        fraction(pick(self.performance), self.half_width.map_or(0.0, pick))
    }

    pub(crate) fn gain_line(self, unit: &TimeUnit) -> String {
        let (gain, each) = (self.figure(|all| all.gain), self.figure(|all| all.gain_per_arrival));
        format!("{gain} {}, {each} per arrival", unit.per())
    }

    /// What stands beside the gain: the work wasted, the recovery, and the caveats.
    pub(crate) fn qualifiers(self, wording: Wording) -> Vec<(&'static str, String)> {
        let Performance { wasted, recovers, caveats, .. } = self.performance;
        let width = self.half_width.and_then(|widths| widths.wasted).unwrap_or(0.0);
        let wasted =
            wasted.map(|wasted| ("wasted", format!("{} of the work", fraction(wasted, width))));
        wasted.into_iter().chain(recovers.map(recovery)).chain(cautions(caveats, wording)).collect()
    }

    fn by_class(self, columns: &[Column<'_>], unit: &TimeUnit) -> Table {
        let names = columns.iter().map(|(name, _)| unit.heading(name));
        let mut table = Table::new(["class".into()].into_iter().chain(names));
        for (k, class) in self.performance.classes.iter().enumerate() {
            let cells = columns
                .iter()
                .map(|(name, field)| self.entry(is_fraction(name), |all| field(&all.classes[k])));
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
            let cell = |is_fraction, pick: fn(&Load) -> Option<f64>| {
                self.entry(is_fraction, |all| pick(all.loads()?.1.get(k)?))
            };
            table.push([
                load.name.as_str().into(),
                cell(true, |load| load.utilization),
                cell(false, |load| load.mean_number),
            ]);
        }
        Some(table)
    }

    /// The classes' means, then their delays and the loads where there are any.
    pub(crate) fn tables(self, unit: &TimeUnit) -> Vec<Table> {
        let delays = Some(self.delay_columns()).filter(|columns| !columns.is_empty());
        let by_class = [Shown::mean_columns()].into_iter().chain(delays);
        by_class.map(|columns| self.by_class(&columns, unit)).chain(self.load_table()).collect()
    }

    /// Those tables, each after a blank line.
    pub(crate) fn text(self, unit: &TimeUnit) -> String {
        self.tables(unit).iter().map(|table| format!("\n{}", table.to_text())).collect()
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

#[cfg(test)]
mod tests {
    use super::fraction;

    #[test]
    fn a_fraction_has_the_digits_that_matter() {
        let values = [0.0, 3.78455e-8, 1.234e-5, 0.376745, 0.99951, 0.999_987_7, 1.0 - 1e-9, 1.0];
        let shown =
            ["0%", "<0.0001%", "0.0012%", "37.67%", "99.951%", "99.9988%", ">99.9999%", "100%"];
        assert_eq!(values.map(|value| fraction(value, 0.0)), shown);
        assert_eq!(fraction(0.086_94, 0.000_871), "8.694 ± 0.087%");
    }
}
