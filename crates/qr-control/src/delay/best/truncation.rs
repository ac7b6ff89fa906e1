//! An ordered system's gain and misses as means over its macrostates.
//!
//! The chance that an admitted customer is late, or slow to start, depends on the macrostate that
//! it finds and on no balanced policy. Credited to the state that the admission leads to, its cost
//! is one more reward rate.

use qr_core::{Weight, total};

use crate::Error;
use crate::balanced::ceiling::Ceiling;
use crate::constrained::{Costs, Objective};
use crate::delay::best::terms::Terms;
use crate::delay::law::rounding;
use crate::delay::ordered::{Ahead, Place};
use crate::evaluate::lattice::Lattice;
use crate::policy::mask::Mask;
use crate::pool::first_come::FirstCome;

/// The macrostates with at most `level` customers.
pub(super) struct Truncation<'a> {
    terms: &'a Terms<'a>,
    pub(super) lattice: Lattice<'a>,
    /// `None` if the lattice is the whole space.
    pub(super) level: Option<u32>,
    /// The reward rate of each state, late costs included.
    gains: Vec<f64>,
    /// For each constraint, a rate in each state whose stationary mean is its miss.
    misses: Vec<Vec<f64>>,
    /// The error in the chances.
    error: f64,
}

/// For each class, by the state that an admitted customer finds; empty where nothing depends on it.
#[derive(Default)]
struct Chances {
    /// That it completes after its deadline.
    late: Vec<Vec<f64>>,
    /// That its service does not start within its target.
    slow: Vec<Vec<f64>>,
    steps: usize,
}

/// A mask's stationary means.
pub(super) struct Means {
    pub(super) weight: Weight,
    pub(super) gain: f64,
    pub(super) misses: Vec<f64>,
    /// The probability of the deepest level, if the mask reaches it and the space goes on.
    pub(super) at_edge: Option<f64>,
}

impl<'a> Truncation<'a> {
    pub(super) fn new(terms: &'a Terms<'a>, level: Option<u32>) -> Result<Self, Error> {
        let lattice =
            Lattice::new(terms.model, |x| level.is_none_or(|top| total(x) <= top.into()))?;
        let chances = match first_come(terms) {
            Some(queue) => Chances::by_level(terms, queue, &lattice),
            None => Chances::by_macrostate(terms, &lattice)?,
        };
        let offered = terms.model.arrival_rates();
        let rates = |with_gain: bool, prices: &[f64]| {
            let objective = terms.objective(with_gain, prices);
            chances.rates(
                &lattice,
                offered,
                &objective.costs(terms.rewards, &terms.promises, offered),
            )
        };
        let miss = |row: usize| {
            Ok(rates(false, &terms.unit_price(row))?.iter().map(|rate| -rate).collect())
        };
        let misses = (0..terms.constraints.len()).map(miss).collect::<Result<_, Error>>()?;
        let (gains, error) = (rates(true, &[])?, rounding(chances.steps));
        Ok(Self { terms, lattice, level, gains, misses, error })
    }

    /// The rate in each state whose stationary mean is the objective.
    pub(super) fn rates(&self, objective: &Objective<'_>) -> Vec<f64> {
        let with_gain = f64::from(objective.with_gain);
        let mut rates: Vec<f64> = self.gains.iter().map(|gain| with_gain * gain).collect();
        for (misses, price) in self.misses.iter().zip(objective.prices) {
            rates.iter_mut().zip(misses).for_each(|(rate, miss)| *rate -= price * miss);
        }
        rates
    }

    pub(super) fn means(&self, mask: &Mask) -> Means {
        let (space, weights) = (&self.lattice.space, self.lattice.weights());
        let kept: Vec<usize> =
            (0..space.len()).filter(|&k| mask.contains(space.state(k))).collect();
        let weight: Weight = kept.iter().map(|&k| weights[k]).sum();
        let mean = |rates: &Vec<f64>| {
            kept.iter().map(|&k| weights[k] * rates[k]).sum::<Weight>().over(weight)
        };
        let edge =
            kept.iter().filter(|&&k| Some(total(space.state(k))) == self.level.map(u64::from));
        let at_edge = edge.map(|&k| weights[k]).reduce(|a, b| a + b).map(|edge| edge.over(weight));
        let misses = self.misses.iter().map(mean).collect();
        Means { weight, gain: mean(&self.gains), misses, at_edge }
    }

    /// What the error in the chances can add to an objective.
    pub(super) fn allowance(&self, objective: &Objective<'_>) -> f64 {
        let Costs { late, slow, .. } = self.costs(objective);
        let offered = self.terms.model.arrival_rates().iter().enumerate();
        self.error * offered.map(|(i, rate)| rate * (late[i].abs() + slow[i])).sum::<f64>()
    }

    fn costs(&self, objective: &Objective<'_>) -> Costs {
        objective.costs(self.terms.rewards, &self.terms.promises, self.terms.model.arrival_rates())
    }

