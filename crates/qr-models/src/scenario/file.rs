//! A scenario file that is parsed once, and read many times with other values.

use qr_core::InputError;
use qr_input::{Document, Node};

use super::fields::MAX_SCENARIO_BYTES;
use super::problem::Scenario;

/// A scenario file whose values can be read and changed by path. `docs/reference/scenario-files.md` has the paths.
///
/// ```
/// use qr_models::{Example, ScenarioFile, Setting};
///
/// let mut file = ScenarioFile::parse(Example::named("call-centre").unwrap().text())?;
/// assert_eq!(file.get("model.servers")?, Some(Setting::Number(12.0)));
/// file.set("class.sales.arrival_rate", "2")?;
/// assert_eq!(file.scenario()?.model().arrival_rates(), [2.0, 1.5]);
/// # Ok::<(), qr_core::InputError>(())
/// ```
#[derive(Clone, Debug)]
pub struct ScenarioFile(Document);

/// What a [`ScenarioFile`] holds at a path.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Setting {
    /// A number.
    Number(f64),
    /// A string.
    Text(String),
    /// A list of this many entries.
    List(usize),
    /// A table.
    Table,
    /// A value of a type that no key takes, such as a date.
    Other,
}

impl ScenarioFile {
    /// Parses the TOML. Its keys are checked by [`scenario`](Self::scenario).
    pub fn parse(contents: impl AsRef<[u8]>) -> Result<Self, InputError> {
        Document::parse(contents.as_ref(), MAX_SCENARIO_BYTES).map(Self)
    }

    /// Sets the value at a path such as `model.servers`. `value` is TOML, or else taken as text.
    pub fn set(&mut self, path: &str, value: &str) -> Result<(), InputError> {
        self.0.set(path, value)
    }

    /// Removes the value at a path, if there is one.
    pub fn remove(&mut self, path: &str) -> Result<(), InputError> {
        self.0.remove(path)
    }

    /// The value at a path; `None` if its key is absent.
    ///
    /// # Errors
    /// If the path goes through a class, period or other entry that does not exist.
    pub fn get(&self, path: &str) -> Result<Option<Setting>, InputError> {
        let setting = |node: &Node| {
            node.number()
                .map(Setting::Number)
                .or_else(|_| node.text().map(|text| Setting::Text(text.into())))
                .or_else(|_| node.list().map(|items| Setting::List(items.len())))
                .or_else(|_| node.table().map(|_| Setting::Table))
                .unwrap_or(Setting::Other)
        };
        Ok(self.0.get(path)?.map(setting))
    }

    /// The scenario as it now stands. Like [`Scenario::parse_general`], this accepts obstacles.
    pub fn scenario(&self) -> Result<Scenario, InputError> {
        Scenario::read(self.0.root())
    }
}
