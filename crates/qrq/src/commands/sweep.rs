//! `qrq sweep`. Each point is a unit of work, stored as a JSON object of its columns.

use std::path::PathBuf;

use qr_models::Scenario;
use qr_report::{Axis, Cell, Figure, HeatMap, LineChart, Series, Table};
use serde_json::{Value, json};

use super::grid::{self, Grid};
use super::solve::{Comparison, best};
use crate::failure::{Failure, Outcome, note};
use crate::input::{ScenarioArgs, Source};
use crate::output::{Output, OutputArgs, merged, save};
use crate::report::{self, Baseline};
use crate::view::{CLASS_FIELDS, advantage, number, rules_in};
use crate::work::{Job, WorkArgs};

/// The most rows, and the most classes in a chart, that a report shows.
const SHOWN_ROWS: usize = 500;
const SHOWN_CLASSES: usize = 7;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// A value to vary: PATH=A,B,C or PATH=FROM:TO:STEP; repeat it for a grid
    #[arg(long, required = true, value_name = "PATH=VALUES", value_parser = grid::axis)]
    vary: Vec<grid::Axis>,
    /// Add the optimal and the worst gain, and the cost of balance
    #[arg(long)]
    loss: bool,
    /// Write the CSV to this file instead of standard output
    #[arg(long, value_name = "CSV")]
    out: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    work: WorkArgs,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let output = args.output.prepare(&[Some(&args.scenario.file)], &[args.out.as_ref()])?;
    let (source, grid) = (args.scenario.source()?, Grid::new(args.vary.clone())?);
    let scenario = first_scenario(&source, &grid)?;
    if args.loss
        && (0..grid.len().min(100))
            .filter_map(|index| source.scenario(&grid.point(index)).ok())
            .all(|scenario| is_unbounded(&scenario))
    {
        return Err(Failure::explain(qr_core::Error::Unbounded, scenario.class_names()));
    }
    let job = Job::new(
        "sweep",
        source.short_name(),
        json!({ "scenario": source.to_json(), "vary": grid.0, "loss": args.loss }),
        grid.len(),
    );
    let unit = |index: usize| {
        let solved =
            source.scenario(&grid.point(index)).map(|scenario| solve(&scenario, args.loss));
        Ok(solved.unwrap_or_else(|error| json!({ "reason": error.cause() })))
    };
    args.work
        .run(&job, unit)?
        .map_or(Ok(()), |points| present(&job, &source, &points, args.out.as_ref(), &output))
}

fn is_unbounded(scenario: &Scenario) -> bool {
    !qr_core::internal::is_bounded(scenario.model().classes(), |x| scenario.model().contains(x))
}

/// If no point can be read, the fault is in the file or a path, and not in a value.
fn first_scenario(source: &Source, grid: &Grid) -> Outcome<Scenario> {
    let read = |index: usize| source.scenario(&grid.point(index));
    Ok(read(0).or_else(|error| (1..grid.len()).find_map(|index| read(index).ok()).ok_or(error))?)
}

fn solve(scenario: &Scenario, with_loss: bool) -> Value {
    let names = scenario.class_names();
    let reason = |failure: Failure| json!({ "reason": failure.reason() });
    let columns = |solution: qr_control::Solution| {
        let (metrics, bounds) = (&solution.metrics, solution.gain_bounds);
        let by_class = names.iter().zip(&metrics.classes).flat_map(|(name, class)| {
            CLASS_FIELDS.map(|(key, field)| (format!("{name}.{key}"), field(class)))
        });
        let own = json!({ "gain": metrics.gain, "gain_lower": bounds.lower, "gain_upper": bounds.upper, "rules": rules_in(scenario, &solution.policy).join("; ") });
        merged(own, by_class.collect())
    };
    let loss = |Comparison { optimum, worst_and_loss }| json!({ "optimal_gain": optimum.gain, "worst_gain": worst_and_loss.map(|(worst, _)| worst), "loss": worst_and_loss.map(|(_, loss)| loss) });
    let loss = if with_loss {
        Comparison::new(scenario, true)
            .map_or_else(|unsolved| reason(unsolved.explain(names)), loss)
    } else {
        Value::Null
    };
    merged(
        merged(json!({ "admit_all_gain": Baseline::new(scenario).gain() }), loss),
        best(scenario).map_or_else(|error| reason(Failure::explain(error, names)), columns),
    )
}

