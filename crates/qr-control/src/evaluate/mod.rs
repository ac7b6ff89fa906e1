//! The exact performance of a policy.

pub(crate) mod lattice;
pub(crate) mod reach;
pub(crate) mod settle;

use qr_core::{ProductForm, Rewards, Weight, total};

use crate::evaluate::lattice::upper_neighbours;
use crate::evaluate::settle::{Depth, StationaryLaw};
use crate::metrics::{Flows, metrics_from_flows, reward_scale, turnover};
use crate::optimal::decision;
use crate::optimal::evaluate::on_chain;
use crate::policy::with_one_more;
use crate::stationary::stationary_law;
use crate::{Bounds, Error, Evaluation, Policy, pool};

/// The stationary probabilities of the macrostates.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Distribution {
    classes: usize,
    counts: Vec<u32>,
    probabilities: Vec<f64>,
    /// An upper bound on the probability of the states that are not listed.
    pub omitted: f64,
}

impl Distribution {
    /// Each macrostate and its probability, in lexicographic order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&[u32], f64)> {
        self.counts.chunks_exact(self.classes).zip(self.probabilities.iter().copied())
    }
}

/// The long-run metrics of `policy`.
///
/// A pool is evaluated by its [levels](pool::levels) where the policy allows it, at any size. Else
/// a balanced policy is evaluated on macrostates, in time linear in their number. An unbounded
/// space is truncated where the model proves that the rest adds less than 1e-12 to the mean number
/// present. Any other policy is evaluated on the microstates that it reaches, which must be finite.
///
/// # Errors
/// [`qr_core::Error::Unstable`] names the overloaded classes if there is no steady state.
pub fn evaluate(
    model: &dyn ProductForm,
    rewards: &Rewards,
    policy: &Policy,
) -> Result<Evaluation, Error> {
    let policy = &policy.for_system(model)?;
    if let Some(by_level) = pool::evaluate::evaluate(model, rewards, policy) {
        by_level
    } else if policy.is_balanced() {
        Ok(evaluate_balanced(model, rewards, policy, usize::MAX)?.0)
    } else {
        pool::evaluate::require_chain(model, policy)?;
        on_chain(model, rewards, policy)
    }
}

/// The stationary distribution of the macrostate under `policy`. On an unbounded space, states of
/// total probability at most `tolerance` are left out.
pub fn stationary_distribution(
    model: &dyn ProductForm,
    policy: &Policy,
    tolerance: f64,
) -> Result<Distribution, Error> {
    qr_core::validate::require_positive("the tolerance", &[tolerance])?;
    let (classes, policy) = (model.classes(), &policy.for_system(model)?);
    if !policy.is_balanced() {
        pool::evaluate::require_chain(model, policy)?;
        let (chain, admission) = decision::chain_under(model, policy)?;
        let mut sums = std::collections::BTreeMap::<&[u32], f64>::new();
        for (state, probability) in stationary_law(&chain, &admission)?.into_iter().enumerate() {
            *sums.entry(chain.counts(state)).or_default() += probability;
        }
        let counts = sums.keys().flat_map(|x| x.iter().copied()).collect();
        return Ok(Distribution {
            classes,
            counts,
            probabilities: sums.into_values().collect(),
            omitted: 0.0,
        });
    }
    let settled = StationaryLaw::new(
        model,
        &Rewards::default(),
        policy,
        Depth { tolerance, exact_tail_suffices: false, ..Depth::METRICS },
    )?;
    Ok(Distribution {
        classes,
        counts: settled.lattice.space.states().flatten().copied().collect(),
        probabilities: (0..settled.weights.len()).map(|index| settled.probability(index)).collect(),
        omitted: settled.tail.map_or(0.0, |(_, tail)| tail.mass().over(settled.sum)),
    })
}

