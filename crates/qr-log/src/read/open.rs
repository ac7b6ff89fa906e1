//! Opens the files of a log, and finds whether they hold tables or a program's lines.

use std::io::{Read, Seek};

use qr_input::InputError;
use qr_input::table::{Contents, TextFile};

use super::table::{Files, Table};
use super::{layout, slurm};
use crate::format::{Column, LogFormat, Preset, Syntax};
use crate::lines::reader_for;

/// A file, and its name if there are several.
pub(super) struct File<'a> {
    name: Option<String>,
    contents: Contents<'a>,
}

/// A log that is ready to be read.
pub(super) struct Opened<'a> {
    pub(super) table: Table<'a>,
    /// The caller's format, with what the contents showed.
    pub(super) format: LogFormat,
    pub(super) notes: Vec<String>,
}

fn in_file(name: Option<&String>) -> impl Fn(InputError) -> InputError {
    move |error| name.into_iter().fold(error, InputError::in_file)
}

impl<'a> File<'a> {
    pub(super) fn open(
        name: Option<String>,
        source: impl Read + Seek + 'a,
        format: &LogFormat,
    ) -> Result<Self, InputError> {
        let words = format.words.iter().map(|(word, _)| word);
        let skipped = format.skips.iter().flatten().map(|(_, value)| value);
        let expected = format.classes.iter().flatten().chain(words).chain(skipped);
        let table_format = format.table().expecting(expected);
        let contents = Contents::open(source, &table_format, &layout::wanted(format));
        Ok(Self { contents: contents.map_err(in_file(name.as_ref()))?, name })
    }

    fn text(&self) -> Option<&TextFile<'a>> {
        if let Contents::Text(text) = &self.contents { Some(text) } else { None }
    }

    /// Its first line that is not blank, if it is text.
    fn first_line(&self) -> Result<Option<String>, InputError> {
        let read = |text: &TextFile<'_>| {
            let (mut lines, mut line) = (text.lines()?, String::new());
            while lines.next_text(&mut line)? && line.trim().is_empty() {}
            Ok(line)
        };
        self.text().map(read).transpose().map_err(in_file(self.name.as_ref()))
    }
}

pub(super) fn open<'a>(given: Vec<File<'a>>, format: &LogFormat) -> Result<Opened<'a>, InputError> {
    let (mut format, mut files, mut notes) = (format.clone(), Vec::new(), Vec::new());
    for file in given {
        let first_line = file.first_line()?;
        let is_open = format.syntax.is_none() && format.columns[Column::Arrival as usize].is_none();
        if is_open && first_line.as_deref().is_some_and(slurm::is_header) {
            format = format.with_preset(Preset::Slurm);
            notes.push("read it as the output of Slurm's sacct".into());
        }
        // A log that has just been rotated is empty.
        match file.name.as_ref().filter(|_| first_line.is_some_and(|line| line.is_empty())) {
            Some(name) => notes.push(format!("`{name}` is empty")),
            None => files.push(file),
        }
    }
    if files.is_empty() {
        return Err(InputError::new(
            "the log has no file, or only empty ones",
            "give a file with rows",
        ));
    }
    let names: Vec<Option<String>> = files.iter().map(|file| file.name.clone()).collect();
    let texts: Vec<_> =
        files.iter().filter_map(|file| Some((file.name.as_deref(), file.text()?))).collect();
    let is_slurm = format.is_slurm();
    let wanted = layout::wanted(&format);
    let may_be_lines = match (&format.syntax, texts.len() == files.len()) {
        (None | Some(Syntax::Preset(Preset::Slurm)), false) => false,
        (Some(_), false) => {
            let mend = "leave out {preset}, {log_format} and {pattern}, or save the lines as text";
            return Err(InputError::new("a workbook has no lines to match", mend));
        }
        // What is wrong with a table is named once it is opened.
        (None, true) => !texts[0].1.is_table(&wanted).unwrap_or(true),
        (Some(_), true) => true,
    };
    let reader = if may_be_lines { reader_for(&texts, &format)? } else { None };
    let Some(reader) = reader else {
        let table = |File { name, mut contents }: File<'a>| {
            if let (Contents::Text(text), true) = (&mut contents, is_slurm) {
                text.never_quotes_bars();
            }
            contents.into_table(&wanted).map_err(in_file(name.as_ref()))
        };
        let tables = files.into_iter().map(table).collect::<Result<_, _>>()?;
        return Ok(Opened { table: Table::new(Files::of_tables(tables), names), format, notes });
    };
    let detected = reader.program.filter(|_| format.syntax.is_none());
    notes.extend(detected.map(|program| format!("read it as {}", program.name)));
    let text =
        |file: File<'a>| if let Contents::Text(text) = file.contents { Some(text) } else { None };
    let files: Vec<TextFile<'a>> = files.into_iter().filter_map(text).collect();
    let format = reader.complete(format);
    let files = Files::Text { lines: files[0].lines()?, files, reader: Box::new(reader) };
    Ok(Opened { table: Table::new(files, names), format, notes })
}
