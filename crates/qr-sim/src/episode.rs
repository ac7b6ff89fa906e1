//! A run that its owner steps, one arrival at a time.

use std::sync::Arc;

use qr_core::{ClassRewards, Facility, Promise, QueueingSystem, Rewards};
use qr_log::Outcome;

use crate::by_customer::customer::{Attempt, Fate};
use crate::by_customer::demand::Arrivals;
use crate::by_customer::driver::{Driver, Sink};
use crate::by_customer::engine::Exposure;
use crate::by_customer::setup::Setup;
use crate::by_customer::timetable::{Plan, Role, Timetable};
use crate::study::validate;
use crate::tally::Questions;
use crate::{Error, Random};

/// What no step changes, and clones share.
struct Shared {
    setup: Setup<'static>,
    prices: Vec<Prices>,
    /// Those that are paid as time passes.
    holding_costs: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Prices {
    amounts: ClassRewards,
    /// Infinite if there is none.
    deadline: f64,
    late_cost: f64,
    /// The holding cost, if it is paid only once a customer's last try ends.
    deferred_cost: f64,
}

/// Adds up what fates pay.
struct Earnings<'a> {
    shared: &'a Shared,
    reward: f64,
}

impl Sink for Earnings<'_> {
    #[inline]
    fn fate(&mut self, fate: &Fate) {
        let Prices { amounts, deadline, late_cost, deferred_cost } =
            &self.shared.prices[fate.customer.class];
        let sojourn = fate.customer.age + fate.sojourn;
        self.reward -= deferred_cost * sojourn;
        self.reward += match fate.outcome {
            // The step has counted on an admission.
            Outcome::Rejected => -amounts.admission_reward - amounts.rejection_cost,
            Outcome::Abandoned => -amounts.abandonment_cost,
            _ if sojourn > *deadline => amounts.completion_reward - late_cost,
            _ => amounts.completion_reward,
        };
    }

    /// Only the last try earns the reward for admission.
    fn retried(&mut self, fate: &Fate) {
        self.reward -= self.shared.prices[fate.customer.class].amounts.admission_reward;
    }

    fn shift_ends(&mut self, _role: Role, exposure: &Exposure, _backlog: usize) {
        let held = exposure.presence.iter().zip(&self.shared.holding_costs);
        self.reward += exposure.bonus - held.map(|(time, cost)| time * cost).sum::<f64>();
    }
}

/// The decision process at arrival times, for any system that can be simulated.
///
/// Unlike an [`Environment`](crate::Environment), it owns its system, follows each customer in true
/// time, and keeps no tables: it takes a few kilobytes, and clones share the system. A seed draws the
/// same customers whatever the decisions.
///
/// ```
/// use std::sync::Arc;
///
/// let queue = Arc::new(qr_models::ProcessorSharing::new([0.5], [1.0], 1)?);
/// let rewards = qr_core::Rewards::default().with_admission_rewards([2.0]);
/// let mut episode = qr_sim::Episode::of_system(queue, &rewards, &[])?;
/// episode.reset(7)?;
/// assert_eq!((episode.class(), episode.counts()), (0, &[0][..]));
/// assert_eq!(episode.step(true)?, 2.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Episode {
    shared: Arc<Shared>,
    driver: Driver<'static, Arrivals, Timetable>,
    /// The customer at the door.
    pending: Attempt,
}

impl Episode {
    /// An episode of a Markovian system, reset with seed 0. `promises` is empty, or has one for each class.
    pub fn of_system(
        system: Arc<dyn QueueingSystem>,
        rewards: &Rewards,
        promises: &[Promise],
    ) -> Result<Self, Error> {
        Self::new(Setup::of_system(system, rewards, false)?, rewards, promises, false)
    }

    /// As [`of_system`](Self::of_system), for a facility. Each try is then a step. Where clients time
    /// out or try again, a customer's holding cost is paid when its last try ends.
    pub fn of_facility(
        facility: &Facility,
        rewards: &Rewards,
        promises: &[Promise],
    ) -> Result<Self, Error> {
        Self::new(Setup::of_facility(facility, rewards)?, rewards, promises, facility.has_tries())
    }

    fn new(
        setup: Setup<'static>,
        rewards: &Rewards,
        promises: &[Promise],
        has_tries: bool,
    ) -> Result<Self, Error> {
        let classes = setup.engine.counts().len();
        let questions = Questions { promises, ..Questions::new(rewards, false) };
        validate(&questions, classes)?;
        let holding_cost = |class, is_deferred| {
            if is_deferred == has_tries { rewards.class(class).holding_cost } else { 0.0 }
        };
        let prices = |class: usize| Prices {
            amounts: rewards.class(class),
            deadline: questions.promise(class).deadline.unwrap_or(f64::INFINITY),
            late_cost: questions.promise(class).late_cost,
            deferred_cost: holding_cost(class, true),
        };
        let holding_costs = (0..classes).map(|class| holding_cost(class, false)).collect();
        let shared = Shared { setup, prices: (0..classes).map(prices).collect(), holding_costs };
        Self::start(Arc::new(shared), 0)
    }

    fn start(shared: Arc<Shared>, seed: u64) -> Result<Self, Error> {
        let driver = shared.setup.start(Plan::ENDLESS, Random::new(seed, 0));
        let mut episode = Self { shared, driver, pending: Attempt::default() };
        episode.run_to_arrival(0.0)?;
        Ok(episode)
    }

    /// Empties the system, and runs from the start of the cycle to the first arrival that `seed` draws.
    pub fn reset(&mut self, seed: u64) -> Result<(), Error> {
        *self = Self::start(self.shared.clone(), seed)?;
        Ok(())
    }

    /// The class of the customer at the door.
    #[inline]
    pub fn class(&self) -> usize {
        self.pending.customer.class
    }

    /// The number of customers of each class that it finds.
    #[inline]
    pub fn counts(&self) -> &[u32] {
        self.driver.engine().counts()
    }

    /// The microstate that it finds. A facility's is that of its exponential like: the classes in
    /// order of arrival where customers wait, and else the counts.
    pub fn microstate(&self) -> Vec<u32> {
        self.driver.engine().microstate()
    }

    /// When it arrives.
    pub fn time(&self) -> f64 {
        self.pending.customer.arrival
    }

    /// The period in which it arrives, from 0.
    pub fn period(&self) -> usize {
        self.pending.period
    }

    /// Applies the decision and runs to the next arrival. Returns the reward earned on the way,
    /// net of holding and late costs. A capacity rejects, and a match admits, whatever the decision.
    ///
    /// # Errors
    /// [`Error::Unsettled`] once the population passes 2 million, or 30,000 in a model that keeps
    /// the order of its customers and is not one pool. Reset the episode then.
    #[inline]
    pub fn step(&mut self, admit: bool) -> Result<f64, Error> {
        let reward = self.shared.prices[self.pending.customer.class].amounts.admission_reward;
        let mut earnings = Earnings { shared: &self.shared, reward };
        self.driver.decide(&self.pending, admit, &mut earnings)?;
        self.run_to_arrival(earnings.reward)
    }

    #[inline]
    fn run_to_arrival(&mut self, reward: f64) -> Result<f64, Error> {
        let mut earnings = Earnings { shared: &self.shared, reward };
        let next = self.driver.next_attempt(&mut earnings)?;
        self.pending =
            next.ok_or_else(|| Error::unsupported("arrivals within the range of its clock"))?;
        Ok(earnings.reward + self.driver.take_earnings(&self.shared.holding_costs))
    }
}

impl std::fmt::Debug for Episode {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Episode").field("counts", &self.counts()).finish_non_exhaustive()
    }
}
