//! The rows of all the files of a log, as one table.
//!
//! Its lines are numbered as if the files were joined, so that one number tells the file too.

use qr_input::InputError;
use qr_input::table::{DecimalMark, Lines, MarkEvidence, TableReader, TextFile, fold};

use crate::lines::{Judgement, LineReader, Program};

pub(super) enum Files<'a> {
    Tables(Vec<Part<'a>>),
    Text { files: Vec<TextFile<'a>>, lines: Lines<'a>, reader: Box<LineReader> },
}

/// One file's table.
pub(super) struct Part<'a> {
    table: TableReader<'a>,
    /// Its column for each of the first file's; `None` if its header is the same.
    columns: Option<Vec<usize>>,
}

impl<'a> Files<'a> {
    pub(super) fn of_tables(tables: Vec<TableReader<'a>>) -> Self {
        let header = tables[0].header().to_vec();
        let part = |table: TableReader<'a>| {
            let position = |name: &String| table.column(name).ok().flatten().unwrap_or(usize::MAX);
            let columns = (table.header() != header).then(|| header.iter().map(position).collect());
            Part { table, columns }
        };
        Self::Tables(tables.into_iter().map(part).collect())
    }
}

impl Part<'_> {
    #[inline]
    fn own(&self, column: usize) -> usize {
        self.columns.as_ref().map_or(column, |columns| columns[column])
    }
}

pub(super) struct Table<'a> {
    files: Files<'a>,
    /// The name of each file; `None` for the one file of a caller who names it.
    names: Vec<Option<String>>,
    /// The files to read, in order.
    order: Vec<usize>,
    /// The lines above each of those that were reached.
    above: Vec<usize>,
    /// The file that is being read.
    file: usize,
    line: usize,
}

impl<'a> Table<'a> {
    pub(super) fn new(files: Files<'a>, names: Vec<Option<String>>) -> Self {
        Self { files, order: (0..names.len()).collect(), names, above: vec![0], file: 0, line: 0 }
    }

    pub(super) fn file_count(&self) -> usize {
        self.names.len()
    }

    /// The file that is being read.
    #[inline]
    pub(super) fn file(&self) -> usize {
        self.file
    }

    pub(super) fn file_name(&self, file: usize) -> &str {
        self.names[file].as_deref().unwrap_or_default()
    }

    /// The file of a `line`, if there are several, and its number there.
    pub(super) fn locate(&self, line: usize) -> (Option<&str>, usize) {
        let k = self.above.partition_point(|&above| above < line).saturating_sub(1);
        (self.names[self.order[k]].as_deref(), line - self.above[k])
    }

    /// A `line` in words.
    pub(super) fn place(&self, line: usize) -> String {
        match self.locate(line) {
            (Some(name), line) => format!("line {line} of `{name}`"),
            (None, line) => format!("line {line}"),
        }
    }

    /// Gives an error its file, and its line there.
    pub(super) fn locate_error(&self, error: InputError) -> InputError {
        match error.line().filter(|_| error.file().is_none()).map(|line| self.locate(line)) {
            Some((Some(name), line)) => error.on_line(line).in_file(name),
            _ => error,
        }
    }

    fn in_file(&self, file: usize, error: InputError) -> InputError {
        self.names[file].iter().fold(error, InputError::in_file)
    }

