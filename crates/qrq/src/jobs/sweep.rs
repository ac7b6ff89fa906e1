//! The job `sweep`. Each point is a unit of work.

use std::collections::BTreeSet;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::exact::{baseline, require_probabilities};
use super::grid::{Axis, Grid};
use super::{Rule, compare, solve};
use crate::planner::Allowance;
use crate::results::{MEAN_FIELDS, Method, Point, Shown, Solved, Swept};
use crate::work::{self, Done, Job};
use crate::{Error, ErrorKind, Message, Result, Scenario, Shard, SolveOptions};

/// The points looked at to see whether the cost of balance can be had at any.
const SAMPLED_POINTS: usize = 100;

/// The options of [`sweep`].
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SweepOptions {
    /// Each path to vary, and its values as they would be written in TOML. The last changes fastest.
    pub vary: Vec<(String, Vec<String>)>,
    /// Whether to add the optimal and the worst gain, and the cost of balance.
    pub loss: bool,
    /// The kind of rule to look for; by default, any balanced policy.
    pub rule: Option<Rule>,
    /// The probabilities at which to give the quantiles of the delays.
    pub quantiles: Vec<f64>,
    /// The seed, where a search is by simulation.
    pub seed: u64,
    /// Whether to lift the bound on the effort at each point.
    pub thorough: bool,
    /// A folder that keeps each finished point, and from which the job resumes.
    pub work_dir: Option<PathBuf>,
    /// The part to do and return, which [`merge`](crate::merge) joins to the others. It needs a work folder.
    pub shard: Option<Shard>,
}

/// All that decides the points, as a work folder records it.
#[derive(Serialize, Deserialize)]
struct Plan {
    scenario: Scenario,
    vary: Vec<Axis>,
    loss: bool,
    // A folder is known by this record, so what a job does not use is left out of it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rule: Option<Rule>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    quantiles: Vec<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    seed: Option<NonZeroU64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    thorough: bool,
}

pub(super) fn merge_sweep(job: &Job, folders: &[&Path]) -> Result<Swept> {
    let mut plan: Plan = job.settings()?;
    plan.scenario = plan.scenario.named(&job.name);
    tabulate(plan, work::gather(job, folders)?)
}

/// Solves over a grid of values. A point with no answer has its reason, and the sweep goes on.
pub fn sweep(scenario: &Scenario, options: &SweepOptions) -> Result<Swept> {
    require_probabilities(&options.quantiles)?;
    let grid = Grid::new(options.vary.clone())?;
    let at = |index: usize| scenario.with_all(&grid.point(index));
    let first = first_readable(scenario, &grid)?;
    let is_finite = |index| at(index).parsed().is_ok_and(|parsed| is_bounded(parsed.outline()));
    if options.loss && !(0..grid.len().min(SAMPLED_POINTS)).any(is_finite) {
        return Err(first.explain(qr_core::Error::Unbounded));
    }
    let plan = Plan {
        scenario: scenario.clone(),
        vary: grid.0.clone(),
        loss: options.loss,
        rule: options.rule,
        quantiles: options.quantiles.clone(),
        seed: NonZeroU64::new(options.seed),
        thorough: options.thorough,
    };
    let job = Job::new("sweep", scenario.short_name(), &plan, grid.len());
    let points = |units: &[usize]| units.iter().map(|&index| plan.point(&at(index))).collect();
    let done = work::run(&job, (options.work_dir.as_deref(), options.shard), 1, points)?;
    tabulate(plan, done)
}

fn is_bounded(model: &dyn qr_core::QueueingSystem) -> bool {
    qr_core::is_bounded(model.classes(), |x| model.contains(x))
}

/// If no point can be read, the fault is in the file or a path, and not in a value.
fn first_readable(scenario: &Scenario, grid: &Grid) -> Result<Scenario> {
    let read = |index: usize| {
        let point = scenario.with_all(&grid.point(index));
        point.parsed().map(drop).map(|()| point)
    };
    read(0).or_else(|error| (1..grid.len()).find_map(|index| read(index).ok()).ok_or(error))
}

/// An error as a point's reason. An interruption is none, and must not be stored as one.
fn reason(error: Error) -> Result<Option<String>> {
    if error.kind() == ErrorKind::Interrupted { Err(error) } else { Ok(Some(error.reason())) }
}

impl Plan {
    fn solve_options(&self) -> SolveOptions {
        let (quantiles, seed) = (self.quantiles.clone(), self.seed.map_or(0, NonZeroU64::get));
        // The cost of balance needs the balanced policy proved.
        let thorough = self.thorough || self.loss;
        SolveOptions { rule: self.rule, quantiles, seed, thorough, ..SolveOptions::default() }
    }

