//! The job `sweep`. Each point is a unit of work.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::grid::{Axis, Grid};
use super::{baseline, compare, solve};
use crate::results::{MEAN_FIELDS, Method, Point, Solved, Swept};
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
    /// A folder that keeps each finished point, and from which the job resumes.
    pub work_dir: Option<PathBuf>,
}

/// All that decides the points, as a work folder records it.
#[derive(Serialize, Deserialize)]
struct Plan {
    scenario: Scenario,
    vary: Vec<Axis>,
    loss: bool,
}

/// Solves over a grid of values. A point with no answer has its reason, and the sweep goes on.
pub fn sweep(scenario: &Scenario, options: &SweepOptions) -> Result<Swept> {
    let (plan, done) = run(scenario, options, options.work_dir.as_deref(), None)?;
    tabulate(plan, done)
}

/// Does one shard of [`sweep`] into a work folder, for [`merge`](crate::merge) to join. Returns
/// its notes.
pub fn sweep_shard(
    scenario: &Scenario,
    options: &SweepOptions,
    work_dir: &Path,
    shard: Shard,
) -> Result<Vec<Message>> {
    Ok(run(scenario, options, Some(work_dir), Some(shard))?.1.notes)
}

pub(super) fn merge_sweep(job: &Job, folders: &[&Path]) -> Result<Swept> {
    let mut plan: Plan = job.settings()?;
    plan.scenario = plan.scenario.named(&job.name);
    tabulate(plan, Done { units: work::gather(job, folders)?, notes: Vec::new() })
}

fn run(
    scenario: &Scenario,
    options: &SweepOptions,
    work_dir: Option<&Path>,
    shard: Option<Shard>,
) -> Result<(Plan, Done<Point>)> {
    let grid = Grid::new(options.vary.clone())?;
    let at = |index: usize| scenario.with_all(&grid.point(index));
    let first = first_readable(scenario, &grid)?;
    let is_finite = |index| at(index).parsed().is_ok_and(|parsed| is_bounded(parsed.model()));
    if options.loss && !(0..grid.len().min(SAMPLED_POINTS)).any(is_finite) {
        return Err(first.explain(qr_core::Error::Unbounded));
    }
    let plan = Plan { scenario: scenario.clone(), vary: grid.0.clone(), loss: options.loss };
    let job = Job::new("sweep", scenario.short_name(), &plan, grid.len());
    let points = |units: &[usize]| units.iter().map(|&index| plan.point(&at(index))).collect();
    let done = work::run(&job, (work_dir, shard), 1, points)?;
    Ok((plan, done))
}

fn is_bounded(model: &dyn qr_core::ProductForm) -> bool {
    qr_core::internal::is_bounded(model.classes(), |x| model.contains(x))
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
        SolveOptions::default()
    }

    fn point(&self, scenario: &Scenario) -> Result<Point> {
        let mut point = match solve(scenario, &self.solve_options()) {
            Ok(solved) => columns_of(&solved),
            Err(error) => {
                let admit_all_gain = baseline(scenario).gain();
                Point { admit_all_gain, reason: reason(error)?, ..Point::default() }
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
    let by_class = solved.performance.classes.iter().flat_map(|class| {
        MEAN_FIELDS.map(|(key, field)| (format!("{}.{key}", class.name), field(class)))
    });
    Point {
        gain: Some(solved.performance.gain),
        admit_all_gain: solved.admit_all_gain,
        gain_lower: Some(solved.gain_bounds.lower),
        gain_upper: Some(solved.gain_bounds.upper).filter(|upper| upper.is_finite()),
        rules: Some(solved.rules.join("; ")),
        method: Some(Method::Exact),
        metrics: by_class.collect(),
        ..Point::default()
    }
}

fn tabulate(plan: Plan, Done { units: mut points, notes }: Done<Point>) -> Result<Swept> {
    let grid = Grid::new(plan.vary.clone())?;
    let class_names = first_readable(&plan.scenario, &grid)?.parsed()?.class_names().to_vec();
    for (index, point) in points.iter_mut().enumerate() {
        point.values = grid.point(index);
    }
    let totals = ["gain", "admit_all_gain", "gain_lower", "gain_upper"];
    let losses = ["optimal_gain", "worst_gain", "loss"].into_iter().filter(|_| plan.loss);
    let means =
        class_names.iter().flat_map(|name| MEAN_FIELDS.map(|(key, _)| format!("{name}.{key}")));
    let columns = (grid.0.iter().map(|(path, _)| path.clone()))
        .chain(totals.into_iter().chain(losses).map(String::from))
        .chain(means)
        .chain(["rules", "reason"].map(String::from))
        .collect();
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
    swept.notes.extend(swept.shortfall());
    Ok(swept)
}
