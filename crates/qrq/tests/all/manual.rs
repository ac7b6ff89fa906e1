//! Runs the `console` blocks of the manual, compares what they print, and follows its links. Its
//! Rust runs as doctests of `qr-learn` and `qr-gate`.

use std::path::PathBuf;

use crate::support::{Folder, rounded, workspace};

/// The README and each page under `docs`, by their paths from the workspace.
fn pages() -> Vec<String> {
    let mut pages = pages_under("docs");
    pages.push("README.md".into());
    pages
}

fn pages_under(folder: &str) -> Vec<String> {
    let mut pages = Vec::new();
    for entry in std::fs::read_dir(workspace().join(folder)).unwrap().map(Result::unwrap) {
        let name = format!("{folder}/{}", entry.file_name().display());
        if entry.path().is_dir() {
            pages.extend(pages_under(&name));
        } else if name.ends_with(".md") {
            pages.push(name);
        }
    }
    pages
}

fn page(name: &str) -> String {
    std::fs::read_to_string(workspace().join(name)).unwrap()
}

/// Where each link leads: a file or an address, and any `#anchor`.
fn links(text: &str) -> impl Iterator<Item = &str> {
    text.split("](").skip(1).map(|link| link.split(')').next().unwrap())
}

/// The file that a link on the page `name` leads to. A link with only an anchor stays on the page.
fn linked_file(name: &str, link: &str) -> PathBuf {
    let page = workspace().join(name);
    match link.split('#').next().unwrap() {
        "" => page,
        file => page.with_file_name(file),
    }
}

/// The anchor of each heading, as GitHub spells it. A `#` in a block of code starts no heading.
fn anchors(text: &str) -> Vec<String> {
    let prose = text.split("```").step_by(2).flat_map(str::lines);
    let headings = prose.filter_map(|line| line.strip_prefix('#')?.split_once(' '));
    let anchor = |title: &str| {
        let kept = title.chars().filter(|c| c.is_alphanumeric() || " -_".contains(*c));
        kept.collect::<String>().to_lowercase().replace(' ', "-")
    };
    headings.map(|(_, title)| anchor(title)).collect()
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
            std::fs::copy(linked_file(&name, log), folder.path(log)).unwrap();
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
    for name in pages() {
        for link in links(&page(&name)).filter(|link| !link.starts_with("https://")) {
            let file = linked_file(&name, link);
            assert!(file.exists(), "{name}: no file for {link}");
            if let Some((_, anchor)) = link.split_once('#') {
                let known = anchors(&std::fs::read_to_string(file).unwrap());
                assert!(known.iter().any(|known| known == anchor), "{name}: no heading for {link}");
            }
        }
    }
}

#[test]
fn anchors_come_from_headings_alone() {
    let text = "# The paper's `fit`, again\n```toml\n# rule.toml\n```\n## Step 2\nNo # heading\n";
    assert_eq!(anchors(text), ["the-papers-fit-again", "step-2"]);
}

#[test]
fn the_readme_links_to_every_page() {
    let readme = page("README.md");
    for name in pages_under("docs") {
        assert!(links(&readme).any(|link| link == name), "{name}");
    }
}
