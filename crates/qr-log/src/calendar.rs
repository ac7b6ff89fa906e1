//! The wall clock behind a log's times.

use std::fmt;

use jiff::civil::{Date, DateTime};
use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{SignedDuration, Timestamp};

pub(crate) const HOUR: i64 = 3_600;
pub(crate) const DAY: i64 = 24 * HOUR;
pub(crate) const EPOCH: Date = Date::constant(1970, 1, 1);
/// 1 January 1970 was a Thursday.
const EPOCH_WEEKDAY: i64 = 3;

/// The days from 1 January 1970 to `date`.
#[inline]
pub(crate) fn day_number(date: Date) -> i64 {
    date.duration_since(EPOCH).as_secs() / DAY
}

/// The day of the week of a day's number, from 0 for Monday.
pub(crate) fn weekday(day: i64) -> usize {
    (day + EPOCH_WEEKDAY).rem_euclid(7) as usize
}

/// The date and time that are `wall` seconds from the start of 1970 on a wall clock.
#[inline]
pub(crate) fn civil(wall: i64) -> DateTime {
    DateTime::from(EPOCH).saturating_add(SignedDuration::from_secs(wall))
}

/// How far the wall clock is ahead of UTC, in seconds.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Offsets {
    /// The log does not say, and its clock is taken never to change.
    Unknown,
    Zone(TimeZone),
    /// As the log writes them: the first, and each later one with the instant that it starts at.
    Written(i32, Vec<(i64, i32)>),
}

impl Offsets {
    fn at(&self, instant: i64) -> i32 {
        match self {
            Self::Unknown => 0,
            Self::Zone(zone) => {
                zone.to_offset(Timestamp::from_second(instant).unwrap_or_default()).seconds()
            }
            Self::Written(first, changes) => {
                let passed = changes.partition_point(|&(start, _)| start <= instant);
                changes[..passed].last().map_or(*first, |&(_, offset)| offset)
            }
        }
    }

    /// The first instant at which the wall clock shows `wall`, or jumps over it.
    fn instant(&self, wall: i64) -> i64 {
        let [before, after] = match self {
            Self::Zone(zone) => match zone.to_ambiguous_timestamp(civil(wall)).offset() {
                AmbiguousOffset::Unambiguous { offset } => [offset; 2],
                AmbiguousOffset::Gap { before, after }
                | AmbiguousOffset::Fold { before, after } => [before, after],
            }
            .map(|offset| offset.seconds()),
            _ => [self.at(wall - DAY), self.at(wall + DAY)],
        };
        let [by_before, by_after] = [before, after].map(|offset| wall - i64::from(offset));
        if self.at(by_before) == before {
            return by_before;
        }
        // Between the two lies the change itself, if the clock skipped this time.
        let (mut low, mut high) = (by_after, by_before.max(by_after));
        while low < high {
            let middle = low.midpoint(high).min(high - 1);
            (low, high) = if self.at(middle) == after { (low, middle) } else { (middle + 1, high) };
        }
        low
    }
}

/// Ties a log's times to the wall clock where it was recorded, across any change of that clock.
#[derive(Clone, Debug, PartialEq)]
pub struct Calendar {
    /// Time 0, in seconds from 1970.
    pub(crate) origin: i64,
    /// The seconds in a unit of time.
    pub(crate) unit: f64,
    pub(crate) offsets: Offsets,
}

impl Calendar {
    /// What the wall clock showed at `time`.
    pub fn local(&self, time: f64) -> LocalTime {
        let elapsed = time * self.unit;
        // Dividing by the unit left an error in the last places, which must not tip 09:00 into
        // 08:59:59.99, so digits that a float of this size cannot hold are rounded away.
        let mut grain = 1.0;
        while grain < elapsed.abs() * 1e-6 && grain < 1e9 {
            grain *= 10.0;
        }
        let nanos = (elapsed.fract() * 1e9 / grain).round() * grain;
        let whole = (elapsed.trunc() + (nanos / 1e9).floor()).clamp(-1e15, 1e15);
        let instant = self.origin + whole as i64;
        let offset = self.offsets.at(instant);
        LocalTime {
            wall: instant + i64::from(offset),
            nanos: nanos.rem_euclid(1e9) as u32,
            offset: (self.offsets != Offsets::Unknown).then_some(offset),
        }
    }

    /// The time at which the wall clock first showed `seconds` past the midnight that starts `day`,
    /// or jumped over that. It never falls as they rise, and `seconds` may run into other days.
    pub fn time_at(&self, day: i64, seconds: f64) -> f64 {
        let wall = (day as f64 * DAY as f64 + seconds.floor()).clamp(-1e15, 1e15) as i64;
        let instant = self.offsets.instant(wall);
        let is_shown = instant + i64::from(self.offsets.at(instant)) == wall;
        let fraction = if is_shown { seconds - seconds.floor() } else { 0.0 };
        ((instant - self.origin) as f64 + fraction) / self.unit
    }
}

/// A reading of the wall clock. It prints as in ISO 8601, with its offset from UTC if that is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LocalTime {
    wall: i64,
    nanos: u32,
    offset: Option<i32>,
}

impl LocalTime {
    /// The local day, counted from 1 January 1970.
    pub fn day(&self) -> i64 {
        self.wall.div_euclid(DAY)
    }

    /// The time of day, in seconds from 0 up to 86,400.
    pub fn seconds(&self) -> f64 {
        self.wall.rem_euclid(DAY) as f64 + f64::from(self.nanos) / 1e9
    }

    /// The day of the week, from 0 for Monday.
    pub fn weekday(&self) -> usize {
        weekday(self.day())
    }

    /// The date, as `2024-03-04`.
    pub fn date(&self) -> String {
        civil(self.wall).date().to_string()
    }
}

impl fmt::Display for LocalTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nanos = SignedDuration::from_nanos(self.nanos.into());
        write!(f, "{}", civil(self.wall).saturating_add(nanos))?;
        let Some(offset) = self.offset else { return Ok(()) };
        let (sign, minutes) = (if offset < 0 { '-' } else { '+' }, offset.abs() / 60);
        write!(f, "{sign}{:02}:{:02}", minutes / 60, minutes % 60)
    }
}