    fn point(&self, scenario: &Scenario) -> Result<Point> {
        let mut point = match solve(scenario, &self.solve_options()) {
            Ok(solved) => columns_of(&solved),
            Err(error) => {
                let mut allowance = Allowance::new(self.thorough);
                let admit_all_gain = allowance.measure(|| baseline(scenario)).gain();
                let thorough_may_help = error.thorough_may_help;
                Point {
                    admit_all_gain,
                    thorough_may_help,
                    reason: reason(error)?,
                    ..Point::default()
                }
            }
        };
        match self.loss.then(|| compare(scenario, true)) {
            Some(Ok(optimal)) => {
                point.optimal_gain = Some(optimal.gain);
                (point.worst_gain, point.loss) = (optimal.worst_gain, optimal.loss);
            }
            Some(Err(error)) => point.reason = point.reason.or(reason(error)?),
            None => {}
        }
        Ok(point)
    }
}

fn columns_of(solved: &Solved) -> Point {
    let bounds = solved.trial.as_ref().map_or(solved.gain_bounds, |trial| trial.gain_interval);
    let by_level =
        solved.reservation.as_ref().map(|rule| ("reservation_gain".into(), Some(rule.gain)));
    let half_width = solved.trial.as_ref().map(|trial| &trial.half_width);
    let shown =
        Shown { performance: &solved.performance, half_width, quantiles: &solved.quantiles };
    Point {
        gain: Some(solved.performance.gain),
        admit_all_gain: solved.admit_all_gain,
        gain_lower: Some(bounds.lower),
        gain_upper: Some(bounds.upper).filter(|upper| upper.is_finite()),
        rules: Some(solved.rules.join("; ")),
        method: Some(solved.method),
        gap: solved.gap,
        recovers: solved.performance.recovers,
        admit_all_recovers: solved.admit_all_recovers,
        caveats: solved
            .performance
            .caveats
            .iter()
            .map(ToString::to_string)
            .reduce(|all, one| format!("{all}; {one}")),
        thorough_may_help: solved.thorough_may_help,
        metrics: shown
            .columns(|_| true)
            .into_iter()
            .chain(shown.load_columns())
            .chain(by_level)
            .chain(solved.performance.wasted.map(|wasted| ("wasted".into(), Some(wasted))))
            .collect(),
        ..Point::default()
    }
}

fn tabulate(plan: Plan, Done { numbers, units: mut points, notes }: Done<Point>) -> Result<Swept> {
    let grid = Grid::new(plan.vary.clone())?;
    let class_names = first_readable(&plan.scenario, &grid)?.parsed()?.class_names().to_vec();
    for (index, point) in numbers.into_iter().zip(&mut points) {
        point.values = grid.point(index);
        // A point that was stored with no method was proved, as far as it has an upper bound.
        point.method =
            point.method.or(point.gain.map(|_| Method::of_proof(point.gain_upper.is_some())));
    }
    let totals = ["gain", "admit_all_gain", "gain_lower", "gain_upper"];
    let losses = ["optimal_gain", "worst_gain", "loss"].into_iter().filter(|_| plan.loss);
    let means =
        class_names.iter().flat_map(|name| MEAN_FIELDS.map(|(key, _)| format!("{name}.{key}")));
    let mut columns: Vec<String> = (grid.0.iter().map(|(path, _)| path.clone()))
        .chain(totals.into_iter().chain(losses).map(String::from))
        .chain(means)
        .chain(["rules", "reason", "method", "gap"].map(String::from))
        .collect();
    let optional = [
        ("recovers", points.iter().any(|point| point.recovers.is_some())),
        ("admit_all_recovers", points.iter().any(|point| point.admit_all_recovers.is_some())),
        ("caveats", points.iter().any(|point| point.caveats.is_some())),
    ];
    columns.extend(optional.into_iter().filter(|own| own.1).map(|own| own.0.into()));
    let others: BTreeSet<&String> = points.iter().flat_map(|point| point.metrics.keys()).collect();
    let others: Vec<String> =
        others.into_iter().filter(|key| !columns.contains(key)).cloned().collect();
    columns.extend(others);
    let (solve, with_loss) = (plan.solve_options(), plan.loss);
    let mut swept = Swept {
        points,
        columns,
        axes: grid.0,
        class_names,
        with_loss,
        solve,
        notes,
        scenario: plan.scenario,
    };
    swept.notes.extend(swept.shortfall().into_iter().chain(swept.cut_short()));
    let fitted =
        "the scenario was fitted to a log; the column `caveats` says what each point rests on";
    swept.notes.extend(Message::all([(optional[2].1, fitted)]));
    Ok(swept)
}
