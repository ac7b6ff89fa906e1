//! What all policy files share: the kind, the classes and their paths.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use qr_input::{ClassPaths, InputError, Node, Table, hint};

/// The largest policy file that is read.
pub const MAX_POLICY_BYTES: usize = 256 << 20;
/// The most classes of a gate. Up to here, a decision needs no allocation.
pub(crate) const MAX_CLASSES: usize = 500;

/// Gives `parse` the contents of a file, or one byte more than the `most` that it takes.
pub(crate) fn read_file<T>(
    path: &Path,
    most: usize,
    parse: impl FnOnce(Vec<u8>) -> Result<T, InputError>,
) -> Result<T, InputError> {
    let (name, mut contents) = (path.display().to_string(), Vec::new());
    File::open(path)
        .and_then(|file| file.take(most as u64 + 1).read_to_end(&mut contents))
        .map_err(|error| {
            InputError::new(format!("cannot read {name}: {error}"), "check the path")
        })?;
    parse(contents).map_err(|error| error.in_file(name))
}

/// A policy file, read for the caller's classes.
#[derive(Debug)]
pub struct PolicyFile<'a> {
    /// The top of the file.
    pub root: Table<'a>,
    /// The caller's classes.
    pub names: Vec<&'a str>,
    /// The caller's number for each class of the file.
    pub order: Vec<usize>,
}

impl<'a> PolicyFile<'a> {
    /// Checks that the file has no keys but the usual ones and `keys`, and that it is for `names`.
    pub fn new(root: Table<'a>, names: Vec<&'a str>, keys: &[&str]) -> Result<Self, InputError> {
        root.allow(&[&["format", "kind", "classes", "paths"], keys].concat())?;
        let order = root
            .get("classes")
            .map_or(Ok((0..names.len()).collect()), |node| class_order(node, &names))?;
        Ok(Self { root, names, order })
    }

    /// The value of `kind`.
    pub fn kind(root: Table<'a>) -> Result<&'a Node, InputError> {
        root.require("kind", "a line such as `kind = \"mask\"`")
    }

    /// The classes of a file that is to be enforced with no scenario: those that it lists, or else
    /// those that its tables name.
    pub fn own_classes(root: Table<'a>) -> Result<Vec<&'a str>, InputError> {
        let listed = root.get("classes");
        let mut names = Vec::new();
        for item in listed.map_or(Ok(&[][..]), Node::list)?.iter().take(MAX_CLASSES + 1) {
            let name = item.text()?;
            if names.contains(&name) {
                return Err(item.error(format!("class `{name}` is listed twice"), "list it once"));
            }
            names.push(name);
        }
        let is_ordered = ["maximal", "excluded", "mask"].iter().any(|key| root.get(key).is_some());
        if listed.is_none() && !is_ordered {
            let tables = ["below", "admit", "widths", "paths"].map(|key| root.get(key));
            let tables = tables.into_iter().flatten().filter_map(|node| node.table().ok());
            for name in tables.flat_map(Table::entries).map(Node::key) {
                if names.len() <= MAX_CLASSES && !names.contains(&name) {
                    names.push(name);
                }
            }
        }
        match names.len() {
            0 => Err(InputError::new(
                "the policy does not list its classes",
                "add a line such as `classes = [\"checkout\", \"browse\"]`, above any [table]",
            )),
            1..=MAX_CLASSES => Ok(names),
            _ => Err(InputError::new(
                format!("the policy has more than {MAX_CLASSES} classes"),
                "join some: a class may have many `paths`",
            )),
        }
    }

    /// The URLs that the file gives the classes called `names`.
    pub fn paths(root: Table<'_>, names: &[impl AsRef<str>]) -> Result<ClassPaths, InputError> {
        let Some(node) = root.get("paths") else { return Ok(ClassPaths::default()) };
        let table = node.table()?;
        table.entries().iter().try_for_each(|entry| entry.key_choice("class", names).map(drop))?;
        ClassPaths::read(names.iter().map(|name| table.get(name.as_ref())))
    }

    /// The entry with this key; `example` is a value for it.
    pub fn require(&self, key: &str, example: &str) -> Result<&'a Node, InputError> {
        self.root.require(key, &format!("a line such as `{key} = {example}`"))
    }

    /// A list with an entry for each class of the file, in the caller's order.
    pub fn per_class<T: Default + Clone>(
        &self,
        node: &Node,
        read: impl Fn(&Node) -> Result<T, InputError>,
    ) -> Result<Vec<T>, InputError> {
        let mut values = vec![T::default(); self.order.len()];
        for (&class, item) in self.order.iter().zip(node.per_class(self.order.len())?) {
            values[class] = read(item)?;
        }
        Ok(values)
    }

    /// The table under `key`, keyed by class.
    pub fn by_name<T: Clone>(
        &self,
        key: &str,
        absent: T,
        read: impl Fn(&Node) -> Result<T, InputError>,
    ) -> Result<Vec<T>, InputError> {
        let mut values = vec![absent; self.names.len()];
        for entry in
            self.root.get(key).map(Node::table).transpose()?.map_or(&[][..], Table::entries)
        {
            values[entry.key_choice("class", &self.names)?] = read(entry)?;
        }
        Ok(values)
    }
}

/// The caller's number for each class of the file.
fn class_order(node: &Node, names: &[&str]) -> Result<Vec<usize>, InputError> {
    let listed = node.list()?.iter().map(Node::text).collect::<Result<Vec<_>, _>>()?;
    let order: Vec<usize> =
        listed.iter().filter_map(|name| names.iter().position(|known| known == name)).collect();
    if listed.len() == names.len() && (0..names.len()).all(|class| order.contains(&class)) {
        return Ok(order);
    }
    let cause = format!(
        "the policy was written for other classes: it has {}, but the system has {}",
        listed.join(", "),
        names.join(", ")
    );
    let stranger =
        listed.iter().find(|name| !names.contains(name)).filter(|_| listed.len() == names.len());
    let hint = stranger.map_or_else(
        || "solve this scenario again, or edit the list".into(),
        |name| format!("rename `{name}`: {}", hint(name, names.iter().copied())),
    );
    Err(node.error(cause, hint))
}

/// A list of probabilities.
pub fn probabilities(node: &Node) -> Result<Vec<f64>, InputError> {
    node.list()?.iter().map(Node::probability).collect()
}
