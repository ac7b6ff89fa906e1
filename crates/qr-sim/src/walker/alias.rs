//! Walker's alias method: one draw picks among any number of outcomes.

/// One column of an alias table.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Slot<T> {
    /// The first outcome is taken below this, out of 2³².
    pub(super) threshold: u32,
    pub(super) outcomes: [T; 2],
}

/// Appends a table with a slot for each outcome, given with its rate.
pub(super) fn append<T: Copy>(slots: &mut Vec<Slot<T>>, outcomes: &[(T, f64)]) {
    let first = slots.len();
    let scale = outcomes.len() as f64 / outcomes.iter().map(|(_, rate)| rate).sum::<f64>();
    let mut heights: Vec<f64> = outcomes.iter().map(|(_, rate)| rate * scale).collect();
    slots.extend(
        outcomes.iter().map(|&(outcome, _)| Slot { threshold: u32::MAX, outcomes: [outcome; 2] }),
    );
    let (mut short, mut tall): (Vec<usize>, Vec<usize>) =
        (0..heights.len()).partition(|&k| heights[k] < 1.0);
    while let (Some(low), Some(&high)) = (short.pop(), tall.last()) {
        let threshold = (heights[low] * 2f64.powi(32)).round() as u32;
        slots[first + low] = Slot { threshold, outcomes: [outcomes[low].0, outcomes[high].0] };
        heights[high] -= 1.0 - heights[low];
        if heights[high] < 1.0 {
            short.extend(tall.pop());
        }
    }
}

/// The slot, side and outcome that the high 32 of some random bits pick in the table of `len` slots
/// from `first`. Each probability is right to about 2⁻³².
#[inline(always)]
pub(super) fn pick<T: Copy>(slots: &[Slot<T>], first: u32, len: u32, bits: u64) -> (u32, bool, T) {
    let scaled = (bits >> 32) * u64::from(len);
    let index = first + (scaled >> 32) as u32;
    let Slot { threshold, outcomes: [own, alias] } = slots[index as usize];
    let side = scaled as u32 >= threshold;
    (index, side, std::hint::select_unpredictable(side, alias, own))
}
