//! The jobs, called by name with their options as JSON.

use std::path::PathBuf;

use pyo3::prelude::*;
use qrq::results::{Learned, Merged, Swept};
use qrq::{LogOptions, PolicySource, files};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::answer::{Answer, Draft};
use crate::errors::{InputError, Outcome, guarded};
use crate::inputs::{AnyPolicy, Scenario, Tabular};
use crate::worker::perform;

/// What a call has beside its inputs.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Request {
    options: Map<String, Value>,
    /// How to read the log or the forecast.
    reading: Map<String, Value>,
    path: String,
    folders: Vec<PathBuf>,
}

struct Call {
    request: Request,
    scenario: Option<qrq::Scenario>,
    /// Another system for a replay.
    system: Option<qrq::Scenario>,
    policy: Option<AnyPolicy>,
    table: Option<Tabular>,
}

/// Reads keywords into the library's options, and names the first that does not fit.
fn read<T: DeserializeOwned>(keywords: &Map<String, Value>) -> Outcome<T> {
    let fault = |(name, value): (&String, &Value)| {
        let error = T::deserialize(Map::from_iter([(name.clone(), value.clone())])).err()?;
        Some(format!("`{name}` cannot be {value}\n  help: {error}"))
    };
    T::deserialize(keywords).map_err(|error| {
        InputError::new_err(keywords.iter().find_map(fault).unwrap_or_else(|| error.to_string()))
            .into()
    })
}

fn lacks(what: &str) -> PyErr {
    InputError::new_err(format!("this call needs {what}"))
}

fn swept(result: Swept) -> Outcome<Answer> {
    Draft::new(result)
        .writes("out", |result, path| files::save(path, &qrq::Answer::table(result).to_csv()))
        .done()
}

fn learned(result: Learned) -> Outcome<Answer> {
    Draft::new(result).holds("policy", |result| Some(&result.policy)).done()
}

impl Call {
    fn options<T: DeserializeOwned>(&self) -> Outcome<T> {
        read(&self.request.options)
    }

    fn scenario(&self) -> PyResult<&qrq::Scenario> {
        self.scenario.as_ref().ok_or_else(|| lacks("a scenario"))
    }

    fn policy(&self) -> Outcome<PolicySource> {
        self.policy
            .as_ref()
            .map_or_else(|| Ok(PolicySource::default()), |policy| policy.source(None))
    }

    fn log(&self) -> Outcome<(qrq::LogSource, qrq::LogFormat)> {
        let source = self.table.as_ref().ok_or_else(|| lacks("a log"))?.log();
        Ok((source, read::<LogOptions>(&self.request.reading)?.format()?))
    }

    fn run(&self, command: &str) -> Outcome<Answer> {
        match command {
            "examples" => Draft::new(qrq::examples()).done(),
            "solve" => self.solve(),
            "evaluate" => self.evaluate(),
            "simulate" => self.simulate(),
            "size" => self.size(),
            "check" => self.check(),
            "export" => self.export(),
            "inspect" => self.inspect(),
            "fit" => self.fit(),
            "calibrate" => self.calibrate(),
            "replay" => self.replay(),
            "learn" => learned(qrq::learn(self.scenario()?, &self.options()?)?),
            "sweep" => swept(qrq::sweep(self.scenario()?, &self.options()?)?),
            "merge" => match qrq::merge(&self.request.folders)? {
                Merged::Sweep(result) => swept(*result),
                Merged::Learn(result) => learned(*result),
                _ => Err(lacks("the work of a sweep or of a learning job").into()),
            },
            _ => Err(lacks("the name of a command").into()),
        }
    }

    fn solve(&self) -> Outcome<Answer> {
        Draft::new(qrq::solve(self.scenario()?, &self.options()?)?)
            .holds("policy", |result| Some(&result.policy))
            .holds("optimal.policy", |result| Some(&result.optimal.as_ref()?.policy))
            .holds("reservation.policy", |result| Some(&result.reservation.as_ref()?.policy))
            .done()
    }

    fn evaluate(&self) -> Outcome<Answer> {
        let mut options: qrq::EvaluateOptions = self.options()?;
        if let Some(policy) = &self.policy {
            options.policy = policy.source(Some(self.scenario()?))?;
        }
        Draft::new(qrq::evaluate(self.scenario()?, &options)?)
            .holds("policy", |result| Some(&result.policy))
            .writes("distribution", |result, path| result.save_distribution(path))
            .done()
    }

