//! The pass over a log that stores its customers.

use qr_input::InputError;
use qr_input::table::is_total;

use super::customer::{CustomerReader, Read};
use super::ending::Endings;
use super::filter::{self, Filter};
use super::layout::Layout;
use super::overlap::{Overlap, Span};
use super::remarks::{Remarks, doubts};
use super::routes::NO_CLASS;
use super::slurm::MAX_TASKS;
use super::store::Store;
use super::survey::Survey;
use super::table::Table;
use super::units::Units;
use super::words::{Classes, Outcomes};
use crate::calendar::{Calendar, DAY, Offsets};
use crate::format::Column;
use crate::lines::OTHER_LINES;
use crate::records::{Records, Skipped};
use crate::row::Outcome;
use crate::time::{Clock, DateStyle, Pass, Points, UNIT_COLUMN, ask_about_serials, is_serial};

const MAX_ROWS: usize = 200_000_000;
const PROGRESS_ROWS: usize = 1 << 20;
const REPEATS: &str = "repeats from another file";

/// A log that is being read.
pub(super) struct Reading<'a> {
    survey: Survey<'a>,
    reader: CustomerReader<'a>,
    store: Store,
    endings: Endings,
    remarks: Remarks,
    skipped: Vec<Skipped>,
    /// The files that are read.
    spans: Vec<Span>,
    /// The customers who share the line of a job array.
    tasks: usize,
    /// The lines of the first and of the latest customer.
    lines: [usize; 2],
}

impl<'a> Reading<'a> {
    pub(super) fn new(
        table: &Table<'_>,
        layout: &'a Layout,
        survey: Survey<'a>,
        clock: Clock,
        units: Units,
    ) -> Self {
        let format = survey.format;
        let has_parts = Column::PARTS.into_iter().any(|column| layout.has(column));
        let has_classes = layout.has(Column::Class) || layout.has(Column::Path);
        let classes = Classes::new(format.classes.as_deref(), has_classes);
        let outcomes = Outcomes::new(&format.words);
        Self {
            survey,
            reader: CustomerReader {
                format,
                layout,
                clock,
                units,
                classes,
                outcomes,
                has_parts,
                has_routes: false,
            },
            store: Store::new(has_parts && format.keeps_waits, layout),
            endings: Endings::new(table, layout),
            remarks: Remarks::default(),
            skipped: Vec::new(),
            spans: Vec::new(),
            tasks: 0,
            lines: [0; 2],
        }
    }

    pub(super) fn take_rows(
        &mut self,
        table: &mut Table<'_>,
        filter: &Filter,
    ) -> Result<(), InputError> {
        let (mut file, mut first_line) = (table.file(), 1);
        while table.advance()? {
            if table.file() != file {
                self.end_file(table, file, first_line)?;
                (file, first_line) = (table.file(), table.line());
            }
            match filter.reason(table) {
                Some(reason) => filter::count(&mut self.skipped, reason, 1, table.line()),
                None => self.take_row(table).map_err(|error| error.on_line(table.line()))?,
            }
        }
        self.end_file(table, file, first_line)?;
        self.check(table)
    }

    /// Checks how a `file` ends, and takes away what it repeats of earlier ones.
    fn end_file(
        &mut self,
        table: &Table<'_>,
        file: usize,
        first_line: usize,
    ) -> Result<(), InputError> {
        let endings = std::mem::replace(&mut self.endings, Endings::new(table, self.reader.layout));
        self.remarks.warnings.extend(endings.finish(table)?);
        if table.file_count() == 1 {
            return Ok(());
        }
        let start = self.spans.last().map_or(0, Span::end);
        let both = |other| format!("`{}` and `{}`", table.file_name(other), table.file_name(file));
        let rows = &self.store.rows;
        match Span::new(file, rows, start).overlap(&self.spans, rows) {
            Overlap::None => {}
            Overlap::Repeats { rows: repeats, file } => {
                let (both, count) = (both(file), repeats.len());
                let how = if count == rows.len() - start { "hold the same log twice" } else { "overlap" };
                self.remarks.warnings.push(format!("{both} {how}; the {count} row(s) in both count once"));
                self.store.remove(&repeats);
                filter::count(&mut self.skipped, REPEATS, count, first_line);
            }
            Overlap::Doubtful { rows, file } => self.remarks.warnings.push(format!(
                "{} may overlap: {rows} row(s) are in both, which may be chance, so they count twice", both(file)
            )),
            Overlap::Beside { file } => self.remarks.warnings.push(format!(
                "{} overlap in time, with different rows; they are taken as one system's, so read them apart if they are not", both(file)
            )),
        }
        self.spans.push(Span::new(file, &self.store.rows, start));
        Ok(())
    }