/// The evaluation, and the sum of `Γ w`.
pub(crate) fn evaluate_balanced(
    model: &dyn ProductForm,
    rewards: &Rewards,
    policy: &Policy,
    max_states: usize,
) -> Result<(Evaluation, Weight), Error> {
    let settled =
        StationaryLaw::new(model, rewards, policy, Depth { max_states, ..Depth::METRICS })?;
    let flows = flows(model, &settled, policy);
    let (mut other_gain, mut other_size) = (0.0, 0.0);
    settled.lattice.other_rewards(rewards, |index, rate| {
        other_gain += rate * settled.probability(index);
        other_size += rate.abs() * settled.probability(index);
    })?;
    let metrics = metrics_from_flows(&flows, rewards, other_gain, settled.probability(0));
    qr_core::validate::require(metrics.gain.is_finite(), "the gain", metrics.gain, "finite")?;

    // Each level of the recursion adds a few roundings to a weight; such errors add up like a
    // random walk, and even a steady drift of one rounding a level stays within this allowance.
    let deepest = settled.lattice.space.states().map(total).max().unwrap_or(0) as f64;
    let mut error = (turnover(&flows, rewards) + other_size) * f64::EPSILON * (256.0 + deepest);
    if let Some((_, tail)) = settled.tail.as_ref().filter(|(_, tail)| tail.cells().is_none()) {
        error += 2.0
            * tail.customers().over(settled.sum)
            * (reward_scale(model.arrival_rates(), rewards) + metrics.gain.abs());
    }
    let gain_bounds = Bounds::new(metrics.gain - error, metrics.gain + error);
    Ok((Evaluation { metrics, gain_bounds, states: settled.weights.len() }, settled.sum))
}

/// Sums admissions and rejections separately, so that a tiny blocking keeps all its digits.
fn flows(model: &dyn ProductForm, settled: &StationaryLaw<'_>, policy: &Policy) -> Vec<Flows> {
    let StationaryLaw { lattice, ln_balance, .. } = settled;
    let (space, measure) = (&lattice.space, &lattice.measure);
    let (n, offered) = (space.classes(), model.arrival_rates());
    let upper = upper_neighbours(space);
    let edge = settled.tail.as_ref().map(|&(level, _)| u64::from(level));
    let beyond = |x: &[u32], class| {
        if with_one_more(x, class, |next| model.contains(next)) {
            policy.admission_probability(x, class)
        } else {
            0.0
        }
    };
    // Fractions of arrivals admitted and rejected, abandonment rate and number present, by class.
    let (mut sums, mut block) = (vec![[0.0; 4]; n], vec![[0.0; 4]; n]);
    let add = |sum: &mut [f64; 4],
               probability: f64,
               matched: f64,
               joins: f64,
               abandons: f64,
               present: f64| {
        sum[0] += probability * (matched + joins);
        sum[1] += probability * (1.0 - matched - joins).max(0.0);
        sum[2] += probability * abandons;
        sum[3] += present;
    };
    for (index, x) in space.states().enumerate() {
        let probability = settled.probability(index);
        for class in 0..n {
            let admit = match ln_balance.get(upper[index * n + class] as usize) {
                Some(&above) if above == ln_balance[index] => 1.0,
                Some(&above) => (above - ln_balance[index]).exp(),
                None if edge == Some(total(x)) => beyond(x, class),
                None => 0.0,
            };
            let (matched, joins) = (
                measure.matched_fraction(index, class),
                admit * measure.joining_fraction(index, class),
            );
            add(
                &mut block[class],
                probability,
                matched,
                joins,
                measure.abandonment_rate(index, class),
                probability * f64::from(x[class]),
            );
        }
        // Summing in blocks keeps the rounding of millions of terms small.
        if index % 1024 == 1023 || index + 1 == space.len() {
            sums.iter_mut()
                .flatten()
                .zip(block.iter_mut().flatten())
                .for_each(|(sum, part)| *sum += std::mem::take(part));
        }
    }
    for cell in settled.tail.iter().filter_map(|(_, tail)| tail.cells()).flatten() {
        for (class, sum) in sums.iter_mut().enumerate() {
            let (x, rates) = (&cell.example, model.rate_function());
            let matched = rates.map_or(0.0, |rates| rates.matches_on_arrival(x, class).into());
            let abandons = rates.map_or(0.0, |rates| rates.abandonment_rate(x, class));
            add(
                sum,
                cell.mass.over(settled.sum),
                matched,
                (1.0 - matched) * beyond(x, class),
                abandons,
                cell.customers[class].over(settled.sum),
            );
        }
    }
    let flow = |(&[admitted, rejected, abandoned, present], &offered): (&[f64; 4], &f64)| {
        let admitted = offered * admitted;
        Flows {
            offered,
            admitted,
            rejected: offered * rejected,
            completed: (admitted - abandoned).max(0.0),
            abandoned,
            present,
        }
    };
    sums.iter().zip(offered).map(flow).collect()
}
