//! Bounds on the weight that a truncation leaves out. `docs/methods/best-policies.md` has the proof.

use std::collections::BTreeMap;

use crate::model::system::{FAR, total};
use crate::product_form::{departure_rate, least_rate_from};
use crate::{FerrersSet, RateFunction, Weight};

const MAX_CELLS: usize = 200_000;

/// The macrostates with at most [`level`](Self::level) customers, out of a larger Ferrers set.
#[non_exhaustive]
pub struct Truncation<'a> {
    /// The states kept.
    pub space: &'a FerrersSet,
    /// Their weights under the policy, `Γ(x) w(x)`.
    pub weights: &'a [Weight],
    /// The most customers in a state kept.
    pub level: u32,
    /// Each class's admission probability, if it is the same wherever [`contains`](Self::contains)
    /// leaves room. Otherwise the probabilities are only known to be at most 1.
    pub thinning: Option<&'a [f64]>,
    /// The larger set.
    pub contains: &'a dyn Fn(&[u32]) -> bool,
}

impl<'a> Truncation<'a> {
    #[doc(hidden)]
    pub fn new(
        space: &'a FerrersSet,
        weights: &'a [Weight],
        level: u32,
        thinning: Option<&'a [f64]>,
        contains: &'a dyn Fn(&[u32]) -> bool,
    ) -> Self {
        Self { space, weights, level, thinning, contains }
    }

    /// Whether so many classes fit in together that the sets of them alone outnumber the cells.
    fn has_too_many_cells(&self) -> bool {
        let mut one_each = vec![0; self.space.classes()];
        for class in 0..one_each.len() {
            one_each[class] = 1;
            one_each[class] = u32::from((self.contains)(&one_each));
        }
        total(&one_each) > u64::from(self.level) + 2 + u64::from(MAX_CELLS.ilog2())
    }

    /// For each class, a count from which, as far as the kept states show, nothing blocks it.
    fn thresholds(&self) -> Vec<u32> {
        let mut thresholds = vec![1; self.space.classes()];
        let mut y = thresholds.clone();
        for x in self.space.states().filter(|x| (self.contains)(x)) {
            y.copy_from_slice(x);
            for class in 0..x.len() {
                y[class] += 1;
                if y[class] > thresholds[class] && !(self.contains)(&y) {
                    thresholds[class] = y[class];
                }
                y[class] -= 1;
            }
        }
        thresholds
    }
}

/// A part of the tail throughout which arrivals and abandonments behave alike.
#[derive(Clone, Debug, PartialEq)]
pub struct TailCell {
    /// One of its macrostates, as far out as it goes.
    pub example: Vec<u32>,
    /// Its weight.
    pub mass: Weight,
    /// The sum over it of weight times count, for each class.
    pub customers: Vec<Weight>,
}

/// What lies beyond a [`Truncation`].
#[derive(Clone, Debug, PartialEq)]
pub struct Tail {
    mass: Weight,
    customers: Weight,
    cells: Option<Vec<TailCell>>,
}

impl Tail {
    /// A tail known by upper bounds on [`mass`](Self::mass) and [`customers`](Self::customers).
    pub fn bounded(mass: Weight, customers: Weight) -> Self {
        Self { mass, customers, cells: None }
    }

    /// An upper bound on the weight left out.
    pub fn mass(&self) -> Weight {
        self.mass
    }

    /// An upper bound on the sum, over the states left out, of weight times number present.
    pub fn customers(&self) -> Weight {
        self.customers
    }

    /// A tail known exactly.
    #[doc(hidden)]
    pub fn exact(cells: Vec<TailCell>) -> Self {
        let mass = cells.iter().map(|cell| cell.mass).sum();
        let customers = cells.iter().flat_map(|cell| cell.customers.iter().copied()).sum();
        Self { mass, customers, cells: Some(cells) }
    }

    /// The parts of the tail, if it is known exactly.
    #[doc(hidden)]
    pub fn cells(&self) -> Option<&[TailCell]> {
        self.cells.as_deref()
    }

    pub(crate) fn from_rate_function(
        truncation: &Truncation<'_>,
        rates: &dyn RateFunction,
    ) -> Option<Self> {
        if truncation.has_too_many_cells() {
            return None;
        }
        let by_support = vec![1; truncation.space.classes()];
        let coarse = sum_cells(truncation, rates, &by_support);
        if coarse.as_ref().is_some_and(|tail| tail.cells.is_some()) {
            return coarse;
        }
        let thresholds = truncation.thresholds();
        let fine = (thresholds != by_support).then(|| sum_cells(truncation, rates, &thresholds));
        fine.flatten().or(coarse)
    }
}

/// What flows into a cell, and the least rate at which its states drain.
struct Inflow {
    mass: Weight,
    customers: Vec<Weight>,
    rate: f64,
}

