//! A customer of one class at the back of the queue, by the state of those ahead.

use crate::Error;
use crate::delay::ordered::ahead::Ahead;
use crate::delay::phases::{Phases, Scale};

/// The rates at which a customer of one class leaves from behind each state of an [`Ahead`].
pub(in crate::delay) struct Place<'a> {
    ahead: &'a Ahead<'a>,
    /// The rates of completion and of abandonment.
    rates: Vec<[f64; 2]>,
    /// Whether the wait lasts until a match.
    market: bool,
}

impl<'a> Place<'a> {
    pub(in crate::delay) fn new(ahead: &'a Ahead<'a>, class: usize) -> Self {
        let rates = (0..ahead.len()).map(|state| ahead.own_rates(state, class)).collect();
        Self { ahead, rates, market: ahead.is_market() }
    }

    /// Whether the customer waits behind `state`, unless it has been in service before.
    pub(super) fn waits(&self, state: usize) -> bool {
        self.market || self.rates[state][0] == 0.0
    }

    /// Solves for a value by first steps. It is `given` in some states. In the others it is the
    /// mean of `earned` per unit time until the customer leaves or reaches one of those.
    fn solve(
        &self,
        given: impl Fn(usize) -> Option<f64>,
        earned: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        let departures = &self.ahead.departures;
        let mut values: Vec<f64> = Vec::with_capacity(self.rates.len());
        for (state, [service, abandonment]) in self.rates.iter().enumerate() {
            let leaving = departures.leaving(state) + service + abandonment;
            values.push(given(state).unwrap_or_else(|| {
                let moves = departures.moves(state).map(|(below, rate)| rate * values[below]);
                // Nothing leaves the empty state if the class has no room at all.
                if leaving > 0.0 { (earned(state) + moves.sum::<f64>()) / leaving } else { 0.0 }
            }));
        }
        values
    }

    /// The mean time until service or abandonment.
    pub(super) fn mean_waits(&self) -> Vec<f64> {
        self.solve(|state| (!self.waits(state)).then_some(0.0), |_| 1.0)
    }

    /// The chance that service ever starts.
    pub(super) fn starts(&self) -> Vec<f64> {
        self.solve(|state| (!self.waits(state)).then_some(1.0), |state| self.rates[state][0])
    }

    /// The chance of completing.
    pub(super) fn completes(&self) -> Vec<f64> {
        self.solve(|_| None, |state| self.rates[state][0])
    }

    /// The chain until the customer leaves.
    pub(super) fn staying(&self) -> Phases {
        self.phases(|_| true)
    }

    /// The chain until its wait ends. The states where it does not wait are never entered.
    pub(super) fn waiting(&self) -> Phases {
        self.phases(|state| self.waits(state))
    }

    fn phases(&self, inside: impl Fn(usize) -> bool) -> Phases {
        let mut phases = Phases::default();
        for (state, [service, abandonment]) in self.rates.iter().enumerate() {
            let moves = self.ahead.departures.moves(state);
            if inside(state) {
                let exits = moves.clone().filter(|&(below, _)| !inside(below));
                let absorption = service + abandonment + exits.map(|(_, rate)| rate).sum::<f64>();
                phases.push(moves.filter(|&(below, _)| inside(below)), absorption);
            } else {
                phases.push(std::iter::empty(), 0.0);
            }
        }
        phases
    }

    /// `values` in the states where the customer waits, and 0 in the others.
    pub(super) fn while_waiting(&self, values: &[f64]) -> Vec<f64> {
        let kept = |(state, &value): (usize, &f64)| if self.waits(state) { value } else { 0.0 };
        values.iter().enumerate().map(kept).collect()
    }

    /// The work from the state with the longest mean stay.
    fn scale(&self) -> Scale {
        let stay = self.solve(|_| None, |_| 1.0).into_iter().fold(0.0, f64::max);
        Scale { stay, classes: self.ahead.classes() }
    }

    /// From each state, the chance of completing after `deadline`; and the steps taken.
    pub(in crate::delay) fn late(&self, deadline: f64) -> Result<(Vec<f64>, usize), Error> {
        self.staying().worth_after(deadline, self.completes(), self.scale())
    }

    /// From each state, the chance that service does not start within `target`; and the steps taken.
    pub(in crate::delay) fn slow(&self, target: f64) -> Result<(Vec<f64>, usize), Error> {
        let starts = self.starts();
        let (mut slow, steps) =
            self.waiting().worth_after(target, self.while_waiting(&starts), self.scale())?;
        slow.iter_mut().zip(starts).for_each(|(slow, starts)| *slow += (1.0 - starts).max(0.0));
        Ok((slow, steps))
    }
}
