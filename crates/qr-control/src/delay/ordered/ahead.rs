//! The chain of the customers ahead of a given one.
//!
//! They leave as if no one came after them. Under a balanced policy their order keeps its
//! stationary law given their macrostate, so the chain is on macrostates: from `x`, one of class
//! `j` leaves at the rate `ν_j w(x − e_j) / w(x)`. Under any other policy it is on words.

use qr_core::{Chain, Event, FAR, ProductForm, RateFunction};

use crate::Error;
use crate::delay::phases::Phases;
use crate::evaluate::lattice::{Lattice, upper_neighbours};
use crate::policy::with_one_more;

/// Stands for a state that is not listed.
const UNLISTED: u32 = u32::MAX;
/// A rate that is flat in exact arithmetic may wobble by this share of itself.
const WOBBLE: f64 = 1e-14;

/// States of those ahead. Every move leads to a state with a lower number.
pub(in crate::delay) struct Ahead<'a> {
    model: &'a dyn ProductForm,
    rates: &'a dyn RateFunction,
    classes: usize,
    pub(super) departures: Phases,
    counts: Vec<u32>,
    /// The total rates of service and of abandonment in each state.
    totals: Vec<[f64; 2]>,
    /// For each state and class, the state that an admission leads to.
    above: Vec<u32>,
}

impl<'a> Ahead<'a> {
    fn with_room(model: &'a dyn ProductForm, states: usize) -> Result<Self, Error> {
        let rates = model.rate_function().ok_or(Error::NoExactDelays {
            reason: "the model serves in order of arrival, but gives no rate function",
        })?;
        let classes = model.classes();
        Ok(Self {
            model,
            rates,
            classes,
            departures: Phases::with_capacity(states, states * classes),
            counts: Vec::with_capacity(states * classes),
            totals: Vec::with_capacity(states),
            above: Vec::new(),
        })
    }

    /// The chain on the macrostates of a lattice, numbered as they are there.
    pub(in crate::delay) fn on_macrostates(
        model: &'a dyn ProductForm,
        lattice: &Lattice<'_>,
    ) -> Result<Self, Error> {
        let (space, weights, offered) = (&lattice.space, lattice.weights(), model.arrival_rates());
        let mut ahead =
            Self { above: upper_neighbours(space), ..Self::with_room(model, space.len())? };
        for (state, x) in space.states().enumerate() {
            let departure = |(class, below): (usize, usize)| {
                (below, offered[class] * weights[below].over(weights[state]))
            };
            ahead.push(x, space.lower_neighbours(state).map(departure))?;
        }
        Ok(ahead)
    }

    /// The chain on the words of a microstate chain, numbered as they are there.
    pub(in crate::delay) fn on_words(
        model: &'a dyn ProductForm,
        chain: &Chain,
    ) -> Result<Self, Error> {
        let mut ahead = Self::with_room(model, chain.len())?;
        for state in 0..chain.len() {
            let departures =
                chain.transitions(state).filter(|(event, ..)| event.departing().is_some());
            ahead.push(chain.counts(state), departures.map(|(_, rate, target)| (target, rate)))?;
            for (event, _, target) in chain.transitions(state) {
                if let Event::Arrival(class) = event {
                    ahead.link(state, class, target);
                }
            }
        }
        Ok(ahead)
    }

    /// Appends a state, with the target and the rate of each departure.
    pub(super) fn push(
        &mut self,
        counts: &[u32],
        departures: impl Iterator<Item = (usize, f64)>,
    ) -> Result<(), Error> {
        qr_core::effort::spend(50.0 * counts.len() as f64)?;
        self.counts.extend_from_slice(counts);
        self.totals.push(self.totals_in(counts));
        self.departures.push(departures, 0.0);
        if self.above.len() < self.counts.len() {
            self.above.resize(self.counts.len(), UNLISTED);
        }
        Ok(())
    }

    /// Records that admitting `class` in `state` leads to `target`.
    pub(super) fn link(&mut self, state: usize, class: usize, target: usize) {
        let cell = state * self.classes() + class;
        self.above[cell] = target as u32;
    }

    pub(in crate::delay) fn len(&self) -> usize {
        self.totals.len()
    }

    #[inline]
    pub(super) fn classes(&self) -> usize {
        self.classes
    }

    #[inline]
    pub(super) fn counts(&self, state: usize) -> &[u32] {
        &self.counts[state * self.classes()..][..self.classes()]
    }

    /// The state that admitting `class` leads to, if it is listed.
    #[inline]
    pub(super) fn above(&self, state: usize, class: usize) -> Option<usize> {
        let above = self.above[state * self.classes() + class];
        (above != UNLISTED).then_some(above as usize)
    }

    /// Whether the system has room for `class` behind those in `state`.
    pub(super) fn has_room(&self, state: usize, class: usize) -> bool {
        self.above(state, class).is_some()
            || with_one_more(self.counts(state), class, |next| self.model.contains(next))
    }

    /// Whether an arrival of `class` leaves at once with someone in `state`.
    pub(super) fn matches(&self, state: usize, class: usize) -> bool {
        self.rates.matches_on_arrival(self.counts(state), class)
    }

    /// Whether customers leave by matches, which take no time, and not by service.
    pub(super) fn is_market(&self) -> bool {
        let crowd = vec![FAR; self.classes()];
        (0..self.classes()).any(|class| self.rates.matches_on_arrival(&crowd, class))
    }

    fn totals_in(&self, counts: &[u32]) -> [f64; 2] {
        if counts.iter().all(|&count| count == 0) {
            return [0.0; 2];
        }
        let abandonment = (0..counts.len()).map(|class| self.rates.abandonment_rate(counts, class));
        [self.rates.service_rate(counts), abandonment.sum()]
    }

    /// The rates at which a customer of `class` behind those in `state` completes and abandons:
    /// what it adds to the totals.
    #[inline]
    pub(super) fn own_rates(&self, state: usize, class: usize) -> [f64; 2] {
        let with = match self.above(state, class) {
            Some(above) => self.totals[above],
            None if self.has_room(state, class) => {
                with_one_more(self.counts(state), class, |next| self.totals_in(next))
            }
            None => return [0.0; 2],
        };
        [0, 1].map(|k| {
            let added = with[k] - self.totals[state][k];
            if added > WOBBLE * with[k] { added } else { 0.0 }
        })
    }
}
