//! Arrivals by the hours of the wall clock.

use crate::calendar::{Calendar, HOUR, Offsets, weekday};
use crate::records::Records;
use crate::row::Row;

/// A log that spans more days than this, a century, has no hours worth counting.
const MAX_DAYS: i64 = 36_525;

/// Every hour of every day that a log touches.
pub(super) struct Hours<'a> {
    pub(super) first_day: i64,
    /// The arrivals in each.
    rows: Vec<&'a [Row]>,
    /// The time in each that lies between the first arrival and the last.
    exposures: Vec<f64>,
}

impl<'a> Hours<'a> {
    /// With no calendar, time 0 is taken as a midnight, and an unknown unit as a second.
    pub(super) fn of(records: &'a Records) -> Option<Self> {
        let unit = records.time_unit.map_or(1.0, |unit| unit.as_secs_f64());
        let plain = Calendar { origin: 0, unit, offsets: Offsets::Unknown };
        let calendar = records.calendar.as_ref().unwrap_or(&plain);
        let (first, last) = (records.rows.first()?.arrival(), records.rows.last()?.arrival());
        let first_day = calendar.local(first).day();
        let days = Some(calendar.local(last).day() - first_day + 1)
            .filter(|days| (1..=MAX_DAYS).contains(days))?;
        let (mut hours, mut rest, mut start) =
            (Self { first_day, rows: Vec::new(), exposures: Vec::new() }, &records.rows[..], first);
        for hour in 1..=24 * days {
            let end = calendar.time_at(first_day, (hour * HOUR) as f64);
            // An arrival on the hour may have been rounded to just before it.
            let edge = end - 4.0 * f64::EPSILON * end.abs();
            let (inside, later) = rest.split_at(rest.partition_point(|row| row.arrival() < edge));
            let end = end.clamp(start, last);
            hours.rows.push(inside);
            hours.exposures.push(end - start);
            (rest, start) = (later, end);
        }
        Some(hours)
    }

    /// The arrivals of `class`, or of all, in each hour.
    pub(super) fn counts(&self, class: Option<usize>) -> Vec<f64> {
        let count = |rows: &&[Row]| match class {
            Some(class) => rows.iter().filter(|row| row.class() == class).count(),
            None => rows.len(),
        };
        self.rows.iter().map(|rows| count(rows) as f64).collect()
    }

    /// The rate of `counts` in each hour of the day.
    pub(super) fn by_hour(&self, counts: &[f64]) -> Vec<Option<f64>> {
        self.rates(counts, 24, |hour| hour % 24)
    }

    /// Their rate on each day of the week, from Monday.
    pub(super) fn by_weekday(&self, counts: &[f64]) -> Vec<Option<f64>> {
        self.rates(counts, 7, |hour| weekday(self.first_day + hour as i64 / 24))
    }

    fn rates(
        &self,
        counts: &[f64],
        slots: usize,
        slot_of: impl Fn(usize) -> usize,
    ) -> Vec<Option<f64>> {
        let mut sums = vec![[0.0; 2]; slots];
        for (hour, (count, exposure)) in counts.iter().zip(&self.exposures).enumerate() {
            sums[slot_of(hour)][0] += count;
            sums[slot_of(hour)][1] += exposure;
        }
        sums.into_iter().map(|[count, time]| (time > 0.0).then(|| count / time)).collect()
    }
}

impl Records {
    /// The arrival rate of `class`, or of all, in each of the 24 hours of the day, per unit of time.
    /// An hour that the log does not cover has none, and neither has a log with no calendar.
    pub fn hourly_rates(&self, class: Option<usize>) -> Option<Vec<Option<f64>>> {
        let hours = self.calendar.as_ref().and_then(|_| Hours::of(self))?;
        Some(hours.by_hour(&hours.counts(class)))
    }

    /// Likewise on each of the 7 days of the week, from Monday.
    pub fn weekday_rates(&self, class: Option<usize>) -> Option<Vec<Option<f64>>> {
        let hours = self.calendar.as_ref().and_then(|_| Hours::of(self))?;
        Some(hours.by_weekday(&hours.counts(class)))
    }
}
