//! The simplest masks: a limit on each class and on the total.

use qr_core::{Weight, total};

use super::Problem;

const MAX_ROUNDS: usize = 4;
pub(super) const OPEN: u32 = u32::MAX;

/// The most customers of each class, then the most in all.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Thresholds(pub(super) Vec<u32>);

impl Thresholds {
    pub(super) fn none(classes: usize) -> Self {
        Self(vec![OPEN; classes + 1])
    }

    #[inline]
    pub(super) fn allow(&self, x: &[u32]) -> bool {
        x.iter().zip(&self.0).all(|(count, max)| count <= max) && total(x) <= self.0[x.len()].into()
    }

    /// Moves one threshold at a time to its best place, counting only the states `within`.
    pub(super) fn improved(mut self, problem: &Problem<'_>, within: &[u32]) -> Self {
        let n = problem.space.classes();
        let mut sums: Vec<[Weight; 2]> = Vec::new();
        let mut unchanged = 0;
        for axis in (0..=n).rev().cycle().take(MAX_ROUNDS * (n + 1)) {
            let old = std::mem::replace(&mut self.0[axis], OPEN);
            sums.clear();
            for index in within.iter().map(|&index| index as usize) {
                let x = problem.space.state(index);
                if self.allow(x) {
                    let count =
                        x.get(axis).map_or_else(|| total(x) as usize, |&count| count as usize);
                    sums.resize(sums.len().max(count + 1), [Weight::ZERO; 2]);
                    sums[count][0] += problem.surplus(index, 0.0);
                    sums[count][1] += problem.weights[index];
                }
            }
            let (mut earned, mut weight, mut best) =
                (Weight::ZERO, Weight::ZERO, f64::NEG_INFINITY);
            for (count, sum) in sums.iter().enumerate() {
                (earned, weight) = (earned + sum[0], weight + sum[1]);
                if earned.over(weight) >= best {
                    (best, self.0[axis]) = (
                        earned.over(weight),
                        if count + 1 == sums.len() { OPEN } else { count as u32 },
                    );
                }
            }
            unchanged = if self.0[axis] == old { unchanged + 1 } else { 1 };
            if unchanged > n {
                break;
            }
        }
        self
    }
}
