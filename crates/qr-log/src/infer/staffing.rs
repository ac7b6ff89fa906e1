//! How many servers worked, which logs seldom say.
//!
//! When a customer who has waited is answered, every server is busy. So the number in service just
//! after such an answer is a reading of the staffing, and a slot's staffing is the mean of its
//! readings. Time during which someone waits would be a worse guide, since it counts the pauses
//! between one customer and the next as missing servers, and those are the moments when queues last.

use super::timeline::{Slot, Timeline};
use super::timeouts::Timeouts;
use super::{quantile, spread};
use crate::records::Records;
use crate::row::Outcome;

/// If this share of a slot's readings agree, the rest are put down to rounded times.
const AGREEMENT: f64 = 0.9;
/// The answers or arrivals looked at to judge the stamps.
const SAMPLE: usize = 5_000;
/// Fewer than this say nothing of a delay that everyone has.
const FEWEST_UNHINDERED: usize = 20;
/// In a queue most waits see a service end, and most of the longest are over soon after one: within
/// this share of their length.
const MOST: f64 = 0.4;
const SOON: f64 = 0.1;

/// What one slot shows of its staffing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// The servers taken to have worked.
    pub servers: f64,
    /// How many customers were answered after a wait. With none, `servers` is a guess.
    pub answers: usize,
    /// The variance of the numbers in service after those answers.
    pub variance: f64,
    /// The most in service just after any start. At least so many worked.
    pub peak: f64,
}

/// The staffing of each slot of a log with waits.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Staffing {
    /// One for each slot.
    pub readings: Vec<Reading>,
    /// The usual wait of those who found servers free, such as a telephone's ringing.
    pub delay: f64,
}

/// The times at which services start and end, each in order.
struct Services {
    /// With the wait before each.
    starts: Vec<(f64, f32)>,
    ends: Vec<f64>,
}

impl Services {
    fn new(records: &Records, timeouts: &Timeouts) -> Self {
        let rows = records.rows();
        let (mut starts, mut ends) =
            (Vec::with_capacity(rows.len()), Vec::with_capacity(rows.len()));
        for (k, row) in rows.iter().enumerate() {
            let wait = match (row.outcome(), records.wait(k)) {
                (Outcome::Completed, wait) => wait.unwrap_or(0.0),
                (Outcome::Present, Some(wait)) => wait,
                (_, Some(wait)) if timeouts.ended_in_service(records, k) => wait,
                _ => continue,
            };
            let start = row.arrival() + wait;
            starts.push((start, wait as f32));
            ends.push(records.service(k).map_or(row.end(), |service| start + service));
        }
        // Both are nearly in order, which the merging sort is quick on.
        starts.sort_by(|a, b| a.0.total_cmp(&b.0));
        ends.sort_by(f64::total_cmp);
        Self { starts, ends }
    }

    fn in_service(&self, time: f64) -> f64 {
        let started = self.starts.partition_point(|&(start, _)| start <= time);
        started.saturating_sub(self.ends.partition_point(|&end| end <= time)) as f64
    }

    /// How far rounding moves the end of one service from the start of the next that it lets in.
    /// It is only that of floating point unless such handovers stand out from other ends.
    fn slack(&self) -> f64 {
        let latest = [self.starts.first(), self.starts.last()].into_iter().flatten();
        let precision =
            16.0 * f64::EPSILON * latest.fold(0.0, |most, start| start.0.abs().max(most));
        let (mut misses, mut gaps) = (Vec::new(), Vec::new());
        let sampled = spread(self.starts.len(), SAMPLE).map(|k| self.starts[k]);
        for (start, _) in sampled.filter(|&(_, wait)| wait > 0.0) {
            let next = self.ends.partition_point(|&end| end < start);
            if let Some(&[before, after, later]) = self.ends.get(next.wrapping_sub(1)..next + 2) {
                misses.push((start - before).min(after - start));
                gaps.push(later - after);
            }
        }
        let miss = quantile(&mut misses, 0.9).unwrap_or(0.0);
        let stands_out = quantile(&mut gaps, 0.5).is_some_and(|gap| miss < 0.25 * gap);
        precision + if stands_out { 2.0 * miss } else { 0.0 }
    }

    /// The usual wait beyond `floor`, if such waits are not for a server to come free. A scheduler
    /// that takes its time makes them, and the number in service then tells nothing.
    fn delay_without_queue(&self, slack: f64, floor: f64) -> Option<f64> {
        let sampled = spread(self.starts.len(), SAMPLE).map(|k| self.starts[k]);
        let mut waits: Vec<(f64, f64)> = sampled
            .map(|(start, wait)| (start, f64::from(wait)))
            .filter(|&(_, wait)| wait > floor)
            .collect();
        if waits.len() < FEWEST_UNHINDERED {
            return None;
        }
        waits.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mostly_follow_an_end = |waits: &[(f64, f64)], share: f64| {
            let follows = |&&(start, wait): &&(f64, f64)| {
                let ended = &self.ends[..self.ends.partition_point(|&end| end <= start + slack)];
                ended.last().is_some_and(|end| start - end <= share * wait + slack)
            };
            waits.iter().filter(follows).count() as f64 >= MOST * waits.len() as f64
        };
        let longest = &waits[waits.len() * 9 / 10..];
        let is_queue = mostly_follow_an_end(&waits, 1.0) || mostly_follow_an_end(longest, SOON);
        (!is_queue).then(|| waits[waits.len() / 2].1)
    }

