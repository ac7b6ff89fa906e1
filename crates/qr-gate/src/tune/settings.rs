//! What a tuning gate is told.

use std::path::Path;

use qr_input::{ClassPaths, Document, InputError, quoted};

use super::worth::{Worth, seconds_in_unit};
use crate::Rule;
use crate::rule::classes::Classes;
use crate::rule::file::{MAX_CLASSES, MAX_POLICY_BYTES, read_file};

const MAX_BYTES: usize = 1 << 20;
const CEILING: u32 = 10_000;
const HIGHEST_CEILING: u32 = 1_000_000;

/// The classes of a [tuning gate](crate::Gate::tuning), their worth, and the bounds on its rules.
///
/// ```
/// use qr_gate::{Gate, Tuning};
///
/// let rewards = "class = [
///     { name = 'checkout', completion_reward = 10, deadline = 0.5 },
///     { name = 'browse', completion_reward = 1, deadline = 0.5 },
/// ]";
/// let gate = Gate::tuning(Tuning::from_toml(rewards)?.with_bounds(2, 500)?).build();
/// assert!(gate.admit("browse").is_some());
/// # Ok::<(), qr_gate::InputError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Tuning {
    pub(super) classes: Classes,
    paths: ClassPaths,
    pub(super) worths: Vec<Worth>,
    pub(super) floor: u32,
    pub(super) ceiling: u32,
    /// The first rule, and its file.
    start: Option<(Rule, String)>,
}

impl Tuning {
    /// Reads the contents of a rewards file or a scenario. Its times are in seconds, unless it has
    /// a `time_unit`. A class with a `deadline` and no `late_cost` is worth nothing when it is late.
    pub fn from_toml(contents: impl AsRef<[u8]>) -> Result<Self, InputError> {
        let document = Document::parse(contents.as_ref(), MAX_BYTES)?;
        Self::read(&document, seconds_in_unit(document.root())?)
    }

    /// Reads a rewards file or a scenario.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, InputError> {
        read_file(path.as_ref(), MAX_BYTES, Self::from_toml)
    }

    /// Reads a file whose unit of time lasts so many seconds.
    #[doc(hidden)]
    pub fn read(document: &Document, unit: f64) -> Result<Self, InputError> {
        const EXAMPLE: &str =
            "a [[class]] with a `name`, a `completion_reward` and a `deadline`, for each class";
        let root = document.root();
        if let Some(kind) = root.get("kind") {
            let hint = format!("a tuning gate needs {EXAMPLE}");
            return Err(kind.key_error("this is a policy file, and no rewards file", hint));
        }
        let (list, tables) = (root.require("class", EXAMPLE)?, root.tables("class")?);
        if !(1..=MAX_CLASSES).contains(&tables.len()) {
            let cause = format!("a gate takes from 1 to {MAX_CLASSES} classes");
            return Err(list.error(cause, format!("write {EXAMPLE}; one may have many `paths`")));
        }
        let (mut names, mut worths) = (Vec::new(), Vec::new());
        for &table in &tables {
            worths.push(Worth::read(table, unit)?);
            let node = table.require("name", "a line such as `name = \"browse\"`")?;
            let name = node.text()?;
            if name.trim().is_empty() || names.contains(&name) {
                return Err(node.error("this name is empty or taken", "give each class its own"));
            }
            names.push(name);
        }
        if worths.iter().all(|worth| worth.at_best() <= 0.0) {
            let hint = "give each class a line such as `completion_reward = 1`";
            return Err(list.error("no class is worth admitting", hint));
        }
        let paths = ClassPaths::read(tables.iter().map(|table| table.get("paths")))?;
        let classes = Classes::new(&names, &paths);
        Ok(Self { classes, paths, worths, floor: 1, ceiling: CEILING, start: None })
    }

    /// Keeps each threshold that the gate plans from `floor` to `ceiling`: by default from 1 to
    /// 10,000. So every class is admitted while fewer than `floor` are in flight, and none from
    /// `ceiling` on.
    ///
    /// # Errors
    /// Unless `1 <= floor <= ceiling <= 1_000_000`.
    pub fn with_bounds(self, floor: u32, ceiling: u32) -> Result<Self, InputError> {
        if floor == 0 || floor > ceiling || ceiling > HIGHEST_CEILING {
            return Err(InputError::new(
                format!("a gate cannot keep to the floor {floor} and the ceiling {ceiling}"),
                "give a floor of 1 or more, and a ceiling from there to a million",
            ));
        }
        Ok(Self { floor, ceiling, ..self })
    }

    /// Starts from a policy file for the same classes, which holds as it is until the first plan.
    /// By default the gate starts by admitting everyone, up to the ceiling.
    pub fn with_start(self, path: impl AsRef<Path>) -> Result<Self, InputError> {
        read_file(path.as_ref(), MAX_POLICY_BYTES, |contents| self.with_start_toml(contents))
    }

    /// As [`with_start`](Self::with_start), from the contents of a policy file.
    pub fn with_start_toml(self, contents: impl AsRef<[u8]>) -> Result<Self, InputError> {
        let rule = Rule::for_classes(contents.as_ref(), &self.classes)?;
        let text = qr_input::decode(contents.as_ref(), MAX_POLICY_BYTES)?;
        Ok(Self { start: Some((rule, text)), ..self })
    }

    pub(crate) fn first_rule(&self) -> Rule {
        let open = || Rule::below(&self.classes, &vec![self.ceiling; self.worths.len()]);
        self.start.as_ref().map_or_else(open, |(rule, _)| rule.clone())
    }

    /// The policy file of these thresholds, or else of the first rule.
    pub(super) fn policy_file(&self, below: Option<&[u32]>) -> String {
        if let (None, Some((_, text))) = (below, &self.start) {
            return text.clone();
        }
        let list =
            |items: &[String]| items.iter().map(|own| quoted(own)).collect::<Vec<_>>().join(", ");
        let names = self.classes.names();
        let mut text = format!("kind = \"reservation\"\nclasses = [{}]\n\n[below]\n", list(names));
        let mut paths = String::new();
        for (class, name) in names.iter().map(|name| quoted(name)).enumerate() {
            text += &format!("{name} = {}\n", below.map_or(self.ceiling, |below| below[class]));
            if !self.paths.is_empty() && !self.paths.of(class).is_empty() {
                paths += &format!("{name} = [{}]\n", list(self.paths.of(class)));
            }
        }
        if paths.is_empty() { text } else { format!("{text}\n[paths]\n{paths}") }
    }
}
