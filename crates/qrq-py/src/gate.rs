//! The gate and its permits.
//!
//! A decision keeps the GIL: it takes less time than letting go would, and the gate calls back
//! into Python only for a clock, while it holds no lock.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;
use qr_gate::{GateBuilder, Log, Rule, Tuning};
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

fn logged(builder: GateBuilder, log: Option<PathBuf>) -> Outcome<GateBuilder> {
    let Some(path) = log else { return Ok(builder) };
    Ok(builder.with_log(Log::to_file(&path).map_err(|error| {
        let hint = "check that its folder exists and is writable";
        InputError::new_err(format!("cannot write {}: {error}\n  help: {hint}", path.display()))
    })?))
}

/// Reads a Python clock. Where that fails, or gives no time from 0 on, the last reading stands.
fn reader(clock: Py<PyAny>) -> impl Fn() -> Duration + Send + Sync {
    let last = AtomicU64::new(0);
    move || {
        let seconds = Python::try_attach(|py| {
            // A permit may be collected while an exception is on its way.
            let pending = PyErr::take(py);
            let read = clock.call0(py).and_then(|time| time.extract::<f64>(py));
            let seconds = read.map_err(|error| error.write_unraisable(py, None)).ok();
            pending.into_iter().for_each(|error| error.restore(py));
            seconds
        });
        if let Some(seconds) = seconds.flatten().filter(|&own| own >= 0.0 && own.is_finite()) {
            last.store((seconds * 1e9) as u64, Relaxed);
        }
        Duration::from_nanos(last.load(Relaxed))
    }
}

#[pymethods]
impl Gate {
    #[new]
    fn new(rule: Source, log: Option<PathBuf>, seed: Option<u64>) -> Outcome<Self> {
        let rule = match rule {
            Source::Contents(contents) => Rule::from_toml(contents),
            Source::File(path) => Rule::load(path),
        };
        let mut builder = logged(qr_gate::Gate::builder(rule.map_err(qrq::Error::from)?), log)?;
        if let Some(seed) = seed {
            builder = builder.with_seed(seed);
        }
        Ok(Self(builder.build()))
    }

    #[staticmethod]
    fn tuning(
        rewards: Source,
        start: Option<Source>,
        bounds: (u32, u32),
        clock: Option<Py<PyAny>>,
        log: Option<PathBuf>,
    ) -> Outcome<Self> {
        let read = || {
            let tuning = match rewards {
                Source::Contents(contents) => Tuning::from_toml(contents),
                Source::File(path) => Tuning::load(path),
            };
            let tuning = tuning?.with_bounds(bounds.0, bounds.1)?;
            match start {
                Some(Source::Contents(contents)) => tuning.with_start_toml(contents),
                Some(Source::File(path)) => tuning.with_start(path),
                None => Ok(tuning),
            }
        };
        let mut builder = logged(qr_gate::Gate::tuning(read().map_err(qrq::Error::from)?), log)?;
        if let Some(clock) = clock {
            builder = builder.with_clock(reader(clock));
        }
        Ok(Self(builder.build()))
    }

    /// The explanation, as JSON.
    fn explain(&self, py: Python<'_>) -> String {
        let class = |own: &qr_gate::ClassEstimates| {
            let rates = json!({ "arrival_rate": own.arrival_rate, "mean_work": own.mean_work });
            (own.name.clone(), rates)
        };
        let estimates = |own: qr_gate::Estimates| {
            json!({
                "speed": own.speed,
                "levels": own.levels,
                "completions": own.completions,
                "load": own.load,
                "classes": own.classes.iter().map(class).collect::<serde_json::Map<_, _>>(),
            })
        };
        let whole = |own: qr_gate::Explanation| {
            json!({
                "rule": own.rule,
                "estimates": own.estimates.map(estimates),
                "plans": own.plans,
                "failed_plans": own.failed_plans,
                "stuck": own.stuck,
            })
        };
        json!(py.detach(|| self.0.explain()).map(whole)).to_string()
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
