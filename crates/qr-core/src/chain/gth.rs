//! Grassmann–Taksar–Heyman elimination on a banded chain. It never subtracts, so no probability
//! comes out negative and the smallest are as precise as the largest.

use super::Chain;
use crate::{Error, Weight, checkpoint, effort};

const MAX_OPERATIONS: f64 = 3e9;
const MAX_ENTRIES: usize = 30_000_000;

/// A stationary measure, or `None` if the band is too wide. Every state must reach the empty one.
pub(super) fn solve(chain: &Chain, admission: &[f64]) -> Result<Option<Vec<Weight>>, Error> {
    let n = chain.len();
    let reach = |state| chain.transitions(state).map(move |(_, _, target)| target.abs_diff(state));
    let band = (0..n).flat_map(reach).max().unwrap_or(0);
    let width = 2 * band + 1;
    let operations = n as f64 * (band as f64).powi(2);
    if operations > MAX_OPERATIONS || n * width > MAX_ENTRIES {
        return Ok(None);
    }
    effort::reserve((8 * n * width) as f64)?;
    effort::spend(0.3 * operations + (10 * n * width) as f64)?;
    let at = |from: usize, to: usize| from * width + band + to - from;
    let mut rates = vec![0.0; n * width];
    for state in 0..n {
        for (rate, target) in chain.controlled(state, admission) {
            rates[at(state, target)] += rate;
        }
    }
    let mut exits = vec![0.0; n];
    for last in (1..n).rev() {
        checkpoint()?;
        let first = last.saturating_sub(band);
        let (earlier, row) = rates.split_at_mut(at(last, first));
        let row = &row[..last - first];
        exits[last] = row.iter().sum();
        for from in first..last {
            let detour = earlier[at(from, last)] / exits[last];
            if detour > 0.0 {
                earlier[at(from, first)..]
                    .iter_mut()
                    .zip(row)
                    .for_each(|(rate, onward)| *rate += detour * onward);
            }
        }
    }
    let mut weights = vec![Weight::ONE; n];
    for state in 1..n {
        let inflow: Weight = (state.saturating_sub(band)..state)
            .map(|from| weights[from] * rates[at(from, state)])
            .sum();
        weights[state] = inflow / exits[state];
    }
    Ok(Some(weights))
}
