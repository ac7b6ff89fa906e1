//! Walker's alias method: one draw picks among any number of outcomes.

use std::hint::select_unpredictable;

/// An outcome: a long label and a short one.
pub(super) type Labels = (u32, u16);

/// One column of an alias table, with two outcomes. Their labels share words, so that both are read
/// along with the threshold, and choosing between them needs no second trip to memory.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(16))]
pub(super) struct Slot {
    pub(super) long: u64,
    short: u32,
    /// The first outcome is taken below this, out of 2³².
    pub(super) threshold: u32,
}

impl Slot {
    fn new(threshold: u32, first: Labels, second: Labels) -> Self {
        let long = u64::from(first.0) | u64::from(second.0) << 32;
        Self { long, short: u32::from(first.1) | u32::from(second.1) << 16, threshold }
    }

    /// A slot that is never picked, and only keeps two numbers beside a table.
    pub(super) fn header(threshold: u32, long: u64) -> Self {
        Self { long, short: 0, threshold }
    }

    #[inline(always)]
    fn outcome(self, second: bool) -> Labels {
        (
            select_unpredictable(second, (self.long >> 32) as u32, self.long as u32),
            select_unpredictable(second, (self.short >> 16) as u16, self.short as u16),
        )
    }

    /// Replaces the long label of one outcome.
    pub(super) fn relabel(&mut self, second: bool, long: u32) {
        let mut outcomes = [false, true].map(|side| self.outcome(side));
        outcomes[usize::from(second)].0 = long;
        *self = Self::new(self.threshold, outcomes[0], outcomes[1]);
    }
}

/// Appends a table with a slot for each outcome, given with its rate.
pub(super) fn append(slots: &mut Vec<Slot>, outcomes: &[(Labels, f64)]) {
    let first = slots.len();
    let scale = outcomes.len() as f64 / outcomes.iter().map(|(_, rate)| rate).sum::<f64>();
    let mut heights: Vec<f64> = outcomes.iter().map(|(_, rate)| rate * scale).collect();
    slots.extend(outcomes.iter().map(|&(outcome, _)| Slot::new(u32::MAX, outcome, outcome)));
    let (mut short, mut tall): (Vec<usize>, Vec<usize>) =
        (0..heights.len()).partition(|&k| heights[k] < 1.0);
    while let (Some(low), Some(&high)) = (short.pop(), tall.last()) {
        let threshold = (heights[low] * 2f64.powi(32)).round() as u32;
        slots[first + low] = Slot::new(threshold, outcomes[low].0, outcomes[high].0);
        heights[high] -= 1.0 - heights[low];
        if heights[high] < 1.0 {
            short.extend(tall.pop());
        }
    }
}

/// The slot, side and outcome that the high 32 of some random bits pick in the table of `len` slots
/// from `first`. Each probability is right to about 2⁻³².
#[inline(always)]
pub(super) fn pick(slots: &[Slot], first: u32, len: u32, bits: u64) -> (u32, bool, Labels) {
    let scaled = (bits >> 32) * u64::from(len);
    let index = u64::from(first) + (scaled >> 32);
    let slot = slots[index as usize];
    let side = scaled as u32 >= slot.threshold;
    (index as u32, side, slot.outcome(side))
}
