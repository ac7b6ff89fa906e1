//! The best mask of an unbounded space, by ever deeper truncations.

use qr_core::{Weight, checkpoint, total};

use crate::balanced::ceiling::Ceiling;
use crate::balanced::forecast::{Forecast, Step, work_at};
use crate::balanced::search::{Candidate, Search};
use crate::evaluate::lattice::{Lattice, levels, too_deep};
use crate::policy::mask::Mask;
use crate::{Bounds, Error, Solution};

/// Past this many states, a truncation stops growing once neither bound moves.
const STALL_STATES: usize = 300_000;
/// Past this many states, it stops growing once no proof is within reach.
const UNPROVED_STATES: usize = 60_000;
/// So does a thin one, past this product of states and depth.
const UNPROVED_WORK: f64 = 1e7;
/// A truncation that still adds this fraction to what admissions earn is too shallow for the system.
const SHALLOW_RISE: f64 = 0.05;

/// The states spent on evaluating a policy that is tried before any truncation.
const TRIAL_STATES: usize = 1_000;
/// Rules proved best on a truncation are evaluated on up to this many times its states,
const PROVED_EFFORT: usize = 30;
/// or on this many if that is more.
const LEAST_PROVED_STATES: usize = 900_000;
/// Other rules get one state for every so many of the truncation's.
const UNPROVED_THRIFT: usize = 8;

// Shares of the tolerance.
/// A policy this close to the upper bound ends the search; the rest is left for rounding.
const MET: f64 = 0.9;
/// A truncation this close to the upper bound holds the answer.
const PROVED: f64 = 0.2;
/// What may be given up for a lower limit on the total.
const FOR_CAP: f64 = 0.35;
/// What a limit on the total must gain to be worth its rule.
const WORTH_A_RULE: f64 = 0.1;
/// A bound that moves less has not moved.
const STILL: f64 = 0.01;

pub(super) fn search(search: &Search<'_>) -> Result<Solution, Error> {
    let ceiling = Ceiling::new(search.model, search.rewards);
    let mut deepening = Deepening {
        search,
        forecast: Forecast::new(search, &ceiling),
        best: first_candidate(search, &ceiling)?,
        ceiling: &ceiling,
        upper: ceiling.overall,
        steps: Vec::new(),
    };
    let mut states = 1;
    for level in levels(search.model.classes(), search.rewards)? {
        let lattice = match Lattice::new(search.model, |x| total(x) <= level.into()) {
            Err(Error::Core(qr_core::Error::TooLarge { .. })) if states > 1 => {
                deepening.require_last_gain()?;
                break;
            }
            other => other?,
        };
        states = lattice.space.len();
        if deepening.ends_at(&lattice, level)? {
            break;
        }
    }
    deepening.best.into_solution(deepening.upper, states)
}

/// The best of admitting no one, everyone, and every class that can earn. Under a heavy load these
/// can be best although no truncation within reach shows it.
fn first_candidate(search: &Search<'_>, ceiling: &Ceiling<'_>) -> Result<Candidate, Error> {
    let n = search.model.classes();
    let mut best = search.candidate(Mask::admitting_no_one(n), usize::MAX)?;
    for corners in [Vec::new(), ceiling.worthless_classes()] {
        let trial = search.candidate(Mask::excluding(n, corners, None), TRIAL_STATES).ok();
        best = trial.filter(|trial| trial.gain() > best.gain()).unwrap_or(best);
    }
    Ok(best)
}

struct Deepening<'a> {
    search: &'a Search<'a>,
    ceiling: &'a Ceiling<'a>,
    forecast: Forecast<'a>,
    best: Candidate,
    /// The least bound so far on every balanced gain.
    upper: f64,
    /// The best gain of each truncation so far.
    steps: Vec<Step>,
}

