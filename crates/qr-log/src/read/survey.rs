//! Settles how a log writes its times, before any row is stored.

use std::time::Duration;

use jiff::tz::TimeZone;
use qr_input::table::{DecimalMark, number};
use qr_input::{InputError, closest};

use super::filter::Filter;
use super::layout::Layout;
use super::sample::{Sample, is_number};
use super::table::Table;
use crate::format::{Column, DateOrder, LogFormat};
use crate::time::{
    Clock, DateStyle, Length, Notation, OrderEvidence, Scale, Stamp, WallClock, ask_about_serials,
    is_serial,
};

const A_DAY: Duration = Duration::from_secs(86_400);
/// How often to ask whether the rows so far settle all.
const CHECK_ROWS: usize = 256;

/// What the first rows show, and the rest of the file if they leave a doubt.
pub(super) struct Survey<'a> {
    pub(super) format: &'a LogFormat,
    pub(super) sample: Sample,
    pub(super) mark: DecimalMark,
    order: Option<DateOrder>,
    /// Whether the arrivals are numbers, and not the digits of dates.
    is_numeric: bool,
    /// Whether a known program wrote the log, so that its units are certain.
    pub(super) is_of_program: bool,
    pub(super) notes: Vec<String>,
    pub(super) warnings: Vec<String>,
}

impl<'a> Survey<'a> {
    /// Reads as far as it must, and drops from `layout` the columns that only seemed to be of use.
    pub(super) fn take(
        table: &mut Table<'_>,
        layout: &mut Layout,
        filter: &Filter,
        format: &'a LogFormat,
    ) -> Result<Self, InputError> {
        let mut survey = Self {
            format,
            sample: Sample::take(table, layout, filter)?,
            mark: DecimalMark::Point,
            order: format.date_order,
            is_numeric: false,
            is_of_program: table.program().is_some(),
            notes: Vec::new(),
            warnings: Vec::new(),
        };
        survey.drop_idle_columns(table, layout)?;
        survey.is_numeric = survey.are_numbers(layout)?;
        survey.settle_marks_and_order(table, layout, filter)?;
        if survey.mark == DecimalMark::Comma {
            let times = Column::POINTS.into_iter().chain(Column::LENGTHS).chain([Column::Date]);
            times
                .filter_map(|column| layout.position(column))
                .for_each(|k| table.use_decimal_comma(k));
            survey.sample = Sample::take(table, layout, filter)?;
            table.rewind()?;
        }
        Ok(survey)
    }

    fn drop_idle_columns(
        &mut self,
        table: &Table<'_>,
        layout: &mut Layout,
    ) -> Result<(), InputError> {
        for column in Column::PARTS {
            if layout.is_assumed(column)
                && layout.has_end()
                && self.sample.holds_something_else(column)
            {
                let heading = layout.heading(table, column);
                self.notes.push(format!("left the column `{heading}` aside, as it holds no times"));
                layout.forget(column);
            }
        }
        if layout.is_assumed(Column::Path) && self.sample.holds_something_else(Column::Path) {
            layout.forget(Column::Path);
        }
        let is_time_of_day = self.sample.first_time(Column::Arrival).is_some_and(|(cell, _)| {
            !is_number(cell) && Stamp::parse(cell).is_some_and(|stamp| !stamp.has_date())
        });
        if layout.is_assumed(Column::Date) && !is_time_of_day {
            layout.forget(Column::Date);
        }
        layout.check(table, self.format)
    }

    fn are_numbers(&self, layout: &Layout) -> Result<bool, InputError> {
        let has_date = layout.has(Column::Date);
        let first = self.sample.first_time(Column::Arrival).filter(|(cell, _)| is_number(cell));
        let Some((_, line)) = first.filter(|_| has_date || self.format.date_format.is_none())
        else {
            return Ok(false);
        };
        let (cells, has_unit) = (self.sample.numbers(Column::Arrival), self.unit().is_some());
        if has_date {
            let is_packed = |cell: &&str| cell.len() == 6 && Stamp::parse(cell).is_some();
            let has_zeros = cells.iter().any(|cell| cell.starts_with('0'));
            return Ok(!cells.iter().all(is_packed) || (has_unit && !has_zeros));
        }
        Ok(!Scale::is_packed(&cells, has_unit).map_err(|error| error.on_line(line))?)
    }