/// A varied value as a number, if it is one.
fn typed(value: &str) -> Value {
    value
        .replace('_', "")
        .parse::<f64>()
        .ok()
        .filter(|number| number.is_finite())
        .map_or_else(|| value.into(), Value::from)
}

fn table(columns: &[String], rows: &[Value]) -> Table {
    let mut table = Table::new(columns);
    let cell = |value: &Value| value.as_f64().map_or_else(|| value.as_str().into(), Cell::from);
    rows.iter().for_each(|row| table.push(columns.iter().map(|column| cell(&row[column]))));
    table
}

pub(super) fn present(
    job: &Job,
    source: &Source,
    points: &[Value],
    out: Option<&PathBuf>,
    output: &Output<'_>,
) -> Outcome {
    let grid = Grid::new(serde_json::from_value(job.settings["vary"].clone()).unwrap_or_default())?;
    let scenario = first_scenario(source, &grid)?;
    let (names, with_loss) = (scenario.class_names(), job.settings["loss"] == true);
    let paths: Vec<String> = grid.0.iter().map(|(path, _)| path.clone()).collect();
    let totals = [
        &["gain", "admit_all_gain", "gain_lower", "gain_upper"][..],
        if with_loss { &["optimal_gain", "worst_gain", "loss"] } else { &[] },
    ]
    .concat();
    let by_class =
        names.iter().flat_map(|name| CLASS_FIELDS.map(|(key, _)| format!("{name}.{key}")));
    let columns: Vec<String> = paths
        .iter()
        .cloned()
        .chain(totals.iter().map(|&name| name.into()))
        .chain(by_class)
        .chain(["rules".into(), "reason".into()])
        .collect();
    let row = |(index, point): (usize, &Value)| {
        let full = merged(
            grid.point(index).into_iter().map(|(path, value)| (path, typed(&value))).collect(),
            point.clone(),
        );
        columns.iter().map(|column| (column.clone(), full[column].clone())).collect::<Value>()
    };
    let rows: Vec<Value> = points.iter().enumerate().map(row).collect();
    let unanswered = rows.iter().filter(|row| !row["reason"].is_null()).count();
    let shortfall = (unanswered > 0).then(|| {
        format!(
            "{unanswered} of {} points have no full answer; the column `reason` says why",
            rows.len()
        )
    });
    shortfall.iter().for_each(|text| note(text));
    let csv = table(&columns, &rows).to_csv();
    out.map_or(Ok(()), |path| save(path, &csv))?;
    output.finish(
        || if out.is_some() { String::new() } else { csv.clone() },
        || json!({ "points": rows }),
        || {
            let gain = |index: &usize| rows[*index]["gain"].as_f64();
            let top = (0..rows.len())
                .rev()
                .filter(|index| gain(index).is_some())
                .max_by(|a, b| gain(a).unwrap_or(0.0).total_cmp(&gain(b).unwrap_or(0.0)));
            let title = format!("Sweep of {}", source.short_name());
            let mut page = report::opening(
                &title,
                &top.map_or(vec!["no point has an answer".into()], |top| {
                    answer(&grid, top, &rows[top])
                }),
                shortfall.as_slice(),
            );
            if let Some((Ok(solution), scenario)) = top
                .and_then(|top| source.scenario(&grid.point(top)).ok())
                .map(|scenario| (best(&scenario), scenario))
            {
                page = report::performance(
                    page,
                    &scenario,
                    &solution.policy,
                    &solution.metrics,
                    None,
                    &Baseline::new(&scenario),
                );
            }
            let brief: Vec<String> = columns
                .iter()
                .take(paths.len() + totals.len())
                .cloned()
                .chain(shortfall.as_ref().map(|_| "reason".into()))
                .collect();
            let page = page
                .heading("Across the grid")
                .figures(charts(&grid, &rows, names, with_loss))
                .heading("Gains and their proved bounds");
            let page = if rows.len() > SHOWN_ROWS {
                page.paragraph(&format!("The first {SHOWN_ROWS} points; the CSV has them all."))
            } else {
                page
            };
            let varied: Vec<(&str, String)> = grid
                .0
                .iter()
                .map(|(path, values)| ("varied", format!("{path}, {} values", values.len())))
                .collect();
            report::provenance(
                page.table(&table(&brief, &rows[..rows.len().min(SHOWN_ROWS)])),
                source,
                &varied,
            )
        },
    )
}

