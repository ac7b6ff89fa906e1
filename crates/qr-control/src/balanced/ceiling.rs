//! Upper bounds on the best balanced gain of an unbounded system. `docs/methods/best-policies.md` derives them.

use qr_core::internal::{alone, most_of};
use qr_core::{FAR, ProductForm, Rewards, Truncation, Weight, total};

use crate::balanced::closure::heaviest_below;
use crate::evaluate::lattice::Lattice;
use crate::policy::with_one_more;

/// Read at `FAR`, the abandonment rate of one customer misses the share of those in service.
const ALLOWANCE: f64 = 1.01;
/// Up to this many classes, each gets a price of its own in the fluid bound.
const MAX_PRICED_CLASSES: usize = 16;

/// What one class can bring in, with rejection as the baseline.
struct Earnings {
    arrival_rate: f64,
    /// For a customer who completes.
    completion: f64,
    /// For one who abandons; 0 if none can.
    abandonment: f64,
    /// The most that one customer abandons per unit time.
    abandonment_rate: f64,
    holding_cost: f64,
    /// Whether it may be matched on arrival.
    matches: bool,
}

pub(crate) struct Ceiling<'a> {
    model: &'a dyn ProductForm,
    earnings: Vec<Earnings>,
    /// The gain of rejecting everyone, state rewards aside.
    pub(super) baseline: f64,
    /// The most that state rewards can add.
    extras: f64,
    /// `r(x) ≤ peak − Σ slope_i x_i` in the states with no reward of their own.
    peak: f64,
    slopes: Vec<f64>,
    /// Whether the states that holding costs never rule out have an infinite weight, so that no
    /// truncation has a bounded tail.
    pub(super) overloaded: bool,
    /// A bound on the gain of any policy.
    pub(crate) overall: f64,
}

impl Earnings {
    fn of(model: &dyn ProductForm, rewards: &Rewards, class: usize) -> Self {
        let (n, rates, amounts) = (model.classes(), model.rate_function(), rewards.class(class));
        let crowd = alone(n, class, FAR);
        let abandonment_rate =
            rates.map(|rates| rates.abandonment_rate(&crowd, class) / f64::from(FAR) * ALLOWANCE);
        let entry = amounts.admission_reward + amounts.rejection_cost;
        let never_abandons = abandonment_rate == Some(0.0);
        Self {
            arrival_rate: model.arrival_rates()[class],
            completion: (entry + amounts.completion_reward).max(0.0),
            abandonment: if never_abandons {
                0.0
            } else {
                (entry - amounts.abandonment_cost).max(0.0)
            },
            abandonment_rate: abandonment_rate.unwrap_or(0.0),
            holding_cost: amounts.holding_cost,
            matches: rates.is_some_and(|rates| rates.matches_on_arrival(&vec![FAR; n], class)),
        }
    }

    /// The most that one customer can bring in.
    fn most(&self) -> f64 {
        self.completion.max(self.abandonment)
    }
}

impl<'a> Ceiling<'a> {
    pub(crate) fn new(model: &'a dyn ProductForm, rewards: &Rewards) -> Self {
        let classes = 0..model.classes();
        let earnings: Vec<Earnings> =
            classes.clone().map(|class| Earnings::of(model, rewards, class)).collect();
        let rejecting =
            |class: usize| earnings[class].arrival_rate * rewards.class(class).rejection_cost;
        let extra = |(_, class, amount): (_, Option<usize>, f64)| {
            amount.max(0.0) * class.map_or(1.0, |class| earnings[class].arrival_rate)
        };
        let slope = |own: &Earnings| own.holding_cost - own.abandonment * own.abandonment_rate;
        let completions: Vec<f64> = earnings.iter().map(|own| own.completion).collect();
        let mut ceiling = Self {
            model,
            baseline: -classes.map(rejecting).sum::<f64>(),
            extras: rewards.state_rewards().map(extra).sum(),
            peak: 0.0,
            slopes: earnings.iter().map(slope).collect(),
            earnings,
            overloaded: false,
            overall: f64::INFINITY,
        };
        let served = model.completion_ceiling(&completions).unwrap_or(f64::INFINITY);
        ceiling.peak = ceiling.baseline + ceiling.matched_reward() + served;
        ceiling.overloaded = ceiling.finds_overload();
        ceiling.overall = ceiling.fluid_bound();
        ceiling
    }