    /// Extends `inner`, a bound on the objective over the masks of this truncation, to all masks.
    /// Also returns a level past which no state beats `inner`, or infinity.
    ///
    /// Rewards that are at least the true ones in the states left out will do for the bound. One
    /// choice is that no one is late or slow. In a first-come pool, no one who finds a higher level
    /// fares better than one who finds the highest kept, which also bounds an overload.
    pub(super) fn extend(&self, objective: &Objective<'_>, inner: f64) -> (f64, f64) {
        let Some(level) = self.level else { return (inner, 0.0) };
        let (model, Costs { rewards, late, slow }) = (self.terms.model, self.costs(objective));
        let by_class = |amount: &dyn Fn(usize) -> f64| -> Vec<f64> {
            (0..model.classes()).map(amount).collect()
        };
        let completions = by_class(&|i| rewards.class(i).completion_reward - late[i].min(0.0));
        let hopeful = Ceiling::new(model, &rewards.clone().with_completion_rewards(completions));
        let mut upper = hopeful.overall.min(hopeful.beyond(&self.lattice, level, inner));
        let mut last_useful = hopeful.last_useful_level(inner);
        if let Some(queue) = first_come(self.terms) {
            let at_edge = |within: fn(FirstCome, f64, usize) -> Vec<f64>, time: Option<f64>| {
                time.map_or(1.0, |time| within(queue, time, level as usize + 1)[level as usize])
            };
            let admissions = by_class(&|i| {
                let on_time = at_edge(FirstCome::completes_within, self.terms.deadline(i));
                let prompt = at_edge(FirstCome::starts_within, self.terms.target(i));
                let spared = late[i].max(0.0) * on_time;
                rewards.class(i).admission_reward + spared - slow[i] * (1.0 - prompt)
            });
            let completions = by_class(&|i| rewards.class(i).completion_reward - late[i]);
            let deep =
                rewards.with_admission_rewards(admissions).with_completion_rewards(completions);
            let deep = Ceiling::new(model, &deep);
            upper = upper.min(deep.beyond(&self.lattice, level, inner));
            last_useful = last_useful.min(deep.last_useful_level(inner));
        }
        (upper, last_useful)
    }
}

fn first_come(terms: &Terms<'_>) -> Option<FirstCome> {
    FirstCome::of(&terms.model.pool()?)
}

impl Chances {
    fn by_level(terms: &Terms<'_>, queue: FirstCome, lattice: &Lattice<'_>) -> Self {
        let levels = lattice.space.states().map(total).max().unwrap_or(0) as usize + 1;
        let spread = |by_level: Option<Vec<f64>>| match by_level {
            Some(chances) => lattice.space.states().map(|x| chances[total(x) as usize]).collect(),
            None => Vec::new(),
        };
        let slow = |target| queue.starts_within(target, levels).iter().map(|p| 1.0 - p).collect();
        let classes = || 0..terms.model.classes();
        Self {
            late: classes()
                .map(|i| spread(terms.deadline(i).map(|d| queue.late(d, levels))))
                .collect(),
            slow: classes().map(|i| spread(terms.target(i).map(slow))).collect(),
            steps: levels,
        }
    }

    fn by_macrostate(terms: &Terms<'_>, lattice: &Lattice<'_>) -> Result<Self, Error> {
        let ahead = Ahead::on_macrostates(terms.model, lattice)?;
        let mut chances = Self::default();
        for class in 0..terms.model.classes() {
            let place = Place::new(&ahead, class);
            let late = terms.deadline(class).map(|deadline| place.late(deadline)).transpose()?;
            let slow = terms.target(class).map(|target| place.slow(target)).transpose()?;
            for (list, found) in [(&mut chances.late, late), (&mut chances.slow, slow)] {
                let (values, steps) = found.unwrap_or_default();
                list.push(values);
                chances.steps = chances.steps.max(steps);
            }
        }
        Ok(chances)
    }

    /// The reward rate of each state under `costs`.
    fn rates(
        &self,
        lattice: &Lattice<'_>,
        offered: &[f64],
        costs: &Costs,
    ) -> Result<Vec<f64>, Error> {
        let (mut rates, weights) = (lattice.reward_rates(&costs.rewards)?, lattice.weights());
        for (state, rate) in rates.iter_mut().enumerate() {
            for (class, found) in lattice.space.lower_neighbours(state) {
                let chance = |list: &[Vec<f64>]| list[class].get(found).copied().unwrap_or(0.0);
                let cost =
                    costs.late[class] * chance(&self.late) + costs.slow[class] * chance(&self.slow);
                *rate -= cost * offered[class] * weights[found].over(weights[state]);
            }
            qr_core::validate::require(rate.is_finite(), "a reward rate", *rate, "finite")?;
        }
        Ok(rates)
    }
}
