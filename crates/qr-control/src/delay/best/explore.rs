//! Looking for masks that do well for a goal.

use std::collections::BTreeMap;

use qr_core::internal::count_up_to;
use qr_core::total;

use crate::constrained::Objective;
use crate::delay::best::candidates::Candidates;
use crate::evaluate::lattice::Lattice;
use crate::metrics::TOLERANCE;
use crate::policy::mask::with_max_total;
use crate::rule::climb::{Ranked, Scorer, by_steps};
use crate::rule::rank::{Goal, Rank};
use crate::rule::{OPEN, Thresholds};
use crate::{Error, Policy};

/// The ladder of totals ends after this many rungs that bring nothing.
const IDLE_RUNGS: usize = 2;
/// An objective that rose by this share of its scale on the last affordable rung has not peaked.
const STILL_RISING: f64 = 1e-3;
/// With more classes than this, the caps that differ in two places are too many to try.
const MAX_CLASSES_FOR_PAIRS: usize = 4;
/// The most macrostates in which a mask is looked for by a minimum cut.
const MAX_CUT_STATES: usize = 100_000;
/// The crowd around a customer changes during its stay. That is allowed for by stretching the
/// deadline by each of these factors.
const STRETCHES: [f64; 5] = [0.5, 0.7, 1.0, 1.4, 2.0];
/// The relative tolerance of those cuts, which is spent on having few rules.
const CUT_TOLERANCE: f64 = 1e-6;

/// The policies that a search may return.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scope {
    Caps,
    /// Any mask, and mixtures of them.
    Balanced,
}

pub(super) struct Explorer<'a> {
    pub(super) candidates: Candidates<'a>,
    pub(super) scope: Scope,
    /// The highest cap on the total that has been best for a goal.
    pub(super) depth: u32,
    /// The caps tried, each with its number among the candidates if it could be evaluated.
    tried: BTreeMap<Thresholds, Option<usize>>,
    /// What the current climb is for.
    goal: Goal,
}

/// 0, 1, 2, 3, 4, 6, 9, 13, …
fn ladder() -> impl Iterator<Item = f64> {
    std::iter::successors(Some(0u32), |&rung| rung.checked_add((rung / 2).max(1))).map(f64::from)
}

/// The cap on the total, which this search always sets.
fn most_in_all(caps: &Thresholds) -> f64 {
    caps.values()[caps.classes()]
}

impl Scorer for Explorer<'_> {
    fn rank(&mut self, caps: &Thresholds) -> Result<Rank, Error> {
        if !self.tried.contains_key(caps) {
            let by_class = caps.with(caps.classes(), OPEN).policy()?;
            let number = self.candidates.offer(self.at_most(by_class, most_in_all(caps) as u32))?;
            self.tried.insert(caps.clone(), number);
        }
        let mask = self.tried[caps].map(|number| &self.candidates.masks[number]);
        Ok(mask.map_or(Rank::WORST, |mask| {
            self.goal.rank(mask.evaluation.metrics.gain, mask.misses.iter().copied())
        }))
    }

    fn reach(&self, caps: &Thresholds) -> Vec<f64> {
        std::iter::repeat_n(most_in_all(caps), caps.classes()).chain([OPEN]).collect()
    }

    fn is_spent(&self) -> bool {
        self.candidates.is_spent()
    }
}

impl<'a> Explorer<'a> {
    pub(super) fn new(candidates: Candidates<'a>, scope: Scope) -> Self {
        let goal = Goal::priced(true, &[], 0.0);
        Self { candidates, scope, depth: 0, tried: BTreeMap::new(), goal }
    }

    /// Whether `objective` stops rising with the cap on the total before the masks grow too large.
    pub(super) fn is_within_reach(&mut self, objective: &Objective<'_>) -> Result<bool, Error> {
        let mut best = self.start(self.priced(objective))?;
        self.climb_totals(&mut best)
    }

    /// Adds candidates that do well for a priced `objective`.
    pub(super) fn explore_priced(&mut self, objective: &Objective<'_>) -> Result<(), Error> {
        let mut best = self.start(self.priced(objective))?;
        self.climb_totals(&mut best)?;
        if self.scope == Scope::Balanced {
            self.cut_masks(objective, (2.0 * most_in_all(&best.rule) + 2.0) as u32)?;
        }
        self.climb(best)
    }

    /// Adds candidates that gain most within the limits of these `rows`. This reaches caps that
    /// are best at no prices.
    pub(super) fn explore_within(&mut self, rows: &[usize]) -> Result<(), Error> {
        let terms = self.candidates.terms;
        let all = Goal::within(&terms.constraints, resolution(terms.scale));
        let dropped = (0..terms.constraints.len()).filter(|row| !rows.contains(row));
        let mut best = self.start(dropped.fold(all, |goal, row| goal.eased(row, f64::INFINITY)))?;
        self.climb_totals(&mut best)?;
        self.climb(best)
    }

