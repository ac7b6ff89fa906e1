//! The release archive: the command, its completions, the manual and the licences.

use std::env::consts::{ARCH, EXE_SUFFIX, OS};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::licences;
use crate::shell::{Outcome, cargo, output, root, run};

fn copy(from: &Path, to: &Path) -> Outcome {
    if from.is_file() {
        return Ok(fs::copy(from, to).map(drop)?);
    }
    fs::create_dir_all(to)?;
    fs::read_dir(from)?.try_for_each(|entry| {
        entry.map(|entry| copy(&entry.path(), &to.join(entry.file_name())))?
    })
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
    ["README.md", "docs"]
        .iter()
        .chain(&licences::FILES)
        .try_for_each(|part| copy(&root().join(part), &stage.join(part)))?;
    for (shell, file) in
        [("bash", "qrq.bash"), ("zsh", "_qrq"), ("fish", "qrq.fish"), ("powershell", "qrq.ps1")]
    {
        fs::write(
            stage.join("completions").join(file),
            output(Command::new(stage.join(&program)).args(["completions", shell]))?,
        )?;
    }
    fs::write(stage.join("THIRD-PARTY.txt"), licences::third_party("qrq")?)?;
    let archive = format!("{name}.tar.gz");
    run(Command::new("tar")
        .args(["-czf", &archive, &name])
        .current_dir(target.join("dist-stage")))?;
    fs::rename(target.join("dist-stage").join(&archive), folder.join(&archive))?;
    println!("{}", folder.join(archive).display());
    Ok(())
}