    fn finds_overload(&self) -> bool {
        let all_count = self.least_slope() < 0.0;
        let is_free = |x: &[u32]| {
            x.iter().zip(&self.slopes).all(|(&count, &slope)| count == 0 || slope == 0.0)
        };
        let everyone = vec![1.0; self.slopes.len()];
        self.least_slope() <= 0.0
            && self.model.overload(&everyone, &|x| all_count || is_free(x)).is_some()
    }

    /// The most that all the arrivals could bring in per unit time.
    pub(super) fn offered_reward(&self) -> f64 {
        self.earnings.iter().map(|own| own.arrival_rate * own.most()).sum()
    }

    /// The least holding cost of a class that only earns by staying; 0 if some can leave at once.
    pub(super) fn least_holding_cost(&self) -> f64 {
        let cost = |own: &Earnings| if own.matches { 0.0 } else { own.holding_cost.max(0.0) };
        self.earnings
            .iter()
            .filter(|own| own.most() > 0.0)
            .map(cost)
            .reduce(f64::min)
            .unwrap_or(0.0)
    }

    /// Whether, for all that holding costs show, `count` customers of `class` may earn over `gain`.
    pub(super) fn may_earn(&self, class: usize, count: u32, gain: f64) -> bool {
        self.least_slope() < 0.0 || self.slopes[class] * f64::from(count) < self.peak - gain
    }

    /// The most that arrivals matched at once can earn.
    fn matched_reward(&self) -> f64 {
        self.earnings
            .iter()
            .filter(|earnings| earnings.matches)
            .map(|earnings| earnings.arrival_rate * earnings.completion)
            .sum()
    }

    /// Each completion's reward is split in two: one part is limited by the servers, and the other
    /// by the arrivals. The servers' part is a price on the work, and any prices give a bound.
    fn fluid_bound(&self) -> f64 {
        let classes = 0..self.earnings.len();
        let prices =
            classes.clone().map(|class| self.earnings[class].completion / self.work(class));
        let prices: Vec<f64> = prices.chain([0.0]).collect();
        let from_one_price = |&price: &f64| {
            let parts = classes.clone().map(|class| self.servers_part(class, price)).collect();
            let refines = self.overloaded && classes.len() <= MAX_PRICED_CLASSES;
            self.least_earned(parts, if refines { &prices } else { &[] })
        };
        let earned =
            prices.iter().map(from_one_price).fold(f64::INFINITY, f64::min) + self.subsidies();
        self.baseline + self.extras + earned + 1e-14 * (earned + self.baseline.abs())
    }

    fn work(&self, class: usize) -> f64 {
        let arrival_rate = self.earnings[class].arrival_rate;
        self.model.rate_function().map_or(1.0, |rates| rates.loads()[class] / arrival_rate)
    }

    fn servers_part(&self, class: usize, price: f64) -> f64 {
        let own = &self.earnings[class];
        if own.matches { 0.0 } else { own.completion.min(price * self.work(class)) }
    }

    /// The bound from the servers' `parts`, after moving each class in turn to its best of `prices`.
    fn least_earned(&self, mut parts: Vec<f64>, prices: &[f64]) -> f64 {
        let mut least = self.earned(&parts);
        for class in (0..parts.len()).cycle().take(2 * parts.len()) {
            for &price in prices {
                let old = std::mem::replace(&mut parts[class], self.servers_part(class, price));
                let earned = self.earned(&parts);
                if earned < least { least = earned } else { parts[class] = old }
            }
        }
        least
    }

