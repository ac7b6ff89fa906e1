//! A log's time, cut into slots.
//!
//! A slot has one staffing. It falls in a *period* of the cycle, which a model gives one set of
//! rates; in an *hour*, by which results are plotted; and in a *block*, usually a day, which is taken
//! as independent of the others.

use std::collections::BTreeMap;
use std::ops::Range;

use qr_input::InputError;

use super::rhythm::{Repeat, Rhythm};
use super::wall::Wall;
use crate::records::Records;

const MAX_SLOTS: f64 = 2e6;
/// A log with no cycle gets at most this many periods, unless their length is asked for.
const MAX_PLAIN_PERIODS: usize = 96;
const HOURS: usize = 24;
/// Two blocks to tune on and two to score on are the fewest that give an interval.
const FEWEST_BLOCKS: usize = 4;
const MAX_DAY_BLOCKS: usize = 400;
/// A log of few days is cut into blocks of about this many rows, and into so many blocks.
const BLOCK_ROWS: usize = 5_000;
const PLAIN_BLOCKS: [usize; 2] = [20, 200];
/// A block lasts this many mean stays, so that little carries over to the next.
const STAYS_PER_BLOCK: f64 = 20.0;
/// A log is taken to cover its first and last day whole if other days have no more arrivals than
/// this in the hours that it lacks.
const QUIET: f64 = 5.0;

/// A stretch of time with one staffing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Slot {
    /// When it starts.
    pub start: f64,
    /// When it ends.
    pub end: f64,
    /// The rows that arrive in it.
    pub rows: Range<usize>,
    /// Its period of the cycle.
    pub period: usize,
    /// Its hour of the day, or else its twenty-fourth of the cycle or of the log.
    pub hour: usize,
    /// Its block.
    pub block: usize,
}

/// The periods, hours and blocks of a log.
#[derive(Clone, Debug, PartialEq)]
pub struct Timeline {
    slots: Vec<Slot>,
    repeat: Repeat,
    slot_length: f64,
    periods: Vec<(String, f64)>,
    hours: Vec<String>,
    has_clock_hours: bool,
    has_day_blocks: bool,
}

impl Timeline {
    /// Cuts a log into periods of this length, within a cycle. What is `None` is chosen to suit it.
    pub fn new(
        records: &Records,
        period: Option<f64>,
        repeat: Option<Repeat>,
    ) -> Result<Self, InputError> {
        Self::until(records, period, repeat, f64::INFINITY)
    }

    /// The same, where no new customer arrives after the time `last`. The retries that outlast a
    /// test of load are then in its last slot, and add no time.
    #[doc(hidden)]
    pub fn until(
        records: &Records,
        period: Option<f64>,
        repeat: Option<Repeat>,
        last: f64,
    ) -> Result<Self, InputError> {
        let rows = records.rows();
        if rows[0].arrival() == rows[rows.len() - 1].arrival() {
            let cause = "the log needs arrivals at two different times at least";
            return Err(InputError::new(cause, "give a longer log, or check {arrival_column}"));
        }
        let rhythm = Rhythm::new(records, repeat)?;
        let (wall, cycle) = (Wall::new(records, &rhythm), rhythm.cycle());
        let length = period.unwrap_or_else(|| rhythm.period()).min(cycle.unwrap_or(f64::MAX));
        let span = covered(records, &wall);
        let most = (span[1] - span[0]).max(cycle.unwrap_or(0.0)) / length;
        if !(length > 0.0 && most <= MAX_SLOTS && span[1] + length > span[1]) {
            return Err(InputError::new(
                format!("periods of {length} would cut the log or its cycle into over 2,000,000"),
                "give a longer {period}; or look for a row with a wrong date",
            ));
        }
        let [first, final_try] = [rows[0].arrival(), rows[rows.len() - 1].arrival()];
        let end = if first < last && last < final_try {
            last.next_up()
        } else {
            span[1].max(final_try.next_up())
        };
        let (mut slots, readings) = cut(records, &wall, [span[0].min(first), end], length, cycle);
        slots.last_mut().into_iter().for_each(|slot| slot.rows.end = rows.len());
        let mut timeline = Self {
            slots,
            repeat: rhythm.repeat,
            slot_length: length,
            periods: Vec::new(),
            hours: Vec::new(),
            has_clock_hours: false,
            has_day_blocks: false,
        };
        match cycle {
            Some(cycle) => timeline.name_periods(&wall, cycle),
            None => timeline.lay_end_to_end(&wall, &readings, period.is_some()),
        }
        timeline.find_hours(&wall, &readings, cycle);
        timeline.find_blocks(&rhythm, &readings);
        Ok(timeline)
    }

