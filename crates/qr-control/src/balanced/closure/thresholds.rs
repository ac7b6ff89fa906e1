//! The simplest masks: a cap on each class and on the total.

use std::convert::Infallible;

use qr_core::{Weight, total};

use super::Problem;
use crate::rule::climb::{Ranked, by_lines};
use crate::rule::rank::Rank;
use crate::rule::{OPEN, Thresholds};

/// The most times that each cap is moved.
const MAX_ROUNDS: usize = 4;

/// What the cap at `position` counts in `x`.
#[inline]
pub(super) fn counted(x: &[u32], position: usize) -> u32 {
    x.get(position).copied().unwrap_or_else(|| total(x) as u32)
}

/// The weight of some states, and what they earn.
#[derive(Clone, Copy, Default)]
struct Slice {
    weight: Weight,
    earned: Weight,
}

impl Problem<'_> {
    /// Good caps, by a climb from `start` that counts only the states `within`.
    pub(super) fn best_caps(&self, start: &Thresholds, within: &[u32]) -> Thresholds {
        let order: Vec<usize> = (0..=self.space.classes()).rev().collect();
        let on_line = |caps: &Thresholds, position| {
            Ok::<_, Infallible>(self.best_on_line(caps, position, within))
        };
        let Ok(best) = by_lines(start, &order, on_line, |turns| turns >= MAX_ROUNDS * order.len());
        best.rule
    }

    /// `caps` with the best value at one position. Of equal ones, the highest is taken.
    fn best_on_line(&self, caps: &Thresholds, position: usize, within: &[u32]) -> Ranked {
        let others = caps.with(position, OPEN);
        let mut slices: Vec<Slice> = Vec::new();
        for index in within.iter().map(|&index| index as usize) {
            let x = self.space.state(index);
            if others.allows(x) {
                let count = counted(x, position) as usize;
                slices.resize(slices.len().max(count + 1), Slice::default());
                slices[count].earned += self.surplus(index, 0.0);
                slices[count].weight += self.weights[index];
            }
        }
        let (mut kept, mut best_gain, mut best_cap) = (Slice::default(), f64::NEG_INFINITY, OPEN);
        for (count, slice) in slices.iter().enumerate() {
            kept.earned += slice.earned;
            kept.weight += slice.weight;
            let gain = kept.earned.over(kept.weight);
            if gain >= best_gain {
                best_gain = gain;
                best_cap = if count + 1 == slices.len() { OPEN } else { count as f64 };
            }
        }
        Ranked { rule: caps.with(position, best_cap), rank: Rank::new(best_gain, []) }
    }
}
