//! The likelihood of a trajectory, as a function of the departure rate μ of each macrostate.
//!
//! Every quasi-reversible system has `w(x) μ(x) = Σ λ_i(x − e_i) w(x − e_i)`, where `λ_i` is the rate
//! at which class `i` joins, and by partial balance each term is that class's share of the
//! departures. So μ explains both how many left a state and who they were. The second ties the
//! weights of neighbouring states together, without which errors would compound from level to level.

use std::ops::Range;

use qr_core::Weight;

use super::{Domain, Totals};

/// An edge of the domain is never quite closed, so that every state has a weight.
const LEAST_JOINING: f64 = 1e-6;

/// The way from a state to the one with a customer less.
pub(super) struct Edge {
    pub(super) below: usize,
    /// The count, in the upper state, of the class that leaves.
    pub(super) count: u32,
    /// The rate λ at which that class joins in the lower state.
    joining_rate: f64,
    departures: f64,
}

/// The time spent in each state of a domain, and the departures along each of its edges.
pub(super) struct Likelihood {
    pub(super) times: Vec<f64>,
    pub(super) edges: Vec<Edge>,
    /// Where each state's edges start, and where the last ones end.
    starts: Vec<usize>,
}

/// The likelihood at some rates.
pub(super) struct Point {
    /// Minus twice the log-likelihood, up to a constant.
    pub(super) deviance: f64,
    /// Each edge's share of the departures from its upper state.
    shares: Vec<f64>,
    /// The departures expected along each edge.
    pub(super) expected: Vec<f64>,
}

impl Likelihood {
    pub(super) fn new(totals: &Totals, domain: &Domain, arrival_rates: &[f64]) -> Self {
        let (space, n) = (&domain.space, arrival_rates.len());
        let (mut edges, mut starts) = (Vec::new(), vec![0]);
        for (index, seen) in domain.seen.iter().enumerate() {
            edges.extend(space.lower_neighbours(index).map(|(class, below)| {
                let cell = below * n + class;
                let joining = (1.0 - domain.matched[cell]) * domain.joining[cell];
                Edge {
                    below,
                    count: space.state(index)[class],
                    joining_rate: arrival_rates[class] * joining.max(LEAST_JOINING),
                    departures: seen.map_or(0.0, |state| totals.cell(state * n + class).departed()),
                }
            }));
            starts.push(edges.len());
        }
        let time = |seen: &Option<usize>| seen.and_then(|state| totals.times.get(state).copied());
        let times = domain.seen.iter().map(|seen| time(seen).unwrap_or(0.0)).collect();
        Self { times, edges, starts }
    }

    /// The numbers of the edges down from a state.
    #[inline]
    pub(super) fn edges_of(&self, index: usize) -> Range<usize> {
        self.starts[index]..self.starts[index + 1]
    }

    pub(super) fn departures(&self) -> f64 {
        self.edges.iter().map(|edge| edge.departures).sum()
    }

    pub(super) fn weights(&self, rates: &[f64]) -> Vec<Weight> {
        let mut weights = vec![Weight::ONE; rates.len()];
        for index in 1..rates.len() {
            let inflows = self.edges[self.edges_of(index)]
                .iter()
                .map(|edge| weights[edge.below] * edge.joining_rate);
            weights[index] = inflows.sum::<Weight>() / rates[index];
        }
        weights
    }

    pub(super) fn at(&self, rates: &[f64]) -> Point {
        let weights = self.weights(rates);
        let list = || Vec::with_capacity(self.edges.len());
        let mut point = Point { deviance: 0.0, shares: list(), expected: list() };
        for (index, &time) in self.times.iter().enumerate() {
            for edge in &self.edges[self.edges_of(index)] {
                let rate = edge.joining_rate * weights[edge.below].over(weights[index]);
                point.shares.push(rate / rates[index]);
                point.expected.push(rate * time);
                point.deviance += 2.0 * rate * time;
                if edge.departures > 0.0 {
                    point.deviance -= 2.0 * edge.departures * rate.max(f64::MIN_POSITIVE).ln();
                }
            }
        }
        point
    }

