//! Things that fall due, the earliest first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A heap of times. What falls due is kept aside, so that sifting moves only one integer.
#[derive(Clone, Debug)]
pub(crate) struct Agenda<T> {
    /// The time in the high half, and the item's position in the low.
    heap: BinaryHeap<Reverse<u128>>,
    items: Vec<T>,
    vacant: Vec<usize>,
}

const SIGN: u64 = 1 << 63;

/// Bits that sort as the times do, negative ones too.
#[inline]
fn encode(time: f64) -> u64 {
    let bits = time.to_bits();
    if bits & SIGN == 0 { bits | SIGN } else { !bits }
}

#[inline]
fn decode(bits: u64) -> f64 {
    f64::from_bits(if bits & SIGN == 0 { !bits } else { bits ^ SIGN })
}

impl<T> Default for Agenda<T> {
    fn default() -> Self {
        Self { heap: BinaryHeap::new(), items: Vec::new(), vacant: Vec::new() }
    }
}

impl<T: Copy> Agenda<T> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.heap.len()
    }

    /// The earliest time; infinite if nothing is due.
    #[inline]
    pub(crate) fn next_time(&self) -> f64 {
        self.heap.peek().map_or(f64::INFINITY, |entry| decode((entry.0 >> 64) as u64))
    }

    /// What falls due first.
    #[inline]
    pub(crate) fn first(&self) -> Option<T> {
        self.heap.peek().map(|entry| self.items[entry.0 as u64 as usize])
    }

    #[inline]
    pub(crate) fn push(&mut self, time: f64, item: T) {
        let position = if let Some(position) = self.vacant.pop() {
            self.items[position] = item;
            position
        } else {
            self.items.push(item);
            self.items.len() - 1
        };
        self.heap.push(Reverse(u128::from(encode(time)) << 64 | position as u128));
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        let position = self.heap.pop()?.0 as u64 as usize;
        self.vacant.push(position);
        Some(self.items[position])
    }

    /// The items, in no order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        self.heap.iter().map(|entry| &self.items[entry.0 as u64 as usize])
    }

    pub(crate) fn retain(&mut self, keep: impl Fn(&T) -> bool) {
        self.heap.retain(|entry| {
            let position = entry.0 as u64 as usize;
            let kept = keep(&self.items[position]);
            self.vacant.extend((!kept).then_some(position));
            kept
        });
    }
}
