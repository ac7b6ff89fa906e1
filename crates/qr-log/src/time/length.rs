//! Lengths of time.

use std::time::Duration;

use jiff::{SignedDuration, Span, SpanRelativeTo};
use qr_input::InputError;
use qr_input::table::{DecimalMark, number};

use crate::calendar::{DAY, HOUR};

/// A length of time as it is written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Length {
    /// In the column's unit.
    Number(f64),
    /// As `1:30`: 90 of the column's unit, which must be a second or a minute.
    Pair(f64),
    Seconds(f64),
}

impl Length {
    /// Reads `90`, `1:30`, `0:01:30`, `2-0:01:30`, `2 days 0:01:30`, `P1DT1M30S` or `1m 30s`.
    #[inline]
    pub(crate) fn parse(text: &str, mark: DecimalMark) -> Option<Self> {
        if text.contains(':') {
            return Self::with_colons(text);
        }
        let with_days =
            || text.parse::<Span>().ok()?.to_duration(SpanRelativeTo::days_are_24_hours()).ok();
        let spelt = || {
            Some(Self::Seconds(
                text.parse::<SignedDuration>().ok().or_else(with_days)?.as_secs_f64(),
            ))
        };
        number(text, mark).map(Self::Number).or_else(spelt)
    }

    fn with_colons(text: &str) -> Option<Self> {
        let whole = |digits: &str| {
            digits.parse::<u32>().ok().filter(|_| !digits.starts_with('+')).map(f64::from)
        };
        let (front, last) = text.rsplit_once(':')?;
        let (units, decimals) = last.split_once(['.', ',']).unwrap_or((last, "0"));
        let is_decimal = decimals.bytes().all(|digit| digit.is_ascii_digit());
        let fraction = match decimals {
            "0" => 0.0,
            _ => format!("0.{decimals}").parse::<f64>().ok().filter(|_| is_decimal)?,
        };
        let last = whole(units).filter(|&last| last < 60.0 && units.len() == 2)? + fraction;
        let Some((front, minutes)) = front.rsplit_once(':') else {
            return Some(Self::Pair(60.0 * whole(front)? + last));
        };
        let (days, hours) = front.rsplit_once(['-', ' ', '.']).unwrap_or(("0", front));
        let days = days.trim_end_matches(',');
        let days =
            [" days", " day", "d"].iter().find_map(|word| days.strip_suffix(word)).unwrap_or(days);
        let minutes = whole(minutes).filter(|&minutes| minutes < 60.0)?;
        let seconds = DAY as f64 * whole(days)? + HOUR as f64 * whole(hours)? + 60.0 * minutes;
        Some(Self::Seconds(seconds + last))
    }
}

/// Turns the lengths of one column into ticks of the log's clock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lengths {
    pub(crate) mark: DecimalMark,
    /// The unit that the caller or the file gave to this column.
    pub(crate) unit: Option<Duration>,
    pub(crate) ticks_per_number: f64,
    /// `None` if the log's times are numbers of no known unit.
    pub(crate) ticks_per_second: Option<f64>,
    /// Whether ticks are nanoseconds. Whole ones add up exactly, so ties between events survive.
    pub(crate) rounds: bool,
}

impl Lengths {
    #[inline]
    pub(crate) fn read(&self, cell: &str, what: &str) -> Result<f64, InputError> {
        let fault =
            |why: &str, hint: &str| InputError::new(format!("the {what} `{cell:.60}` {why}"), hint);
        let is_pair_clear =
            self.unit.is_some_and(|unit| matches!(unit.as_millis(), 1_000 | 60_000));
        let ticks = match Length::parse(cell, self.mark) {
            Some(Length::Number(number)) => number * self.ticks_per_number,
            Some(Length::Pair(number)) if is_pair_clear => number * self.ticks_per_number,
            Some(Length::Pair(_)) => {
                let hint = "pass {number_unit=second} for m:ss, or {number_unit=minute} for h:mm";
                return Err(fault("is ambiguous: it may end in seconds or in minutes", hint));
            }
            Some(Length::Seconds(seconds)) => {
                let why = "has a unit, but the arrivals are numbers with none";
                seconds * self.ticks_per_second.ok_or_else(|| fault(why, "give {number_unit}"))?
            }
            None => {
                let hint = "write a number like the others of the file, or h:mm:ss";
                return Err(fault("cannot be read as a length of time", hint));
            }
        };
        if !(0.0..f64::INFINITY).contains(&ticks) {
            return Err(fault(
                "is negative or too large",
                "correct it, or leave the row out with {skip}",
            ));
        }
        Ok(if self.rounds { ticks.round() } else { ticks })
    }
}
