//! Turns the points in time of one file into ticks: its own numbers, or nanoseconds from its first
//! date. Whole ticks add up exactly, so events that tie in the file still tie.

use jiff::tz::{AmbiguousOffset, TimeZone};
use qr_input::InputError;
use qr_input::table::{DecimalMark, number};

use super::scale::Scale;
use super::stamp::{BILLION, Stamp, is_blank};
use crate::calendar::{DAY, HOUR, civil};
use crate::format::DateOrder;

/// A time of day that is behind the arrival by more than this falls on the next day. One that is
/// closer is a slip or a change of the clocks, and not a stay of 22 hours.
const NEXT_DAY: f64 = (2 * HOUR * BILLION) as f64;
/// With no dates, arrivals that go back by more than this must be of another day.
const OUT_OF_ORDER: i64 = HOUR * BILLION;
/// Databases write a far date, such as 9999-12-31, for "not yet".
const LONGEST_STAY: f64 = (100 * 365 * DAY * BILLION) as f64;

/// Which of its two passes an arrival is put in, when the clocks go back and repeat an hour.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pass {
    First,
    Second,
}

/// The cells of one row that hold points in time.
#[derive(Clone, Copy)]
pub(crate) struct Times<'t> {
    pub(crate) date: &'t str,
    /// The time that every row has, and what messages call it. It is read as the arrival.
    pub(crate) first: &'t str,
    pub(crate) first_name: &'static str,
    pub(crate) start: &'t str,
    pub(crate) exit: &'t str,
}

/// The points in time of one row, in ticks.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Points {
    pub(crate) arrival: f64,
    pub(crate) start: Option<f64>,
    pub(crate) exit: Option<f64>,
    /// The arrival's offset from UTC in seconds, if it is written.
    pub(crate) offset: Option<i32>,
    /// Whether the arrival falls in a repeated hour.
    pub(crate) is_repeated: bool,
}

#[derive(Clone)]
pub(crate) enum Clock {
    Numbers(DecimalMark),
    Wall(Box<WallClock>),
}

impl Clock {
    /// The first time of a row, on a scale that does not depend on the rows read before it.
    pub(crate) fn instant(&self, cells: Times<'_>) -> Option<f64> {
        let mut clock = self.clone();
        let ticks = clock.read(cells, Pass::First).ok()?.arrival;
        Some(match clock {
            Self::Numbers(_) => ticks,
            Self::Wall(clock) => clock.origin() as f64 + ticks / BILLION as f64,
        })
    }

    #[inline]
    pub(crate) fn read(&mut self, cells: Times<'_>, pass: Pass) -> Result<Points, InputError> {
        let Times { first, first_name, start, exit, .. } = cells;
        let mark = match self {
            Self::Numbers(mark) => *mark,
            Self::Wall(clock) => return clock.read(cells, pass),
        };
        let read = |cell, what| number(cell, mark).ok_or_else(|| not_a_number(cell, what, mark));
        let optional = |cell, what| (!is_blank(cell)).then(|| read(cell, what)).transpose();
        Ok(Points {
            arrival: read(first, first_name)?,
            start: optional(start, "start")?,
            exit: optional(exit, "exit")?,
            ..Points::default()
        })
    }
}

#[cold]
fn unreadable(cell: &str, what: &str, hint: &str) -> InputError {
    InputError::new(format!("the {what} `{cell:.60}` cannot be read as a time"), hint)
}

#[cold]
fn not_a_number(cell: &str, what: &str, mark: DecimalMark) -> InputError {
    let mark = if mark == DecimalMark::Comma { "comma" } else { "point" };
    let hint = format!(
        "write all times as numbers with a decimal {mark}, or all as dates such as 2024-01-31 09:30:00"
    );
    unreadable(cell, what, &hint)
}

/// How a column writes its dates or times of day.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Notation {
    Usual,
    Pattern(String),
    Numbers(Scale, DecimalMark),
}