fn answer(grid: &Grid, index: usize, row: &Value) -> Vec<String> {
    let place: Vec<String> =
        grid.point(index).iter().map(|(path, value)| format!("{path} = {value}")).collect();
    let gain = row["gain"].as_f64().unwrap_or(0.0);
    let versus = row["admit_all_gain"]
        .as_f64()
        .map_or(String::new(), |other| format!(" ({} over admit-all)", advantage(gain, other)));
    let rules = row["rules"].as_str().unwrap_or("").split("; ").map(String::from);
    [format!("The gain is highest, {}{versus}, at {}. There:", number(gain), place.join(", "))]
        .into_iter()
        .chain(rules)
        .collect()
}

/// Curves along the first axis, or heat maps over the first two; any others stay at their first value.
fn charts(grid: &Grid, rows: &[Value], names: &[String], with_loss: bool) -> Vec<Figure> {
    let axes: Vec<usize> = (0..grid.0.len()).filter(|&axis| grid.0[axis].1.len() > 1).collect();
    let stride =
        |axis: usize| grid.0[axis + 1..].iter().map(|(_, values)| values.len()).product::<usize>();
    let at = |index: usize, column: &str| rows.get(index).and_then(|row| row[column].as_f64());
    let blocking = names
        .iter()
        .take(SHOWN_CLASSES)
        .map(|name| (name.clone(), format!("{name}.blocking")))
        .collect();
    let mut groups: Vec<(&str, Vec<(String, String)>)> = vec![
        (
            "gain",
            vec![
                ("best balanced".into(), "gain".into()),
                ("admit all".into(), "admit_all_gain".into()),
            ],
        ),
        ("blocking", blocking),
    ];
    groups.extend(
        with_loss.then(|| ("cost of balance", vec![("as a fraction".into(), "loss".into())])),
    );
    match axes[..] {
        [] => Vec::new(),
        [axis] => {
            let (path, values) = &grid.0[axis];
            let numbers: Option<Vec<f64>> =
                values.iter().map(|value| typed(value).as_f64()).collect();
            let title = if numbers.is_some() {
                path.clone()
            } else {
                format!("{path}, by position in the list")
            };
            let mut places: Vec<(f64, usize)> = (0..values.len())
                .map(|k| {
                    (
                        numbers.as_ref().map_or((k + 1) as f64, |numbers| numbers[k]),
                        k * stride(axis),
                    )
                })
                .collect();
            places.sort_by(|a, b| a.0.total_cmp(&b.0));
            let series = |(label, column): &(String, String)| {
                Series::new(
                    label,
                    places.iter().map(|&(x, index)| (x, at(index, column).unwrap_or(f64::NAN))),
                )
            };
            let chart = |(what, columns): &(&str, Vec<_>)| {
                columns
                    .iter()
                    .map(series)
                    .fold(
                        LineChart::new(*what, Axis::linear(&title), Axis::linear(*what)),
                        LineChart::with_series,
                    )
                    .draw()
            };
            groups.iter().map(chart).collect()
        }
        [first, second, ..] => {
            // A map shows at most 60 values a side.
            let skips = [first, second].map(|axis| grid.0[axis].1.len().div_ceil(60));
            let side = |axis: usize, skip: usize| {
                (grid.0[axis].0.clone(), grid.0[axis].1.iter().step_by(skip).cloned().collect())
            };
            let slice = if axes.len() > 2 { " (others at first value)" } else { "" };
            let map = |what: &str, (label, column): &(String, String)| {
                let value = |x: usize, y: usize| {
                    at(x * skips[0] * stride(first) + y * skips[1] * stride(second), column)
                };
                HeatMap::new(
                    format!("{what}: {label}{slice}"),
                    side(first, skips[0]),
                    side(second, skips[1]),
                    value,
                )
                .draw()
            };
            groups
                .iter()
                .flat_map(|(what, columns)| columns.iter().map(|column| map(what, column)))
                .collect()
        }
    }
}