    fn simulate(&self) -> Outcome<Answer> {
        let mut options: qrq::SimulateOptions = self.options()?;
        options.policy = self.policy()?;
        Draft::new(qrq::simulate(self.scenario()?, &options)?)
            .holds("policy", |result| Some(&result.policy))
            .writes("log", |result, path| result.save_log(path))
            .done()
    }

    fn size(&self) -> Outcome<Answer> {
        let mut options: qrq::SizeOptions = self.options()?;
        options.policy = self.policy()?;
        if let Some(table) = &self.table {
            options.forecast = Some(table.forecast()?.read_as(&read(&self.request.reading)?));
        }
        Draft::new(qrq::size(self.scenario()?, &self.request.path, &options)?)
            .holds("policy", |result| result.steady.as_ref()?.policy.as_ref())
            .writes("out", |result, path| result.save(path))
            .done()
    }

    fn check(&self) -> Outcome<Answer> {
        let mut options = qrq::CheckOptions::default();
        options.policy = self.policy()?;
        Draft::new(qrq::check(self.scenario()?, &options)?).done()
    }

    fn export(&self) -> Outcome<Answer> {
        let mut options: qrq::ExportOptions = self.options()?;
        options.policy = self.policy()?;
        let exported = match &self.scenario {
            Some(scenario) => qrq::export(scenario, &options),
            None => qrq::export_rule(&options.policy, &options),
        };
        Draft::new(exported?).writes("out", |result, path| files::save(path, &result.text)).done()
    }

    fn inspect(&self) -> Outcome<Answer> {
        let (mut options, (source, format)) = (qrq::InspectOptions::default(), self.log()?);
        (options.log, options.rewards) = (format, self.scenario.clone());
        Draft::new(qrq::inspect(&source, &options)?)
            .writes("out", |result, path| result.save_log(path))
            .done()
    }

    fn fit(&self) -> Outcome<Answer> {
        let (mut options, (source, format)): (qrq::FitOptions, _) = (self.options()?, self.log()?);
        options.log = format;
        Draft::new(qrq::fit(&source, self.scenario()?, &options)?)
            .holds("policy", |result| Some(&result.policy))
            .done()
    }

    fn calibrate(&self) -> Outcome<Answer> {
        let (mut options, (source, format)): (qrq::CalibrateOptions, _) =
            (self.options()?, self.log()?);
        options.log = format;
        Draft::new(qrq::calibrate(&source, self.scenario.as_ref(), &options)?)
            .makes(|result| result.scenario.clone())
            .writes("out", |result, path| result.save_scenario(path))
            .done()
    }

    fn replay(&self) -> Outcome<Answer> {
        let (mut options, (source, format)): (qrq::ReplayOptions, _) =
            (self.options()?, self.log()?);
        (options.log, options.policy) = (format, self.policy()?);
        options.system.clone_from(&self.system);
        Draft::new(qrq::replay(&source, self.scenario.as_ref(), &options)?)
            .holds("policy", |result| result.policy.as_ref())
            .holds("tuned", |result| result.tuned.as_ref())
            .writes("out_log", |result, path| result.save_log(path))
            .done()
    }
}

/// Runs a command. The `scenarios` are its own, and the system of a replay.
#[pyfunction]
pub(crate) fn run(
    py: Python<'_>,
    command: String,
    request: &str,
    scenarios: (Option<PyRef<'_, Scenario>>, Option<PyRef<'_, Scenario>>),
    policy: Option<AnyPolicy>,
    table: Option<Tabular>,
    threads: Option<usize>,
) -> PyResult<Answer> {
    let request =
        serde_json::from_str(request).map_err(|error| InputError::new_err(error.to_string()))?;
    let [scenario, system] = [scenarios.0, scenarios.1].map(|given| given.map(|own| own.0.clone()));
    let call = Call { request, scenario, system, policy, table };
    perform(py, threads, move || call.run(&command))
}

/// Fails if an output cannot be written, or would replace an input or another output.
#[pyfunction]
pub(crate) fn check_paths(inputs: Vec<PathBuf>, outputs: Vec<PathBuf>) -> Outcome {
    let [inputs, outputs] =
        [&inputs, &outputs].map(|paths| paths.iter().map(Some).collect::<Vec<_>>());
    guarded(|| Ok(files::check_paths(&inputs, &outputs)?))
}

/// The values that `A,B,C` or `FROM:TO:STEP` stands for.
#[pyfunction]
pub(crate) fn sweep_values(list: &str) -> Outcome<Vec<String>> {
    guarded(|| Ok(qrq::sweep_values(list)?))
}
