//! The Poisson equation of a banded chain, by elimination in double-double arithmetic.
//!
//! States are removed from the last to the first, as in the GTH algorithm, so the factors are
//! found without a subtraction. A slight discount keeps the relative values finite when a policy
//! has a region that takes astronomically long to leave.

use qr_core::{Chain, Error, Event, checkpoint, effort};

use crate::optimal::double::Double;

/// The discount rate, as a fraction of the fastest rate. It leaves eight of the 32 digits to spare.
const DISCOUNT: f64 = 1e-24;
/// The most entries in the band, which then takes 160 MB.
const MAX_ENTRIES: usize = 10_000_000;

/// The factors of `δ − Q`, for the discount rate δ and the generator `Q` of a policy.
pub(super) struct Factors {
    band: usize,
    /// Towards an earlier state, the rate once all later states are removed. Towards a later one,
    /// the time spent there for each unit of time here.
    entries: Vec<Double>,
    /// δ times the time spent in each state and in later ones, for each unit of time in that state.
    leaks: Vec<Double>,
    /// The mean stay in each state once all later states are removed.
    stays: Vec<Double>,
    /// The multiplications that the factors took.
    pub(super) operations: f64,
}

impl Factors {
    /// Whether the factors of `chain` fit in memory and take at most `budget` multiplications.
    pub(super) fn fit(chain: &Chain, budget: f64) -> bool {
        let band = band(chain);
        chain.len() * (2 * band + 1) <= MAX_ENTRIES
            && chain.len() as f64 * (band as f64).powi(2) <= budget
    }

    pub(super) fn new(chain: &Chain, admission: &[f64]) -> Result<Self, Error> {
        let (states, band) = (chain.len(), band(chain));
        effort::spend(3.0 * states as f64 * (band as f64).powi(2))?;
        let rates = (0..states).flat_map(|state| chain.transitions(state).map(|(_, rate, _)| rate));
        let fastest = rates.chain(chain.arrival_rates().iter().copied()).fold(0.0, f64::max);
        let mut factors = Self {
            band,
            entries: vec![Double::ZERO; states * (2 * band + 1)],
            leaks: vec![(DISCOUNT * fastest).into(); states],
            stays: vec![Double::ZERO; states],
            operations: (states * (2 * band + 1)) as f64,
        };
        for state in 0..states {
            for (event, rate, target) in chain.transitions(state) {
                let share = match event {
                    Event::Arrival(class) => admission[state * chain.classes() + class],
                    _ => 1.0,
                };
                let place = factors.at(state, target);
                factors.entries[place] += Double::product(rate, share);
            }
        }
        for state in (0..states).rev() {
            checkpoint()?;
            factors.remove(state);
        }
        Ok(factors)
    }

    /// The relative values, 0 in the empty state, of a reward at these `rates`.
    pub(super) fn solve(&self, mut rates: Vec<Double>) -> Vec<Double> {
        for last in (1..rates.len()).rev() {
            let later = rates[last];
            for from in self.earlier(last).filter(|&from| self.is_set(from, last)) {
                rates[from] += self.entries[self.at(from, last)] * later;
            }
        }
        let discounted_value = rates[0] * self.stays[0];
        let mut values = vec![Double::ZERO; rates.len()];
        for state in 1..rates.len() {
            let mut sum = rates[state] - self.leaks[state] * discounted_value;
            for to in self.earlier(state).filter(|&to| self.is_set(state, to)) {
                sum += self.entries[self.at(state, to)] * values[to];
            }
            values[state] = sum * self.stays[state];
        }
        values
    }

    /// Sends whatever entered `last`, the last state left, straight on to where it went next.
    fn remove(&mut self, last: usize) {
        let exits: Vec<(usize, Double)> = self
            .earlier(last)
            .filter(|&to| self.is_set(last, to))
            .map(|to| (to, self.entries[self.at(last, to)]))
            .collect();
        let leak = self.leaks[last];
        self.stays[last] = exits.iter().fold(leak, |sum, &(_, rate)| sum + rate).recip();
        for from in self.earlier(last) {
            if !self.is_set(from, last) {
                continue;
            }
            let place = self.at(from, last);
            let detour = self.entries[place] * self.stays[last];
            self.entries[place] = detour;
            self.leaks[from] += detour * leak;
            for &(to, rate) in &exits {
                let place = self.at(from, to);
                self.entries[place] += detour * rate;
            }
            self.operations += exits.len() as f64;
        }
    }

    fn earlier(&self, state: usize) -> std::ops::Range<usize> {
        state.saturating_sub(self.band)..state
    }

    #[inline]
    fn at(&self, from: usize, to: usize) -> usize {
        from * (2 * self.band + 1) + self.band + to - from
    }

    #[inline]
    fn is_set(&self, from: usize, to: usize) -> bool {
        self.entries[self.at(from, to)].rounded() > 0.0
    }
}

/// The furthest that a transition moves in the numbering of the states.
fn band(chain: &Chain) -> usize {
    let reach = |state| chain.transitions(state).map(move |(_, _, target)| target.abs_diff(state));
    (0..chain.len()).flat_map(reach).max().unwrap_or(0)
}
