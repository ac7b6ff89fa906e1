//! A table of results, in which a job that fails is one more row.

use qr_report::{Cell, Table, significant};

use crate::Outcome;

/// A condition on a job, and whether it held.
pub(super) struct Target {
    what: String,
    met: bool,
}

impl Target {
    pub(super) fn new(what: impl Into<String>, met: bool) -> Self {
        Self { what: what.into(), met }
    }
}

/// What a job measured.
pub(super) struct Row {
    pub(super) cells: Vec<Cell>,
    pub(super) targets: Vec<Target>,
}

/// A measurement, to the digits that it can bear.
pub(super) fn rough(value: f64) -> Cell {
    significant(value, 3).into()
}

pub(super) struct Sheet {
    table: Table,
    measures: usize,
    /// For each target, whether it was met.
    pub(super) met: Vec<bool>,
    /// Each job that failed, and why.
    pub(super) failures: Vec<String>,
}

impl Sheet {
    /// `measures` names the columns between a job's two labels and its targets.
    pub(super) fn new(measures: &[&str]) -> Self {
        let table = Table::new([&["job", "scenario"], measures, &["targets"]].concat());
        Self { table, measures: measures.len(), met: Vec::new(), failures: Vec::new() }
    }

    pub(super) fn add(&mut self, job: &str, scenario: &str, run: impl FnOnce() -> Outcome<Row>) {
        eprintln!("{job}: {scenario}");
        let (mut cells, verdict) = match run() {
            Ok(Row { cells, targets }) => {
                self.met.extend(targets.iter().map(|target| target.met));
                (cells, verdict(&targets))
            }
            Err(error) => {
                self.failures.push(format!("{job}, {scenario}: {error}"));
                (Vec::new(), "FAILED".into())
            }
        };
        cells.resize(self.measures, Cell::Empty);
        self.table.push([job.into(), scenario.into()].into_iter().chain(cells).chain([verdict]));
    }

    pub(super) fn to_text(&self) -> String {
        let failures = self.failures.iter().map(|failure| format!("failed: {failure}\n"));
        self.table.to_text() + &failures.collect::<String>()
    }
}

fn verdict(targets: &[Target]) -> Cell {
    let list = |(label, met): (&str, bool)| {
        let those = targets.iter().filter(|target| target.met == met);
        let those: Vec<&str> = those.map(|target| target.what.as_str()).collect();
        (!those.is_empty()).then(|| format!("{label}: {}", those.join(", ")))
    };
    let lists: Vec<String> =
        [("MISSED", false), ("met", true)].into_iter().filter_map(list).collect();
    (!lists.is_empty()).then(|| lists.join("; ")).into()
}

#[cfg(test)]
mod tests {
    use super::{Row, Sheet, Target, rough};

    #[test]
    fn a_failure_is_shown_and_the_next_job_runs() {
        let mut sheet = Sheet::new(&["time"]);
        sheet.add("a", "x", || Err("no such flag".into()));
        let targets = vec![Target::new("gain", true), Target::new("200 MB", false)];
        sheet.add("b", "y", || Ok(Row { cells: vec![rough(1.2345)], targets }));
        assert_eq!(
            sheet.to_text(),
            "job  scenario  time  targets\n\
             a    x            -  FAILED\n\
             b    y         1.23  MISSED: 200 MB; met: gain\n\
             failed: a, x: no such flag\n"
        );
    }
}
