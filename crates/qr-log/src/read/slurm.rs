//! What the columns of Slurm's `sacct` say beyond a job's three times.

use qr_input::InputError;

use super::remarks::Oddity;
use super::table::Table;
use crate::format::{Column, LogFormat};
use crate::time::{Points, is_blank};

/// The columns that name a job. A step's name has a point in it.
const JOB_COLUMNS: [&str; 2] = ["JobID", "JobIDRaw"];
/// The most tasks that the lines of arrays may stand for in all.
pub(super) const MAX_TASKS: usize = 10_000_000;

/// Whether `line` is the header of `sacct --parsable2`, under any delimiter.
pub(super) fn is_header(line: &str) -> bool {
    let cells = || line.split(['|', ',', ';', '\t']).map(|cell| cell.trim_matches([' ', '"']));
    let has = |name: &str| cells().any(|cell| cell.eq_ignore_ascii_case(name));
    JOB_COLUMNS.into_iter().any(has) && has("Submit") && !has("arrival")
}

/// The positions of its columns.
#[derive(Clone, Debug)]
pub(super) struct Slurm {
    job: usize,
    eligible: Option<usize>,
    state: Option<usize>,
    nodes: Option<usize>,
    /// Whether the classes are the partitions.
    has_partitions: bool,
}

impl Slurm {
    pub(super) fn find(table: &Table<'_>, format: &LogFormat) -> Result<Self, InputError> {
        let job = JOB_COLUMNS.iter().find_map(|name| table.column(name).transpose());
        let hint = "add it to the --format of sacct, so that jobs can be told from their steps";
        let absent =
            || Err(table.at_header(InputError::new("the log has no column `JobID`", hint)));
        let named = |column: Column| format.columns[column as usize].as_deref();
        Ok(Self {
            job: job.unwrap_or_else(absent)?,
            eligible: table.column("Eligible")?.filter(|_| named(Column::Arrival).is_none()),
            state: table.column("State")?,
            nodes: table.column("NodeList")?,
            has_partitions: named(Column::Class)
                .is_none_or(|name| name.eq_ignore_ascii_case("Partition")),
        })
    }

    #[inline]
    pub(super) fn is_step(&self, table: &Table<'_>) -> bool {
        table.cell(self.job).split('[').next().is_some_and(|id| id.contains('.'))
    }

    /// When the job could first have run, if the log has that column.
    pub(super) fn eligible<'t>(&self, table: &'t Table<'_>) -> Option<&'t str> {
        self.eligible.map(|column| table.cell(column))
    }

    /// The first of the partitions in `cell`, if it lists several.
    pub(super) fn first_partition<'t>(&self, cell: &'t str) -> Option<&'t str> {
        cell.split_once(',').filter(|_| self.has_partitions).map(|(first, _)| first)
    }

    /// Takes away the times that `sacct` makes up. Up to Slurm 21.08 a job that never ran starts as
    /// it ends, and with `--truncate` every job has ended.
    pub(super) fn correct(&self, table: &Table<'_>, points: &mut Points) -> Option<Oddity> {
        let cell =
            |column: Option<usize>| column.map(|k| table.cell(k)).filter(|cell| !is_blank(cell));
        let state = cell(self.state).and_then(|state| state.split([' ', '+']).next());
        match state {
            Some("PENDING") => (points.start, points.exit) = (None, None),
            Some("RUNNING" | "SUSPENDED") => points.exit = None,
            _ if points.start.is_none() || points.start != points.exit => {}
            _ => match (cell(self.nodes), state) {
                (Some("None assigned"), _) | (None, Some("CANCELLED" | "DEADLINE")) => {
                    points.start = None
                }
                (None, None) => return Some(Oddity::Instant),
                _ => {}
            },
        }
        None
    }

    /// How many jobs the row stands for. The tasks of an array that never started share a line,
    /// such as `7_[1,4-10:2%3]`, where `:` gives a step and `%` a throttle.
    pub(super) fn tasks(&self, table: &Table<'_>) -> Result<usize, InputError> {
        let id = table.cell(self.job);
        let Some((_, list)) = id.split_once("_[") else { return Ok(1) };
        let count = |range: &str| {
            let (range, step) = range.split_once(':').unwrap_or((range, "1"));
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            let span = last.parse::<u32>().ok()?.checked_sub(first.parse().ok()?)?;
            Some(span.checked_div(step.parse().ok()?)? as usize + 1)
        };
        let ranges = list.strip_suffix(']').and_then(|list| list.split('%').next());
        ranges.and_then(|ranges| ranges.split(',').map(count).sum()).ok_or_else(|| {
            let cause = format!("the list of tasks in `{id:.60}` is cut short, or cannot be read");
            InputError::new(cause, "run sacct with --array, which gives each task a line")
        })
    }
}