    #[inline]
    fn take_row(&mut self, table: &Table<'_>) -> Result<(), InputError> {
        let customer = match self.reader.read(table, Pass::First) {
            Ok(Read::Customer(customer)) => customer,
            Ok(Read::LeftOut(reason)) => {
                filter::count(&mut self.skipped, reason, 1, table.line());
                return Ok(());
            }
            Err(error) => return self.pass_over(table).ok_or(error),
        };
        let second = match customer.is_repeated.then(|| self.reader.read(table, Pass::Second)) {
            Some(Ok(Read::Customer(second))) => Some(second),
            _ => None,
        };
        for _ in 0..self.copies(table)? {
            self.store.push(&customer);
            if customer.is_repeated {
                self.store.mark_repeated(second);
            }
        }
        self.remarks.watch(table, customer.oddity);
        self.endings.watch(table);
        let rows = self.store.rows.len();
        self.lines = [if self.lines[0] == 0 { table.line() } else { self.lines[0] }, table.line()];
        if rows > MAX_ROWS {
            let cause = format!("the log has more than {MAX_ROWS} rows, which is the limit");
            return Err(InputError::new(cause, "keep a shorter period"));
        } else if rows.is_multiple_of(PROGRESS_ROWS) {
            tracing::info!(done = rows, "reading the log: {rows} rows");
        }
        match (&self.survey.sample.own_unit, self.reader.layout.unit) {
            (Some((_, first)), Some(column)) if table.cell(column) != first => {
                Err(InputError::new(
                    format!("the `{UNIT_COLUMN}` of this row is not `{first}`, as in the first"),
                    "write the whole log in one unit",
                ))
            }
            _ => Ok(()),
        }
    }

    /// How many customers the row stands for.
    #[inline]
    fn copies(&mut self, table: &Table<'_>) -> Result<usize, InputError> {
        let Some(slurm) = &self.reader.layout.slurm else { return Ok(1) };
        let tasks = slurm.tasks(table)?;
        self.tasks += tasks - 1;
        if self.tasks > MAX_TASKS {
            let cause = format!(
                "the lines of job arrays stand for more than {MAX_TASKS} tasks, which is the limit"
            );
            return Err(InputError::new(
                cause,
                "keep a shorter period, or leave this job out with {skip}",
            ));
        }
        Ok(tasks)
    }

    /// Counts a row that cannot be read as left out, if it is part of a report's frame.
    #[cold]
    fn pass_over(&mut self, table: &Table<'_>) -> Option<()> {
        if table.is_of_lines() {
            return None;
        }
        let (layout, reader) = (self.reader.layout, &mut self.reader);
        let may_be_customer = |label: &str| {
            let is_class = label == layout.cell(table, Column::Class);
            let lacks_outcome =
                layout.has(Column::Outcome) && layout.cell(table, Column::Outcome).is_empty();
            // One who left would have an outcome.
            let is_timed = |points: Points| !(lacks_outcome && points.exit.is_some());
            (is_class && reader.classes.knows(label))
                || reader.points(table, Pass::First).is_ok_and(is_timed)
        };
        let reason = filter::furniture(table, layout, may_be_customer)?;
        filter::count(&mut self.skipped, reason, 1, table.line());
        Some(())
    }

    /// Looks for the faults that only the whole log shows.
    fn check(&self, table: &Table<'_>) -> Result<(), InputError> {
        let Some((last, earlier)) = self.store.rows.split_last() else {
            return Err(self.no_customers(table));
        };
        let name = self.reader.classes.name(last.class());
        let is_lone = || earlier.iter().all(|row| row.class() != last.class());
        let is_vague =
            last.outcome() == Outcome::Present || !self.reader.layout.has(Column::Outcome);
        let is_written =
            self.survey.format.classes.is_none() && !table.is_of_lines() && !self.reader.has_routes;
        if is_written && is_total(name) && is_vague && is_lone() {
            let cause =
                format!("the last row is ambiguous: `{name}` may be a class, or label totals");
            let hint = "leave the row out with {skip}, or move it up if it is a customer";
            return Err(InputError::new(cause, hint).on_line(self.lines[1]));
        }
        let has_no_unit =
            matches!(self.reader.clock, Clock::Numbers(_)) && self.survey.unit().is_none();
        if has_no_unit && self.store.rows.iter().all(|row| is_serial(row.arrival())) {
            return Err(ask_about_serials(self.store.rows[0].arrival()).on_line(self.lines[0]));
        }
        Ok(())
    }

