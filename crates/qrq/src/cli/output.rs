//! Where results and messages go.

use std::io::{IsTerminal, Write};
use std::path::PathBuf;

use super::progress;
use crate::{Answer, Message, Result, Wording, files};

#[derive(Debug, clap::Args)]
pub(super) struct OutputArgs {
    /// Print one JSON object instead of text
    #[arg(long)]
    pub(super) json: bool,
    /// Also write a self-contained HTML page
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

impl OutputArgs {
    /// Checks the report's path and the `others` before any work is done.
    pub(super) fn prepare(
        &self,
        inputs: &[Option<&PathBuf>],
        others: &[Option<&PathBuf>],
    ) -> Result<Output<'_>> {
        let paths = [others, &[self.report.as_ref()]].concat();
        files::check_paths(inputs, &paths)?;
        let piped = inputs.iter().flatten().any(|path| files::is_standard(path));
        if piped && std::io::stdin().is_terminal() {
            note("reading from the terminal; end with Ctrl-D");
        }
        let silent = paths.iter().flatten().any(|path| {
            files::is_standard(path) || qr_report::AtomicFile::is_standard_output(path)
        });
        Ok(Output { args: self, silent })
    }
}

pub(super) struct Output<'a> {
    args: &'a OutputArgs,
    /// A file was asked for on standard output, so nothing else may go there.
    silent: bool,
}

impl Output<'_> {
    /// The same, where a file has taken the place of the text.
    pub(super) fn without_text(self, replaced: bool) -> Self {
        let is_text = !self.args.json;
        self.silenced(replaced && is_text)
    }

    /// The same, with nothing printed if `silent`.
    pub(super) fn silenced(self, silent: bool) -> Self {
        Self { silent: self.silent || silent, ..self }
    }

    /// Gives the answer's messages, lets `save` write its files, then writes the report if one was
    /// asked for, and prints the answer.
    pub(super) fn finish(&self, answer: &impl Answer, save: impl FnOnce() -> Result) -> Result {
        announce(answer.notes(), answer.warnings());
        save()?;
        if let Some(path) = &self.args.report {
            files::save(path, &answer.page().to_html())?;
        }
        if self.silent { Ok(()) } else { show(answer, self.args.json) }
    }
}

pub(super) fn show(answer: &impl Answer, json: bool) -> Result {
    print(&if json { answer.to_json() } else { answer.text(Wording::Flags) })
}

pub(super) fn print(text: &str) -> Result {
    progress::clear();
    files::save("-", text)
}

pub(super) fn announce(notes: &[Message], warnings: &[Message]) {
    progress::clear();
    notes.iter().for_each(|text| note(&text.worded(Wording::Flags)));
    warnings.iter().for_each(|text| tell("warning", "33", &text.worded(Wording::Flags)));
}

pub(super) fn note(message: &str) {
    tell("note", "36", message);
}

pub(super) fn complain(message: &str) {
    tell("error", "31", message);
}

fn tell(label: &str, colour: &str, message: &str) {
    progress::clear();
    let mut stderr = std::io::stderr();
    let plain = !stderr.is_terminal()
        || std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
        || cfg!(windows);
    let label = if plain { label.into() } else { format!("\x1b[1;{colour}m{label}\x1b[0m") };
    // A file's own control characters must not reach the terminal.
    let message: String =
        message.chars().map(|c| if c.is_control() && c != '\n' { '\u{fffd}' } else { c }).collect();
    writeln!(stderr, "{label}: {message}").ok();
}
