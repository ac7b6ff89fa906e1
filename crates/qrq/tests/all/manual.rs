//! Runs the `console` blocks of the manual, and compares what they print. Its Rust runs as
//! doctests of `qr-learn`.

use crate::support::{Folder, rounded, workspace};

/// The README and each page under `docs`.
fn pages() -> Vec<String> {
    let files = std::fs::read_dir(workspace().join("docs")).unwrap();
    let names = files.map(|entry| format!("docs/{}", entry.unwrap().file_name().display()));
    names.filter(|name| name.ends_with(".md")).chain(["README.md".into()]).collect()
}

fn page(name: &str) -> String {
    std::fs::read_to_string(workspace().join(name)).unwrap()
}

/// The file or the address that each link leads to.
fn links(text: &str) -> impl Iterator<Item = &str> {
    text.split("](").skip(1).map(|link| link.split([')', '#']).next().unwrap())
}

/// Runs `qrq` commands joined by `|`, with an optional `> FILE`. Returns what a terminal shows.
fn shell(folder: &Folder, line: &str) -> String {
    let (line, file) =
        line.split_once(" > ").map_or((line, None), |(line, file)| (line, Some(file)));
    let (mut stdout, mut stderr) = (String::new(), String::new());
    for stage in line.split(" | ") {
        let ran = folder.pipe(
            stage.strip_prefix("qrq ").unwrap_or_else(|| panic!("cannot run `{stage}`")),
            &stdout,
        );
        (stdout, stderr) = (ran.stdout, stderr + &ran.stderr);
    }
    file.into_iter().for_each(|file| folder.write(file, &std::mem::take(&mut stdout)));
    stderr + &stdout
}

/// The lines shown must be printed, in order; `...` stands for any lines. With no lines shown, the
/// command must only give no error.
fn assert_shown(command: &str, shown: &[&str], printed: &str) {
    let tidy = |line: &str| rounded(line).split_whitespace().collect::<Vec<_>>().join(" ");
    let mut lines = printed.lines().map(tidy);
    let mut skipping = shown.is_empty();
    for &line in shown {
        if line != "..." {
            let found = if skipping {
                lines.any(|printed| printed == tidy(line))
            } else {
                lines.next() == Some(tidy(line))
            };
            assert!(found, "`{command}` does not print `{line}`:\n{printed}");
        }
        skipping = line == "...";
    }
    assert!(skipping || lines.next().is_none(), "`{command}` prints more:\n{printed}");
    assert!(!shown.is_empty() || !printed.contains("error:"), "`{command}` fails:\n{printed}");
}

#[test]
fn the_commands_print_what_the_manual_shows() {
    let mut commands = 0;
    for name in pages() {
        let (folder, text) = (Folder::empty(), page(&name));
        // A page's commands may read the logs that it links to.
        for log in links(&text).filter(|target| target.ends_with(".log.gz")) {
            std::fs::copy(workspace().join(&name).with_file_name(log), folder.path(log)).unwrap();
        }
        for block in text.split("```").skip(1).step_by(2) {
            let (language, body) = block.split_once('\n').unwrap();
            // A block that starts with a file's name, as a comment, is that file.
            if let ("toml" | "csv" | "log", Some(file)) =
                (language, body.lines().next().and_then(|line| line.strip_prefix("# ")))
            {
                folder.write(
                    file,
                    body.split_once('\n')
                        .filter(|_| language != "toml")
                        .map_or(body, |(_, rows)| rows),
                );
            }
            for step in format!("\n{body}").split("\n$ ").skip(1).filter(|_| language == "console")
            {
                let lines: Vec<&str> = step.lines().collect();
                assert_shown(lines[0], &lines[1..], &shell(&folder, lines[0]));
                commands += 1;
            }
        }
    }
    assert!(commands > 30);
}

#[test]
fn the_manual_names_every_flag() {
    let (folder, manual) =
        (Folder::empty(), pages().iter().map(|name| page(name)).collect::<String>());
    for command in [
        "example",
        "solve",
        "evaluate",
        "check",
        "simulate",
        "learn",
        "fit",
        "sweep",
        "merge",
        "export",
        "size",
        "inspect",
        "calibrate",
        "replay",
    ] {
        let help = folder.text(&format!("{command} --help"));
        for flag in help
            .split(|c: char| !(c.is_ascii_lowercase() || c == '-'))
            .filter(|word| word.starts_with("--"))
        {
            assert!(manual.contains(flag), "qrq {command} {flag}");
        }
    }
}

#[test]
fn links_lead_somewhere() {
    let docs =
        std::fs::read_dir(workspace().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    for path in docs
        .chain([workspace().join("README.md")])
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
    {
        for target in links(&std::fs::read_to_string(&path).unwrap()) {
            let is_outside = target.starts_with("https://");
            assert!(
                is_outside || path.with_file_name("").join(target).exists(),
                "{}: {target}",
                path.display()
            );
        }
    }
}
