//! Units of time, and the places where a file states them.

use std::time::Duration;

use jiff::SignedDuration;
use qr_input::{TIME_UNITS, time_unit};

/// The column in which a log may state the unit of its numbers, which is then its time unit too.
pub(crate) const UNIT_COLUMN: &str = "time_unit";

/// The unit of time called `name`, such as `ms` or `minutes`, or of a length such as `30s`.
pub fn unit_named(name: &str) -> Option<Duration> {
    let name = name.trim().to_lowercase();
    // Days and lengths in two units, as `1h 30m`, are each known to one of these alone.
    let length = name.parse::<SignedDuration>().ok().and_then(|length| length.try_into().ok());
    length.or_else(|| time_unit(&name)).filter(|unit| !unit.is_zero())
}

/// The name of a unit of time, in the singular, or else its length, as `30s`.
pub fn unit_name(unit: Duration) -> String {
    let named = TIME_UNITS.iter().find(|&&(known, _)| known == unit);
    named.map_or_else(|| format!("{}s", unit.as_secs_f64()), |(_, names)| names[0].into())
}

/// The unit that ends a heading such as `duration_ms`, `durationMs` or `Wait (min)`.
pub(crate) fn unit_in_heading(heading: &str) -> Option<Duration> {
    let heading = heading.trim_end_matches([')', ']', '.']);
    let after_mark = heading.rsplit_once(|c: char| !c.is_alphanumeric()).map(|(_, word)| word);
    let capital = heading.rfind(char::is_uppercase).filter(|&at| at > 0);
    let word = after_mark.or(capital.map(|at| &heading[at..]).filter(|word| word.len() > 1))?;
    // A lone `m` or `d` stands for too much else.
    let is_clear = word.chars().all(char::is_alphabetic) && !["m", "d", "M", "D"].contains(&word);
    unit_named(word).filter(|_| is_clear)
}

/// The unit that a cell in a row of units gives to numbers: its own, as in `[min]`, or that of the
/// last part of a pattern such as `mm:ss`.
pub(crate) fn unit_of_pattern(cell: &str) -> Option<Duration> {
    let cell = cell.trim_matches(['(', ')', '[', ']', '.']).to_lowercase();
    match cell.rsplit_once(':') {
        Some((_, last)) if last.starts_with("ss") => unit_named("s"),
        Some((_, "mm")) => unit_named("min"),
        _ => unit_named(cell.strip_prefix("in ").unwrap_or(&cell)),
    }
}
