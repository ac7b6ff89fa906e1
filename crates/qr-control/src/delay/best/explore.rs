//! Looking for masks that do well for a goal.

use std::collections::BTreeMap;

use qr_core::internal::count_up_to;
use qr_core::total;

use crate::constrained::Objective;
use crate::delay::best::candidates::Candidates;
use crate::delay::best::caps::{Caps, ladder};
use crate::delay::best::goal::Goal;
use crate::evaluate::lattice::Lattice;
use crate::evaluate::metrics::TOLERANCE;
use crate::policy::mask::with_max_total;
use crate::{Error, Policy};

/// The ladder of totals ends after this many rungs that bring nothing.
const IDLE_RUNGS: usize = 2;
/// An objective that rose by this share of its scale on the last affordable rung has not peaked.
const STILL_RISING: f64 = 1e-3;
/// The most macrostates in which a mask is looked for by a minimum cut.
const MAX_CUT_STATES: usize = 100_000;
/// The crowd around a customer changes during its stay. That is allowed for by stretching the
/// deadline by each of these factors.
const STRETCHES: [f64; 5] = [0.5, 0.7, 1.0, 1.4, 2.0];
/// The relative tolerance of those cuts, which is spent on having few rules.
const CUT_TOLERANCE: f64 = 1e-6;

/// The policies that a search may return.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Family {
    Caps,
    /// Any mask, and mixtures of them.
    Balanced,
}

pub(super) struct Explorer<'a> {
    pub(super) candidates: Candidates<'a>,
    pub(super) family: Family,
    /// The highest limit on the total that has been best for a goal.
    pub(super) depth: u32,
    /// The caps tried, each with its number among the candidates if it could be evaluated.
    tried: BTreeMap<Caps, Option<usize>>,
}

/// The best caps so far for one goal.
struct Climb<'a> {
    goal: Goal<'a>,
    caps: Caps,
    value: f64,
}

impl<'a> Explorer<'a> {
    pub(super) fn new(candidates: Candidates<'a>, family: Family) -> Self {
        Self { candidates, family, depth: 0, tried: BTreeMap::new() }
    }

    /// Whether `goal` stops rising with the limit on the total before the masks grow too large.
    pub(super) fn is_within_reach(&mut self, goal: Goal<'_>) -> Result<bool, Error> {
        let mut climb = self.start(goal);
        self.climb_totals(&mut climb)
    }

    fn start<'g>(&self, goal: Goal<'g>) -> Climb<'g> {
        let caps = Caps::admitting_no_one(self.candidates.terms.model.classes());
        Climb { goal, caps, value: f64::NEG_INFINITY }
    }

    /// Adds candidates that do well for `goal`.
    pub(super) fn explore(&mut self, goal: Goal<'_>) -> Result<(), Error> {
        let mut climb = self.start(goal);
        for caps in self.tried.keys().cloned().collect::<Vec<_>>() {
            self.visit(&mut climb, caps)?;
        }
        self.climb_totals(&mut climb)?;
        if let (Goal::Priced(objective), Family::Balanced) = (goal, self.family) {
            self.cut_masks(&objective, climb.caps.total.saturating_mul(2).saturating_add(2))?;
        }
        loop {
            let before = climb.value;
            for class in 0..climb.caps.max.len() {
                let start = climb.caps.clone();
                for max in ladder().take_while(|&max| max < start.total).chain([start.total]) {
                    self.visit(&mut climb, start.with_max(class, max))?;
                }
            }
            self.climb_totals(&mut climb)?;
            self.climb_by_ones(&mut climb)?;
            if climb.value == before {
                break;
            }
        }
        self.depth = self.depth.max(climb.caps.total);
        // Without the limit on the total there is one rule less, and the gain may be the same.
        self.candidates.offer(Policy::caps(&climb.caps.max, None)?)?;
        Ok(())
    }

    /// Evaluates `caps`, and moves there if they are clearly better.
    fn visit(&mut self, climb: &mut Climb<'_>, caps: Caps) -> Result<Option<usize>, Error> {
        if !self.tried.contains_key(&caps) {
            let mask = self.at_most(Policy::caps(&caps.max, None)?, caps.total);
            self.tried.insert(caps.clone(), self.candidates.offer(mask)?);
        }
        let number = self.tried[&caps];
        let value = number
            .map(|number| climb.goal.value(self.candidates.terms, &self.candidates.masks[number]));
        let margin = TOLERANCE * climb.goal.scale(self.candidates.terms);
        if let Some(value) = value.filter(|&value| value > climb.value + margin) {
            (climb.caps, climb.value) = (caps, value);
        }
        Ok(number)
    }

    /// Tries totals up the ladder, and returns whether the objective stopped rising in time.
    fn climb_totals(&mut self, climb: &mut Climb<'_>) -> Result<bool, Error> {
        let (start, mut idle, mut last, mut rise) = (climb.caps.clone(), 0, f64::NEG_INFINITY, 0.0);
        for total in ladder() {
            let Some(number) = self.visit(climb, start.with_total(total))? else { break };
            let value = climb.goal.value(self.candidates.terms, &self.candidates.masks[number]);
            (rise, last) = (value - last, value);
            idle = if total > climb.caps.total { idle + 1 } else { 0 };
            if idle > IDLE_RUNGS {
                return Ok(true);
            }
            if self.candidates.is_large(number) {
                break;
            }
        }
        Ok(rise < STILL_RISING * climb.goal.scale(self.candidates.terms))
    }

    fn climb_by_ones(&mut self, climb: &mut Climb<'_>) -> Result<(), Error> {
        loop {
            let start = climb.caps.clone();
            for caps in start.neighbours() {
                self.visit(climb, caps)?;
            }
            if climb.caps == start {
                return Ok(());
            }
        }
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
            let mask = self.at_most(lattice.best_mask(&rates, CUT_TOLERANCE), level);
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