    /// The gradient of the log-likelihood in `ln μ`.
    pub(super) fn score(&self, point: &Point) -> Vec<f64> {
        self.pull_back(point, |edge| self.edges[edge].departures - point.expected[edge])
    }

    /// The Fisher information in `ln μ`, times `direction`.
    pub(super) fn information_times(&self, point: &Point, direction: &[f64]) -> Vec<f64> {
        // How far each `ln w` falls along the direction. An edge's log-rate rises by the difference.
        let mut falls = vec![0.0; direction.len()];
        let mut amounts = vec![0.0; self.edges.len()];
        for index in 1..direction.len() {
            let own = self.edges_of(index);
            let (edges, shares) = (&self.edges[own.clone()], &point.shares[own.clone()]);
            let inherited = edges.iter().zip(shares).map(|(edge, share)| share * falls[edge.below]);
            falls[index] = direction[index] + inherited.sum::<f64>();
            for ((amount, expected), edge) in
                amounts[own.clone()].iter_mut().zip(&point.expected[own]).zip(edges)
            {
                *amount = expected * (falls[index] - falls[edge.below]);
            }
        }
        self.pull_back(point, |edge| amounts[edge])
    }

    /// The gradient in `ln μ` of `Σ amount(edge) × ln rate(edge)`: the recursion, run backwards.
    pub(super) fn pull_back(
        &self,
        point: &Point,
        mut amount: impl FnMut(usize) -> f64,
    ) -> Vec<f64> {
        let mut gradient = vec![0.0; self.times.len()];
        for index in (1..gradient.len()).rev() {
            let mut own = gradient[index];
            for edge in self.edges_of(index) {
                let amount = amount(edge);
                own += amount;
                gradient[self.edges[edge].below] -= amount;
            }
            gradient[index] = own;
            for edge in self.edges_of(index) {
                gradient[self.edges[edge].below] += point.shares[edge] * own;
            }
        }
        gradient[0] = 0.0;
        gradient
    }
}

#[cfg(test)]
mod tests {
    use super::Likelihood;
    use crate::estimate::{Domain, Tally};
    use crate::{Observation, Random};

    /// A random walk of three classes, and rates that have nothing to do with it.
    fn sample(random: &mut Random) -> (Likelihood, Vec<f64>) {
        let mut tally = Tally::new(3).unwrap();
        for time in 0..300 {
            let class = (3.0 * random.uniform()) as usize;
            let joins = random.uniform() < 0.35;
            let event =
                if joins { Observation::Admitted(class) } else { Observation::Completed(class) };
            tally.record(time.into(), event);
        }
        let domain = Domain::visited(&tally).unwrap();
        let rates = domain.space.states().map(|_| 0.5 + random.uniform()).collect();
        (Likelihood::new(&tally.totals, &domain, &[0.3, 0.7, 1.1]), rates)
    }

    #[test]
    fn the_score_and_the_information_match_finite_differences() {
        const STEP: f64 = 1e-5;
        let mut random = Random::new(1, 0);
        let (likelihood, rates) = sample(&mut random);
        let direction: Vec<f64> = rates.iter().map(|_| random.uniform() - 0.5).collect();
        let moved = |step: f64| {
            let rates = rates.iter().zip(&direction).map(|(rate, part)| rate * (step * part).exp());
            likelihood.at(&rates.collect::<Vec<_>>())
        };
        let [back, here, ahead] = [-STEP, 0.0, STEP].map(moved);
        let along =
            |vector: Vec<f64>| vector.iter().zip(&direction).map(|(a, b)| a * b).sum::<f64>();
        let slope = (back.deviance - ahead.deviance) / (4.0 * STEP);
        assert!((along(likelihood.score(&here)) / slope - 1.0).abs() < 1e-6);

        // A Poisson count with mean m has the information m′² / m.
        let information: f64 = (0..likelihood.edges.len())
            .filter(|&edge| here.expected[edge] > 0.0)
            .map(|edge| {
                ((ahead.expected[edge] - back.expected[edge]) / (2.0 * STEP)).powi(2)
                    / here.expected[edge]
            })
            .sum();
        assert!(
            (along(likelihood.information_times(&here, &direction)) / information - 1.0).abs()
                < 1e-6
        );
    }
}
