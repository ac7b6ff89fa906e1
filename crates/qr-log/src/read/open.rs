//! Opens the files of a log, and finds whether they hold tables or a program's lines.

use std::io::{Read, Seek};

use qr_input::InputError;
use qr_input::table::{Contents, TextFile};

use super::table::{Files, Table};
use super::{layout, slurm};
use crate::format::{Column, LogFormat, Preset, Syntax};
use crate::lines::reader_for;

/// The lines in which the header of Slurm's output is looked for.
const HEAD_LINES: usize = 10;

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

    /// Its first lines that are not blank, if it is text.
    fn head(&self) -> Result<Option<Vec<String>>, InputError> {
        let read = |text: &TextFile<'_>| {
            let (mut lines, mut line, mut head) = (text.lines()?, String::new(), Vec::new());
            while head.len() < HEAD_LINES && lines.next_text(&mut line)? {
                head.extend((!line.trim().is_empty()).then(|| line.clone()));
            }
            Ok(head)
        };
        self.text().map(read).transpose().map_err(in_file(self.name.as_ref()))
    }
}

pub(super) fn open<'a>(given: Vec<File<'a>>, format: &LogFormat) -> Result<Opened<'a>, InputError> {
    let (mut format, mut files, mut notes) = (format.clone(), Vec::new(), Vec::new());
    for mut file in given {
        let head = file.head()?;
        if let Some(header) = head.iter().flatten().find(|line| slurm::is_header(line)) {
            if format.syntax.is_none() && format.columns[Column::Arrival as usize].is_none() {
                format = format.with_preset(Preset::Slurm);
                notes.push("read it as the output of Slurm's sacct".into());
            }
            // sacct never quotes, though a program that saved its output again may have.
            if let (Contents::Text(text), false) = (&mut file.contents, header.contains('"')) {
                text.never_quotes_bars();
            }
        }
        // A log that has just been rotated is empty.
        match file.name.as_ref().filter(|_| head.is_some_and(|head| head.is_empty())) {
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
    let wanted = layout::wanted(&format);
    let may_be_lines = match (&format.syntax, texts.len() == files.len()) {
        (None | Some(Syntax::Preset(Preset::Slurm)), false) => false,
        (Some(_), false) => {
            let hint = "leave out {preset}, {log_format} and {pattern}, or save the lines as text";
            return Err(InputError::new("a workbook has no lines to match", hint));
        }
        // What is wrong with a table is named once it is opened.
        (None, true) => !texts[0].1.is_table(&wanted).unwrap_or(true),
        (Some(_), true) => true,
    };
    let reader = if may_be_lines { reader_for(&texts, &format)? } else { None };
    let Some(reader) = reader else {
        let table =
            |file: File<'a>| file.contents.into_table(&wanted).map_err(in_file(file.name.as_ref()));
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
