//! The Python package's tests, in an environment of their own under `target`.
//!
//! The package is put together here from the tests' own build. maturin would compile every library
//! a second time, as it resolves features for one crate alone.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::shell::{Outcome, built, cargo, root, run, target};

const PACKAGE: &str = "crates/qrq-py";

fn environment() -> PathBuf {
    target().join("python")
}

fn interpreter() -> PathBuf {
    environment().join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" })
}

/// The environment's Python, with these words as its arguments.
fn python(words: &str) -> Command {
    let mut command = Command::new(interpreter());
    command.args(words.split(' '));
    command
}

/// Makes the environment, unless it already has these very requirements.
pub(crate) fn set_up() -> Outcome {
    let requirements = root().join(PACKAGE).join("requirements-test.txt");
    let (wanted, stamp) = (fs::read(&requirements)?, environment().join("installed"));
    if fs::read(&stamp).is_ok_and(|installed| installed == wanted) {
        return Ok(());
    }
    let program = if cfg!(windows) { "python" } else { "python3" };
    run(Command::new(program).args(["-m", "venv"]).arg(environment())).map_err(|error| {
        format!("{error}\nthe Python tests need Python 3.11 or later; `cargo test --workspace` runs the others")
    })?;
    run(python("-m pip install --quiet --requirement").arg(requirements))?;
    Ok(fs::write(stamp, wanted)?)
}

/// A cargo command on the whole workspace, with the native module turned on.
pub(crate) fn with_module(words: &str) -> Command {
    let mut command = cargo(words);
    command.args(["--features", "qrq-py/python"]);
    command.env("PYO3_PYTHON", interpreter()).env("PYO3_BUILD_EXTENSION_MODULE", "1");
    command
}

/// Builds the package and runs its tests.
pub(crate) fn test() -> Outcome {
    set_up()?;
    run(&mut with_module(
        "build --locked --workspace --exclude xtask --lib --bins --tests --examples",
    ))?;
    let site = environment().join("site");
    fs::remove_dir_all(&site).ok();
    fs::create_dir_all(site.join("qrq"))?;
    for file in fs::read_dir(root().join(PACKAGE).join("python/qrq"))?
        .flatten()
        .filter(|entry| entry.path().is_file())
    {
        fs::copy(file.path(), site.join("qrq").join(file.file_name()))?;
    }
    let module = if cfg!(windows) { "qrq/_native.pyd" } else { "qrq/_native.abi3.so" };
    fs::copy(
        target().join(format!("debug/{DLL_PREFIX}qrq_native{DLL_SUFFIX}")),
        site.join(module),
    )?;
    let mut pytest = python("-m pytest --quiet -p no:cacheprovider");
    run(pytest
        .arg(root().join(PACKAGE).join("tests"))
        .env("QRQ_GATED_RELAY", built("examples/gated_relay"))
        .env("PYTHONPATH", &site)
        .env("MYPYPATH", &site))
}
