//! Checks a proof that no Ferrers subset beats a gain. It trusts nothing about the flows.

use qr_core::{FerrersSet, Weight};

use super::Problem;

/// For each state, the largest weight at or below it. Any Ferrers set that holds the state weighs
/// at least that much.
pub(crate) fn heaviest_below(space: &FerrersSet, weights: &[Weight]) -> Vec<Weight> {
    let mut heaviest = weights.to_vec();
    for index in 0..space.len() {
        heaviest[index] = space
            .lower_neighbours(index)
            .fold(weights[index], |most, (_, below)| most.max(heaviest[below]));
    }
    heaviest
}

/// An upper bound on the gain of every Ferrers subset, which is `claim` if the flows prove it.
///
/// A flow moves surplus `w (r − claim)` from a state to one below it. No flow leaves a Ferrers
/// set, so its surplus can only have risen. If no state is left with a surplus, no set had one.
/// Whatever is left, rounding included, is added to the bound.
pub(super) fn upper_bound(
    problem: &Problem<'_>,
    flows: impl Iterator<Item = (usize, usize, Weight)>,
    claim: f64,
) -> f64 {
    let Problem { space, weights, rewards } = *problem;
    let rounding = f64::EPSILON * (2 * space.classes() + 8) as f64;
    let surplus = |(&weight, &reward): (&Weight, &f64)| {
        weight * (reward - claim + rounding * (reward.abs() + claim.abs()))
    };
    let mut left: Vec<Weight> = weights.iter().zip(rewards).map(surplus).collect();
    for (from, to, amount) in flows {
        if amount.is_positive() && space.lower_neighbours(from).any(|(_, below)| below == to) {
            left[from] -= amount * (1.0 - rounding);
            left[to] += amount * (1.0 + rounding);
        }
    }
    let heaviest = heaviest_below(space, weights);
    claim
        + left
            .iter()
            .zip(heaviest)
            .filter(|(left, _)| left.is_positive())
            .map(|(left, heaviest)| left.over(heaviest))
            .sum::<f64>()
}

#[cfg(test)]
mod tests {
    use qr_core::{FerrersSet, Weight};

    use super::{Problem, upper_bound};

    #[test]
    fn no_flow_proves_a_false_claim() {
        // The best gain is that of all three states: (0 + 0 + 9) / 3.
        let space = FerrersSet::from_maximal(1, &[[2]]).unwrap();
        let problem =
            Problem { space: &space, weights: &[Weight::ONE; 3], rewards: &[0.0, 0.0, 9.0] };
        let bound = |flows: &[(usize, usize, f64)], claim| {
            upper_bound(
                &problem,
                flows.iter().map(|&(from, to, amount)| (from, to, amount.into())),
                claim,
            )
        };
        assert!(bound(&[(2, 1, 6.0), (1, 0, 3.0)], 3.0) < 3.0 + 1e-12);
        assert!(bound(&[], 3.0) >= 9.0);
        for flows in [
            &[(2, 1, 7.0), (1, 0, 3.5)][..],
            &[(2, 0, 2.0)],
            &[(1, 2, 5.0)],
            &[(2, 1, -7.0)],
            &[(2, 2, 7.0)],
        ] {
            assert!(bound(flows, 2.0) >= 3.0);
        }
    }
}
