//! The fast simulator for Markov chains, which walks from state to state and knows no customers.
//! It is the decision process seen at arrival times, and `run.rs` takes every mean from it.
//!
//! A microstate that is met often gets an alias table of its transitions, so that an event is one
//! draw and one look-up. The other states are stepped straight from the model: a table that is
//! seldom used has left the processor's cache, and is no quicker.

mod alias;
mod batch;
mod cache;
mod direct;
mod meter;
mod packed;
mod probe;
pub(crate) mod run;

use std::sync::atomic::{AtomicU64, Ordering};

use qr_core::validate::require_positive;
use qr_core::{Event, QueueingSystem, Rewards, Transition};

use crate::arrival::State;
use crate::{Arrival, Error, Random};
pub use batch::ClassSums;
use cache::{Cache, Effect, Move, Place};

/// Hears of everything that happens in a step.
pub trait Watcher {
    /// The system stays in a state, for an exponential time with this mean.
    fn dwell(&mut self, _mean_time: f64) {}
    /// A transition happens.
    fn event(&mut self, _event: Event) {}
    /// An arrival is turned away.
    fn rejection(&mut self, _class: usize) {}
}

impl Watcher for () {}

/// A system that stops at each arrival for a decision: the paper's Markov decision process.
///
/// Time-based rewards are paid for the *mean* time in each state visited, which leaves every
/// long-run average exact and removes some noise.
///
/// ```
/// use qr_core::Rewards;
/// use qr_sim::{Environment, Random};
///
/// let queue = qr_models::ProcessorSharing::new([0.5], [1.0], 1)?;
/// let rewards = Rewards::default().with_admission_rewards([2.0]);
/// let mut environment = Environment::new(&queue, &rewards, Random::new(0, 0))?;
/// assert_eq!(environment.arrival().counts(), [0]);
/// assert_eq!(environment.step(true)?, 2.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Environment<'a> {
    system: &'a dyn QueueingSystem,
    rewards: &'a Rewards,
    classes: usize,
    random: Random,
    /// Tells this environment's numbering from any other's.
    token: u64,
    cache: Cache,
    place: Place,
    /// The arrival at the door, and where in the tables it came from.
    pending: (Move, u32),
    /// The current microstate and its transitions, while it has no table.
    state: Vec<u32>,
    transitions: Vec<Transition>,
}

impl<'a> Environment<'a> {
    /// An empty system with its first arrival at the door.
    pub fn new(
        system: &'a dyn QueueingSystem,
        rewards: &'a Rewards,
        random: Random,
    ) -> Result<Self, Error> {
        static TOKENS: AtomicU64 = AtomicU64::new(1);
        let (classes, token) = (system.classes(), TOKENS.fetch_add(1, Ordering::Relaxed));
        qr_core::validate::require(classes > 0, "the number of classes", 0.0, "at least 1")?;
        require_positive("an arrival rate", system.arrival_rates())?;
        rewards.validate(classes)?;
        let mut environment = Self {
            system,
            rewards,
            classes,
            random,
            token,
            cache: Cache::new(classes),
            place: Place::LOOSE,
            pending: Default::default(),
            state: system.empty(),
            transitions: Vec::new(),
        };
        environment.run_to_arrival(Place::LOOSE, 0.0, &mut ())?;
        Ok(environment)
    }

    /// The arrival that waits for a decision.
    #[inline(always)]
    pub fn arrival(&self) -> Arrival<'_> {
        let node = self.cache.node_at(self.place);
        let mut arrival = Arrival::new(
            self.cache.effect(self.pending.0).class,
            self.cache.counts(node, self.classes),
        );
        arrival.state = match node.checked_sub(1) {
            Some(number) => {
                State::Numbered { among: &self.cache.microstates, number, token: self.token }
            }
            None => State::Given(&self.state),
        };
        arrival
    }

    /// Applies the decision and runs to the next arrival. Returns the reward earned on the way.
    ///
    /// # Errors
    /// [`Error::Unsettled`] once the population passes 10 million, or 30,000 in a model that
    /// keeps the order of its customers.
    #[inline(always)]
    pub fn step(&mut self, admit: bool) -> Result<f64, Error> {
        self.watched_step(admit, &mut ())
    }

    #[inline(always)]
    #[doc(hidden)]
    pub fn watched_step(&mut self, admit: bool, watcher: &mut impl Watcher) -> Result<f64, Error> {
        let (arrival, origin) = self.pending;
        let Effect { amount, event, class } = *self.cache.effect(arrival);
        let (place, reward) = if arrival.goes_ahead(admit) {
            watcher.event(event);
            (self.take(self.place, arrival, origin)?, amount)
        } else {
            watcher.rejection(class);
            (self.place, -self.rewards.class(class).rejection_cost)
        };
        self.run_to_arrival(place, reward, watcher)
    }

    #[inline(always)]
    fn run_to_arrival(
        &mut self,
        mut place: Place,
        mut reward: f64,
        watcher: &mut impl Watcher,
    ) -> Result<f64, Error> {
        loop {
            let (next, origin) = if place == Place::LOOSE {
                (self.draw_directly()?, 0)
            } else {
                self.cache.draw(place, self.random.bits())
            };
            let node = &self.cache.nodes[self.cache.node_at(place)];
            // Reading a rare state's node is a trip to memory, so it is left unread where it can be.
            if self.cache.pays_for_time || place == Place::LOOSE {
                reward += node.reward;
            }
            watcher.dwell(node.mean_time);
            if next.is_offered() {
                (self.place, self.pending) = (place, (next, origin));
                return Ok(reward);
            }
            let effect = self.cache.effect(next);
            reward += effect.amount;
            watcher.event(effect.event);
            place = self.take(place, next, origin)?;
        }
    }

    #[inline(always)]
    fn take(&mut self, from: Place, transition: Move, origin: u32) -> Result<Place, Error> {
        transition.place().map_or_else(|| self.take_directly(from, transition, origin), Ok)
    }
}

impl std::fmt::Debug for Environment<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Environment")
            .field("counts", &self.arrival().counts())
            .finish_non_exhaustive()
    }
}
