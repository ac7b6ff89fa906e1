//! Values that several parts of a scenario share.

use qr_core::InputError;
use qr_input::{Document, Node, Table};

/// Rates and amounts stay within this, so that their products stay within `f64`.
const LARGEST: f64 = 1e30;
const SMALLEST: f64 = 1.0 / LARGEST;

/// The largest scenario file that is read.
pub const MAX_SCENARIO_BYTES: usize = 1 << 20;
pub(super) const MAX_CLASSES: usize = 500;
/// The most servers or links.
pub(super) const MAX_RESOURCES: usize = 5_000;

pub(super) const AMOUNT_KEYS: [&str; 5] =
    ["admission_reward", "completion_reward", "rejection_cost", "abandonment_cost", "holding_cost"];

/// Parses a file, and changes the values that `settings` name.
pub(super) fn load(
    contents: &[u8],
    settings: &[(impl AsRef<str>, impl AsRef<str>)],
) -> Result<Document, InputError> {
    let mut document = Document::parse(contents, MAX_SCENARIO_BYTES)?;
    settings.iter().try_for_each(|(path, value)| document.set(path.as_ref(), value.as_ref()))?;
    Ok(document)
}

/// Whether a rate or a time is positive, and within the range that the solvers can multiply.
pub(super) fn is_positive(number: f64) -> bool {
    (SMALLEST..=LARGEST).contains(&number)
}

/// A positive rate.
pub(super) fn rate(node: &Node) -> Result<f64, InputError> {
    node.number_where(is_positive, "a positive, finite rate (from 1e-30 to 1e30)")
}

/// A rate that may be 0.
pub(super) fn rate_or_zero(node: &Node) -> Result<f64, InputError> {
    node.number_where(
        |rate| rate == 0.0 || is_positive(rate),
        "0, or a positive, finite rate (from 1e-30 to 1e30)",
    )
}

/// A positive length of time.
pub(super) fn duration(node: &Node) -> Result<f64, InputError> {
    node.number_where(is_positive, "a positive, finite length of time (from 1e-30 to 1e30)")
}

/// A length of time that may be 0.
pub(super) fn duration_or_zero(node: &Node) -> Result<f64, InputError> {
    node.number_where(|time| (0.0..=LARGEST).contains(&time), "a length of time from 0 to 1e30")
}

/// The value under an optional key.
pub(super) fn optional<T>(
    table: Table<'_>,
    key: &str,
    read: impl Fn(&Node) -> Result<T, InputError>,
) -> Result<Option<T>, InputError> {
    table.get(key).map(read).transpose()
}

/// The entry of `table` under any of `keys`, which are ways to say the same thing.
pub(super) fn one_of<'a>(table: Table<'a>, keys: &[&str]) -> Result<Option<&'a Node>, InputError> {
    let mut given = table.entries().iter().filter(|entry| keys.contains(&entry.key()));
    match (given.next(), given.next()) {
        (Some(first), Some(second)) => Err(second.key_error(
            format!("both `{}` and `{}` are given", first.key(), second.key()),
            "keep one of them, as they set the same thing",
        )),
        (only, _) => Ok(only),
    }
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
            "add at least one; {qrq example} lists scenarios to start from",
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
        names.push(new_name(node, key, &names)?);
    }
    Ok((tables, names))
}

/// A name for a `what` that none of those in `taken` has.
pub(super) fn new_name(node: &Node, what: &str, taken: &[String]) -> Result<String, InputError> {
    let name = node.text()?;
    if name.trim().is_empty() || name.contains(char::is_control) {
        return Err(node.error(
            "a name cannot be blank or hold control characters",
            "give a visible name on one line",
        ));
    }
    if taken.iter().any(|other| other == name) {
        return Err(node.error(
            format!("duplicate name: there is already a {what} called `{name}`"),
            "give each its own name",
        ));
    }
    Ok(name.into())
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
