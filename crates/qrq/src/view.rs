//! Results as text, tables and JSON.

use qr_control::{Bounds, ClassMetrics, Metrics, Policy};
use qr_models::Scenario;
use qr_report::{Cell, Table, significant};
use serde_json::{Value, json};

use crate::failure::{Failure, Outcome};
use crate::output::merged;

type Field = fn(&ClassMetrics) -> Option<f64>;

/// The metrics of a class, by their names in JSON and CSV.
pub(crate) const CLASS_FIELDS: [(&str, Field); 6] = [
    ("blocking", |class| Some(class.blocking)),
    ("abandonment", |class| Some(class.abandonment)),
    ("throughput", |class| Some(class.throughput)),
    ("mean_number", |class| Some(class.mean_number)),
    ("mean_sojourn", |class| class.mean_sojourn),
    ("gain", |class| Some(class.gain)),
];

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

pub(crate) fn gain_line(metrics: &Metrics) -> String {
    format!(
        "{} per unit time, {} per arrival",
        number(metrics.gain),
        number(metrics.gain_per_arrival)
    )
}

/// A row for each class; with `half_width`, each entry shows its interval.
pub(crate) fn class_table(
    names: &[String],
    metrics: &Metrics,
    half_width: Option<&Metrics>,
) -> Table {
    let mut table = Table::new(
        ["class".into()].into_iter().chain(CLASS_FIELDS.map(|(name, _)| name.replace('_', " "))),
    );
    for (class, name) in names.iter().enumerate() {
        let cell = |(_, field): (&str, Field)| match (field(&metrics.classes[class]), half_width) {
            (Some(mean), Some(widths)) => {
                plus_minus(mean, field(&widths.classes[class]).unwrap_or(f64::INFINITY)).into()
            }
            (value, _) => Cell::from(value),
        };
        table.push([name.as_str().into()].into_iter().chain(CLASS_FIELDS.map(cell)));
    }
    table
}

pub(crate) fn metrics_json(names: &[String], metrics: &Metrics) -> Value {
    let class = |(name, class): (&String, &ClassMetrics)| {
        merged(
            json!({ "name": name }),
            CLASS_FIELDS.iter().map(|(key, field)| (*key, field(class))).collect(),
        )
    };
    json!({
        "gain": metrics.gain,
        "gain_per_arrival": metrics.gain_per_arrival,
        "empty_probability": metrics.empty_probability,
        "classes": names.iter().zip(&metrics.classes).map(class).collect::<Vec<_>>(),
    })
}

/// An infinite end becomes `null`.
pub(crate) fn bounds_json(bounds: Bounds) -> Value {
    json!([bounds.lower, bounds.upper])
}

pub(crate) fn policy_json(policy: &Policy, names: &[String]) -> Value {
    policy.to_serializable(names).map_or(Value::Null, |policy| json!(policy))
}

/// The policy file, headed by the policy in words.
pub(crate) fn policy_file(policy: &Policy, rules: &[String], names: &[String]) -> Outcome<String> {
    let body = policy.to_toml(names).map_err(|error| Failure::explain(error, names))?;
    Ok(rules.iter().map(|rule| format!("# {rule}\n")).collect::<String>() + &body)
}

/// The policy in words. In a market, "admit" alone would seem to forbid matches too.
pub(crate) fn rules_in(scenario: &Scenario, policy: &Policy) -> Vec<String> {
    let mut rules = policy.describe(scenario.class_names());
    if scenario.kind() == "matching" && rules != ["admit everyone"] {
        rules.push("an arrival that can match always does; these rules say who may wait".into());
    }
    rules
}
