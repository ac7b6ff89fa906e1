//! The table `[evidence]`: what the log showed to which a scenario was fitted.

use qr_core::InputError;
use qr_input::Node;

use super::fields::optional;

/// What a log showed of the system that a scenario describes.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Evidence {
    /// The customers in the log.
    pub arrivals: Option<u32>,
    /// The fewest and the most in service at which the log showed the speed.
    pub levels: Option<[u32; 2]>,
    /// Where the scenario failed to match the log, in words.
    pub misses: Vec<String>,
    /// Whether the log could tell who tried again.
    pub shows_retries: Option<bool>,
}

impl Evidence {
    pub(super) fn read(node: &Node) -> Result<Self, InputError> {
        let table = node.table()?;
        table.allow(&["arrivals", "levels", "misses", "shows_retries"])?;
        Ok(Self {
            arrivals: optional(table, "arrivals", |node| node.count(0))?,
            levels: optional(table, "levels", levels)?,
            misses: optional(table, "misses", sentences)?.unwrap_or_default(),
            shows_retries: optional(table, "shows_retries", Node::boolean)?,
        })
    }
}

fn levels(node: &Node) -> Result<[u32; 2], InputError> {
    let Ok([fewest, most]) = node.list() else {
        return Err(node.error(
            "`levels` is not a pair of numbers",
            "give the fewest and the most in service, such as `levels = [1, 40]`",
        ));
    };
    let fewest = fewest.count(1)?;
    Ok([fewest, most.count(fewest)?])
}

/// They are printed again, so they lose their control characters.
fn sentences(node: &Node) -> Result<Vec<String>, InputError> {
    node.list()?.iter().map(|item| Ok(item.text()?.replace(char::is_control, " "))).collect()
}
