//! Lines that are no table, such as a server's own log, as rows.
//!
//! There is one reader. A pattern's named groups cut a line into cells, and a [`Program`] is the
//! data that it needs beside that: which cell is which column, and which codes mean which outcome.

mod calls;
mod detect;
mod judge;
mod nginx;
mod pattern;
mod program;
mod programs;

use std::fmt::Write;
use std::ops::Range;

use qr_input::table::Lines;
use qr_input::{InputError, unescape};

use self::calls::{Calls, Joined};
pub(crate) use self::detect::reader_for;
use self::judge::Judge;
pub(crate) use self::judge::Judgement;
use self::pattern::Patterns;
pub(crate) use self::program::Program;
use self::program::{Rewrite, Verdict};
use crate::format::{Column, LogFormat};

/// The reason for leaving out a line that no pattern matches.
pub(crate) const OTHER_LINES: &str = "other lines";

/// Makes a row of each line, or of each call where a line is one of its events.
pub(crate) struct LineReader {
    pub(crate) program: Option<&'static Program>,
    patterns: Patterns,
    judge: Judge,
    calls: Option<Calls>,
    rewrites: Vec<(usize, Rewrite)>,
    outcome: usize,
    /// The line, followed by the cells that were worked out from it.
    text: String,
    cells: Vec<Range<usize>>,
    pub(crate) judgement: Judgement,
    /// The line that the row starts on.
    pub(crate) line: usize,
}

impl LineReader {
    fn new(mut patterns: Patterns, program: Option<&'static Program>, format: &LogFormat) -> Self {
        let outcome = program.map_or(0, |_| patterns.add_column(Column::Outcome.name()));
        let calls =
            program.filter(|program| program.logs_events).map(|_| Calls::new(&mut patterns));
        let rewrites = program.iter().flat_map(|program| program.rewrites);
        let placed = |&(name, rewrite): &(&str, Rewrite)| Some((patterns.position(name)?, rewrite));
        Self {
            program,
            judge: Judge::new(program, &patterns, format),
            calls,
            rewrites: rewrites.filter_map(placed).collect(),
            outcome,
            text: String::new(),
            cells: vec![0..0; patterns.names().len()],
            judgement: Judgement::default(),
            line: 0,
            patterns,
        }
    }

    /// The names of the columns.
    pub(crate) fn header(&self) -> &[String] {
        self.patterns.names()
    }

    /// `format`, with the program's own columns wherever it names none.
    pub(crate) fn complete(&self, mut format: LogFormat) -> LogFormat {
        let has = |name: &&str| self.patterns.position(name).is_some();
        for column in Column::ALL {
            let name = match self.program {
                Some(program) => Some(program.headings(column).find(has).unwrap_or("")),
                None if column == Column::Client => Some(column.name()).filter(has),
                None => None,
            };
            format.columns[column as usize] =
                format.columns[column as usize].take().or(name.map(String::from));
        }
        format
    }

    #[inline]
    pub(crate) fn cell(&self, column: usize) -> &str {
        cell(&self.text, &self.cells, column)
    }

    /// Forgets the lines so far.
    pub(crate) fn rewind(&mut self) {
        self.calls.iter_mut().for_each(Calls::clear);
    }

    /// Moves to the next row; false at the end of `lines`, which follow `above` others.
    #[inline]
    pub(crate) fn advance(
        &mut self,
        lines: &mut Lines<'_>,
        above: usize,
    ) -> Result<bool, InputError> {
        loop {
            if self.take_call() {
                return Ok(true);
            } else if !lines.next_text(&mut self.text)? {
                return Ok(false);
            }
            self.text.truncate(self.text.trim_end().len());
            self.line = above + lines.number();
            if !self.text.is_empty()
                && self.take_line().map_err(|error| error.on_line(lines.number()))?
            {
                return Ok(true);
            }
        }
    }

    /// Moves to the next of the calls that were under way at the last line.
    pub(crate) fn advance_past_end(&mut self) -> bool {
        self.calls.iter_mut().for_each(Calls::end_log);
        self.take_call()
    }

    /// Cuts up and judges the line; false if it is no row by itself.
    #[inline]
    fn take_line(&mut self) -> Result<bool, InputError> {
        if !self.patterns.cut(&self.text, &mut self.cells) {
            self.judgement = Judgement::left_out(OTHER_LINES);
            return Ok(true);
        }
        let Some(program) = self.program else {
            self.judgement = Judgement::default();
            return Ok(true);
        };
        self.rewrite(program);
        self.judgement = self.judge.judge(|column| cell(&self.text, &self.cells, column));
        match (self.judgement.verdict, &mut self.calls) {
            (Verdict::Refuse(cause), _) => return Err(InputError::new(cause, program.advice)),
            (verdict, Some(calls)) => {
                let cells = (0..self.cells.len()).map(|k| cell(&self.text, &self.cells, k).into());
                match calls.join(verdict, cells.collect(), self.line)? {
                    Joined::Part => return Ok(false),
                    Joined::LeftOut(reason) => self.judgement = Judgement::left_out(reason),
                }
            }
            (Verdict::Count(outcome), None) => self.set(self.outcome, outcome.word()),
            _ => {}
        }
        Ok(true)
    }

    #[inline]
    fn take_call(&mut self) -> bool {
        let Some(call) = self.calls.as_mut().and_then(Calls::next_ended) else { return false };
        self.text.clear();
        call.cells.iter().enumerate().for_each(|(column, text)| self.set(column, text));
        self.line = call.line;
        self.judgement = call.left_out.map_or_else(Judgement::default, Judgement::left_out);
        true
    }

    #[inline]
    fn rewrite(&mut self, program: &Program) {
        if let Some(mark) = program.escape.filter(|mark| self.text.contains(mark)) {
            for column in 0..self.cells.len() {
                if self.cell(column).contains(mark) {
                    self.set(column, unescape(self.cell(column), mark));
                }
            }
        }
        for k in 0..self.rewrites.len() {
            let (column, rewrite) = self.rewrites[k];
            let text = self.cell(column);
            match rewrite {
                Rewrite::CutAtLast(mark) => {
                    self.cells[column].end -= text.rfind(mark).map_or(0, |at| text.len() - at);
                }
                Rewrite::Microseconds => {
                    let (seconds, micros) = text.split_once(' ').unwrap_or((text, ""));
                    self.set(column, format!("{seconds}.{micros:0>6}"));
                }
                Rewrite::Sum if text.contains(' ') => {
                    let terms = text.split([',', ' ']).filter_map(|term| term.parse::<f64>().ok());
                    let sum = terms.reduce(|sum, term| sum + term);
                    self.set(column, sum.map(|sum| format!("{sum:.3}")).unwrap_or_default());
                }
                Rewrite::Sum => {}
            }
        }
    }

    #[inline]
    fn set(&mut self, column: usize, text: impl std::fmt::Display) {
        let start = self.text.len();
        // Writing to a string cannot fail.
        let _ = write!(self.text, "{text}");
        self.cells[column] = start..self.text.len();
    }
}

#[inline]
fn cell<'t>(text: &'t str, cells: &[Range<usize>], column: usize) -> &'t str {
    cells.get(column).and_then(|range| text.get(range.clone())).map_or("", str::trim_ascii)
}
