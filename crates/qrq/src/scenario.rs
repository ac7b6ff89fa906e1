//! A scenario as the user gave it.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use qr_input::InputError;
use qr_models::{Example, MAX_SCENARIO_BYTES, RewardSheet, ScenarioFile};
use serde::{Deserialize, Serialize};

use crate::{Error, Message, Result, files};

/// The text of a scenario file, and the values changed in it.
///
/// It is parsed when a job first needs it, so a sweep may supply a value that the file lacks, and
/// a file with rewards alone can go with a log. It serialises as all that decides the results.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Scenario {
    text: String,
    set: Vec<(String, String)>,
    #[serde(skip)]
    name: String,
    #[serde(skip)]
    warnings: Vec<Message>,
    /// The text as a document, which the copies with other values share.
    #[serde(skip)]
    file: Arc<OnceLock<std::result::Result<ScenarioFile, InputError>>>,
    #[serde(skip)]
    parsed: OnceLock<std::result::Result<qr_models::Scenario, InputError>>,
}

// Only its caches change behind a reference, and each is set whole or not at all.
impl UnwindSafe for Scenario {}
impl RefUnwindSafe for Scenario {}

impl Scenario {
    /// The scenario that this TOML describes.
    pub fn from_toml(text: impl Into<String>) -> Self {
        Self {
            text: text.into(),
            set: Vec::new(),
            name: "the scenario".into(),
            warnings: Vec::new(),
            file: Arc::default(),
            parsed: OnceLock::new(),
        }
    }

    /// The scenario with the keys and values of any `serde` map, as its file would have them.
    pub fn from_value(value: &impl Serialize) -> Result<Self> {
        toml::to_string(value).map(Self::from_toml).map_err(|error| {
            let hint = "give a map of numbers, text, lists and maps, as in a scenario file";
            Error::bad_input(format!("this is no scenario: {error}"), hint)
        })
    }

    /// Reads a file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let name = files::display(path.as_ref());
        let bytes = files::read(path.as_ref(), MAX_SCENARIO_BYTES)?;
        let text =
            qr_input::decode(&bytes, MAX_SCENARIO_BYTES).map_err(|error| error.in_file(&name))?;
        let guessed = (str::from_utf8(&bytes).is_err() && !bytes.contains(&0)).then(|| {
            format!("{name} is not UTF-8, so it is read as Windows-1252; if names look wrong, save it as UTF-8")
        });
        let warnings = guessed.into_iter().map(Message::from).collect();
        Ok(Self { warnings, ..Self::from_toml(text).named(name) })
    }

    /// A bundled scenario, by its name or by its kind of model.
    pub fn example(name: &str) -> Result<Self> {
        let of = |example: Example| Self::from_toml(example.text()).named(example.name());
        let mut all = Example::all().iter().copied().map(of);
        let found = Example::named(name).map(of);
        found
            .or_else(|| all.find(|example| example.kind().is_ok_and(|kind| kind == name)))
            .ok_or_else(|| {
                let hint = qr_input::hint(name, Example::all().iter().map(Example::name));
                Error::bad_input(format!("there is no example `{name}`"), &hint)
            })
    }

    /// Sets what messages and reports call it.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), parsed: OnceLock::new(), ..self }
    }

    /// Changes the value at a path such as `class.a.arrival_rate`. The value is written as in TOML.
    #[must_use]
    pub fn with(&self, path: impl Into<String>, value: impl ToString) -> Self {
        self.with_all(&[(path.into(), value.to_string())])
    }

    /// The same, with so many servers in each of these groups.
    pub(crate) fn with_groups<'a>(&self, groups: impl Iterator<Item = (&'a String, u32)>) -> Self {
        let setting =
            |(name, servers): (_, u32)| (format!("group.{name}.servers"), servers.to_string());
        self.with_all(&groups.map(setting).collect::<Vec<_>>())
    }

    pub(crate) fn with_all(&self, more: &[(String, String)]) -> Self {
        Self { set: [&self.set, more].concat(), parsed: OnceLock::new(), ..self.clone() }
    }

    /// The text, without the changes.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The changes, as paths and values.
    pub fn settings(&self) -> &[(String, String)] {
        &self.set
    }

    /// What had to be guessed to read the file.
    pub fn warnings(&self) -> &[Message] {
        &self.warnings
    }

    /// The model, rewards and promises, or the first fault in the text.
    pub fn parsed(&self) -> Result<&qr_models::Scenario> {
        let parse = || {
            let mut file = self.file.get_or_init(|| ScenarioFile::parse(&self.text)).clone()?;
            self.set.iter().try_for_each(|(path, value)| file.set(path, value))?;
            file.scenario()
        };
        match self.parsed.get_or_init(parse) {
            Ok(parsed) => Ok(parsed),
            Err(error) => Err(error.clone().in_file(&self.name).into()),
        }
    }

    /// The classes' names, rewards and promises, for which the model may be left out.
    pub fn rewards(&self) -> Result<RewardSheet> {
        Ok(RewardSheet::parse_with(&self.text, &self.set)
            .map_err(|error| error.in_file(&self.name))?)
    }

    /// What a tuning gate is told of it, and the seconds in its unit of time.
    pub(crate) fn tuning(&self) -> Result<(qr_gate::Tuning, f64)> {
        let read = || {
            let mut document = qr_input::Document::parse(self.text.as_bytes(), usize::MAX)?;
            self.set.iter().try_for_each(|(path, value)| document.set(path, value))?;
            let name = document.root().get("time_unit").and_then(|node| node.text().ok());
            let unit = name.and_then(qr_log::unit_named).map_or(1.0, |unit| unit.as_secs_f64());
            qr_gate::Tuning::read(&document, unit).map(|tuning| (tuning, unit))
        };
        Ok(read().map_err(|error| error.in_file(&self.name))?)
    }

    /// The names of the classes. It fails for a fault anywhere in the scenario, or in its rewards
    /// if it has no model.
    pub fn class_names(&self) -> Result<Vec<String>> {
        // A file of rewards may state a speed, and so have a `[model]` with nothing else.
        let is_whole = |model: &toml::Table| {
            model.is_empty() || model.keys().any(|key| key != "speed" && key != "proxy")
        };
        let model = self.text.parse::<toml::Table>().ok().and_then(|mut file| file.remove("model"));
        let has_model = model.is_some_and(|model| model.as_table().is_none_or(is_whole));
        Ok(if has_model {
            self.parsed()?.class_names().into()
        } else {
            self.rewards()?.class_names().into()
        })
    }

    pub(crate) fn kind(&self) -> Result<&str> {
        Ok(self.parsed()?.kind())
    }

    pub(crate) fn short_name(&self) -> String {
        files::short_name(&self.name)
    }

    /// Explains a library's error in this scenario's names.
    pub(crate) fn explain(&self, error: impl Into<qr_sim::Error>) -> Error {
        let parsed = self.parsed().ok();
        let error = Error::explain(error, parsed.map_or(&[], |parsed| parsed.class_names()));
        let facility = parsed.and_then(qr_models::Scenario::facility);
        if error.is_runaway() && facility.is_some_and(qr_core::Facility::has_feedback) {
            return error.with_hint(
                "overload feeds itself here, so the system collapses and does not recover; {qrq solve} looks for a rule \
                 that prevents it, or else add capacity or limit the `tries`",
            );
        }
        error
    }
}
