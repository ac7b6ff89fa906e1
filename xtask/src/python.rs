//! The Python package's tests, in an environment of their own under `target`.

use std::path::PathBuf;
use std::process::Command;

use crate::{Outcome, root, run};

const REQUIREMENTS: &str = "crates/qrq-py/requirements-test.txt";

fn environment() -> PathBuf {
    let target = std::env::var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into());
    root().join(target).join("python")
}

/// The environment's Python, with these words as its arguments.
fn python(words: &str) -> Command {
    let folder = environment().join(if cfg!(windows) { "Scripts" } else { "bin" });
    let mut command = Command::new(folder.join("python"));
    command.args(words.split(' ')).current_dir(root());
    command
}

/// Makes the environment, unless it already has these very requirements.
fn set_up() -> Outcome {
    let (wanted, stamp) =
        (std::fs::read(root().join(REQUIREMENTS))?, environment().join("installed"));
    if std::fs::read(&stamp).is_ok_and(|installed| installed == wanted) {
        return Ok(());
    }
    let program = if cfg!(windows) { "python" } else { "python3" };
    run(Command::new(program).args(["-m", "venv"]).arg(environment())).map_err(|error| {
        format!("{error}\nthe Python tests need Python 3.11 or later; `cargo test --workspace` runs the others")
    })?;
    run(python("-m pip install --quiet --requirement").arg(REQUIREMENTS))?;
    Ok(std::fs::write(stamp, wanted)?)
}

/// Builds the wheel with the tests' profile, installs it, and tests what was installed.
pub(crate) fn test() -> Outcome {
    set_up()?;
    let wheels = environment().join("wheels");
    std::fs::remove_dir_all(&wheels).ok();
    run(python("-m maturin build --locked --profile dev --auditwheel skip --compression-method stored --out").arg(&wheels))?;
    run(python("-m pip install --quiet --force-reinstall --no-deps --no-index qrq --find-links")
        .arg(&wheels))?;
    run(&mut python("-m pytest --quiet -p no:cacheprovider crates/qrq-py/tests"))
}
