//! The units of time that files name.

use std::time::Duration;

/// Each unit's name, and its other spellings.
pub const TIME_UNITS: [(Duration, &[&str]); 7] = [
    (Duration::from_nanos(1), &["nanosecond", "nanoseconds", "ns", "nsec", "nanos"]),
    (Duration::from_micros(1), &["microsecond", "microseconds", "us", "µs", "usec", "micros"]),
    (Duration::from_millis(1), &["millisecond", "milliseconds", "ms", "msec", "millis"]),
    (Duration::from_secs(1), &["second", "seconds", "s", "sec", "secs"]),
    (Duration::from_secs(60), &["minute", "minutes", "m", "min", "mins"]),
    (Duration::from_secs(3_600), &["hour", "hours", "h", "hr", "hrs"]),
    (Duration::from_secs(86_400), &["day", "days", "d"]),
];

/// The unit of time with this name, such as `ms`, or so many of one, such as `30s`.
pub fn time_unit(name: &str) -> Option<Duration> {
    let name = name.trim().to_lowercase();
    let (count, word) = name.split_at(name.find(char::is_alphabetic)?);
    let (unit, _) = TIME_UNITS.iter().find(|(_, names)| names.contains(&word))?;
    let count: f64 = if count.is_empty() { 1.0 } else { count.trim_end().parse().ok()? };
    Duration::try_from_secs_f64(count * unit.as_secs_f64()).ok().filter(|unit| !unit.is_zero())
}
