//! Scenarios, policies and tables, as Python hands them over.

use std::cell::RefCell;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyTuple;
use qrq::{PolicySource, Wording};

use crate::errors::{InputError, Outcome, guarded};

/// The text of a scenario, and the values changed in it.
#[pyclass(frozen, module = "qrq._native")]
pub(crate) struct Scenario(pub(crate) qrq::Scenario);

#[pymethods]
impl Scenario {
    #[staticmethod]
    fn example(name: &str) -> Outcome<Self> {
        guarded(|| Ok(Self(qrq::Scenario::example(name)?)))
    }

    #[staticmethod]
    fn load(path: PathBuf) -> Outcome<Self> {
        guarded(|| Ok(Self(qrq::Scenario::load(path)?)))
    }

    #[staticmethod]
    fn from_toml(text: &str) -> Self {
        Self(qrq::Scenario::from_toml(text))
    }

    #[staticmethod]
    fn from_json(text: &str) -> Outcome<Self> {
        let value: serde_json::Value =
            serde_json::from_str(text).map_err(|error| InputError::new_err(error.to_string()))?;
        guarded(|| Ok(Self(qrq::Scenario::from_value(&value)?)))
    }

    fn with_value(&self, path: &str, value: &str) -> Self {
        Self(self.0.with(path, value))
    }

    fn text(&self) -> &str {
        self.0.text()
    }

    fn settings(&self) -> Vec<(String, String)> {
        self.0.settings().into()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(|warning| warning.worded(Wording::Keywords)).collect()
    }

    /// The names of the classes, or the first fault in the scenario.
    fn class_names(&self) -> Outcome<Vec<String>> {
        guarded(|| Ok(self.0.class_names()?))
    }

    fn period_count(&self) -> Outcome<usize> {
        guarded(|| Ok(self.0.parsed()?.period_names().len()))
    }
}

/// A policy with the names of its classes.
#[pyclass(frozen, module = "qrq._native")]
pub(crate) struct Policy(pub(crate) qrq::Policy);

impl Policy {
    fn bind(source: &PolicySource, scenario: Option<&Scenario>) -> Outcome<Self> {
        guarded(|| match scenario {
            Some(scenario) => Ok(Self(source.for_scenario(&scenario.0)?)),
            None => Ok(Self(source.for_own_classes()?)),
        })
    }
}

#[pymethods]
impl Policy {
    #[staticmethod]
    fn load(path: PathBuf, scenario: Option<&Scenario>) -> Outcome<Self> {
        Self::bind(&PolicySource::load(path)?, scenario)
    }

    #[staticmethod]
    fn from_toml(text: &str, scenario: Option<&Scenario>) -> Outcome<Self> {
        Self::bind(&PolicySource::from_toml(text), scenario)
    }

    fn class_names(&self) -> Vec<String> {
        self.0.class_names().into()
    }

    fn rules(&self) -> Vec<String> {
        self.0.rules().into()
    }

    fn admission_probability(&self, counts: Vec<u32>, arriving: &str) -> Outcome<f64> {
        guarded(|| Ok(self.0.admission_probability(&counts, arriving)?))
    }

    fn to_toml(&self) -> Outcome<String> {
        guarded(|| Ok(self.0.to_toml()?))
    }

    fn to_json(&self) -> String {
        serde_json::json!(self.0).to_string()
    }

    fn save(&self, path: PathBuf) -> Outcome {
        guarded(|| Ok(self.0.save(path)?))
    }
}

/// A policy in any of the forms that a job takes.
#[derive(FromPyObject)]
pub(crate) enum AnyPolicy {
    Made(Py<Policy>),
    File(PathBuf),
    /// A function, and whether it takes the microstate in place of the counts.
    Function(Py<PyAny>, bool),
}

impl AnyPolicy {
    /// A function is only taken with the scenario to tabulate it on.
    pub(crate) fn source(&self, scenario: Option<&qrq::Scenario>) -> Outcome<PolicySource> {
        match (self, scenario) {
            (Self::Made(policy), _) => Ok(policy.get().0.clone().into()),
            (Self::File(path), _) => Ok(PolicySource::load(path)?),
            (Self::Function(function, by_microstate), Some(scenario)) => {
                tabulate(scenario, function, *by_microstate)
            }
            (Self::Function(..), None) => {
                Err(InputError::new_err("only `evaluate` takes a function as the policy").into())
            }
        }
    }
}

fn tabulate(
    scenario: &qrq::Scenario,
    function: &Py<PyAny>,
    by_microstate: bool,
) -> Outcome<PolicySource> {
    let raised = RefCell::new(None);
    // After an exception every answer is NaN, which the library refuses at once.
    let agent = |state: &[u32], class: usize| {
        let ask =
            |py: Python<'_>| function.call1(py, (PyTuple::new(py, state)?, class))?.extract(py);
        let is_over = raised.borrow().is_some() || qrq::is_interrupted();
        let answer: Option<PyResult<f64>> = if is_over { None } else { Python::try_attach(ask) };
        answer
            .and_then(|answer| answer.map_err(|error| raised.replace(Some(error))).ok())
            .unwrap_or(f64::NAN)
    };
    let policy = if by_microstate {
        qrq::Policy::from_microstate_function(scenario, agent)
    } else {
        qrq::Policy::from_function(scenario, agent)
    };
    raised.take().map_or_else(|| Ok(policy?.into()), |error| Err(error.into()))
}

/// A log or a forecast: the CSV of a data frame, a file, or several.
#[derive(FromPyObject)]
pub(crate) enum Tabular {
    Frame(PyBackedBytes),
    File(PathBuf),
    Files(Vec<PathBuf>),
}

impl Tabular {
    const FRAME: &str = "the data frame";

    pub(crate) fn log(&self) -> qrq::LogSource {
        match self {
            Self::Frame(csv) => qrq::LogSource::bytes(Self::FRAME, &csv[..]),
            Self::File(path) => qrq::LogSource::file(path),
            Self::Files(paths) => qrq::LogSource::files(paths),
        }
    }

    pub(crate) fn forecast(&self) -> Outcome<qrq::Forecast> {
        match self {
            Self::Frame(csv) => Ok(qrq::Forecast::bytes(Self::FRAME, &csv[..])),
            Self::File(path) => Ok(qrq::Forecast::load(path)?),
            Self::Files(_) => {
                Err(InputError::new_err("a forecast is one file or data frame").into())
            }
        }
    }
}