    fn earned(&self, parts: &[f64]) -> f64 {
        let by_arrivals = |(own, part): (&Earnings, &f64)| {
            own.arrival_rate * (own.completion - part).max(own.abandonment)
        };
        let by_servers = if parts.iter().all(|&part| part == 0.0) {
            0.0
        } else {
            self.model.completion_ceiling(parts).unwrap_or(f64::INFINITY)
        };
        self.earnings.iter().zip(parts).map(by_arrivals).sum::<f64>() + by_servers
    }

    /// The most that negative holding costs can pay; infinite unless their classes have a limit.
    fn subsidies(&self) -> f64 {
        let n = self.earnings.len();
        let most_present =
            |class| most_of(n, class, |x| self.model.contains(x)).map_or(f64::INFINITY, f64::from);
        let paid = (0..n).filter(|&class| self.earnings[class].holding_cost < 0.0);
        paid.map(|class| -self.earnings[class].holding_cost * most_present(class)).sum()
    }

    /// A lone customer of each class that can bring in nothing.
    pub(crate) fn worthless_classes(&self) -> Vec<Vec<u32>> {
        let n = self.earnings.len();
        let worthless = (0..n).filter(|&class| self.earnings[class].most() == 0.0);
        worthless.map(|class| alone(n, class, 1)).collect()
    }

    fn least_slope(&self) -> f64 {
        self.slopes.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// A level beyond which no state earns more than `gain`; infinite if there is none.
    pub(crate) fn last_useful_level(&self, gain: f64) -> f64 {
        if self.least_slope() > 0.0 {
            (self.peak - gain) / self.least_slope()
        } else {
            f64::INFINITY
        }
    }

    /// The bound at a `level` whose truncation has the bound `inner`, whatever the tail weighs.
    pub(super) fn without_tail(&self, level: u32, inner: f64) -> f64 {
        self.overall.min(inner.max(self.reward_beyond(level)))
    }

    /// A bound on `r(x)` over the states with more than `level` customers.
    fn reward_beyond(&self, level: u32) -> f64 {
        let (n, count) = (self.slopes.len(), f64::from(level + 1));
        if self.least_slope() < 0.0 {
            return f64::INFINITY;
        }
        // The share of the peak speed that is left out there.
        let curve = self.model.rate_function().and_then(|rates| rates.curve());
        let left = curve.map_or(1.0, |speed| speed.range(level + 1, FAR)[1] / speed.peak());
        if left == 1.0 && !(self.overloaded && self.model.pool().is_some()) {
            return self.peak - self.least_slope() * count;
        }
        // A pool serves each class in proportion to its number, so one class alone earns the most.
        let by_itself = |class: usize| {
            let mut amounts = vec![0.0; n];
            amounts[class] = self.earnings[class].completion;
            let served = self.model.completion_ceiling(&amounts).unwrap_or(f64::INFINITY);
            self.baseline + left * served - self.slopes[class] * count
        };
        (0..n).map(by_itself).fold(f64::NEG_INFINITY, f64::max)
    }

    /// Extends `inner`, a bound for the subsets of a truncation at `level`, to all Ferrers sets.
    pub(crate) fn beyond(&self, lattice: &Lattice<'_>, level: u32, inner: f64) -> f64 {
        let flat = inner.max(self.reward_beyond(level));
        if flat == inner {
            return inner;
        }
        // Only the states that may earn more than `inner` count, and they form a Ferrers set.
        let all_count = self.least_slope() < 0.0;
        let cost = |x: &[u32]| {
            self.slopes.iter().zip(x).map(|(slope, &count)| slope * f64::from(count)).sum::<f64>()
        };
        let useful =
            |x: &[u32]| (all_count || cost(x) < self.peak - inner) && self.model.contains(x);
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
        let subsidy =
            self.earnings.iter().map(|earnings| -earnings.holding_cost).fold(0.0, f64::max);
        let surplus = (edge_mass + tail.mass()) * self.offered_reward()
            + tail.mass() * (self.baseline - inner).max(0.0)
            + tail.customers() * subsidy;
        flat.min(inner + surplus.over(lightest))
    }
}
