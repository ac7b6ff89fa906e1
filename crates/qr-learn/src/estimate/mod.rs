//! The product form, estimated from a trajectory under balanced policies.

mod domain;
mod features;
mod regression;
mod smooth;
mod tally;

use qr_control::Policy;
use qr_control::internal::Lattice;
use qr_core::{Measure, Rewards, Weight};

use crate::Error;
pub(crate) use domain::Domain;
use regression::{Rate, Sample};
use smooth::Smooth;
pub(crate) use tally::{Cell, Tally, Totals};

/// Rules worth less than this fraction of the gain are dropped; they are noise.
const TOLERANCE: f64 = 1e-5;

/// Estimated weights and reward rates on a [`Domain`].
pub(crate) struct Model {
    lattice: Lattice<'static>,
    classes: usize,
    /// `r(x)`, such that a balanced policy gains `Σ Γ w r / Σ Γ w`.
    pub(crate) rates: Vec<f64>,
}

impl Model {
    /// With Poisson arrivals, every quasi-reversible system has `w(x) μ(x) = Σ ν_i w(x − e_i)`,
    /// where μ is the mean departure rate. So only ν, μ and the abandonment rates are estimated;
    /// partial balance gives each class's departures, with no noise of their own.
    pub(crate) fn new(
        tally: &Tally,
        totals: &Totals,
        domain: &Domain,
        rewards: &Rewards,
    ) -> Result<Self, Error> {
        let (n, space) = (tally.classes, &domain.space);
        let duration: f64 = totals.times.iter().sum();
        let offered = |class: usize| {
            totals.cells.iter().skip(class).step_by(n).map(Cell::offered).sum::<f64>()
        };
        let arrival_rates: Vec<f64> =
            (0..n).map(|class| offered(class).max(0.5) / duration).collect();

        let samples = |events: &dyn Fn(&[Cell]) -> f64| {
            let rows = totals.times.iter().zip(totals.cells.chunks(n)).enumerate();
            rows.map(|(state, (&time, cells))| Sample {
                counts: tally.states.state(state),
                time,
                events: events(cells),
            })
            .collect::<Vec<_>>()
        };
        let by_class = |events: fn(&Cell) -> u32| {
            (0..n)
                .map(|class| Rate::fit(samples(&|cells| events(&cells[class]).into()), Some(class)))
                .collect::<Vec<_>>()
        };
        let abandonments = by_class(|cell| cell.abandoned);
        let cell =
            |cell: usize| abandonments[cell % n].at(space.state(cell / n), domain.seen[cell / n]);
        let abandoning: Vec<f64> = (0..space.len() * n).map(cell).collect();

        // Where no one has yet been seen to leave, suppose that one is about to.
        let least_rate = 0.5 / duration;
        let weigh = |completions: &[Rate<'_>], seen: &dyn Fn(usize) -> Option<usize>| {
            let mut weights = vec![Weight::ONE; space.len()];
            for (index, x) in space.states().enumerate().skip(1) {
                let leaving = completions.iter().map(|rate| rate.at(x, seen(index))).sum::<f64>()
                    + abandoning[index * n..][..n].iter().sum::<f64>();
                weights[index] = space
                    .lower_neighbours(index)
                    .map(|(class, below)| weights[below] * arrival_rates[class])
                    .sum::<Weight>()
                    / leaving.max(least_rate);
            }
            weights
        };
        // Shared servers make the total rate simple, unlike service times the rate of each class,
        // and a network neither. The description that best explains who was seen to leave is kept.
        let misfit = |completions: &[Rate<'_>]| {
            let weights = weigh(completions, &|_| None);
            let visited = domain.seen.iter().enumerate().filter_map(|(index, state)| {
                Some((index, state.filter(|&state| state < totals.times.len())?))
            });
            let edges = visited.flat_map(|(index, state)| {
                space.lower_neighbours(index).map(move |edge| (index, state, edge))
            });
            let deviance = edges.map(|(index, state, (class, below))| {
                let rate = (arrival_rates[class] * weights[below].over(weights[index])).max(1e-300);
                2.0 * (totals.times[state] * rate
                    - totals.cell(state * n + class).departed() * rate.ln())
            });
            deviance.sum::<f64>() + completions.iter().map(Rate::penalty).sum::<f64>()
        };
        let all = samples(&|cells| cells.iter().map(|cell| f64::from(cell.completed)).sum());
        let curved = Smooth::fit(tally, totals).map(|curve| vec![Rate::around(all.clone(), curve)]);
        let descriptions = [
            Some(vec![Rate::fit(all, None)]),
            (n > 1).then(|| by_class(|cell| cell.completed)),
            curved,
        ];
        let scored = descriptions
            .into_iter()
            .flatten()
            .map(|completions| (misfit(&completions), completions));
        let completions = scored
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(Vec::new(), |(_, completions)| completions);
        let weights = weigh(&completions, &|index| domain.seen[index]);
        let measure = Measure::new(space, weights)?
            .with_abandonment(|index, class| abandoning[index * n + class])
            .with_matches(|index, class| domain.matches[index * n + class].into());
        let lattice = Lattice::estimated(arrival_rates, space.clone(), measure);
        Ok(Self { rates: lattice.reward_rates(rewards)?, lattice, classes: n })
    }

    /// The mask with the best mean of `rates`.
    pub(crate) fn best_mask(&self, rates: &[f64]) -> Policy {
        self.lattice.best_mask(rates, TOLERANCE)
    }

    /// The part of `rates` that belongs to one class.
    pub(crate) fn class_rates(&self, rewards: &Rewards, class: usize) -> Result<Vec<f64>, Error> {
        let own = rewards.class(class);
        let only = |amount: f64| {
            (0..self.classes).map(|k| if k == class { amount } else { 0.0 }).collect::<Vec<_>>()
        };
        let rewards = Rewards::default()
            .with_admission_rewards(only(own.admission_reward))
            .with_completion_rewards(only(own.completion_reward))
            .with_rejection_costs(only(own.rejection_cost))
            .with_abandonment_costs(only(own.abandonment_cost))
            .with_holding_costs(only(own.holding_cost));
        Ok(self.lattice.reward_rates(&rewards)?)
    }

    /// The stationary mean of `value(state number)` under a balance function.
    pub(crate) fn mean(&self, balance: &[f64], value: impl Fn(usize) -> f64) -> f64 {
        let weights =
            || self.lattice.weights().iter().zip(balance).map(|(&weight, &factor)| weight * factor);
        weights()
            .enumerate()
            .map(|(index, weight)| weight * value(index))
            .sum::<Weight>()
            .over(weights().sum())
    }

    pub(crate) fn gain(&self, balance: &[f64]) -> f64 {
        self.mean(balance, |index| self.rates[index])
    }
}
