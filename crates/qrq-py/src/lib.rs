//! The native part of the Python package. It converts values, and leaves all else to `qrq` and `qr-gate`.
#![cfg(feature = "python")]

mod answer;
mod episodes;
mod errors;
mod gate;
mod inputs;
mod jobs;
mod worker;

use pyo3::prelude::*;

/// The compiled part of qrq. Use the package itself.
#[pymodule(name = "_native")]
mod native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        answer::{Answer, save_text},
        episodes::Episodes,
        errors::{InputError, NoAnswer},
        gate::{Gate, Permit},
        inputs::{Policy, Scenario},
        jobs::{check_paths, run, sweep_values},
    };

    /// Runs the `qrq` command, and returns its exit status.
    #[pyfunction]
    fn command(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
        py.detach(|| qrq::cli::run(arguments))
    }

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("VERSION", env!("CARGO_PKG_VERSION"))
    }
}