    #[inline]
    fn part(&self) -> Option<&Part<'a>> {
        if let Files::Tables(parts) = &self.files { Some(&parts[self.file]) } else { None }
    }

    #[inline]
    fn line_reader(&self) -> Option<&LineReader> {
        if let Files::Text { reader, .. } = &self.files { Some(reader) } else { None }
    }

    /// Whether its rows come from a pattern.
    pub(super) fn is_of_lines(&self) -> bool {
        self.line_reader().is_some()
    }

    pub(super) fn program(&self) -> Option<&'static Program> {
        self.line_reader()?.program
    }

    pub(super) fn is_sheet(&self) -> bool {
        self.part().is_some_and(|part| part.table.is_sheet())
    }

    pub(super) fn header(&self) -> &[String] {
        match &self.files {
            Files::Tables(parts) => parts[0].table.header(),
            Files::Text { reader, .. } => reader.header(),
        }
    }

    /// Points an error at the header, if there is one.
    pub(super) fn at_header(&self, error: InputError) -> InputError {
        let Files::Tables(parts) = &self.files else { return error };
        self.in_file(0, error.on_line(parts[0].table.header_line()))
    }

    /// The position of the column `name`, which all of the files must have, or none.
    pub(super) fn column(&self, name: &str) -> Result<Option<usize>, InputError> {
        let Files::Tables(parts) = &self.files else {
            return Ok(self.header().iter().position(|known| fold(known) == fold(name)));
        };
        let find =
            |file: usize| parts[file].table.column(name).map_err(|error| self.in_file(file, error));
        let first = find(0)?;
        for file in 1..parts.len() {
            if find(file)?.is_some() != first.is_some() {
                let (has, lacks) = if first.is_some() { (0, file) } else { (file, 0) };
                let cause = format!(
                    "this file has no column `{name}`, which `{}` has",
                    self.file_name(has)
                );
                let error =
                    InputError::new(cause, "give only the files of one log, with the same columns");
                return Err(self.in_file(lacks, error.on_line(parts[lacks].table.header_line())));
            }
        }
        Ok(first)
    }

    /// What the readers passed over or had to guess.
    pub(super) fn notes(&self) -> Vec<String> {
        let mut notes: Vec<String> = match &self.files {
            Files::Tables(parts) => {
                parts.iter().flat_map(|part| part.table.notes()).cloned().collect()
            }
            Files::Text { files, .. } => files.iter().filter_map(TextFile::note).collect(),
        };
        let mut said = std::collections::HashSet::new();
        notes.retain(|note| said.insert(note.clone()));
        notes
    }

    /// Goes back to the start, to read these files in this order.
    pub(super) fn read_in_order(&mut self, order: Vec<usize>) -> Result<(), InputError> {
        self.order = order;
        self.rewind()
    }

    pub(super) fn rewind(&mut self) -> Result<(), InputError> {
        if let Files::Text { reader, .. } = &mut self.files {
            reader.rewind();
        }
        self.above.clear();
        self.start_next_file(0)
    }

    fn start_next_file(&mut self, above: usize) -> Result<(), InputError> {
        self.file = self.order[self.above.len()];
        self.above.push(above);
        self.line = above;
        let started = match &mut self.files {
            Files::Tables(parts) => parts[self.file].table.rewind(),
            Files::Text { files, lines, .. } => {
                files[self.file].lines().map(|start| *lines = start)
            }
        };
        started.map_err(|error| self.in_file(self.file, error))
    }

    /// Moves to the next row that is not blank; false at the end of the last file.
    #[inline]
    pub(super) fn advance(&mut self) -> Result<bool, InputError> {
        loop {
            let (above, is_last) =
                (self.above[self.above.len() - 1], self.above.len() == self.order.len());
            let (found, line) = match &mut self.files {
                Files::Tables(parts) => {
                    let table = &mut parts[self.file].table;
                    (table.advance(), above + table.line())
                }
                Files::Text { lines, reader, .. } => match reader.advance(lines, above) {
                    Ok(false) if !is_last => (Ok(false), above + lines.number()),
                    Ok(false) => (Ok(reader.advance_past_end()), reader.line),
                    found => (found, reader.line),
                },
            };
            self.line = line;
            match found {
                Ok(false) if !is_last => self.start_next_file(line)?,
                found => return found.map_err(|error| self.in_file(self.file, error)),
            }
        }
    }

    /// The line that the row starts on.
    #[inline]
    pub(super) fn line(&self) -> usize {
        self.line
    }

    #[inline]
    pub(super) fn cell(&self, column: usize) -> &str {
        match &self.files {
            Files::Tables(parts) => parts[self.file].table.cell(parts[self.file].own(column)),
            Files::Text { reader, .. } => reader.cell(column),
        }
    }

    /// What a program's rules or a pattern make of the row.
    #[inline]
    pub(super) fn judgement(&self) -> Option<&Judgement> {
        self.line_reader().map(|reader| &reader.judgement)
    }

    /// Whether the file stores a cell as a number.
    #[inline]
    pub(super) fn is_number(&self, column: usize) -> bool {
        self.part().is_some_and(|part| part.table.is_number(part.own(column)))
    }

    /// Writes the stored numbers of `column` with a decimal comma.
    pub(super) fn use_decimal_comma(&mut self, column: usize) {
        if let Files::Tables(parts) = &mut self.files {
            parts.iter_mut().for_each(|part| part.table.use_decimal_comma(part.own(column)));
        }
    }

    /// The header's width, less the cells that the row lacks.
    #[inline]
    pub(super) fn width(&self) -> usize {
        let lacking =
            |part: &Part<'_>| part.table.header().len().saturating_sub(part.table.width());
        self.header().len().saturating_sub(self.part().map_or(0, lacking))
    }

    /// Whether the row has no line end, as the last of a file cut short.
    #[inline]
    pub(super) fn is_unended(&self) -> bool {
        match &self.files {
            Files::Tables(parts) => parts[self.file].table.is_unended(),
            Files::Text { lines, reader, .. } => reader.program.is_none() && !lines.is_ended(),
        }
    }

    /// Starts to weigh the decimal mark of the numbers, unless it is `given`.
    pub(super) fn mark_evidence(&self, given: Option<DecimalMark>) -> MarkEvidence {
        match &self.files {
            Files::Tables(parts) => parts[0].table.mark_evidence(given),
            Files::Text { reader, .. } => {
                MarkEvidence::new(reader.program.map(|_| DecimalMark::Point).or(given), false)
            }
        }
    }
}
