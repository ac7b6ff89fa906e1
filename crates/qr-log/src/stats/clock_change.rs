//! Stays that seem an hour too long, because the clocks went forward and the log has no zone.
//!
//! The skipped hour then holds no event at all, and some stays reach right across it. That is worth
//! a warning if some well-known zone skipped that very hour, or if stays so long are rare.

use std::collections::BTreeMap;

use jiff::tz::{AmbiguousOffset, TimeZone};

use crate::calendar::{Calendar, HOUR, Offsets, civil};
use crate::records::Records;
use crate::row::Row;

/// Clocks go forward at one of these hours.
const NIGHT_HOURS: std::ops::RangeInclusive<i64> = 0..=3;
/// Stays of an hour are rare if at most this fraction of the others last so long.
const RARE: f64 = 0.01;
/// A zone for each of the rules that many people live under.
const ZONES: [&str; 10] = [
    "Europe/Berlin",
    "America/New_York",
    "Europe/London",
    "Europe/Athens",
    "Australia/Sydney",
    "Pacific/Auckland",
    "Asia/Jerusalem",
    "America/Santiago",
    "Africa/Cairo",
    "America/Sao_Paulo",
];
const MOST_WARNINGS: usize = 3;
/// Only a log's first century is searched.
const MAX_HOURS: i64 = 24 * 36_525;
/// The seconds by which a time on the hour may have been rounded down.
const ROUNDING: f64 = 1e-6;

impl Records {
    /// A warning for each night whose stays stand an hour out.
    pub(crate) fn nights_an_hour_out(&self) -> Vec<String> {
        let calendar =
            self.calendar.as_ref().filter(|calendar| calendar.offsets == Offsets::Unknown);
        let Some(calendar) = calendar else { return Vec::new() };
        let (spanned, long_stays) = self.empty_hours_spanned(calendar);
        if spanned.is_empty() {
            return Vec::new();
        }
        let zones: Vec<TimeZone> =
            ZONES.iter().filter_map(|name| TimeZone::get(name).ok()).collect();
        let warning = |(&hour, &stays): (&i64, &usize)| {
            let start = civil(hour * HOUR);
            let skips = |zone: &TimeZone| {
                matches!(zone.to_ambiguous_timestamp(start).offset(), AmbiguousOffset::Gap { .. })
            };
            let others = self.rows.len() - stays;
            // A stay that also spans the hour before or after is long for some other reason.
            let is_lone = [hour - 1, hour + 1].iter().all(|next| !spanned.contains_key(next));
            let is_rare = others > 0
                && is_lone
                && long_stays.saturating_sub(stays) as f64 <= RARE * others as f64;
            (is_rare || zones.iter().any(skips)).then(|| {
                let (date, hour) = (start.date(), start.hour());
                format!(
                    "{stays} stay(s) reach across the hour from {hour:02}:00 on {date}, in which nothing \
                     happens; if the clocks went forward then, they are an hour too long: give the log's {{zone}}"
                )
            })
        };
        spanned.iter().filter_map(warning).take(MOST_WARNINGS).collect()
    }

    /// The hours of the night, counted from 1970, that hold no event, with the stays that reach
    /// across each; and the number of all stays of an hour or more.
    fn empty_hours_spanned(&self, calendar: &Calendar) -> (BTreeMap<i64, usize>, usize) {
        let hour_of = |time: f64| {
            (calendar.origin + (time * calendar.unit + ROUNDING).floor() as i64).div_euclid(HOUR)
        };
        let is_long = |row: &&Row| {
            row.exit().is_some_and(|exit| (exit - row.arrival()) * calendar.unit >= HOUR as f64)
        };
        let long_stays = self.rows.iter().filter(is_long).count();
        let first = hour_of(self.rows[0].arrival());
        let hours = (hour_of(self.rows[self.rows.len() - 1].arrival()) - first + 24).min(MAX_HOURS)
            as usize;
        if long_stays == 0 {
            return (BTreeMap::new(), 0);
        }
        // For each hour, whether it holds an event, and by how many the stays under way change.
        let mut events = vec![(false, 0isize); hours + 1];
        let index = |time: f64| ((hour_of(time) - first) as usize).min(hours);
        for row in &self.rows {
            for (time, change) in [(row.arrival(), 1), (row.exit().unwrap_or(row.arrival()), -1)] {
                let event = &mut events[index(time)];
                *event = (true, event.1 + change);
            }
        }
        let (mut spanned, mut stays) = (BTreeMap::new(), 0);
        for (hour, &(has_event, change)) in (first..).zip(&events) {
            stays += change;
            if !has_event && stays > 0 && NIGHT_HOURS.contains(&hour.rem_euclid(24)) {
                spanned.insert(hour, stays as usize);
            }
        }
        (spanned, long_stays)
    }
}
