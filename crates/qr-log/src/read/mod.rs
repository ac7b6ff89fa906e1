//! Reads a log: finds its columns, surveys its times, and then makes a customer of each row.

mod customer;
mod ending;
mod filter;
mod layout;
mod sample;
mod store;
mod survey;
mod units;
mod words;

use std::io::{Read, Seek};

use qr_input::InputError;
use qr_input::table::{TableReader, is_total};

use self::customer::CustomerReader;
use self::ending::Endings;
use self::filter::Filter;
use self::layout::Layout;
use self::store::Store;
use self::survey::Survey;
use self::units::Units;
use self::words::{Classes, Outcomes};
use crate::calendar::{Calendar, DAY, Offsets};
use crate::format::{Column, LogFormat};
use crate::records::{Records, Skipped};
use crate::row::Outcome;
use crate::time::{Clock, DateStyle, Pass, Points, UNIT_COLUMN, ask_about_serials, is_serial};

const MAX_ROWS: usize = 200_000_000;
const PROGRESS_ROWS: usize = 1 << 20;

impl Records {
    /// Reads a log from delimited text, JSON Lines or an Excel workbook, gzipped or not. Text is
    /// streamed. If the caller's [`Interrupt`](qr_input::Interrupt) is raised, this soon fails.
    pub fn read(source: impl Read + Seek, format: &LogFormat) -> Result<Self, InputError> {
        let words = format.words.iter().map(|(word, _)| word);
        let skipped = format.skips.iter().flatten().map(|(_, value)| value);
        let expected = format.classes.iter().flatten().chain(words).chain(skipped);
        let table_format = format.table.clone().expecting(expected);
        Self::from_table(TableReader::open(source, &table_format, &layout::wanted(format))?, format)
    }

    fn from_table(mut table: TableReader<'_>, format: &LogFormat) -> Result<Self, InputError> {
        let mut layout = Layout::find(&table, format)?;
        let filter = Filter::new(&table, &layout, format)?;
        let mut survey = Survey::take(&mut table, &mut layout, &filter, format)?;
        let clock = survey.clock(&layout)?;
        let units = Units::settle(&mut survey, &clock, &table, &layout)?;

        let mut reading = Reading::new(&table, &layout, survey, clock, units);
        while table.advance()? {
            match filter.reason(&table) {
                Some(reason) => filter::count(&mut reading.skipped, reason, table.line()),
                None => reading.take_row(&table).map_err(|error| error.on_line(table.line()))?,
            }
        }
        reading.check()?;
        let [notes, warnings] = layout.remarks(&table, format);
        let notes = [table.notes(), &filter.notes(&reading.skipped), &notes].concat();
        reading.finish(notes, warnings)
    }
}

/// A log that is being read.
struct Reading<'a> {
    survey: Survey<'a>,
    reader: CustomerReader<'a>,
    store: Store,
    endings: Endings,
    skipped: Vec<Skipped>,
    /// The lines of the first and of the latest customer.
    lines: [usize; 2],
}

impl<'a> Reading<'a> {
    fn new(
        table: &TableReader<'_>,
        layout: &'a Layout,
        survey: Survey<'a>,
        clock: Clock,
        units: Units,
    ) -> Self {
        let format = survey.format;
        let has_parts = Column::PARTS.into_iter().any(|column| layout.has(column));
        let classes = Classes::new(format.classes.as_deref(), layout.has(Column::Class));
        let outcomes = Outcomes::new(&format.words);
        Self {
            survey,
            reader: CustomerReader { layout, clock, units, classes, outcomes, has_parts },
            store: Store::new(has_parts && format.keeps_waits, layout.has(Column::Priority)),
            endings: Endings::new(table, layout),
            skipped: Vec::new(),
            lines: [0; 2],
        }
    }

    #[inline]
    fn take_row(&mut self, table: &TableReader<'_>) -> Result<(), InputError> {
        match self.reader.read(table, Pass::First) {
            Ok(customer) => {
                self.store.push(&customer, table.line());
                if customer.is_repeated {
                    self.store.mark_repeated(self.reader.read(table, Pass::Second).ok());
                }
            }
            Err(error) => return self.pass_over(table).ok_or(error),
        }
        self.endings.watch(table);
        let rows = self.store.rows.len();
        self.lines = [if rows == 1 { table.line() } else { self.lines[0] }, table.line()];
        if rows > MAX_ROWS {
            let cause = format!("the log has more than {MAX_ROWS} rows, which is the limit");
            return Err(InputError::new(cause, "keep a shorter period"));
        } else if rows.is_multiple_of(PROGRESS_ROWS) {
            tracing::info!("reading the log: {rows} rows");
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

    /// Counts a row that cannot be read as left out, if it is part of a report's frame.
    #[cold]
    fn pass_over(&mut self, table: &TableReader<'_>) -> Option<()> {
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
        filter::count(&mut self.skipped, reason, table.line());
        Some(())
    }

    /// Looks for the faults that only the whole log shows.
    fn check(&self) -> Result<(), InputError> {
        let Some((last, earlier)) = self.store.rows.split_last() else {
            return Err(match self.skipped.iter().map(Skipped::rows).sum() {
                0 => InputError::new(
                    "the log has a header but no rows",
                    "add one row for each arrival",
                ),
                rows => InputError::new(
                    format!("all {rows} rows of the log were left out"),
                    "check {skip}",
                ),
            });
        };
        let name = self.reader.classes.name(last.class());
        let is_lone = || earlier.iter().all(|row| row.class() != last.class());
        let is_vague =
            last.outcome() == Outcome::Present || !self.reader.layout.has(Column::Outcome);
        if self.survey.format.classes.is_none() && is_total(name) && is_vague && is_lone() {
            let cause =
                format!("the last row is ambiguous: `{name}` may be a class, or label totals");
            let mend = "leave the row out with {skip}, or move it up if it is a customer";
            return Err(InputError::new(cause, mend).on_line(self.lines[1]));
        }
        let has_no_unit =
            matches!(self.reader.clock, Clock::Numbers(_)) && self.survey.unit().is_none();
        if has_no_unit && self.store.rows.iter().all(|row| is_serial(row.arrival())) {
            return Err(ask_about_serials(self.store.rows[0].arrival()).on_line(self.lines[0]));
        }
        Ok(())
    }

    fn finish(
        self,
        mut notes: Vec<String>,
        mut warnings: Vec<String>,
    ) -> Result<Records, InputError> {
        let Self { survey, reader, mut store, endings, skipped, .. } = self;
        let time_unit = reader.units.time_unit;
        let unit = time_unit.map_or(1.0, |unit| unit.as_secs_f64());
        warnings
            .extend(survey.warnings.into_iter().chain(endings.finish()?).chain(store.warnings()));
        let open = store.settle_repeated_hours(DAY as f64 / unit);
        warnings.extend((open > 0).then(|| format!(
            "{open} arrival(s) fall in the hour that is repeated when the clocks go back, and may be an hour out; times with their offset from UTC would settle it"
        )));
        store.sort();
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
        let Store { rows, waits, services, priorities, .. } = store;
        let mut records = Records {
            class_names,
            rows,
            waits,
            services,
            priorities,
            time_unit,
            calendar,
            origin,
            skipped,
            notes,
            warnings,
        };
        if reader.layout.has(Column::Exit) {
            let nights = records.nights_an_hour_out();
            records.warnings.extend(nights);
        }
        Ok(records)
    }
}
