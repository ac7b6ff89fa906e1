//! Values that several parts of a scenario share.

use qr_core::InputError;
use qr_input::{Node, Table};

/// Rates and amounts stay within this, so that their products stay within `f64`.
const LARGEST: f64 = 1e30;

pub(super) fn positive(node: &Node) -> Result<f64, InputError> {
    node.number_where(
        |rate| (1.0 / LARGEST..=LARGEST).contains(&rate),
        "a positive, finite rate (from 1e-30 to 1e30)",
    )
}

/// A required, positive rate.
pub(super) fn rate(table: Table<'_>, key: &str) -> Result<f64, InputError> {
    positive(table.require(key, &format!("a line such as `{key} = 1`"))?)
}

/// The optional `abandonment_rate`, which may be 0.
pub(super) fn abandonment_rate(table: Table<'_>) -> Result<f64, InputError> {
    let valid = |rate: f64| rate == 0.0 || (1.0 / LARGEST..=LARGEST).contains(&rate);
    table.get("abandonment_rate").map_or(Ok(0.0), |node| {
        node.number_where(valid, "0, or a positive, finite rate (from 1e-30 to 1e30)")
    })
}

pub(super) fn amount(node: &Node) -> Result<f64, InputError> {
    node.number_where(|amount| amount.abs() <= LARGEST, "a finite amount (from -1e30 to 1e30)")
}

/// The `[[key]]` tables and their distinct names: at least one, and at most `limit`. With `keys`,
/// any other key is refused.
pub(super) fn named_tables<'a>(
    root: Table<'a>,
    key: &str,
    keys: Option<&[&str]>,
    limit: usize,
) -> Result<(Vec<Table<'a>>, Vec<String>), InputError> {
    let tables = root.tables(key)?;
    if tables.is_empty() {
        return Err(InputError::new(
            format!("the file has no `[[{key}]]`"),
            "add at least one; `qrq example` lists scenarios to start from",
        ));
    }
    if let Some(extra) = tables.get(limit) {
        return Err(extra.node().error(
            format!("there are more than {limit} `[[{key}]]` entries, which is the limit"),
            "merge those that are alike",
        ));
    }
    let mut names: Vec<String> = Vec::new();
    for table in &tables {
        keys.map_or(Ok(()), |keys| table.allow(keys))?;
        let node = table.require("name", "a line such as `name = \"a\"`")?;
        let name = node.text()?;
        if name.trim().is_empty() || name.contains(char::is_control) {
            return Err(node.error(
                "a name cannot be blank or hold control characters",
                "give a visible name on one line",
            ));
        }
        if names.iter().any(|taken| taken == name) {
            return Err(node.error(
                format!("duplicate name: there is already a {key} called `{name}`"),
                "give each its own name",
            ));
        }
        names.push(name.into());
    }
    Ok((tables, names))
}

/// The positions in `names` of the list under `key`; none if the key is absent.
pub(super) fn references(
    table: Table<'_>,
    key: &str,
    what: &str,
    names: &[String],
) -> Result<Vec<usize>, InputError> {
    let mut positions = Vec::new();
    for item in table.get(key).map_or(Ok(&[][..]), Node::list)? {
        let position = item.choice(what, names)?;
        if positions.contains(&position) {
            return Err(item.error(
                format!("duplicate name: `{}` is listed twice", names[position]),
                "list it once",
            ));
        }
        positions.push(position);
    }
    Ok(positions)
}

/// A table keyed by `names`, as one value for each name.
pub(super) fn by_name<T: Clone>(
    node: &Node,
    what: &str,
    names: &[String],
    absent: T,
    read: impl Fn(&Node) -> Result<T, InputError>,
) -> Result<Vec<T>, InputError> {
    let mut values = vec![absent; names.len()];
    for entry in node.table()?.entries() {
        values[entry.key_choice(what, names)?] = read(entry)?;
    }
    Ok(values)
}
