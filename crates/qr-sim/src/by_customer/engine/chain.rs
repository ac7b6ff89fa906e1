//! Any queueing system, stepped from its transitions.
//!
//! Arrivals come from outside, and only the other transitions race here. Their times have no
//! memory, so the race may start afresh at each arrival, from that customer's seed. Runs under
//! different policies then stay in step, however far their states drift apart.

use std::sync::Arc;

use qr_core::internal::{enabled_transitions, validate_transition};
use qr_core::validate::require;
use qr_core::{Event, QueueingSystem, Transition, Usage};
use qr_log::Outcome;
use rand::{Rng, SeedableRng};
use rand_distr::{Distribution, Exp1};
use rand_xoshiro::SplitMix64;

use super::Listener;
use super::census::{Census, Load};
use super::roster::{Roster, Visitor};
use crate::Error;
use crate::by_customer::customer::Customer;
use crate::random::unit;

/// An event takes time in proportion to the length of the microstate.
const MAX_WORD: usize = 30_000;

#[derive(Clone)]
pub(super) struct Chain<'a> {
    system: Arc<dyn QueueingSystem + 'a>,
    arrival_rates: Vec<f64>,
    pub(super) state: Vec<u32>,
    roster: Roster,
    /// The transitions out of the state.
    transitions: Vec<Transition>,
    /// The total rate of those that are not arrivals.
    own_rate: f64,
    random: SplitMix64,
    /// Room for the usage of a state, unless nobody asks for it.
    usage: Option<Vec<Usage>>,
}

/// The rate of a transition, unless it is an arrival.
#[inline]
fn own_rate(transition: &Transition) -> f64 {
    if transition.event.arriving().is_none() { transition.rate } else { 0.0 }
}

impl<'a> Chain<'a> {
    pub(super) fn new(
        system: Arc<dyn QueueingSystem + 'a>,
        census: &mut Census,
    ) -> Result<Self, Error> {
        let state = system.empty();
        let mut chain = Self {
            arrival_rates: system.arrival_rates().to_vec(),
            system,
            roster: Roster::new(&state),
            state,
            transitions: Vec::new(),
            own_rate: 0.0,
            random: SplitMix64::seed_from_u64(0),
            usage: None,
        };
        chain.list_transitions(census)?;
        Ok(chain)
    }

    pub(super) fn measure_usage(&mut self) {
        self.usage = Some(Vec::new());
    }

    /// Asks the model what can happen next, and so learns whose service has started.
    #[inline]
    fn list_transitions(&mut self, census: &mut Census) -> Result<(), Error> {
        self.transitions.clear();
        self.system.transitions(&self.state, &mut self.transitions);
        let (mut total, mut is_valid) = (0.0, true);
        for transition in &self.transitions {
            total += own_rate(transition);
            is_valid &= (0.0..f64::INFINITY).contains(&transition.rate);
            if matches!(transition.event, Event::Completion(_)) && transition.rate > 0.0 {
                self.roster.serve(&transition.change, census.now);
            }
        }
        self.own_rate = total;
        if !is_valid {
            // This names the transition at fault.
            enabled_transitions(
                &*self.system,
                &self.state,
                &mut census.counts,
                &mut self.transitions,
            )?;
        }
        Ok(())
    }

    /// Moves the clock to a time before which nothing more happens.
    #[inline]
    pub(super) fn pause(&mut self, census: &mut Census, at: f64) {
        let elapsed = census.tick(at);
        if let Some(extras) = &census.extras {
            census.exposure.bonus += elapsed * extras.microstate_rate(&self.state);
        }
    }

    #[inline]
    pub(super) fn advance(
        &mut self,
        census: &mut Census,
        listener: &mut impl Listener,
    ) -> Result<(), Error> {
        let mut events = 0u16;
        while self.own_rate > 0.0 {
            let amount: f64 = Exp1.sample(&mut self.random);
            let next = census.now + amount / self.own_rate;
            if next > listener.until() {
                break;
            }
            self.pause(census, next);
            let chosen = self.pick_own();
            let transition = &self.transitions[chosen];
            validate_transition(&*self.system, &self.state, &mut census.counts, transition)?;
            self.take(census, chosen, listener)?;
            // A stiff model can make any number of moves between two arrivals.
            events = events.wrapping_add(1);
            if events == 0 {
                qr_core::checkpoint()?;
            }
        }
        Ok(())
    }

