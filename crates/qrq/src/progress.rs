//! How far a job has got, as the front ends read it from the libraries' `tracing` events.

use std::fmt::{Debug, Display, Formatter};

use tracing::Event;
use tracing::field::{Field, Visit};

/// A report of progress: an event with a field `done`, and `total` where that is known.
#[derive(Debug, Default)]
pub struct Progress {
    pub(crate) task: String,
    pub(crate) done: u64,
    pub(crate) total: Option<u64>,
}

impl Progress {
    /// `None` if the event is only a step, for those who ask to see each.
    pub fn of(event: &Event<'_>) -> Option<Self> {
        event.metadata().fields().field("done")?;
        let mut progress = Self::default();
        event.record(&mut progress);
        Some(progress)
    }
}

impl Visit for Progress {
    fn record_u64(&mut self, field: &Field, value: u64) {
        match field.name() {
            "done" => self.done = value,
            "total" => self.total = Some(value),
            _ => {}
        }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        if field.name() == "message" {
            self.task = format!("{value:?}");
        }
    }
}

impl Display for Progress {
    fn fmt(&self, f: &mut Formatter<'_>) -> std::fmt::Result {
        match self.total {
            Some(total) => {
                write!(f, "{}: {:.0}%", self.task, 100.0 * self.done as f64 / total as f64)
            }
            None => f.write_str(&self.task),
        }
    }
}
