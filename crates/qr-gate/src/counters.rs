//! What a gate has counted, and the text that Prometheus scrapes.

use std::sync::Arc;

/// The counters of a gate at one instant. Each runs from when the gate was made.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// The classes of the rule, then any of an earlier rule that still have requests in flight.
    pub classes: Vec<ClassCounters>,
    /// The requests of no class, which passed and took no room.
    pub unclassified: u64,
    /// Whether the gate is in a dry run.
    pub dry_run: bool,
    /// How often another rule was put in force.
    pub reloads: u64,
    /// How often a bad file left the old rule in force.
    pub failed_reloads: u64,
    /// The lines that the log could not write.
    pub dropped_log_lines: u64,
}

/// The counters of one class.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ClassCounters {
    /// The class.
    pub name: Arc<str>,
    /// The requests that got a permit.
    pub admitted: u64,
    /// Those that did not.
    pub refused: u64,
    /// Those of the admitted that only a dry run let in.
    pub would_refuse: u64,
    /// Those of the admitted that ran to their end.
    pub completed: u64,
    /// Those of the admitted that ended with no whole answer.
    pub abandoned: u64,
}

impl ClassCounters {
    pub(crate) fn new(name: &str) -> Self {
        let name = name.into();
        Self { name, admitted: 0, refused: 0, would_refuse: 0, completed: 0, abandoned: 0 }
    }

    /// The requests that hold a permit.
    pub fn in_flight(&self) -> u64 {
        self.admitted - self.completed - self.abandoned
    }
}

/// A metric's name after `qrq_gate_`, its help, and how to read it.
type Metric<T> = (&'static str, &'static str, fn(&T) -> u64);

const BY_CLASS: [Metric<ClassCounters>; 6] = [
    ("in_flight", "Requests that hold a permit.", ClassCounters::in_flight),
    ("admitted_total", "Requests that got a permit.", |class| class.admitted),
    ("refused_total", "Requests that were refused.", |class| class.refused),
    ("would_refuse_total", "Requests that only a dry run let in.", |class| class.would_refuse),
    ("completed_total", "Requests that ran to their end.", |class| class.completed),
    ("abandoned_total", "Requests that ended with no whole answer.", |class| class.abandoned),
];

const OVERALL: [Metric<Counters>; 5] = [
    ("unclassified_total", "Requests of no class, which passed.", |all| all.unclassified),
    ("dry_run", "1 in a dry run, and else 0.", |all| all.dry_run.into()),
    ("reloads_total", "Rules that were put in force after the first.", |all| all.reloads),
    ("failed_reloads_total", "Bad files that left the old rule.", |all| all.failed_reloads),
    ("dropped_log_lines_total", "Lines that were not logged.", |all| all.dropped_log_lines),
];

impl Counters {
    /// The counters of the class with this name.
    pub fn class(&self, name: &str) -> Option<&ClassCounters> {
        self.classes.iter().find(|class| *class.name == *name)
    }

    /// The counters in Prometheus's text format, as `qrq_gate_admitted_total{class="browse"}` and
    /// so on.
    pub fn to_prometheus(&self) -> String {
        let heading = |name: &str, help: &str| {
            let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
            format!("# HELP qrq_gate_{name} {help}\n# TYPE qrq_gate_{name} {kind}\n")
        };
        let mut text = String::new();
        for (name, help, read) in BY_CLASS {
            text += &heading(name, help);
            for class in &self.classes {
                let label =
                    class.name.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
                text += &format!("qrq_gate_{name}{{class=\"{label}\"}} {}\n", read(class));
            }
        }
        for (name, help, read) in OVERALL {
            text += &format!("{}qrq_gate_{name} {}\n", heading(name, help), read(self));
        }
        text
    }
}