    #[inline]
    fn pick_own(&mut self) -> usize {
        // Rounding could make this the total, which is past the last transition.
        let point = (unit(self.random.next_u64()) * self.own_rate).min(self.own_rate.next_down());
        let (mut sum, mut passed) = (0.0, 0);
        for transition in &self.transitions {
            sum += own_rate(transition);
            passed += usize::from(sum <= point);
        }
        passed
    }

    /// The transition by which an arrival of `class` would come in, if it has one.
    #[inline]
    fn pick_entry(&mut self, class: usize) -> Result<Option<usize>, Error> {
        let offered = self.arrival_rates[class];
        let (point, mut sum, mut passed) = (unit(self.random.next_u64()) * offered, 0.0, 0);
        for transition in &self.transitions {
            sum += if transition.event.arriving() == Some(class) { transition.rate } else { 0.0 };
            passed += usize::from(sum <= point);
        }
        if sum > offered * (1.0 + 1e-9) {
            require(false, "the rate at which a class joins", sum, "at most its arrival rate")?;
        }
        Ok((passed < self.transitions.len()).then_some(passed))
    }

    /// Returns whether the customer got in. One who is matched does, whatever the decision.
    #[inline]
    pub(super) fn offer(
        &mut self,
        census: &mut Census,
        customer: Customer,
        seed: u64,
        admit: bool,
        listener: &mut impl Listener,
    ) -> Result<bool, Error> {
        self.random = SplitMix64::seed_from_u64(seed);
        if let Some(usage) = &mut self.usage {
            // Poisson arrivals see time averages.
            usage.clear();
            self.system.usage(&self.state, usage);
            Load::observe(&mut census.exposure.loads, usage, 1.0);
        }
        let Some(chosen) = self.pick_entry(customer.class)? else { return Ok(false) };
        let transition = &self.transitions[chosen];
        let joins = matches!(transition.event, Event::Arrival(_));
        if (joins && !admit)
            || !validate_transition(&*self.system, &self.state, &mut census.counts, transition)?
        {
            return Ok(false);
        }
        if joins {
            self.roster.add(customer, &transition.change);
            census.enter(customer.class);
        } else {
            census.pay(transition.event);
            listener.tell(customer.ends(Outcome::Completed, Some(0.0), 0.0));
        }
        if self.state.len() > MAX_WORD && census.population > MAX_WORD {
            return Err(Error::Unsettled { population: census.population as u64 });
        }
        self.take(census, chosen, listener).map(|()| true)
    }

    /// Sees off whoever leaves by a transition, and moves to the next state.
    #[inline]
    fn take(
        &mut self,
        census: &mut Census,
        chosen: usize,
        listener: &mut impl Listener,
    ) -> Result<(), Error> {
        let Transition { event, ref change, .. } = self.transitions[chosen];
        let draw = unit(self.random.next_u64());
        if let Some(class) = event.departing() {
            census.leave(class);
            if let Some(Visitor { customer, start }) = self.roster.remove(class, change, draw) {
                let sojourn = census.now - customer.arrival;
                listener.tell(match event {
                    Event::Abandonment(_) => customer.ends(Outcome::Abandoned, start, sojourn),
                    // A match takes no time, so all the stay before it is a wait.
                    _ => customer.ends(Outcome::Completed, start.or(Some(sojourn)), sojourn),
                });
            }
        } else if event == Event::Internal {
            self.roster.shift(change, draw);
        }
        match census.extras.as_ref().filter(|extras| extras.depends_on_microstates()) {
            Some(extras) => {
                let before = self.state.clone();
                change.apply(&mut self.state);
                census.exposure.bonus += extras.transition_amount(&before, event, &self.state);
            }
            None => change.apply(&mut self.state),
        }
        self.list_transitions(census)
    }

    pub(super) fn present(&self) -> Vec<(Customer, Option<f64>)> {
        self.roster
            .lists()
            .iter()
            .flatten()
            .map(|visitor| (visitor.customer, visitor.start))
            .collect()
    }
}
