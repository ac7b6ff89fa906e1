//! The gate and its permits.
//!
//! A decision keeps the GIL: it takes less time than letting go would, and the gate never calls
//! back into Python.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;
use qr_gate::{Log, Rule};
use serde_json::json;

use crate::errors::{InputError, Outcome};

/// Admits requests by a rule, and counts those in flight.
#[pyclass(frozen, module = "qrq._native")]
pub(crate) struct Gate(qr_gate::Gate);

/// A policy file, or its contents.
#[derive(FromPyObject)]
enum Source {
    Contents(pyo3::pybacked::PyBackedBytes),
    File(PathBuf),
}

#[pymethods]
impl Gate {
    #[new]
    fn new(rule: Source, log: Option<PathBuf>, seed: Option<u64>) -> Outcome<Self> {
        let rule = match rule {
            Source::Contents(contents) => Rule::from_toml(contents),
            Source::File(path) => Rule::load(path),
        };
        let mut builder = qr_gate::Gate::builder(rule.map_err(qrq::Error::from)?);
        if let Some(path) = log {
            builder = builder.with_log(Log::to_file(&path).map_err(|error| {
                let hint = "check that its folder exists and is writable";
                InputError::new_err(format!(
                    "cannot write {}: {error}\n  help: {hint}",
                    path.display()
                ))
            })?);
        }
        if let Some(seed) = seed {
            builder = builder.with_seed(seed);
        }
        Ok(Self(builder.build()))
    }

    fn admit(&self, name: &str) -> Option<Permit> {
        self.0.admit(name).map(Permit::new)
    }

    fn admit_path(&self, url: &str) -> Option<Permit> {
        self.0.admit_path(url).map(Permit::new)
    }

    fn reload(&self, py: Python<'_>, rule: Source) -> Outcome {
        let reloaded = py.detach(|| match &rule {
            Source::Contents(contents) => self.0.reload_toml(contents),
            Source::File(path) => self.0.reload(path),
        });
        Ok(reloaded.map_err(qrq::Error::from)?)
    }

    fn class_names(&self) -> Vec<String> {
        self.0.rule().class_names().into()
    }

    fn is_dry_run(&self) -> bool {
        self.0.is_dry_run()
    }

    fn set_dry_run(&self, dry_run: bool) {
        self.0.set_dry_run(dry_run);
    }

    /// The counters, as JSON.
    fn counters(&self) -> String {
        let counters = self.0.counters();
        let entry = |class: &qr_gate::ClassCounters| {
            let counts = json!({
                "in_flight": class.in_flight(),
                "admitted": class.admitted,
                "refused": class.refused,
                "would_refuse": class.would_refuse,
                "completed": class.completed,
                "abandoned": class.abandoned,
            });
            (class.name.to_string(), counts)
        };
        let all = json!({
            "classes": counters.classes.iter().map(entry).collect::<serde_json::Map<_, _>>(),
            "unclassified": counters.unclassified,
            "dry_run": counters.dry_run,
            "reloads": counters.reloads,
            "failed_reloads": counters.failed_reloads,
            "dropped_log_lines": counters.dropped_log_lines,
        });
        all.to_string()
    }

    fn to_prometheus(&self) -> String {
        self.0.counters().to_prometheus()
    }

    fn flush_log(&self, py: Python<'_>, timeout: f64) -> bool {
        let timeout = Duration::try_from_secs_f64(timeout.max(0.0)).unwrap_or(Duration::MAX);
        py.detach(|| self.0.flush_log(timeout))
    }
}

/// A request's place at a gate. Its stay ends once: when it is released or abandoned, when its
/// `with` block ends, or else when it is collected.
#[pyclass(frozen, module = "qrq._native")]
pub(crate) struct Permit(Mutex<Option<qr_gate::Permit>>);

impl Permit {
    fn new(permit: qr_gate::Permit) -> Self {
        Self(Mutex::new(Some(permit)))
    }

    fn take(&self) -> Option<qr_gate::Permit> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

#[pymethods]
impl Permit {
    /// Ends the stay of a request that has completed.
    fn release(&self) {
        drop(self.take());
    }

    /// Ends the stay of a request that got no answer, as when its client has left.
    fn abandon(&self) {
        if let Some(permit) = self.take() {
            permit.abandon();
        }
    }

    fn __enter__(this: Py<Self>) -> Py<Self> {
        this
    }

    /// An exception abandons the request.
    #[pyo3(signature = (kind, _value, _traceback, /))]
    fn __exit__(&self, kind: Option<Py<PyAny>>, _value: Py<PyAny>, _traceback: Py<PyAny>) {
        if kind.is_some() { self.abandon() } else { self.release() }
    }
}
