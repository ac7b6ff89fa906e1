//! A problem at half the resolution. Its Ferrers sets are Ferrers sets of the fine problem, so its
//! best gain is a close lower bound at a fraction of the cost.

use qr_core::{FerrersSet, Weight};

use super::Problem;

/// The states merged into blocks of side 2.
pub(super) struct Coarse {
    space: FerrersSet,
    weights: Vec<Weight>,
    rewards: Vec<f64>,
    /// The block of each fine state.
    blocks: Vec<u32>,
}

impl Coarse {
    pub(super) fn new(fine: &Problem<'_>) -> Option<Self> {
        let (n, last) = (fine.space.classes(), fine.space.classes() - 1);
        let space = FerrersSet::new(n, |y| {
            fine.space.contains(&y.iter().map(|count| count.saturating_mul(2)).collect::<Vec<_>>())
        })
        .ok()?;
        let (mut weights, mut earned) =
            (vec![Weight::ZERO; space.len()], vec![Weight::ZERO; space.len()]);
        let (mut blocks, mut line, mut halved) =
            (Vec::with_capacity(fine.space.len()), 0, vec![0; n]);
        for (index, x) in fine.space.states().enumerate() {
            // States that differ only in the last class are numbered consecutively.
            if x[last] == 0 {
                halved.iter_mut().zip(x).for_each(|(half, count)| *half = count / 2);
                line = space.index_of(&halved)?;
            }
            let block = line + x[last] as usize / 2;
            weights[block] += fine.weights[index];
            earned[block] += fine.surplus(index, 0.0);
            blocks.push(block as u32);
        }
        let rewards =
            earned.iter().zip(&weights).map(|(earned, &weight)| earned.over(weight)).collect();
        Some(Self { space, weights, rewards, blocks })
    }

    pub(super) fn problem(&self) -> Problem<'_> {
        Problem { space: &self.space, weights: &self.weights, rewards: &self.rewards }
    }

    /// The fine states in the given blocks.
    pub(super) fn refine(&self, blocks: &[u32]) -> Vec<u32> {
        let mut chosen = vec![false; self.space.len()];
        blocks.iter().for_each(|&block| chosen[block as usize] = true);
        (0..self.blocks.len() as u32)
            .filter(|&index| chosen[self.blocks[index as usize] as usize])
            .collect()
    }
}
