//! What a request is worth, and how a rewards file says so.

use qr_input::{InputError, Node, TIME_UNITS, Table, closest, time_unit};

const AMOUNTS: [&str; 6] = [
    "admission_reward",
    "rejection_cost",
    "completion_reward",
    "abandonment_cost",
    "holding_cost",
    "late_cost",
];
/// With the amounts, the keys of a class that the gate reads.
const OTHERS: [&str; 4] = ["name", "paths", "deadline", "max_blocking"];
/// The keys that a class may have for the sake of other commands.
#[rustfmt::skip]
const UNUSED_CLASS_KEYS: [&str; 23] = [
    "abandonment_rate", "arrival_rate", "demand", "entry", "matches", "max", "max_abandonment",
    "mean_patience", "mean_service", "min_on_time", "min_service_level", "on_timeout", "patience",
    "phases", "priority", "retry", "routing", "servers", "service", "service_rate",
    "service_rates", "target_wait", "timeout",
];

/// The amounts of one class, with times in seconds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Worth {
    /// The reward for admission, and the cost of rejection that it saves.
    pub(super) admission: f64,
    pub(super) completion: f64,
    pub(super) abandonment_cost: f64,
    pub(super) holding_cost: f64,
    /// Infinite if there is none.
    pub(super) deadline: f64,
    pub(super) late_cost: f64,
    pub(super) max_blocking: Option<f64>,
}

impl Worth {
    /// What a request earns over a refusal if it is answered at once.
    pub(super) fn at_best(&self) -> f64 {
        self.admission + self.completion
    }

    /// Reads a `[[class]]`, whose times are in units of so many seconds.
    pub(super) fn read(class: Table<'_>, unit: f64) -> Result<Self, InputError> {
        let known = [&AMOUNTS[..], &OTHERS, &UNUSED_CLASS_KEYS].concat();
        class.allow(&known)?;
        let amount = |node: &Node| node.number_where(|x| x.abs() <= 1e30, "a number within ±1e30");
        let [admission, rejection, completion, abandonment, holding, late] =
            AMOUNTS.map(|key| class.get(key).map(amount).transpose());
        let admission = admission?.unwrap_or(0.0) + rejection?.unwrap_or(0.0);
        let completion = completion?.unwrap_or(0.0);
        let length = |node: &Node| node.number_where(|x| x >= 0.0, "a length of time, 0 or more");
        let deadline = class.get("deadline").map(length).transpose()?;
        if let Some(node) = class.get("late_cost").filter(|_| deadline.is_none()) {
            let hint = "add a line such as `deadline = 0.5`";
            return Err(node.key_error("a `late_cost` needs a `deadline`", hint));
        }
        Ok(Self {
            admission,
            completion,
            abandonment_cost: abandonment?.unwrap_or(0.0),
            holding_cost: holding?.unwrap_or(0.0) / unit,
            deadline: deadline.map_or(f64::INFINITY, |deadline| deadline * unit),
            late_cost: late?.unwrap_or((admission + completion).max(0.0)),
            max_blocking: class.get("max_blocking").map(Node::probability).transpose()?,
        })
    }
}

/// The seconds in the file's `time_unit`.
pub(super) fn seconds_in_unit(root: Table<'_>) -> Result<f64, InputError> {
    let Some(node) = root.get("time_unit") else { return Ok(1.0) };
    let name = node.text()?;
    time_unit(name).map(|unit| unit.as_secs_f64()).ok_or_else(|| {
        let meant = closest(name, TIME_UNITS.map(|(_, names)| names[0])).unwrap_or("second");
        node.error(
            "a gate runs by a clock, and does not know this unit of time",
            format!("write one from \"nanosecond\" to \"day\", such as \"{meant}\""),
        )
    })
}
