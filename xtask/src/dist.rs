//! The release archive: the command, its completions, the manual and the licences.

use std::collections::BTreeSet;
use std::env::consts::{ARCH, EXE_SUFFIX, OS};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Outcome, cargo, root, run};

fn output(command: &mut Command) -> Outcome<String> {
    let output = command.output()?;
    if output.status.success() {
        Ok(String::from_utf8(output.stdout)?)
    } else {
        Err(format!("{command:?} failed").into())
    }
}

fn copy(from: &Path, to: &Path) -> Outcome {
    if from.is_file() {
        return Ok(fs::copy(from, to).map(drop)?);
    }
    fs::create_dir_all(to)?;
    fs::read_dir(from)?.try_for_each(|entry| {
        entry.map(|entry| copy(&entry.path(), &to.join(entry.file_name())))?
    })
}

/// The crates linked into the command, with their licences.
fn third_party() -> Outcome<String> {
    let tree = output(
        cargo("tree --locked --package qrq --edges normal,no-proc-macro --prefix none --format")
            .arg("{p}: {l}"),
    )?;
    let lines = tree
        .lines()
        .map(|line| line.trim_end_matches(" (*)"))
        .filter(|line| !line.starts_with("qr"));
    Ok(lines.collect::<BTreeSet<_>>().into_iter().map(|line| format!("{line}\n")).collect())
}

pub(crate) fn build() -> Outcome {
    run(&mut cargo("build --locked --release --package qrq"))?;
    let target =
        std::env::var_os("CARGO_TARGET_DIR").map_or_else(|| root().join("target"), PathBuf::from);
    let (name, program) =
        (format!("qrq-{}-{ARCH}-{OS}", env!("CARGO_PKG_VERSION")), format!("qrq{EXE_SUFFIX}"));
    let (folder, stage) = (target.join("dist"), target.join("dist-stage").join(&name));
    fs::remove_dir_all(&stage).ok();
    fs::create_dir_all(stage.join("completions"))?;
    fs::create_dir_all(&folder)?;
    copy(&target.join("release").join(&program), &stage.join(&program))?;
    ["README.md", "LICENSE-MIT", "LICENSE-APACHE", "docs"]
        .iter()
        .try_for_each(|part| copy(&root().join(part), &stage.join(part)))?;
    for (shell, file) in
        [("bash", "qrq.bash"), ("zsh", "_qrq"), ("fish", "qrq.fish"), ("powershell", "qrq.ps1")]
    {
        fs::write(
            stage.join("completions").join(file),
            output(Command::new(stage.join(&program)).args(["completions", shell]))?,
        )?;
    }
    fs::write(stage.join("THIRD-PARTY.txt"), third_party()?)?;
    let archive = format!("{name}.tar.gz");
    run(Command::new("tar")
        .args(["-czf", &archive, &name])
        .current_dir(target.join("dist-stage")))?;
    fs::rename(target.join("dist-stage").join(&archive), folder.join(&archive))?;
    println!("{}", folder.join(archive).display());
    Ok(())
}