impl Notation {
    #[inline]
    fn stamp(&self, cell: &str, what: &str) -> Result<Stamp, InputError> {
        match self {
            Self::Usual => Stamp::parse(cell).ok_or_else(|| {
                let hint = "write it as 2024-01-31 09:30:00, with any zone as +01:00, or give {date_format}";
                unreadable(cell, what, hint)
            }),
            Self::Pattern(pattern) => Stamp::parse_as(pattern, cell).or_else(|error| {
                let time_of_day = Stamp::parse(cell).filter(|stamp| !stamp.has_date() && cell.contains(':'));
                let hint = || format!("it must match the {{date_format}} `{pattern}`: `{error}`");
                time_of_day.ok_or_else(|| unreadable(cell, what, &hint()))
            }),
            Self::Numbers(scale, mark) => {
                let value = number(cell, *mark).ok_or_else(|| not_a_number(cell, what, *mark))?;
                scale.stamp(cell, value).ok_or_else(|| {
                    let others = scale.describe();
                    let hint = format!("the others are {others}; correct it, or leave it empty");
                    unreadable(cell, what, &hint)
                })
            }
        }
    }
}

/// Where the day of a time comes from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum DateStyle {
    /// From the arrival itself.
    Inline,
    Column(Notation),
    /// From nowhere: the log holds only times of day.
    OneDay,
}

/// A clock that shows dates and times of day.
#[derive(Clone, Debug)]
pub(crate) struct WallClock {
    pub(crate) times: Notation,
    pub(crate) dates: DateStyle,
    order: Option<DateOrder>,
    pub(crate) zone: Option<TimeZone>,
    /// The first arrival's whole seconds from 1970, and whether it has an offset.
    origin: Option<(i64, bool)>,
    /// The latest time of day so far, in a log with no dates.
    latest: i64,
}

impl WallClock {
    pub(crate) fn new(
        times: Notation,
        dates: DateStyle,
        order: Option<DateOrder>,
        zone: Option<TimeZone>,
    ) -> Self {
        let origin = (dates == DateStyle::OneDay).then_some((0, false));
        Self { times, dates, order, zone, origin, latest: 0 }
    }

    /// Tick 0, in seconds from 1970.
    pub(crate) fn origin(&self) -> i64 {
        self.origin.map_or(0, |(seconds, _)| seconds)
    }

    /// Tick 0, in seconds from the 0 of the file's own numbers, if its dates are such.
    pub(crate) fn origin_as_written(&self) -> i64 {
        match (&self.times, &self.dates) {
            (Notation::Numbers(scale, _), DateStyle::Inline) => self.origin() + scale.lead(),
            _ => 0,
        }
    }

    #[inline]
    fn read(&mut self, cells: Times<'_>, pass: Pass) -> Result<Points, InputError> {
        let Times { date, first: arrival, first_name, start, exit } = cells;
        let stamp = self.times.stamp(arrival, first_name)?;
        let day = match self.day(&stamp, arrival, first_name)? {
            Some(day) => day,
            None => self.day_apart(date, &stamp, arrival, first_name)?,
        };
        let [first, second] = self.ticks(day, &stamp, arrival, first_name)?;
        let time = if pass == Pass::First { first } else { second };
        let mut later = |cell, what, after| {
            (!is_blank(cell))
                .then(|| self.later(cell, what, after, (day, stamp.offset)))
                .transpose()
        };
        let start = later(start, "start", time)?;
        let exit = later(exit, "exit", start.unwrap_or(time))?;
        Ok(Points {
            arrival: time,
            start,
            exit,
            offset: stamp.offset,
            is_repeated: first != second,
        })
    }

    /// The day of a stamp that has one.
    #[inline]
    fn day(&self, stamp: &Stamp, cell: &str, what: &str) -> Result<Option<i64>, InputError> {
        let hint = "write it with the day, month and year in the order of the other dates, or give {date_order}";
        let under_order = |date: super::date::Written| date.under(self.order);
        stamp
            .date
            .map(|date| under_order(date).ok_or_else(|| unreadable(cell, what, hint)))
            .transpose()
    }