impl Inflow {
    fn new(classes: usize, rate: f64) -> Self {
        Self { mass: Weight::ZERO, customers: vec![Weight::ZERO; classes], rate }
    }
}

/// Groups the states left out by `min(x, thresholds)` and sums the recursion over each group.
/// Replacing the rate by its least value in the group gives an upper bound, which is exact when
/// the rate is constant there.
fn sum_cells(
    truncation: &Truncation<'_>,
    rates: &dyn RateFunction,
    thresholds: &[u32],
) -> Option<Tail> {
    let (n, contains) = (thresholds.len(), truncation.contains);
    let load = |class: usize| {
        rates.loads()[class] * truncation.thinning.map_or(1.0, |thinning| thinning[class])
    };
    let mut pending = first_inflows(truncation, rates, thresholds, load)?;
    let mut cells = Vec::new();
    let is_flat = rates.curve().is_none_or(|speed| speed.flat_from() <= truncation.level + 1);
    let mut exact = truncation.thinning.is_some() && is_flat;
    while let Some((mut base, inflow)) = pending.pop_first() {
        let has_room = |class: usize, base: &mut [u32]| {
            base[class] += 1;
            let room = contains(base);
            base[class] -= 1;
            room
        };
        let (growing, stepping): (Vec<usize>, Vec<usize>) = (0..n)
            .filter(|&class| has_room(class, &mut base))
            .collect::<Vec<_>>()
            .into_iter()
            .partition(|&class| base[class] == thresholds[class]);
        let drain = inflow.rate - growing.iter().map(|&class| load(class)).sum::<f64>();
        if drain.is_nan() || drain <= 1e-14 * inflow.rate || cells.len() + pending.len() > MAX_CELLS
        {
            return None;
        }
        let mass = inflow.mass / drain;
        let mut customers = inflow.customers;
        growing.iter().for_each(|&class| customers[class] += mass * load(class));
        customers.iter_mut().for_each(|sum| *sum = *sum / drain);

        for class in stepping {
            let mut next = base.clone();
            next[class] += 1;
            // A cell that reaches down to the first level left out was met there, or is empty.
            if total(&next) > u64::from(truncation.level) + 1 {
                let rate = least_rate_from(rates, &next);
                pending.entry(next.clone()).or_insert_with(|| Inflow::new(n, rate));
            }
            if let Some(target) = pending.get_mut(&next) {
                target.mass += mass * load(class);
                target.customers[class] += mass * load(class);
                target
                    .customers
                    .iter_mut()
                    .zip(&customers)
                    .for_each(|(sum, &own)| *sum += own * load(class));
            }
        }
        let far: Vec<u32> = base
            .iter()
            .zip(thresholds)
            .map(|(&count, &top)| if count == top { FAR } else { count })
            .collect();
        let alike = |class| {
            rates.abandonment_rate(&far, class) == rates.abandonment_rate(&base, class)
                && rates.matches_on_arrival(&far, class) == rates.matches_on_arrival(&base, class)
        };
        exact = exact
            && contains(&far)
            && departure_rate(rates, &far) == inflow.rate
            && (0..n).all(alike);
        cells.push(TailCell { example: far, mass, customers });
    }
    let tail = Tail::exact(cells);
    Some(if exact { tail } else { Tail::bounded(tail.mass, tail.customers) })
}

/// The flow from the last level kept into each cell.
fn first_inflows(
    truncation: &Truncation<'_>,
    rates: &dyn RateFunction,
    thresholds: &[u32],
    load: impl Fn(usize) -> f64,
) -> Option<BTreeMap<Vec<u32>, Inflow>> {
    let n = thresholds.len();
    let mut inflows = BTreeMap::new();
    let (mut y, mut key) = (vec![0; n], vec![0; n]);
    let edge = truncation
        .space
        .states()
        .zip(truncation.weights)
        .filter(|(x, _)| total(x) == u64::from(truncation.level));
    for (x, &weight) in edge {
        for class in 0..n {
            y.copy_from_slice(x);
            y[class] += 1;
            if !(truncation.contains)(&y) {
                continue;
            }
            (0..n).for_each(|k| key[k] = y[k].min(thresholds[k]));
            if !inflows.contains_key(&key) {
                inflows.insert(key.clone(), Inflow::new(n, f64::INFINITY));
            }
            let (inflow, flow) = (inflows.get_mut(&key)?, weight * load(class));
            inflow.rate = inflow.rate.min(least_rate_from(rates, &y));
            inflow.mass += flow;
            inflow
                .customers
                .iter_mut()
                .zip(&y)
                .for_each(|(sum, &count)| *sum += flow * f64::from(count));
        }
        if inflows.len() > MAX_CELLS {
            return None;
        }
    }
    Some(inflows)
}