    fn no_customers(&self, table: &Table<'_>) -> InputError {
        let rows: usize = self.skipped.iter().map(Skipped::rows).sum();
        let reasons: Vec<&str> = self.skipped.iter().map(Skipped::reason).collect();
        let all = format!("all {rows} rows of the log were left out");
        match reasons[..] {
            [] if table.is_of_lines() => {
                InputError::new("the file is empty", "give a log with lines")
            }
            [] => {
                InputError::new("the log has a header but no rows", "add one row for each arrival")
            }
            [OTHER_LINES] if table.program().is_some() => InputError::new(
                format!("none of the {rows} lines is in that format"),
                "copy {log_format} from the server's configuration, between single quotes so that the shell leaves each `$` alone",
            ),
            [OTHER_LINES] => InputError::new(
                format!("none of the {rows} lines matches the pattern"),
                "shorten {pattern} until it matches, and then add one field at a time",
            ),
            _ if reasons.contains(&NO_CLASS) => InputError::new(
                format!("{all}, as no URL belongs to a class"),
                "give each class its `paths` in the rewards file; `paths = [\"/\"]` takes all the rest",
            ),
            _ => InputError::new(
                format!("{all}: `{}`", reasons.join("`, `")),
                "check {skip}, or give a longer log",
            ),
        }
    }

    /// The records, whose notes start with these.
    pub(super) fn finish(self, table: &Table<'_>, filter: &Filter, notes: Vec<String>) -> Records {
        let Self { survey, mut reader, mut store, mut remarks, mut skipped, .. } = self;
        let time_unit = reader.units.time_unit;
        let unit = time_unit.map_or(1.0, |unit| unit.as_secs_f64());
        remarks.describe_rows(table);
        let [absences, likenesses] = reader.layout.remarks(table, survey.format);
        let mut notes =
            [notes, table.notes(), filter.notes(table, &skipped), absences, remarks.notes].concat();
        let mut warnings = [likenesses, survey.warnings, remarks.warnings].concat();
        for one in &mut skipped {
            let (file, line) = table.locate(one.first_line);
            (one.first_file, one.first_line) = (file.map(String::from), line);
        }
        let open = store.settle_repeated_hours(DAY as f64 / unit);
        warnings.extend((open > 0).then(|| format!(
            "{open} arrival(s) fall in the hour that is repeated when the clocks go back, and may be an hour out; times with their offset from UTC would settle it"
        )));
        store.sort();
        notes.extend(
            reader.has_routes.then(|| reader.classes.keep_busiest(&mut store.rows)).flatten(),
        );
        let is_trace = reader.layout.has(Column::Work);
        notes.extend(is_trace.then(|| "the log has work but no exits, so it tells no waits or stays, and everyone counts as completed".into()));
        let (class_names, merged) = reader.classes.finish(&mut store.rows);
        notes.extend(survey.notes.into_iter().chain(merged));

        let (calendar, origin) = match reader.clock {
            Clock::Wall(clock) if clock.dates != DateStyle::OneDay => {
                let origin = clock.origin();
                let written =
                    || store.written_offsets(|time| origin + (time * unit).floor() as i64);
                let offsets = clock.zone.clone().map_or_else(written, Offsets::Zone);
                (Some(Calendar { origin, unit, offsets }), clock.origin_as_written() as f64 / unit)
            }
            _ => (None, 0.0),
        };
        let Store { rows, waits, services, priorities, askers, .. } = store;
        let mut records = Records {
            class_names,
            rows,
            waits,
            services,
            priorities,
            askers,
            is_trace,
            program: table.program(),
            time_unit,
            calendar,
            origin,
            skipped,
            notes,
            warnings,
        };
        let doubts = doubts(&records, &survey.sample);
        records.warnings.extend(doubts);
        if reader.layout.has(Column::Exit) {
            let nights = records.nights_an_hour_out();
            records.warnings.extend(nights);
        }
        records
    }
}