    /// The cycle that was asked for or found.
    pub fn repeat(&self) -> Repeat {
        self.repeat
    }

    /// How long the staffing is taken to stay the same.
    pub fn slot_length(&self) -> f64 {
        self.slot_length
    }

    /// The name and the length of each period. With no cycle, they follow the whole log.
    pub fn periods(&self) -> &[(String, f64)] {
        &self.periods
    }

    /// The names of the parts by which results are plotted.
    pub fn hours(&self) -> &[String] {
        &self.hours
    }

    /// Whether those parts are hours of the day.
    pub fn has_clock_hours(&self) -> bool {
        self.has_clock_hours
    }

    /// How many nearly independent blocks of time there are.
    pub fn blocks(&self) -> usize {
        self.slots.last().map_or(0, |slot| slot.block + 1)
    }

    /// Whether each block is a day with arrivals.
    pub fn has_day_blocks(&self) -> bool {
        self.has_day_blocks
    }

    /// How long the log spends in each hour and period that meet: the hour, the period, and the time.
    pub fn time_by_hour_and_period(&self) -> impl Iterator<Item = (usize, usize, f64)> + use<> {
        let mut times = BTreeMap::new();
        for slot in &self.slots {
            *times.entry((slot.hour, slot.period)).or_insert(0.0) += slot.end - slot.start;
        }
        times.into_iter().map(|((hour, period), time)| (hour, period, time))
    }

    #[doc(hidden)]
    pub fn slots(&self) -> &[Slot] {
        &self.slots
    }

    fn name_periods(&mut self, wall: &Wall<'_>, cycle: f64) {
        let (length, repeat) = (self.slot_length, self.repeat);
        let starts = (0..periods_in(cycle, length)).map(|period| period as f64 * length);
        let period = |start: f64| (wall.name(start, length, repeat), length.min(cycle - start));
        self.periods = starts.map(period).collect();
    }

    /// With no cycle, each run of slots is a period of its own.
    fn lay_end_to_end(&mut self, wall: &Wall<'_>, readings: &[f64], keep_length: bool) {
        let run = if keep_length { 1 } else { self.slots.len().div_ceil(MAX_PLAIN_PERIODS) };
        for (period, slots) in self.slots.chunks_mut(run).enumerate() {
            slots.iter_mut().for_each(|slot| slot.period = period);
            let name = wall.name(readings[period * run], self.slot_length, Repeat::Never);
            self.periods.push((name, slots[slots.len() - 1].end - slots[0].start));
        }
    }

    fn find_hours(&mut self, wall: &Wall<'_>, readings: &[f64], cycle: Option<f64>) {
        let by_clock = wall.day.filter(|_| matches!(self.repeat, Repeat::Day | Repeat::Week));
        self.has_clock_hours = by_clock.is_some();
        let lap = by_clock.or(cycle);
        let origin = if lap.is_some() { 0.0 } else { readings[0] };
        let lap = lap.unwrap_or(readings.len() as f64 * self.slot_length);
        let step = self.slot_length * periods_in(lap / HOURS as f64, self.slot_length) as f64;
        let step = if by_clock.is_some() { step.min(lap) } else { step };
        let hours = periods_in(lap, step);
        for (slot, reading) in self.slots.iter_mut().zip(readings) {
            let within = (reading - origin + 1e-6 * self.slot_length).rem_euclid(lap);
            slot.hour = ((within / step) as usize).min(hours - 1);
        }
        let name = |hour| wall.name(origin + hour as f64 * step, step, Repeat::Never);
        self.hours = (0..hours).map(name).collect();
    }

