//! A customer's way through a finite chain, followed by uniformisation.
//!
//! With Λ the fastest rate out of any phase, the chain is one that steps at the jumps of a Poisson
//! process of rate Λ. A value at time `t` is the Poisson mean of the values after each number of
//! steps. Only positive numbers are added, so rounding does not grow by cancellation.

use qr_core::effort;

use crate::Error;
use crate::delay::law::{Effort, Law};

/// The most visits to phases and transitions for one law of each class together: a few seconds.
const MAX_VISITS: f64 = 4e9;
/// The work of one visit.
const VISIT_WORK: f64 = 1.6;
/// The most steps, each of which keeps one number and adds its rounding.
const MAX_STEPS: f64 = 2e7;
/// Listing a chain takes about as long as this many steps.
const STEPS_TO_BUILD: f64 = 100.0;
/// Once this share of the customers is left, they count as gone.
const GONE: f64 = 1e-18;
/// A phase that holds less is emptied, before subnormal numbers slow the sums down.
const UNDERFLOW: f64 = 1e-290;
/// After this many mean stays, the customers are expected to be [`GONE`].
const STAYS_UNTIL_GONE: f64 = 40.0;
/// A Poisson law has under 1e-18 of its mass further from its mean than this many standard
/// deviations and [`POISSON_MARGIN`].
const POISSON_DEVIATIONS: f64 = 9.0;
const POISSON_MARGIN: f64 = 30.0;

/// The transient states of a chain. Whatever leaves a phase by none of its moves is absorbed.
#[derive(Clone, Debug, Default)]
pub(super) struct Phases {
    /// Where each phase's moves end in `targets` and `rates`.
    ends: Vec<u32>,
    targets: Vec<u32>,
    rates: Vec<f64>,
    /// The total rate out of each phase.
    leaving: Vec<f64>,
}

impl Phases {
    pub(super) fn with_capacity(phases: usize, moves: usize) -> Self {
        Self {
            ends: Vec::with_capacity(phases),
            targets: Vec::with_capacity(moves),
            rates: Vec::with_capacity(moves),
            leaving: Vec::with_capacity(phases),
        }
    }

    /// Appends a phase with these moves, from which the chain is absorbed at rate `absorption`.
    pub(super) fn push(&mut self, moves: impl Iterator<Item = (usize, f64)>, absorption: f64) {
        let mut leaving = absorption;
        for (target, rate) in moves.filter(|&(_, rate)| rate > 0.0) {
            self.targets.push(target as u32);
            self.rates.push(rate);
            leaving += rate;
        }
        self.ends.push(self.targets.len() as u32);
        self.leaving.push(leaving);
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    /// The target and the rate of each move out of `phase`.
    #[inline]
    pub(super) fn moves(&self, phase: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let start = phase.checked_sub(1).map_or(0, |before| self.ends[before]);
        let span = start as usize..self.ends[phase] as usize;
        let targets = self.targets[span.clone()].iter().map(|&target| target as usize);
        targets.zip(self.rates[span].iter().copied())
    }

    #[inline]
    pub(super) fn leaving(&self, phase: usize) -> f64 {
        self.leaving[phase]
    }

    /// The visits in one step.
    fn size(&self) -> f64 {
        (self.len() + self.targets.len()) as f64
    }

    /// The rate Λ of the steps.
    fn pace(&self) -> f64 {
        self.leaving.iter().copied().fold(f64::MIN_POSITIVE, f64::max)
    }

    /// Fails if `steps` are more than one of `classes` classes may take.
    fn afford(&self, steps: f64, classes: usize) -> Result<(), Error> {
        if steps <= MAX_STEPS && steps * self.size() * classes as f64 <= MAX_VISITS {
            return Ok(qr_core::checkpoint()?);
        }
        Err(Error::NoExactDelays {
            reason: "following a customer for that long takes too many steps",
        })
    }

    /// Counts one more step after so many.
    fn spend_step(&self, steps: usize, classes: usize) -> Result<(), Error> {
        self.afford(steps as f64, classes)?;
        Ok(effort::spend(VISIT_WORK * self.size())?)
    }

    /// From each phase, the mean `worth` of the phase reached after `time`, or 0 once absorbed.
    /// Returns the steps taken too. `worth` must not grow in the mean along the way.
    pub(super) fn worth_after(
        &self,
        time: f64,
        mut worth: Vec<f64>,
        Scale { stay, classes }: Scale,
    ) -> Result<(Vec<f64>, usize), Error> {
        let pace = self.pace();
        self.afford(pace * time.min(STAYS_UNTIL_GONE * stay), classes)?;
        let mut jumps = Jumps::new(pace * time);
        let (mut sums, mut next) = (vec![0.0; self.len()], vec![0.0; self.len()]);
        let mut step = 0;
        while step <= jumps.last() && worth.iter().any(|&value| value > GONE) {
            self.spend_step(step, classes)?;
            let chance = jumps.chance(step);
            for (phase, (sum, next)) in sums.iter_mut().zip(&mut next).enumerate() {
                *sum += chance * worth[phase];
                let moved: f64 = self.moves(phase).map(|(to, rate)| rate * worth[to]).sum();
                let value = (moved + (pace - self.leaving[phase]) * worth[phase]) / pace;
                *next = if value > UNDERFLOW { value } else { 0.0 };
            }
            std::mem::swap(&mut worth, &mut next);
            step += 1;
        }
        Ok((sums, step))
    }
}

/// The law of the time that a class takes through some [`Phases`]. Steps are taken as later times
/// are asked for, and serve all the earlier ones.
pub(super) struct Passage {
    phases: Phases,
    pace: f64,
    /// The fraction of arrivals in each phase after the steps taken so far.
    mass: Vec<f64>,
    /// From each phase, the chance that the passage ends in the event.
    success: Vec<f64>,
    total: f64,
    /// After each step, the fraction of arrivals to whom the event is still to happen.
    pending: Vec<f64>,
    scale: Scale,
}

/// What sets the work that following a class may take.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scale {
    /// The mean stay of the class.
    pub(super) stay: f64,
    /// The classes that share the limit on work.
    pub(super) classes: usize,
}

