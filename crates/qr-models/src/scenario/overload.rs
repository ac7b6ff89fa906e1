//! The keys of overload: `speed` and `proxy`, and each class's `timeout`, `on_timeout` and `retry`.

use qr_core::internal::{MAX_SPEED_LEVEL, Stated};
use qr_core::{InputError, Law, Retry, Speed};
use qr_input::{Node, Table};

use super::fields::{duration, duration_or_zero, is_positive, optional};
use super::laws::law;

const MAX_POINTS: usize = 200;
const POINT: &str =
    "write each point as `[number in service, their total speed]`, such as `[4, 3.5]`";

/// All that the `model` and the `classes` say.
pub(super) fn read(model: Option<Table<'_>>, classes: &[Table<'_>]) -> Result<Stated, InputError> {
    let mut stated = Stated::default();
    if let Some(model) = model {
        stated.speed = optional(model, "speed", speed)?;
        stated.has_proxy = optional(model, "proxy", Node::boolean)?;
    }
    let cancels = |node: &Node| Ok(node.choice("action", &["continue", "cancel"])? == 1);
    for &class in classes {
        stated.timeouts.push(optional(class, "timeout", timeout)?);
        stated.cancels.push(optional(class, "on_timeout", cancels)?);
        stated.retries.push(optional(class, "retry", retry)?);
    }
    Ok(stated)
}

fn speed(node: &Node) -> Result<Speed, InputError> {
    let example = "write a list such as `speed = [[1, 1], [4, 4], [40, 2.5]]`";
    let items = node.list().map_err(|_| node.error("`speed` is not a list of points", example))?;
    if let Some(extra) = items.get(MAX_POINTS) {
        let cause = format!("`speed` has more than {MAX_POINTS} points, which is the limit");
        return Err(extra.error(cause, "keep only those at which the curve bends"));
    }
    let mut points: Vec<(u32, f64)> = Vec::new();
    for item in items {
        let Ok([level, speed]) = item.list() else {
            return Err(item.error("this is no point of a `speed`", POINT));
        };
        let (count, before) = (level.count(1)?, points.last().map_or(0, |point| point.0));
        if count <= before {
            let cause = format!("the numbers in service do not rise: {count} follows {before}");
            return Err(
                level.error(cause, "list the points from the fewest in service to the most")
            );
        } else if count > MAX_SPEED_LEVEL {
            let cause = "a point of a `speed` can have at most a million in service";
            return Err(level.error(cause, "end the curve sooner; it is flat after its last point"));
        }
        let total =
            speed.number_where(is_positive, "a positive, finite speed (from 1e-30 to 1e30)")?;
        points.push((count, total));
    }
    Speed::new(&points).map_err(|_| node.error("`speed` has no point", example))
}

fn timeout(node: &Node) -> Result<f64, InputError> {
    if node.number()? == f64::INFINITY { Ok(f64::INFINITY) } else { duration(node) }
}

fn retry(node: &Node) -> Result<Retry, InputError> {
    let example = "write a table such as `retry = { tries = 3, delay = 0.1 }`";
    let table = node.table().map_err(|_| node.error("`retry` is not a table", example))?;
    table.allow(&["tries", "probability", "delay", "backoff"])?;
    let delay = |node: &Node| match node.table() {
        Ok(_) => law(node),
        Err(_) => duration_or_zero(node).map(|mean| Law::Constant { mean }),
    };
    let backoff = |node: &Node| {
        node.number_where(|factor| (1.0..=1e3).contains(&factor), "a factor from 1 to 1000")
    };
    let mut retry =
        Retry::new(optional(table, "delay", delay)?.unwrap_or(Law::Constant { mean: 0.0 }));
    retry.tries = optional(table, "tries", |node| node.count(1))?;
    retry.probability = optional(table, "probability", Node::probability)?.unwrap_or(1.0);
    retry.backoff = optional(table, "backoff", backoff)?.unwrap_or(1.0);
    if retry.is_endless() && retry.delay.mean() == 0.0 {
        return Err(node.error(
            "a client who is turned away would try again at once, for ever",
            "give `retry` a positive `delay`, or a number of `tries`",
        ));
    }
    Ok(retry)
}
