//! A class's targets for delay, and its limits.

use qr_core::{InputError, Promise};
use qr_input::{Node, Table};

use super::fields::{amount, duration_or_zero, optional};

pub(super) const PROMISE_KEYS: [&str; 7] = [
    "max_blocking",
    "max_abandonment",
    "target_wait",
    "min_service_level",
    "deadline",
    "min_on_time",
    "late_cost",
];

/// The keys that mean nothing without a target, each with its target.
const TARGETS: [(&str, &str); 3] =
    [("min_service_level", "target_wait"), ("min_on_time", "deadline"), ("late_cost", "deadline")];

pub(super) fn read(class: Table<'_>) -> Result<Promise, InputError> {
    let mut promise = Promise::default();
    promise.target_wait = optional(class, "target_wait", duration_or_zero)?;
    promise.deadline = optional(class, "deadline", duration_or_zero)?;
    promise.late_cost = optional(class, "late_cost", amount)?.unwrap_or(0.0);
    promise.max_blocking = optional(class, "max_blocking", Node::probability)?;
    promise.max_abandonment = optional(class, "max_abandonment", Node::probability)?;
    promise.min_service_level = optional(class, "min_service_level", Node::probability)?;
    promise.min_on_time = optional(class, "min_on_time", Node::probability)?;
    for (key, target) in TARGETS {
        if let (Some(node), None) = (class.get(key), class.get(target)) {
            return Err(node.key_error(
                format!("`{key}` needs a `{target}`, and this class has none"),
                format!("add a line such as `{target} = 0.5`, in the scenario's unit of time"),
            ));
        }
    }
    Ok(promise)
}