    /// Reads on until the decimal mark and the order of dates are settled, or the file ends.
    fn settle_marks_and_order(
        &mut self,
        table: &mut Table<'_>,
        layout: &Layout,
        filter: &Filter,
    ) -> Result<(), InputError> {
        let has_numbers = |column: &Column| {
            self.sample.cells(*column).next().is_none() || !self.sample.numbers(*column).is_empty()
        };
        let points = Column::POINTS.into_iter().filter(|&column| layout.has(column));
        let lengths = Column::LENGTHS.into_iter().filter(|&column| layout.has(column));
        let numbers: Vec<Column> =
            points.clone().filter(|_| self.is_numeric).chain(lengths.filter(has_numbers)).collect();
        let is_open = self.order.is_none() && self.format.date_format.is_none();
        let dates: Vec<Column> = points
            .filter(|_| !self.is_numeric)
            .chain([Column::Date])
            .filter(|&c| is_open && layout.has(c))
            .collect();

        let mut marks = table.mark_evidence(self.format.decimal_mark);
        let (mut orders, mut rows) = (OrderEvidence::default(), 0usize);
        table.rewind()?;
        while table.advance()? {
            if filter.reason(table).is_some() {
                continue;
            }
            let written = numbers.iter().filter(|&&column| !layout.is_number(table, column));
            written.for_each(|&column| marks.add(layout.cell(table, column), table.line()));
            for cell in dates.iter().map(|&column| layout.cell(table, column)) {
                Stamp::parse(cell).inspect(|stamp| stamp.testify(&mut orders, cell, table.line()));
            }
            rows += 1;
            if rows.is_multiple_of(CHECK_ROWS)
                && (numbers.is_empty() || marks.is_settled())
                && orders.is_settled()
            {
                break;
            }
        }
        self.mark = marks.mark()?;
        let (order, note) = orders.order()?;
        self.order = self.order.or(order);
        self.notes.extend(note);
        table.rewind()
    }

    /// The unit that the caller or the file gives to arrivals that are numbers.
    pub(super) fn unit(&self) -> Option<Duration> {
        self.unit_of(Column::Arrival)
    }

    /// The unit of the numbers of `column`. The caller's is for those whose unit the file does not
    /// state, and overrules the file only if it has no such use.
    pub(super) fn unit_of(&self, column: Column) -> Option<Duration> {
        let (given, stated) = (self.format.number_unit, self.sample.unit(column));
        let is_unstated = |other: Column| self.sample.unit(other).is_none();
        let is_plain = |(cell, _)| {
            matches!(Length::parse(cell, self.mark), Some(Length::Number(_) | Length::Pair(_)))
        };
        let is_for_lengths = || {
            Column::LENGTHS
                .into_iter()
                .any(|other| is_unstated(other) && self.sample.cells(other).any(is_plain))
        };
        let is_for_arrivals = || {
            let is_epoch_in = |unit| Scale::epoch_of(&self.values(Column::Arrival), unit).is_some();
            self.is_numeric
                && is_unstated(Column::Arrival)
                && (is_epoch_in(given) || !is_epoch_in(None))
        };
        if stated.is_some() && (self.is_of_program || is_for_lengths() || is_for_arrivals()) {
            return stated;
        }
        given.or(stated)
    }

    fn values(&self, column: Column) -> Vec<f64> {
        self.sample.cells(column).filter_map(|(cell, _)| number(cell, self.mark)).collect()
    }

    pub(super) fn clock(&mut self, layout: &Layout) -> Result<Clock, InputError> {
        let zone = self.format.zone.as_deref().map(zone_named).transpose()?;
        let pattern = self.format.date_format.clone().map_or(Notation::Usual, Notation::Pattern);
        let (times, dates) = if layout.has(Column::Date) {
            (self.times_of_day()?, DateStyle::Column(self.days(pattern)?))
        } else if !self.is_numeric {
            let first =
                self.sample.first_time(Column::Arrival).and_then(|(cell, _)| Stamp::parse(cell));
            let is_dateless = first.is_some_and(|stamp| !stamp.has_date())
                && self
                    .format
                    .date_format
                    .as_ref()
                    .is_none_or(|pattern| pattern.starts_with("%H") || pattern.starts_with("%I"))
                && self.format.date_format.as_ref().is_none_or(|pattern| !pattern.contains("%d"));
            (pattern, if is_dateless { DateStyle::OneDay } else { DateStyle::Inline })
        } else if let Some(scale) = self.scale(layout) {
            self.check_epoch(scale)?;
            let note = format!("read the times as {}", scale.describe());
            self.notes.extend((!self.is_of_program).then_some(note));
            (Notation::Numbers(scale, self.mark), DateStyle::Inline)
        } else {
            self.warnings.extend(
                zone.map(|_| "the times are plain numbers, so {zone} has no effect".into()),
            );
            return Ok(Clock::Numbers(self.mark));
        };
        let is_dateless = dates == DateStyle::OneDay;
        self.notes.extend(
            is_dateless.then(|| {
                "the times have no date, so all arrivals are taken to be on one day".into()
            }),
        );
        let zone = zone.filter(|_| !is_dateless);
        Ok(Clock::Wall(Box::new(WallClock::new(times, dates, self.order, zone))))
    }