impl Passage {
    /// Arrivals start in the phases as `mass` says, and to `at_once` more the event happens on arrival.
    pub(super) fn new(
        phases: Phases,
        mass: Vec<f64>,
        success: Vec<f64>,
        at_once: f64,
        scale: Scale,
    ) -> Self {
        let pending = dot(&mass, &success);
        let (pace, total) = (phases.pace(), at_once + pending);
        Self { phases, pace, mass, success, total, pending: vec![pending], scale }
    }

    fn is_over(&self) -> bool {
        self.pending[self.pending.len() - 1] <= GONE * self.pending[0]
    }

    fn step_until(&mut self, last: usize) -> Result<(), Error> {
        let mut next = Vec::new();
        while self.pending.len() <= last && !self.is_over() {
            self.phases.spend_step(self.pending.len(), self.scale.classes)?;
            next.clear();
            next.resize(self.mass.len(), 0.0);
            for (phase, &mass) in
                self.mass.iter().enumerate().filter(|(_, mass)| **mass > UNDERFLOW)
            {
                let share = mass / self.pace;
                next[phase] += share * (self.pace - self.phases.leaving(phase));
                self.phases.moves(phase).for_each(|(target, rate)| next[target] += share * rate);
            }
            std::mem::swap(&mut self.mass, &mut next);
            self.pending.push(dot(&self.mass, &self.success));
        }
        Ok(())
    }
}

impl Law for Passage {
    fn total(&self) -> f64 {
        self.total
    }

    fn afford(&self, time: f64) -> Result<(), Error> {
        let horizon =
            if self.is_over() { 0.0 } else { time.min(STAYS_UNTIL_GONE * self.scale.stay) };
        self.phases.afford(self.pace * horizon, self.scale.classes)
    }

    fn beyond(&mut self, time: f64) -> Result<f64, Error> {
        self.afford(time)?;
        let mut jumps = Jumps::new(self.pace * time);
        self.step_until(jumps.last())?;
        let steps = jumps.first()..self.pending.len().min(jumps.last().saturating_add(1));
        Ok(steps.map(|step| jumps.chance(step) * self.pending[step]).sum::<f64>() + 0.0)
    }

    fn effort(&self) -> Effort {
        let steps = self.pending.len();
        Effort { steps, visits: (steps as f64 + STEPS_TO_BUILD) * self.phases.size() }
    }
}

/// Summing in blocks keeps the rounding of millions of terms small.
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let block = |(a, b): (&[f64], &[f64])| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    a.chunks(1024).zip(b.chunks(1024)).map(block).sum()
}

/// The Poisson law of the number of steps. It is only tabulated once a likely number is asked
/// for, since the chain may be over long before a distant time.
struct Jumps {
    mean: f64,
    chances: Vec<f64>,
}

impl Jumps {
    fn new(mean: f64) -> Self {
        Self { mean: mean.min(f64::MAX), chances: Vec::new() }
    }

    fn spread(&self) -> f64 {
        if self.mean > 0.0 { POISSON_DEVIATIONS * self.mean.sqrt() + POISSON_MARGIN } else { 0.0 }
    }

    fn first(&self) -> usize {
        (self.mean - self.spread()) as usize
    }

    fn last(&self) -> usize {
        (self.mean + self.spread()) as usize
    }

    fn chance(&mut self, step: usize) -> f64 {
        let first = self.first();
        if step < first {
            return 0.0;
        }
        if self.chances.is_empty() {
            // The ratios of neighbours and a sum of 1 fix the law, with no factorial to round.
            let mut term = 1.0;
            self.chances.extend((first..=self.last()).map(|k| {
                let own = term;
                term *= self.mean / (k + 1) as f64;
                own
            }));
            let sum: f64 = self.chances.iter().sum();
            self.chances.iter_mut().for_each(|chance| *chance /= sum);
        }
        self.chances[step - first]
    }
}