    /// Each slot's readings, from the answers after waits longer than `floor`.
    fn read(&self, slots: &[Slot], slack: f64, floor: f64) -> Vec<Reading> {
        let (mut next, mut started, mut ended, mut counts) = (0, 0, 0, Vec::new());
        let read_slot = |slot: &Slot| {
            let mut peak = 0;
            counts.clear();
            while let Some(&(start, wait)) =
                self.starts.get(next).filter(|s| s.0 + slack < slot.end)
            {
                let now = start + slack;
                started += self.starts[started..].iter().take_while(|s| s.0 <= now).count();
                ended += self.ends[ended..].iter().take_while(|&&end| end <= now).count();
                // A service of no length still took a server.
                let busy = started.saturating_sub(ended).max(1);
                peak = peak.max(busy);
                counts.extend((f64::from(wait) > floor).then_some(busy as f64));
                next += 1;
            }
            Reading { peak: peak as f64, ..Reading::of(&mut counts) }
        };
        slots.iter().map(read_slot).collect()
    }
}

impl Reading {
    fn of(counts: &mut [f64]) -> Self {
        let Some(median) = quantile(counts, 0.5) else { return Self::default() };
        let (answers, total) = (counts.len(), counts.len() as f64);
        if counts.iter().filter(|&&count| count == median).count() as f64 >= AGREEMENT * total {
            return Self { servers: median, answers, ..Self::default() };
        }
        let servers = counts.iter().sum::<f64>() / total;
        let squares: f64 = counts.iter().map(|count| (count - servers).powi(2)).sum();
        Self { servers, answers, variance: squares / (total - 1.0), peak: 0.0 }
    }
}

impl Staffing {
    /// Reads the staffing of each slot.
    pub fn new(records: &Records, timeline: &Timeline, timeouts: &Timeouts) -> Self {
        let (services, slots) = (Services::new(records, timeouts), timeline.slots());
        let slack = services.slack();
        let mut readings = services.read(slots, slack, slack);
        let [mut delay, mut floor] = unhindered_waits(records, &services, slots, &readings);
        if let Some(usual) = services.delay_without_queue(slack, floor.max(slack)) {
            delay = if delay > slack { delay } else { usual };
            floor = f64::INFINITY;
        }
        if delay > slack {
            readings = services.read(slots, slack, floor);
        }
        let is_bounded = bound_by_waits(records, &services, slots, floor + slack, &mut readings);
        fill_in(&mut readings, &is_bounded);
        Self { readings, delay: if delay > slack { delay } else { 0.0 } }
    }
}

/// The usual wait, and the longest, of those who came while most servers were free.
fn unhindered_waits(
    records: &Records,
    services: &Services,
    slots: &[Slot],
    readings: &[Reading],
) -> [f64; 2] {
    let rows = records.rows();
    let is_unhindered = |&k: &usize| {
        let slot = slots.partition_point(|slot| slot.rows.end <= k);
        rows[k].outcome() == Outcome::Completed
            && 2.0 * services.in_service(rows[k].arrival().next_down()) < readings[slot].peak
    };
    let sampled = spread(rows.len(), SAMPLE).filter(is_unhindered);
    let mut waits: Vec<f64> = sampled.filter_map(|k| records.wait(k)).collect();
    // Where a quarter of them start at once, the others were held up by something else.
    if waits.len() < FEWEST_UNHINDERED || quantile(&mut waits, 0.25) == Some(0.0) {
        return [0.0; 2];
    }
    let [usual, long] = [0.5, 0.99].map(|fraction| quantile(&mut waits, fraction).unwrap_or(0.0));
    [usual, (1.1 * long).min(5.0 * usual)]
}

/// In a slot where someone waited but was not answered, no more worked than were then in service.
/// Returns which slots have a staffing by now.
fn bound_by_waits(
    records: &Records,
    services: &Services,
    slots: &[Slot],
    floor: f64,
    readings: &mut [Reading],
) -> Vec<bool> {
    let (rows, mut waiting_until) = (records.rows(), f64::NEG_INFINITY);
    let bound = |(slot, reading): (&Slot, &mut Reading)| {
        let waited =
            |k: usize| Some(rows[k].arrival() + records.wait(k).filter(|&wait| wait > floor)?);
        waiting_until = slot.rows.clone().filter_map(waited).fold(waiting_until, f64::max);
        if reading.answers == 0 && waiting_until > slot.start {
            let busy = services.in_service(waiting_until.min(slot.end).next_down());
            reading.servers = busy.max(reading.peak);
        }
        reading.answers > 0 || waiting_until > slot.start
    };
    slots.iter().zip(readings).map(bound).collect()
}

/// Where nobody waited, there were enough servers: as many as were ever busy, and no fewer than on
/// both sides of that stretch. There is always one, so that whoever is left over in a replay is served.
fn fill_in(readings: &mut [Reading], is_known: &[bool]) {
    let known = |(reading, &is_known): (&Reading, &bool)| is_known.then_some(reading.servers);
    let carry = |last: &mut Option<f64>, servers: Option<f64>| {
        *last = servers.or(*last);
        Some(*last)
    };
    let each = || readings.iter().zip(is_known).map(known);
    let before: Vec<_> = each().scan(None, carry).collect();
    let after: Vec<_> = each().rev().scan(None, carry).collect();
    let most = readings.iter().fold(0.0, |most, reading| reading.peak.max(most));
    for (k, reading) in readings.iter_mut().enumerate().filter(|&(k, _)| !is_known[k]) {
        let sides = [before[k], after[after.len() - 1 - k]].into_iter().flatten();
        let around = sides.reduce(f64::min).unwrap_or(most);
        reading.servers = reading.peak.max(around.floor()).max(1.0);
    }
}
