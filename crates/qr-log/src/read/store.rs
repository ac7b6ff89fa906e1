//! The customers of a log while it is read.

use super::customer::Customer;
use super::layout::Layout;
use crate::calendar::{DAY, Offsets};
use crate::format::Column;
use crate::records::Asker;
use crate::row::Row;

/// Clocks change months apart. Offsets that change sooner come from several places.
const BETWEEN_CHANGES: i64 = 7 * DAY;

/// A customer who arrived in a repeated hour: its index, and what it is if that was the second pass.
struct Repeated {
    index: usize,
    second: Option<Customer>,
}

/// Each of the lists is empty or as long as `rows`.
#[derive(Default)]
pub(super) struct Store {
    pub(super) rows: Vec<Row>,
    pub(super) waits: Vec<f64>,
    pub(super) services: Vec<f64>,
    pub(super) priorities: Vec<i32>,
    pub(super) askers: Vec<Asker>,
    keeps_waits: bool,
    keeps_priorities: bool,
    keeps_askers: bool,
    /// The first arrival's offset from UTC, and from when another is met, each one's in minutes.
    first_offset: Option<i32>,
    offsets: Vec<i16>,
    repeated: Vec<Repeated>,
}

impl Store {
    pub(super) fn new(keeps_waits: bool, layout: &Layout) -> Self {
        Self {
            keeps_waits,
            keeps_priorities: layout.has(Column::Priority),
            keeps_askers: layout.has(Column::Client),
            ..Self::default()
        }
    }

    #[inline]
    pub(super) fn push(&mut self, customer: &Customer) {
        if let Some(offset) = customer.offset {
            let first = *self.first_offset.get_or_insert(offset);
            if offset != first || !self.offsets.is_empty() {
                self.offsets.resize(self.rows.len(), (first / 60) as i16);
                self.offsets.push((offset / 60) as i16);
            }
        }
        self.rows.push(customer.row);
        if self.keeps_waits {
            self.waits.push(customer.wait);
            self.services.push(customer.service);
        }
        if self.keeps_priorities {
            self.priorities.push(customer.priority);
        }
        if self.keeps_askers {
            self.askers.push(customer.asker);
        }
    }

    /// Takes away the customers at these `positions`, which are in order.
    pub(super) fn remove(&mut self, positions: &[usize]) {
        remove(&mut self.rows, positions);
        remove(&mut self.waits, positions);
        remove(&mut self.services, positions);
        remove(&mut self.priorities, positions);
        remove(&mut self.askers, positions);
        remove(&mut self.offsets, positions);
        self.repeated.retain_mut(|one| {
            positions.binary_search(&one.index).map_err(|before| one.index -= before).is_err()
        });
    }

    /// Marks the latest customer as in a repeated hour, with its reading in the `second` pass.
    pub(super) fn mark_repeated(&mut self, second: Option<Customer>) {
        self.repeated.push(Repeated { index: self.rows.len() - 1, second });
    }

    /// Puts each arrival of a repeated hour in one of its passes, and counts those that the log
    /// leaves open. In a file in order of time, the clock is seen to go back once. Otherwise the
    /// pass is the one that gives the shorter stay, or the first. `day` is a day in units of time.
    pub(super) fn settle_repeated_hours(&mut self, day: f64) -> usize {
        let repeated = std::mem::take(&mut self.repeated);
        let arrival = |one: &Repeated| self.rows[one.index].arrival();
        let (mut moved, mut open) = (Vec::new(), 0);
        for night in repeated.chunk_by(|a, b| (arrival(a) - arrival(b)).abs() < day) {
            let mut steps_back =
                (1..night.len()).filter(|&k| arrival(&night[k]) < arrival(&night[k - 1]));
            let turn = steps_back.next().filter(|&turn| {
                let is_possible = night[turn..].iter().all(|one| one.second.is_some());
                is_possible
                    && steps_back.next().is_none()
                    && self.is_in_order_but_at(night[turn].index)
            });
            for (k, one) in night.iter().enumerate() {
                let Some(second) = one.second else { continue };
                let stay = |row: &Row| row.end() - row.arrival();
                // A pass is an hour, or half of one, so a smaller difference is rounding.
                let is_shorter = stay(&second.row) < stay(&self.rows[one.index]) - day / 100.0;
                open += usize::from(turn.is_none());
                if turn.map_or(is_shorter, |turn| k >= turn) {
                    moved.push((one.index, second));
                }
            }
        }
        for (index, second) in moved {
            self.rows[index] = second.row;
            if self.keeps_waits {
                (self.waits[index], self.services[index]) = (second.wait, second.service);
            }
        }
        open
    }

    /// Whether the rows around `index` are in order of arrival, but for the step to it.
    fn is_in_order_but_at(&self, index: usize) -> bool {
        const AROUND: usize = 100;
        let (before, after) = self.rows.split_at(index);
        [&before[index.saturating_sub(AROUND)..], &after[..after.len().min(AROUND)]]
            .iter()
            .all(|rows| rows.is_sorted_by_key(Row::arrival))
    }

    /// Sorts by arrival, and leaves ties in the file's order.
    pub(super) fn sort(&mut self) {
        if self.rows.is_sorted_by_key(Row::arrival) {
            return;
        }
        // The lists are reordered in place, since a copy of the rows would nearly double the memory.
        let mut order: Vec<u32> = (0..self.rows.len() as u32).collect();
        order.sort_by(|&a, &b| {
            self.rows[a as usize].arrival().total_cmp(&self.rows[b as usize].arrival())
        });
        for start in 0..order.len() {
            let mut place = start;
            loop {
                let source = std::mem::replace(&mut order[place], place as u32) as usize;
                if source == start || source == place {
                    break;
                }
                self.swap(place, source);
                place = source;
            }
        }
    }

    #[inline]
    fn swap(&mut self, a: usize, b: usize) {
        fn swap<T>(list: &mut [T], a: usize, b: usize) {
            if !list.is_empty() {
                list.swap(a, b);
            }
        }
        swap(&mut self.rows, a, b);
        swap(&mut self.waits, a, b);
        swap(&mut self.services, a, b);
        swap(&mut self.priorities, a, b);
        swap(&mut self.askers, a, b);
        swap(&mut self.offsets, a, b);
    }

    /// The offsets that the sorted arrivals are written with; `instant` gives a time in seconds
    /// from 1970. A change is put midway between the arrivals around it. A log that mixes zones is
    /// shown in that of its first row.
    pub(super) fn written_offsets(&self, instant: impl Fn(f64) -> i64) -> Offsets {
        let Some(first) = self.first_offset else { return Offsets::Unknown };
        let mut changes: Vec<(i64, i32)> = Vec::new();
        for k in (1..self.offsets.len()).filter(|&k| self.offsets[k] != self.offsets[k - 1]) {
            let at = instant(self.rows[k - 1].arrival().midpoint(self.rows[k].arrival())) + 1;
            if changes.last().is_some_and(|&(last, _)| at - last < BETWEEN_CHANGES) {
                return Offsets::Written(first, Vec::new());
            }
            changes
                .push((at.min(instant(self.rows[k].arrival())), 60 * i32::from(self.offsets[k])));
        }
        Offsets::Written(
            self.offsets.first().map_or(first, |&minutes| 60 * i32::from(minutes)),
            changes,
        )
    }
}

fn remove<T>(list: &mut Vec<T>, positions: &[usize]) {
    let (mut positions, mut index) = (positions.iter().peekable(), 0..);
    list.retain(|_| {
        let index = index.next();
        positions.next_if(|&&position| Some(position) == index).is_none()
    });
}