    fn priced(&self, objective: &Objective<'_>) -> Goal {
        let scale = self.candidates.terms.scale_of(objective);
        Goal::priced(objective.with_gain, objective.prices, resolution(scale))
    }

    /// Takes up a new goal, from the caps tried so far that do best for it.
    fn start(&mut self, goal: Goal) -> Result<Ranked, Error> {
        self.goal = goal;
        let classes = self.candidates.terms.model.classes();
        let mut best = self.ranked(&Thresholds::caps(classes).with(classes, 0.0))?;
        for caps in self.tried.keys().cloned().collect::<Vec<_>>() {
            best.improve(self.ranked(&caps)?);
        }
        Ok(best)
    }

    /// Takes each class's cap up the ladder, then the total's, then moves by ones, while that pays.
    fn climb(&mut self, mut best: Ranked) -> Result<(), Error> {
        let classes = best.rule.classes();
        loop {
            let before = best.rule.clone();
            for class in 0..classes {
                let start = best.rule.clone();
                for cap in ladder().take_while(|&cap| cap < most_in_all(&start)).chain([OPEN]) {
                    best.improve(self.ranked(&start.with(class, cap))?);
                }
            }
            self.climb_totals(&mut best)?;
            by_steps(self, &mut best, 1.0, classes <= MAX_CLASSES_FOR_PAIRS)?;
            if best.rule == before {
                break;
            }
        }
        self.depth = self.depth.max(most_in_all(&best.rule) as u32);
        // Without the cap on the total there is one rule less, and the gain may be the same.
        self.candidates.offer(best.rule.with(classes, OPEN).policy()?).map(drop)
    }

    /// Tries totals up the ladder, and returns whether the value stopped rising in time.
    fn climb_totals(&mut self, best: &mut Ranked) -> Result<bool, Error> {
        let start = best.rule.clone();
        let (mut idle, mut last, mut rise) = (0, f64::NEG_INFINITY, 0.0);
        for total in ladder() {
            let rung = self.ranked(&start.with(start.classes(), total))?;
            let Some(number) = self.tried[&rung.rule] else { break };
            rise = rung.rank.value - std::mem::replace(&mut last, rung.rank.value);
            best.improve(rung);
            idle = if total > most_in_all(&best.rule) { idle + 1 } else { 0 };
            if idle > IDLE_RUNGS {
                return Ok(true);
            }
            if self.candidates.is_large(number) {
                break;
            }
        }
        Ok(rise < STILL_RISING * self.goal.resolution / TOLERANCE)
    }

    /// Offers the best masks of a linear problem: that in which a customer who completes in a
    /// state is late as if it had been served at that state's speed throughout.
    fn cut_masks(&mut self, objective: &Objective<'_>, level: u32) -> Result<(), Error> {
        let terms = self.candidates.terms;
        let (model, offered) = (terms.model, terms.model.arrival_rates());
        let kept = |x: &[u32]| total(x) <= level.into() && model.contains(x);
        if self.candidates.is_spent() || count_up_to(offered.len(), &kept, MAX_CUT_STATES).is_none()
        {
            return Ok(());
        }
        let lattice = Lattice::new(model, kept)?;
        let costs = objective.costs(terms.rewards, &terms.promises, offered);
        let (punctual, weights) = (lattice.reward_rates(&costs.rewards)?, lattice.weights());
        for stretch in STRETCHES {
            let late_cost = |state: usize, (class, below): (usize, usize)| {
                let completions = offered[class] * weights[below].over(weights[state]);
                let speed = completions / f64::from(lattice.space.state(state)[class]);
                let late =
                    terms.deadline(class).map_or(0.0, |time| (-stretch * speed * time).exp());
                costs.late[class] * completions * late
            };
            let rate = |(state, punctual): (usize, &f64)| {
                let below = lattice.space.lower_neighbours(state);
                punctual - below.map(|neighbour| late_cost(state, neighbour)).sum::<f64>()
            };
            let rates: Vec<f64> = punctual.iter().enumerate().map(rate).collect();
            let mask = self.at_most(lattice.best_mask(&rates, CUT_TOLERANCE)?, level);
            self.candidates.offer(mask)?;
        }
        Ok(())
    }

    /// `mask` with a limit on the total, unless it keeps to that already.
    fn at_most(&self, mask: Policy, max_total: u32) -> Policy {
        let model = self.candidates.terms.model;
        let states = |max_total: u64| {
            let kept = |x: &[u32]| total(x) <= max_total && mask.supports(x) && model.contains(x);
            count_up_to(model.classes(), &kept, MAX_CUT_STATES)
        };
        let within = states(max_total.into());
        if within.is_some() && within == states(u64::from(max_total) + 1) {
            mask
        } else {
            with_max_total(&mask, model.classes(), max_total)
        }
    }
}

/// The least rise that counts in a value of this size.
fn resolution(scale: f64) -> f64 {
    TOLERANCE * if scale > 0.0 { scale } else { 1.0 }
}
