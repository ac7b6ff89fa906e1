//! Upper bounds on the best balanced gain of an unbounded system. `docs/algorithms.md` derives them.

use qr_core::internal::{FAR, total};
use qr_core::{ProductForm, Rewards, Truncation, Weight};

use crate::balanced::closure::heaviest_below;
use crate::evaluate::lattice::Lattice;
use crate::policy::with_one_more;

/// What one class can bring in, with rejection as the baseline.
struct Stakes {
    arrival_rate: f64,
    /// For a customer who completes.
    completion: f64,
    /// For one who abandons; 0 if none can.
    abandonment: f64,
    /// The most that one customer abandons per unit time.
    patience: f64,
    holding_cost: f64,
    /// Whether it may be matched on arrival.
    passes: bool,
}

pub(crate) struct Ceiling<'a> {
    model: &'a dyn ProductForm,
    stakes: Vec<Stakes>,
    /// The gain of rejecting everyone, state rewards aside.
    baseline: f64,
    /// The most that state rewards can add.
    extras: f64,
    /// `r(x) ≤ peak − Σ drag_i x_i` in the states with no reward of their own.
    peak: f64,
    drag: Vec<f64>,
}

impl<'a> Ceiling<'a> {
    pub(crate) fn new(model: &'a dyn ProductForm, rewards: &Rewards) -> Self {
        let (n, rates) = (model.classes(), model.rate_function());
        let stakes = |(class, &arrival_rate): (usize, &f64)| {
            let amounts = rewards.class(class);
            let alone: Vec<u32> = (0..n).map(|k| if k == class { FAR } else { 0 }).collect();
            let patience =
                rates.map(|rates| rates.abandonment_rate(&alone, class) / f64::from(FAR) * 1.01);
            let entry = amounts.admission_reward + amounts.rejection_cost;
            Stakes {
                arrival_rate,
                completion: (entry + amounts.completion_reward).max(0.0),
                abandonment: if patience == Some(0.0) {
                    0.0
                } else {
                    (entry - amounts.abandonment_cost).max(0.0)
                },
                patience: patience.unwrap_or(0.0),
                holding_cost: amounts.holding_cost,
                passes: rates.is_some_and(|rates| rates.matches_on_arrival(&vec![FAR; n], class)),
            }
        };
        let stakes: Vec<Stakes> = model.arrival_rates().iter().enumerate().map(stakes).collect();
        let baseline = -stakes
            .iter()
            .enumerate()
            .map(|(class, stakes)| stakes.arrival_rate * rewards.class(class).rejection_cost)
            .sum::<f64>();
        let extras = rewards
            .state_rewards()
            .map(|(_, class, amount)| {
                amount.max(0.0) * class.map_or(1.0, |class| stakes[class].arrival_rate)
            })
            .sum();
        let mut ceiling = Self {
            model,
            baseline,
            extras,
            peak: 0.0,
            drag: stakes.iter().map(|s| s.holding_cost - s.abandonment * s.patience).collect(),
            stakes,
        };
        let served = model.completion_ceiling(
            &ceiling.stakes.iter().map(|stakes| stakes.completion).collect::<Vec<_>>(),
        );
        ceiling.peak = baseline + ceiling.passing() + served.unwrap_or(f64::INFINITY);
        ceiling
    }

    /// The most that arrivals matched at once can earn.
    fn passing(&self) -> f64 {
        self.stakes
            .iter()
            .filter(|stakes| stakes.passes)
            .map(|stakes| stakes.arrival_rate * stakes.completion)
            .sum()
    }