    /// What arrivals that are numbers count from, if they stand for dates.
    fn scale(&mut self, layout: &Layout) -> Option<Scale> {
        let (values, unit) = (self.values(Column::Arrival), self.unit());
        if unit == Some(A_DAY) && values.iter().all(|&value| is_serial(value)) {
            return Some(Scale::Serial);
        }
        Scale::epoch_of(&values, unit).or_else(|| {
            // Beside a column of lengths, the unit given may be meant for those alone.
            let has_lengths = Column::LENGTHS.into_iter().any(|column| {
                layout.has(column) && !self.sample.numbers(column).is_empty()
            });
            let is_unstated = self.sample.unit(Column::Arrival).is_none();
            let scale = Scale::epoch_of(&values, None).filter(|_| has_lengths && is_unstated)?;
            let epoch = scale.describe();
            self.warnings.push(format!("the arrivals look like {epoch}, so {{number_unit}} was taken for lengths of time only"));
            Some(scale)
        })
    }

    /// A timer in a fine unit reaches the size of an epoch in a coarser one. So if the time unit is
    /// fine, and the numbers have none of their own, they may as well be in that. Lengths that state
    /// another unit show that the file is not written in the time unit.
    fn check_epoch(&self, scale: Scale) -> Result<(), InputError> {
        let fine = self.format.time_unit.filter(|&unit| unit < Duration::from_secs(1));
        let mut stated = Column::LENGTHS.into_iter().filter_map(|column| self.sample.unit(column));
        let has_own_units = stated.any(|unit| Some(unit) != fine);
        if self.unit().is_some()
            || has_own_units
            || fine.is_none_or(|unit| scale == Scale::Epoch(unit))
        {
            return Ok(());
        }
        let epoch = scale.describe();
        let cause = format!("the arrivals are ambiguous: they may be {epoch}, or in the time unit");
        Err(InputError::new(cause, "give {number_unit}"))
    }

    /// The notation of times beside a date column.
    fn times_of_day(&self) -> Result<Notation, InputError> {
        let first = self.sample.first_time(Column::Arrival).filter(|_| self.is_numeric);
        let Some((cell, line)) = first else { return Ok(Notation::Usual) };
        let unit = self.unit().ok_or_else(|| {
            let cause = format!("the arrival `{cell}` is ambiguous as a time of day");
            let hint = "write it as 09:30:00, or give {number_unit} if it counts from midnight";
            InputError::new(cause, hint).on_line(line)
        })?;
        Ok(Notation::Numbers(Scale::FromMidnight(unit), self.mark))
    }

    /// The notation of a date column, which is `given` unless it holds a spreadsheet's numbers.
    fn days(&self, given: Notation) -> Result<Notation, InputError> {
        let first = self.sample.first_time(Column::Date).filter(|_| given == Notation::Usual);
        let serial = first.and_then(|(cell, line)| Some((number(cell, self.mark)?, line)));
        match serial.filter(|&(value, _)| is_serial(value)) {
            None => Ok(given),
            Some(_) if self.unit() == Some(A_DAY) => {
                Ok(Notation::Numbers(Scale::Serial, self.mark))
            }
            Some((value, line)) => Err(ask_about_serials(value).on_line(line)),
        }
    }
}

fn zone_named(name: &str) -> Result<TimeZone, InputError> {
    TimeZone::get(name.trim()).ok().filter(|zone| !zone.is_unknown()).ok_or_else(|| {
        let known: Vec<String> = jiff::tz::db().available().map(|name| name.to_string()).collect();
        let hint = closest(name, known.iter().map(String::as_str)).map_or_else(
            || "give {zone} an IANA name, such as Europe/Berlin or America/New_York".into(),
            |guess| format!("did you mean `{guess}`?"),
        );
        InputError::new(format!("unknown zone `{name}`"), hint)
    })
}
