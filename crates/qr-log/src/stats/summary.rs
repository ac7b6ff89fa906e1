//! Counts and means.

use crate::records::Records;
use crate::row::Outcome;

/// The counts and means of a log, or of one class. A mean is `None` where the log cannot tell it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// All customers, who are the sum of the next four.
    pub arrivals: usize,
    /// Those who were served.
    pub completed: usize,
    /// Those who left unserved.
    pub abandoned: usize,
    /// Those who were turned away.
    pub rejected: usize,
    /// Those who were still there when the log ended.
    pub present: usize,
    /// The mean time in the system, of the admitted who left.
    pub mean_sojourn: Option<f64>,
    /// Their mean wait, until service or abandonment.
    pub mean_wait: Option<f64>,
    /// The mean service of those who completed.
    pub mean_service: Option<f64>,
}

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: usize,
}

impl Mean {
    fn add(&mut self, value: Option<f64>) {
        self.sum += value.unwrap_or(0.0);
        self.count += usize::from(value.is_some());
    }

    fn value(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / self.count as f64)
    }
}

impl Records {
    /// The counts and means of the whole log.
    pub fn summary(&self) -> Summary {
        self.summaries(1, |_| 0)[0]
    }

    /// Those of each class.
    pub fn class_summaries(&self) -> Vec<Summary> {
        self.summaries(self.class_names.len(), |class| class)
    }

    fn summaries(&self, groups: usize, group_of: impl Fn(usize) -> usize) -> Vec<Summary> {
        let mut sums = vec![(Summary::default(), [Mean::default(); 3]); groups];
        for (k, row) in self.rows.iter().enumerate() {
            let (counts, [sojourn, wait, service]) = &mut sums[group_of(row.class())];
            counts.arrivals += 1;
            *match row.outcome() {
                Outcome::Completed => &mut counts.completed,
                Outcome::Abandoned => &mut counts.abandoned,
                Outcome::Rejected => &mut counts.rejected,
                Outcome::Present => &mut counts.present,
            } += 1;
            if matches!(row.outcome(), Outcome::Completed | Outcome::Abandoned) {
                sojourn.add(Some(row.end() - row.arrival()).filter(|_| !self.is_trace));
                wait.add(self.wait(k).filter(|_| !self.is_trace));
                service.add(self.service(k));
            }
        }
        let summary = |(counts, means): (Summary, [Mean; 3])| {
            let [mean_sojourn, mean_wait, mean_service] = means.map(Mean::value);
            Summary { mean_sojourn, mean_wait, mean_service, ..counts }
        };
        sums.into_iter().map(summary).collect()
    }
}
