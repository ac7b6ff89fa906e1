//! Reading scenarios and policies.

use std::fs::File;
use std::io::{IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use qr_control::internal::listed_microstates;
use qr_control::{MAX_POLICY_BYTES, Policy};
use qr_core::InputError;
use qr_models::{Example, MAX_SCENARIO_BYTES, Scenario};
use serde_json::{Value, json};

use crate::failure::{Failure, Outcome, note};
use crate::values;

pub(crate) fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub(crate) fn display(path: &Path) -> String {
    if is_standard(path) { "standard input".into() } else { path.display().to_string() }
}

pub(crate) fn unreadable(path: &Path, error: &std::io::Error) -> Failure {
    let example = path.file_stem().and_then(|stem| Example::named(stem.to_str()?));
    let mend = example.map_or_else(
        || "check the path".into(),
        |example| {
            format!(
                "to use the bundled scenario, save it first: qrq example {0} > {0}.toml",
                example.name()
            )
        },
    );
    Failure::bad_input(format!("cannot read {}: {error}", display(path)), &mend)
}

/// The contents of a file or of standard input, up to one byte past `limit`.
pub(crate) fn read(path: &Path, limit: usize) -> Outcome<Vec<u8>> {
    static STDIN_TAKEN: AtomicBool = AtomicBool::new(false);
    let source: Box<dyn Read> = if is_standard(path) {
        if STDIN_TAKEN.swap(true, Ordering::Relaxed) {
            return Err(Failure::bad_input(
                "two inputs are given as `-`, but there is one standard input",
                "put one of them in a file",
            ));
        }
        if std::io::stdin().is_terminal() {
            note("reading from the terminal; end with Ctrl-D");
        }
        Box::new(std::io::stdin())
    } else {
        Box::new(File::open(path).map_err(|error| unreadable(path, &error))?)
    };
    let mut bytes = Vec::new();
    source
        .take((limit as u64).saturating_add(1))
        .read_to_end(&mut bytes)
        .map_err(|error| unreadable(path, &error))?;
    Ok(bytes)
}

#[derive(Debug, clap::Args)]
pub(crate) struct ScenarioArgs {
    /// The scenario file, or - for standard input
    pub(crate) file: PathBuf,
    /// Change a value of the scenario, such as model.max_total=10 or class.a.arrival_rate=0.7; repeatable
    #[arg(long, value_name = "PATH=VALUE", value_parser = values::assignment)]
    set: Vec<(String, String)>,
}

impl ScenarioArgs {
    pub(crate) fn source(&self) -> Outcome<Source> {
        Source::read(&self.file, &self.set)
    }

    pub(crate) fn load(&self) -> Outcome<(Source, Scenario)> {
        let source = self.source()?;
        let scenario = source.scenario(&[])?;
        Ok((source, scenario))
    }
}

/// A scenario as the user gave it, kept for reports and work folders.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub(crate) name: String,
    pub(crate) text: String,
    pub(crate) set: Vec<(String, String)>,
}

impl Source {
    pub(crate) fn read(path: &Path, set: &[(String, String)]) -> Outcome<Self> {
        let (bytes, name) = (read(path, MAX_SCENARIO_BYTES)?, display(path));
        let text =
            qr_input::decode(&bytes, MAX_SCENARIO_BYTES).map_err(|error| error.in_file(&name))?;
        if str::from_utf8(&bytes).is_err() && !bytes.contains(&0) {
            crate::failure::warn(&format!(
                "{name} is not UTF-8, so it is read as Windows-1252; if names look wrong, save it as UTF-8"
            ));
        }
        Ok(Self { name, text, set: set.to_vec() })
    }

    /// The scenario, with `more` settings after the user's own.
    pub(crate) fn scenario(&self, more: &[(String, String)]) -> Result<Scenario, InputError> {
        Scenario::parse_with(&self.text, &[&self.set, more].concat())
            .map_err(|error| error.in_file(&self.name))
    }

    /// The file's name without its folder, which a report has no need to disclose.
    pub(crate) fn short_name(&self) -> String {
        Path::new(&self.name)
            .file_name()
            .map_or_else(|| self.name.clone(), |name| name.to_string_lossy().into())
    }

    /// All that decides the results; the file's name does not.
    pub(crate) fn to_json(&self) -> Value {
        json!({ "text": self.text, "set": self.set })
    }

    pub(crate) fn from_json(value: &Value, name: &str) -> Option<Self> {
        Some(Self {
            name: name.into(),
            text: value["text"].as_str()?.into(),
            set: serde_json::from_value(value["set"].clone()).ok()?,
        })
    }
}

#[derive(Debug, clap::Args)]
pub(crate) struct PolicyArgs {
    /// A policy file [default: admit everyone]
    #[arg(long, value_name = "POLICY")]
    pub(crate) policy: Option<PathBuf>,
}

impl PolicyArgs {
    pub(crate) fn load(&self, scenario: &Scenario) -> Outcome<Policy> {
        let Some(path) = &self.policy else { return Ok(Policy::admit_all()) };
        let policy = Policy::from_toml(read(path, MAX_POLICY_BYTES)?, scenario.class_names());
        let checked =
            policy.and_then(|policy| check_microstates(&policy, scenario).map(|()| policy));
        Ok(checked.map_err(|error| error.in_file(display(path)))?)
    }
}

/// A row for a state of the wrong shape would never apply, and the policy would silently differ.
fn check_microstates(policy: &Policy, scenario: &Scenario) -> Result<(), InputError> {
    let (length, classes) = (scenario.model().empty().len(), scenario.model().classes());
    let fits = |state: &[u32]| match length {
        0 => state.iter().all(|&class| (class as usize) < classes),
        _ => state.len() == length,
    };
    let Some(state) = listed_microstates(policy).find(|state| !fits(state)) else { return Ok(()) };
    let mend = match (length, scenario.kind()) {
        (0, _) => format!("list the classes in order of arrival, numbered 0 to {}", classes - 1),
        (_, "network") => format!("list a count for each class at each phase, {length} in all"),
        _ => format!("list a count for each class, {length} in all"),
    };
    let state = state.iter().map(u32::to_string).collect::<Vec<_>>().join(" ");
    let cause = format!(
        "`states` has \"{state}\", which is no microstate of this {} model",
        scenario.kind()
    );
    Err(InputError::new(cause, mend))
}