    /// The day of an arrival that is only a time of day.
    fn day_apart(
        &mut self,
        date: &str,
        arrival: &Stamp,
        cell: &str,
        what: &str,
    ) -> Result<i64, InputError> {
        let ask = |why: &str| {
            let hint = "write the day in it, or name the column that has it with {date_column}";
            InputError::new(format!("the {what} `{cell:.60}` has no date{why}"), hint)
        };
        match &self.dates {
            DateStyle::Inline => Err(ask("")),
            DateStyle::Column(notation) => {
                let day = self.day(&notation.stamp(date, "date")?, date, "date")?;
                let hint = "write it as 2024-01-31, or give a {date_format} such as %y%m%d";
                day.ok_or_else(|| unreadable(date, "date", hint))
            }
            DateStyle::OneDay if arrival.nanos < self.latest - OUT_OF_ORDER => {
                Err(ask(", and is so far behind an earlier row that it may be of another day"))
            }
            DateStyle::OneDay => {
                self.latest = self.latest.max(arrival.nanos);
                Ok(0)
            }
        }
    }

    /// A start or an exit: its first reading that is not before `after`, if any is not. A time of
    /// day takes the day and the offset of the arrival.
    #[inline]
    fn later(
        &mut self,
        cell: &str,
        what: &str,
        after: f64,
        (arrival_day, offset): (i64, Option<i32>),
    ) -> Result<f64, InputError> {
        let mut stamp = self.times.stamp(cell, what)?;
        let day = self.day(&stamp, cell, what)?;
        if day.is_none() && self.zone.is_none() {
            stamp.offset = stamp.offset.or(offset);
        }
        let mut on = |day| {
            let [first, second] = self.ticks(day, &stamp, cell, what)?;
            Ok::<_, InputError>(if first >= after { first } else { second })
        };
        let time = on(day.unwrap_or(arrival_day))?;
        if time - after > LONGEST_STAY {
            let cause = format!("the {what} `{cell:.60}` is over a century after the arrival");
            return Err(InputError::new(cause, "leave it empty for a customer who is still there"));
        }
        if day.is_none() && time < after - NEXT_DAY { on(arrival_day + 1) } else { Ok(time) }
    }

    /// The two instants that a stamp on `day` may mean, which differ only in a repeated hour.
    #[inline]
    fn ticks(
        &mut self,
        day: i64,
        stamp: &Stamp,
        cell: &str,
        what: &str,
    ) -> Result<[f64; 2], InputError> {
        let wall = day * DAY + stamp.nanos / BILLION;
        let offsets = match (stamp.offset, &self.zone) {
            (None, Some(zone)) => match zone.to_ambiguous_timestamp(civil(wall)).offset() {
                AmbiguousOffset::Unambiguous { offset } => [offset.seconds(); 2],
                AmbiguousOffset::Fold { before, after } => [before.seconds(), after.seconds()],
                AmbiguousOffset::Gap { .. } => {
                    let cause = format!(
                        "the {what} `{cell:.60}` falls in the hour that the clocks skipped"
                    );
                    return Err(InputError::new(cause, "correct it, or check {zone}"));
                }
            },
            (offset, _) => [offset.unwrap_or(0); 2],
        };
        let instants = offsets.map(|offset| wall - i64::from(offset));
        let (origin, has_offsets) =
            *self.origin.get_or_insert((instants[0], stamp.offset.is_some()));
        if has_offsets != stamp.offset.is_some()
            && self.zone.is_none()
            && self.dates != DateStyle::OneDay
        {
            return Err(InputError::new(
                format!(
                    "the {what} `{cell:.60}` is ambiguous: some times have a zone and some have none"
                ),
                "give the {zone} of those that have none",
            ));
        }
        let nanos = (stamp.nanos % BILLION) as f64;
        Ok(instants.map(|instant| (instant - origin) as f64 * BILLION as f64 + nanos))
    }
}