    /// Blocks are days or cycles if there are enough, and else runs of slots. None is empty.
    fn find_blocks(&mut self, rhythm: &Rhythm, readings: &[f64]) {
        let span = readings[readings.len() - 1] - readings[0] + self.slot_length;
        let natural = if let Repeat::Every(cycle) = self.repeat { Some(cycle) } else { rhythm.day };
        let natural = natural.filter(|lap| span > (FEWEST_BLOCKS as f64 - 0.5) * lap);
        let rows = self.slots[self.slots.len() - 1].rows.end;
        let (unit, most) = match natural {
            Some(lap) => (lap, MAX_DAY_BLOCKS),
            None => (self.slot_length, (rows / BLOCK_ROWS).clamp(PLAIN_BLOCKS[0], PLAIN_BLOCKS[1])),
        };
        let wanted = (span / most as f64).max(STAYS_PER_BLOCK * rhythm.mean_sojourn);
        let units =
            (wanted / unit).ceil().min((span / unit / FEWEST_BLOCKS as f64).floor()).max(1.0);
        self.has_day_blocks = natural.is_some() && natural == rhythm.day && units == 1.0;
        let origin = (readings[0] / unit + 1e-9).floor();
        let (mut block, mut current, mut has_rows) = (0, 0.0, false);
        for (slot, reading) in self.slots.iter_mut().zip(readings) {
            let number = ((reading / unit + 1e-9 - origin) / units).floor();
            if !slot.rows.is_empty() {
                block += usize::from(has_rows && number != current);
                (current, has_rows) = (number, true);
            }
            slot.block = block;
        }
    }
}

/// How many periods of `length` it takes to fill a `cycle`, but for rounding.
fn periods_in(cycle: f64, length: f64) -> usize {
    ((cycle / length - 1e-9).ceil() as usize).max(1)
}

/// The time that the log covers: from its first arrival to its last, and out to midnight where
/// its other days are as quiet at those hours.
fn covered(records: &Records, wall: &Wall<'_>) -> [f64; 2] {
    let rows = records.rows();
    let [first, last] = [rows[0].arrival(), rows[rows.len() - 1].arrival().next_up()];
    let Some(day) = wall.day.filter(|&day| last - first > day) else { return [first, last] };
    let [opens, closes] = [first, last].map(|time| wall.reading(time) / day);
    let days = (closes.floor() - opens.floor()).min(MAX_DAY_BLOCKS as f64);
    let before = |days: f64| {
        let time = wall.time(days * day);
        rows.partition_point(|row| row.arrival() < time)
    };
    let is_quiet = |from: f64, to: f64, step: f64| {
        let shifted = (1..=days as usize).map(|shift| shift as f64 * step);
        let arrivals = shifted.map(|shift| before(to + shift).saturating_sub(before(from + shift)));
        arrivals.sum::<usize>() as f64 <= QUIET * days
    };
    [
        if is_quiet(opens.floor(), opens, 1.0) { wall.time(opens.floor() * day) } else { first },
        if is_quiet(closes, closes.ceil(), -1.0) { wall.time(closes.ceil() * day) } else { last },
    ]
    .map(|edge| edge.clamp(first - day, last + day))
}

/// The slots of a `span`, and the wall clock's reading at the start of each, were it whole.
fn cut(
    records: &Records,
    wall: &Wall<'_>,
    span: [f64; 2],
    length: f64,
    cycle: Option<f64>,
) -> (Vec<Slot>, Vec<f64>) {
    let rows = records.rows();
    let (cycle, opening) = (cycle.unwrap_or(length), wall.reading(span[0]));
    let periods = periods_in(cycle, length);
    let (mut lap, mut period) = ((opening / cycle).floor(), 0);
    let (mut slots, mut readings, mut start, mut first_row) = (Vec::new(), Vec::new(), span[0], 0);
    while start < span[1] {
        let (reading, this) = (lap * cycle + period as f64 * length, period);
        period = (period + 1) % periods;
        lap += f64::from(period == 0);
        let end = wall.time(lap * cycle + period as f64 * length).min(span[1]);
        // A slot is empty before the log starts, and where the clocks go forward.
        if end > start {
            let last_row = first_row + rows[first_row..].partition_point(|row| row.arrival() < end);
            slots.push(Slot {
                start,
                end,
                rows: first_row..last_row,
                period: this,
                hour: 0,
                block: 0,
            });
            readings.push(reading);
            (start, first_row) = (end, last_row);
        }
    }
    (slots, readings)
}
