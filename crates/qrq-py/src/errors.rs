//! The library's errors as exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::create_exception;
use pyo3::exceptions::{PyBrokenPipeError, PyException, PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;
use qrq::{ErrorKind, Wording};

create_exception!(
    qrq,
    InputError,
    PyValueError,
    "A file, a value or a keyword is wrong, or past its limit."
);
create_exception!(
    qrq,
    NoAnswer,
    PyException,
    "The question is sound, but has no answer that can be trusted.\n\n\
     `details` holds what `solve` proved on the way, such as the limits that conflict, or is None."
);

/// Why a call failed. It needs no interpreter until it is raised.
pub(crate) enum Failure {
    Library(qrq::Error),
    Python(PyErr),
}

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

impl From<qrq::Error> for Failure {
    fn from(error: qrq::Error) -> Self {
        Self::Library(error)
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        let error = match failure {
            Failure::Library(error) => error,
            Failure::Python(error) => return error,
        };
        let message = error.worded(Wording::Keywords);
        match error.kind() {
            ErrorKind::BadInput => InputError::new_err(message),
            ErrorKind::Interrupted => PyKeyboardInterrupt::new_err(()),
            ErrorKind::ClosedOutput => PyBrokenPipeError::new_err(message),
            _ => no_answer(message, error.to_json()),
        }
    }
}

fn no_answer(message: String, details: Option<String>) -> PyErr {
    let error = NoAnswer::new_err(message);
    let attach = |py: Python<'_>| {
        let details =
            py.import("json")?.call_method1("loads", (details.as_deref().unwrap_or("null"),))?;
        error.value(py).setattr("details", details)
    };
    Python::attach(attach).err().unwrap_or(error)
}

/// Runs `work`, so that a fault of our own is an exception like any other.
pub(crate) fn guarded<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let cause = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown");
        Err(no_answer(
            format!("a fault in qrq itself: {cause}\n  help: please report it, with the input"),
            None,
        )
        .into())
    })
}
