//! Metrics as named columns, for tables and sweeps.

use qr_report::significant;

use super::{ClassPerformance, DELAY_FIELDS, Field, MEAN_FIELDS, Performance};

/// Metrics to show, with half the width of each one's interval if they are estimates.
#[derive(Clone, Copy)]
pub(crate) struct Shown<'a> {
    pub(crate) performance: &'a Performance,
    pub(crate) half_width: Option<&'a Performance>,
    /// The probabilities of the quantiles.
    pub(crate) quantiles: &'a [f64],
}

/// A column's name, and its entry for a class.
pub(crate) type Column<'a> = (String, Box<dyn Fn(&ClassPerformance) -> Option<f64> + 'a>);

type List = fn(&ClassPerformance) -> &[f64];

fn columns<'a>(fields: &[Field]) -> Vec<Column<'a>> {
    fields.iter().map(|&(name, field)| -> Column<'a> { (name.into(), Box::new(field)) }).collect()
}

impl<'a> Shown<'a> {
    pub(crate) fn exact(performance: &'a Performance) -> Self {
        Self { performance, half_width: None, quantiles: &[] }
    }

    /// The columns that every class has.
    pub(crate) fn mean_columns() -> Vec<Column<'a>> {
        columns(&MEAN_FIELDS)
    }

    /// The columns on delay that some class has.
    pub(crate) fn delay_columns(self) -> Vec<Column<'a>> {
        let mut columns = columns(&DELAY_FIELDS);
        let lists: [(&str, List); 2] = [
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

    /// Each metric's name, and its value for each class; a half-width has a column of its own.
    pub(crate) fn series(self) -> Vec<(String, Vec<Option<f64>>)> {
        let mut series = Vec::new();
        for (name, field) in Self::mean_columns().into_iter().chain(self.delay_columns()) {
            let values = |all: &Performance| all.classes.iter().map(&field).collect();
            series.push((name.clone(), values(self.performance)));
            series.extend(
                self.half_width.map(|widths| (format!("{name}_half_width"), values(widths))),
            );
        }
        series
    }

    /// The metrics that are `wanted`, as `CLASS.METRIC`.
    pub(crate) fn columns(self, wanted: impl Fn(&str) -> bool) -> Vec<(String, Option<f64>)> {
        let series: Vec<_> =
            self.series().into_iter().filter(|(metric, _)| wanted(metric)).collect();
        let classes = self.performance.classes.iter().enumerate();
        classes
            .flat_map(|(k, class)| {
                series
                    .iter()
                    .map(move |(metric, values)| (format!("{}.{metric}", class.name), values[k]))
            })
            .collect()
    }

    /// The loads, as `link.NAME.utilization` and the like.
    pub(crate) fn load_columns(self) -> Vec<(String, Option<f64>)> {
        let mut columns = Vec::new();
        for (all, suffix) in [(Some(self.performance), ""), (self.half_width, "_half_width")] {
            let Some((what, loads)) = all.and_then(Performance::loads) else { continue };
            for load in loads {
                let known = [("utilization", load.utilization), ("mean_number", load.mean_number)]
                    .into_iter()
                    .filter(|(_, value)| value.is_some());
                columns.extend(known.map(|(metric, value)| {
                    (format!("{what}.{}.{metric}{suffix}", load.name), value)
                }));
            }
        }
        columns
    }
}