    /// A bound on the gain of any policy. Each completion's reward is split in two: one part is
    /// limited by the servers, and the other by the arrivals.
    pub(crate) fn overall(&self) -> f64 {
        if self.stakes.iter().any(|stakes| stakes.holding_cost < 0.0) {
            return f64::INFINITY;
        }
        let work = |class: usize| {
            self.model
                .rate_function()
                .map_or(1.0, |rates| rates.loads()[class] / self.stakes[class].arrival_rate)
        };
        let split = |price: f64| {
            let part = |(class, stakes): (usize, &Stakes)| {
                if stakes.passes { 0.0 } else { stakes.completion.min(price * work(class)) }
            };
            let parts: Vec<f64> = self.stakes.iter().enumerate().map(part).collect();
            let arrivals = self.stakes.iter().zip(&parts).map(|(stakes, part)| {
                stakes.arrival_rate * (stakes.completion - part).max(stakes.abandonment)
            });
            Some(
                arrivals.sum::<f64>()
                    + if price > 0.0 { self.model.completion_ceiling(&parts)? } else { 0.0 },
            )
        };
        let prices = self
            .stakes
            .iter()
            .enumerate()
            .map(|(class, stakes)| stakes.completion / work(class))
            .chain([0.0]);
        let earned = prices.filter_map(split).fold(f64::INFINITY, f64::min);
        self.baseline + self.extras + earned + 1e-14 * (earned + self.baseline.abs())
    }

    /// A lone customer of each class that can bring in nothing.
    pub(crate) fn worthless_classes(&self) -> Vec<Vec<u32>> {
        let n = self.stakes.len();
        let worthless = (0..n).filter(|&class| {
            self.stakes[class].completion.max(self.stakes[class].abandonment) == 0.0
        });
        worthless.map(|class| (0..n).map(|k| (k == class).into()).collect()).collect()
    }

    fn least_drag(&self) -> f64 {
        self.drag.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// A level beyond which no state earns more than `gain`; infinite if there is none.
    pub(crate) fn last_useful_level(&self, gain: f64) -> f64 {
        if self.least_drag() > 0.0 { (self.peak - gain) / self.least_drag() } else { f64::INFINITY }
    }

    /// Extends `inner`, a bound for the subsets of a truncation at `level`, to all Ferrers sets.
    pub(crate) fn beyond(&self, lattice: &Lattice<'_>, level: u32, inner: f64) -> f64 {
        let drags = self.least_drag() >= 0.0;
        let flat = if drags {
            inner.max(self.peak - self.least_drag() * f64::from(level + 1))
        } else {
            f64::INFINITY
        };
        if flat == inner {
            return inner;
        }
        // Only the states that may earn more than `inner` count, and they form a Ferrers set.
        let drag = |x: &[u32]| {
            self.drag.iter().zip(x).map(|(drag, &count)| drag * f64::from(count)).sum::<f64>()
        };
        let useful = |x: &[u32]| (!drags || drag(x) < self.peak - inner) && self.model.contains(x);
        let (space, weights) = (&lattice.space, lattice.weights());
        let Some(tail) = self.model.tail(&Truncation::new(space, weights, level, None, &useful))
        else {
            return flat;
        };
        let on_edge = |&(_, x): &(usize, &[u32])| {
            total(x) == u64::from(level)
                && (0..x.len()).any(|class| with_one_more(x, class, useful))
        };
        let edge: Vec<usize> =
            space.states().enumerate().filter(on_edge).map(|(index, _)| index).collect();
        let heaviest = heaviest_below(space, weights);
        let Some(lightest) =
            edge.iter().map(|&index| heaviest[index]).reduce(|a, b| if a < b { a } else { b })
        else {
            return inner;
        };
        let edge_mass: Weight = edge.iter().map(|&index| weights[index]).sum();
        let per_arrival: f64 = self
            .stakes
            .iter()
            .map(|stakes| stakes.arrival_rate * stakes.completion.max(stakes.abandonment))
            .sum();
        let subsidy = self.stakes.iter().map(|stakes| -stakes.holding_cost).fold(0.0, f64::max);
        let surplus = (edge_mass + tail.mass()) * per_arrival
            + tail.mass() * (self.baseline - inner).max(0.0)
            + tail.customers() * subsidy;
        flat.min(inner + surplus.over(lightest))
    }
}
