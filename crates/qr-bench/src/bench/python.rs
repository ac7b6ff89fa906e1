//! The Python that has the peers.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::process::{Measured, measure, own};
use crate::{Outcome, built};

pub(super) struct Python(PathBuf);

fn succeed(command: &mut Command) -> Outcome {
    if command.status().is_ok_and(|status| status.success()) {
        Ok(())
    } else {
        Err(format!("{command:?} failed; the peers need Python 3.11 or later").into())
    }
}

impl Python {
    /// The one `given`, or else the benchmark's own if it has been set up.
    pub(super) fn find(given: Option<&Path>, setup: bool) -> Outcome<Option<Self>> {
        if let Some(given) = given {
            // It runs in another folder. A bare name is left for the PATH.
            let bare = given.components().count() == 1;
            return Ok(Some(Self(if bare { given.into() } else { std::path::absolute(given)? })));
        }
        let home = built("..")?.join("peers");
        let python = home.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
        if setup {
            let system = if cfg!(windows) { "python" } else { "python3" };
            succeed(Command::new(system).args(["-m", "venv"]).arg(&home))?;
            let pip = ["-m", "pip", "install", "--quiet", "--requirement"];
            let packages = [own("python/requirements.txt"), own("../qrq-py")];
            succeed(Command::new(&python).args(pip).args(packages))?;
        }
        Ok(python.exists().then_some(Self(python)))
    }

    /// Runs one of this crate's scripts, in the folder of the cases. Its time is the one it prints.
    pub(super) fn run(&self, script: &str, arguments: &[&str]) -> Outcome<Measured> {
        let mut command = Command::new(&self.0);
        command.arg(own("python").join(script)).args(arguments).current_dir(own("cases"));
        let run = measure(&mut command)?;
        Ok(Measured { seconds: run.number("/seconds")?, ..run })
    }
}