impl Deepening<'_> {
    /// Searches one truncation, and says whether it is the last.
    fn ends_at(&mut self, lattice: &Lattice<'_>, level: u32) -> Result<bool, Error> {
        let (search, states) = (self.search, lattice.space.len());
        let (found, mask) = search.cut(lattice)?;
        let (gain, last_gain, last_upper) = (found.gain, self.last_gain(), self.upper);
        self.steps.push(Step { level, states, gain });
        self.upper = last_upper.min(self.ceiling.beyond(lattice, level, found.upper));
        tracing::info!(
            "at most {level} customers, {states} states: gain in [{gain}, {}]",
            self.upper
        );

        let proved = self.upper - gain <= search.share(PROVED, gain);
        self.try_rules_alone(&mask, states, proved)?;
        if self.meets(self.best.gain()) {
            return Ok(true);
        }
        let still =
            |old: f64, new: f64| old == new || (old - new).abs() <= search.share(STILL, new);
        let stalled =
            states > STALL_STATES && still(last_gain, gain) && still(last_upper, self.upper);
        let suffices = gain - search.share(1.0, gain) > search.enough;
        if proved
            || stalled
            || suffices
            || self.gives_up(lattice, last_gain, still(last_gain, gain))?
        {
            self.try_least_cap(lattice, &mask, gain, level)?;
            return Ok(true);
        }
        Ok(false)
    }

    /// Whether to settle for this truncation, as no deeper one can bring a proof. Fails if what it
    /// holds is of no use.
    fn gives_up(
        &mut self,
        lattice: &Lattice<'_>,
        last_gain: f64,
        is_still: bool,
    ) -> Result<bool, Error> {
        let overloaded = self.ceiling.overloaded;
        if !self.forecast.is_hopeless(lattice, &self.steps, self.upper, is_still)? {
            return Ok(false);
        }
        let Step { level, states, gain } = self.steps[self.steps.len() - 1];
        let is_spent = states > UNPROVED_STATES
            || work_at(level, &self.steps, lattice.space.classes()) > UNPROVED_WORK;
        // Where a longer queue pays for ever, every truncation is shallow.
        let is_shallow = gain - last_gain > SHALLOW_RISE * (gain - self.ceiling.baseline)
            && !(overloaded && self.upper.is_infinite());
        let needs_proof = self.search.needs_proof && !is_still;
        if !overloaded && (is_shallow || needs_proof) || is_spent && is_shallow {
            return Err(too_deep(lattice.space.classes()));
        }
        if is_spent && needs_proof {
            return Err(Error::NotConverged { bounds: Bounds::new(gain, self.upper) });
        }
        Ok(is_spent)
    }

    fn last_gain(&self) -> f64 {
        self.steps.last().map_or(f64::NEG_INFINITY, |step| step.gain)
    }

    fn meets(&self, gain: f64) -> bool {
        self.upper - gain <= self.search.share(MET, gain)
    }

    /// Fails if the last truncation held a better policy than the one kept.
    fn require_last_gain(&self) -> Result<(), Error> {
        let gain = self.last_gain();
        if self.best.gain() < gain - self.search.share(1.0, gain) {
            return Err(Error::NotConverged { bounds: Bounds::new(gain, self.upper) });
        }
        Ok(())
    }

    /// Evaluates a truncation's rules on the whole space, where they may well be unstable.
    fn try_rules_alone(&mut self, mask: &Mask, states: usize, proved: bool) -> Result<(), Error> {
        let effort = if proved {
            (PROVED_EFFORT * states).max(LEAST_PROVED_STATES)
        } else {
            states / UNPROVED_THRIFT
        };
        if let Ok(open) = self.search.candidate(mask.clone(), effort)
            && (self.meets(open.gain()) || open.gain() > self.best.gain())
        {
            self.best = open;
        }
        Ok(checkpoint()?)
    }

    /// Where the rules alone would let the population run away, a limit on the total is a true
    /// rule. This tries the least that is within the tolerance of `gain`.
    fn try_least_cap(
        &mut self,
        lattice: &Lattice<'_>,
        mask: &Mask,
        gain: f64,
        level: u32,
    ) -> Result<(), Error> {
        let search = self.search;
        let rewards = lattice.reward_rates(search.rewards)?;
        let target = gain - search.share(FOR_CAP, gain);
        let mut surplus = vec![Weight::ZERO; level as usize + 1];
        for (index, x) in lattice.space.states().enumerate().filter(|(_, x)| mask.contains(x)) {
            surplus[total(x) as usize] += lattice.weights()[index] * (rewards[index] - target);
        }
        let mut sum = Weight::ZERO;
        let cap = surplus.iter().position(|&part| {
            sum += part;
            sum >= Weight::ZERO
        });
        let capped =
            search.candidate(mask.capped(cap.map_or(level, |cap| cap as u32)), usize::MAX)?;
        if capped.gain() > self.best.gain() + search.share(WORTH_A_RULE, gain) {
            self.best = capped;
        }
        Ok(())
    }
}
