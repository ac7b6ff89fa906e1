//! Numbers that stand for dates.

use std::ops::Range;
use std::time::Duration;

use qr_input::InputError;

use super::stamp::Stamp;
use super::unit::unit_name;
use crate::calendar::DAY;

/// The years 1990 to 2099, in seconds from 1970.
const EPOCHS: Range<f64> = 631_152_000.0..4_102_444_800.0;
/// The same years as a spreadsheet numbers their days.
const SERIALS: Range<f64> = 32_874.0..73_051.0;
/// A spreadsheet's number for 1 January 1970.
const SERIAL_EPOCH: i64 = 25_569;
/// Half of a log's dates lie within this fraction of their distance from 1970, which is five
/// years. A count that starts at 0 and only passes through that range spreads much wider.
const EPOCH_SPREAD: f64 = 0.1;
const EPOCH_UNITS: [Duration; 4] = [
    Duration::from_secs(1),
    Duration::from_millis(1),
    Duration::from_micros(1),
    Duration::from_nanos(1),
];

/// What the numbers in a column of times count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scale {
    /// This unit, from the start of 1970 in UTC.
    Epoch(Duration),
    /// A spreadsheet's days, on the wall clock.
    Serial,
    /// This unit, from the midnight of a date in another column.
    FromMidnight(Duration),
}

impl Scale {
    /// The epoch that these numbers count from, in `unit` or else in any of the usual units.
    pub(crate) fn epoch_of(numbers: &[f64], unit: Option<Duration>) -> Option<Self> {
        let mut sorted = numbers.to_vec();
        sorted.sort_by(f64::total_cmp);
        let quartile = |k: usize| sorted.get(k * sorted.len() / 4).copied();
        let (low, middle, high) = (quartile(1)?, quartile(2)?, quartile(3)?);
        let is_meant = |known: &Duration| unit.is_none_or(|unit| unit == *known);
        let fits = |unit: &Duration| EPOCHS.contains(&(middle * unit.as_secs_f64()));
        let found = EPOCH_UNITS.into_iter().filter(is_meant).find(fits);
        found.filter(|_| high - low < EPOCH_SPREAD * middle).map(Self::Epoch)
    }

    /// Whether `cells` are all digits of a date and a time, as `20240130090027`. Shorter forms
    /// could as well be numbers, and are a fault unless `has_unit` says that they are.
    pub(crate) fn is_packed(cells: &[&str], has_unit: bool) -> Result<bool, InputError> {
        let all_read_as = |pattern: &str, width: usize| {
            cells.iter().all(|cell| {
                let digits = cell.split(['.', ',']).next().unwrap_or(cell);
                let is_recent =
                    pattern.starts_with("%y") || matches!(cell.get(..2), Some("19" | "20"));
                digits.len() == width
                    && is_recent
                    && digits
                        .get(..width.min(14))
                        .is_some_and(|digits| Stamp::parse_as(pattern, digits).is_ok())
            })
        };
        let clear = [("%Y%m%d%H%M%S", 14), ("%Y%m%d%H%M%S", 17), ("%Y%m%d%H%M", 12)];
        if clear.into_iter().any(|(pattern, width)| all_read_as(pattern, width)) {
            return Ok(true);
        }
        // Ten digits that start with a 1 are the epochs of our own years.
        let is_epoch = cells[0].len() == 10 && cells[0].starts_with('1');
        let unclear = [("%Y%m%d", 8), ("%Y%m%d%H", 10), ("%y%m%d%H%M", 10), ("%y%m%d%H%M%S", 12)];
        match unclear.into_iter().find(|&(pattern, width)| all_read_as(pattern, width)) {
            Some((pattern, _)) if !has_unit && !is_epoch => Err(InputError::new(
                format!("the arrival `{}` is ambiguous: it may be a date, or a number", cells[0]),
                format!("pass {{date_format={pattern}}} for a date, or give {{number_unit}}"),
            )),
            _ => Ok(false),
        }
    }

    /// The stamp of `cell`, whose value is `number`; `None` if that is no date in our years.
    #[inline]
    pub(super) fn stamp(self, cell: &str, number: f64) -> Option<Stamp> {
        // Digits past what a float holds are noise, and would break ties.
        let nanos = |unit: Duration, grain: f64| {
            let whole = cell.parse::<i64>().unwrap_or(number as i64);
            let fraction = (number.fract() * unit.as_nanos() as f64 / grain).round() * grain;
            i128::from(whole) * unit.as_nanos() as i128 + i128::from(fraction as i64)
        };
        let day = Duration::from_secs(DAY as u64);
        match self {
            Self::Epoch(unit) => EPOCHS
                .contains(&(number * unit.as_secs_f64()))
                .then(|| Stamp::from_nanos(nanos(unit, 1e3), Some(0))),
            Self::Serial => (1.0..SERIALS.end).contains(&number).then(|| {
                let epoch = i128::from(SERIAL_EPOCH) * day.as_nanos() as i128;
                Stamp::from_nanos(nanos(day, 1e6) - epoch, None)
            }),
            Self::FromMidnight(unit) => (0.0..EPOCHS.start)
                .contains(&(number * unit.as_secs_f64()))
                .then(|| Stamp { date: None, nanos: nanos(unit, 1e3) as i64, offset: None }),
        }
    }

    /// The seconds from this scale's 0 to the start of 1970.
    pub(super) fn lead(self) -> i64 {
        if self == Self::Serial { SERIAL_EPOCH * DAY } else { 0 }
    }

    pub(crate) fn describe(self) -> String {
        match self {
            Self::Epoch(unit) => format!("{}s since 1970", unit_name(unit)),
            Self::Serial => "a spreadsheet's dates".into(),
            Self::FromMidnight(unit) => format!("{}s since midnight", unit_name(unit)),
        }
    }
}

/// Whether a spreadsheet would show `number` as a date in our years.
pub(crate) fn is_serial(number: f64) -> bool {
    SERIALS.contains(&number)
}

pub(crate) fn ask_about_serials(example: f64) -> InputError {
    InputError::new(
        format!(
            "times such as `{example}` are ambiguous: they may be a spreadsheet's dates, which count days"
        ),
        "pass {number_unit=day} if they are, and otherwise their own unit, such as {number_unit=second}",
    )
}
