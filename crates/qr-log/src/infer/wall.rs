//! The wall clock by which periods start and are named.

use super::rhythm::{DAY_SECONDS, Repeat, Rhythm};
use crate::calendar::Calendar;
use crate::records::Records;

const WEEKDAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];

/// Time as the wall clock counts it, in the log's unit, from the start of a cycle.
pub(super) struct Wall<'a> {
    /// The calendar, and the day that the count starts on.
    calendar: Option<(&'a Calendar, i64)>,
    pub(super) day: Option<f64>,
}

impl<'a> Wall<'a> {
    pub(super) fn new(records: &'a Records, rhythm: &Rhythm) -> Self {
        let starting = |calendar: &'a Calendar| {
            let first = calendar.local(records.rows()[0].arrival());
            let back = if rhythm.repeat == Repeat::Week { first.weekday() } else { 0 };
            (calendar, first.day() - back as i64)
        };
        Self { calendar: records.calendar().map(starting), day: rhythm.day }
    }

    fn seconds(&self, reading: f64) -> f64 {
        (reading * DAY_SECONDS / self.day.unwrap_or(DAY_SECONDS) * 1e6).round() / 1e6
    }

    pub(super) fn reading(&self, time: f64) -> f64 {
        let Some(((calendar, first), day)) = self.calendar.zip(self.day) else { return time };
        let local = calendar.local(time);
        ((local.day() - first) as f64 + local.seconds() / DAY_SECONDS) * day
    }

    pub(super) fn time(&self, reading: f64) -> f64 {
        let at =
            |(calendar, first): (&Calendar, i64)| calendar.time_at(first, self.seconds(reading));
        self.calendar.map_or(reading, at)
    }

    /// The name of a stretch of `length` that starts at `reading`.
    pub(super) fn name(&self, reading: f64, length: f64, repeat: Repeat) -> String {
        if self.day.is_none() || (self.calendar.is_none() && self.seconds(length) < 60.0) {
            return format!("from {}", format!("{reading:.9e}").parse().unwrap_or(reading));
        }
        let seconds = self.seconds(reading).floor() as i64;
        let (day, time) = (seconds.div_euclid(86_400), seconds.rem_euclid(86_400));
        let mut name = format!("{:02}:{:02}", time / 3_600, time / 60 % 60);
        if self.seconds(length) % 60.0 != 0.0 {
            name += &format!(":{:02}", time % 60);
        }
        match (repeat, self.calendar) {
            (Repeat::Week, Some(_)) => format!("{} {name}", WEEKDAYS[day.rem_euclid(7) as usize]),
            (Repeat::Week, None) => format!("day {} {name}", day + 1),
            _ if day != 0 => format!("day {} {name}", day + 1),
            _ => name,
        }
    }
}
