//! The plug-in agent: estimate the product form, then optimise it exactly.

use qr_control::Policy;
use qr_control::internal::with_max_total;
use qr_core::{Rewards, total};

use super::exploration::Plan;
use crate::estimate::{Domain, Estimate, Tally};
use crate::{Agent, Arrival, Error, Observation, Random, Settings};

/// The arrivals before the first plan, and the population allowed until then.
const FIRST_PLAN: f64 = 20.0;
const FIRST_POPULATION: usize = 4;
/// A mask may be left open beyond the states planned on if it gets there less often than this.
const OPEN_EDGE: f64 = 1e-4;

/// Learns the macrostate weights from event times, and hands over their best balanced policy.
///
/// Under every balanced policy the microstate has the same law given the macrostate, so the mean
/// departure rates by macrostate do not depend on the policy, and all the data pools. The agent
/// explores with balanced policies only: its best mask with a soft margin, and now and then the mask
/// that would be best if every state were as quick as its data allow. Both fade with time.
///
/// It is built from the reward amounts alone, and sees only [`Observation`]s and counts.
#[derive(Clone, Debug)]
pub struct PlugIn {
    rewards: Rewards,
    exploration_horizon: f64,
    replan_growth: f64,
    tally: Tally,
    exploration: Policy,
    /// During an excursion: the arrival at which it ends, and the policy to go back to.
    way_back: Option<(f64, Policy)>,
    arrivals: f64,
    next_plan: f64,
    /// Whether the last decision was to admit, so that a rejection reveals a capacity or balking.
    willing: bool,
}

impl PlugIn {
    /// An agent for a system with this many classes.
    pub fn new(classes: usize, rewards: Rewards, settings: &Settings) -> Result<Self, Error> {
        settings.validate()?;
        rewards.validate(classes)?;
        Ok(Self {
            rewards,
            exploration_horizon: settings.exploration_horizon,
            replan_growth: settings.replan_growth,
            tally: Tally::new(classes)?,
            exploration: Policy::size_based([1.0; FIRST_POPULATION])?,
            way_back: None,
            arrivals: 0.0,
            next_plan: FIRST_PLAN,
            willing: false,
        })
    }

    /// The balanced policy that the agent follows at present.
    pub fn exploration_policy(&self) -> &Policy {
        &self.exploration
    }

    fn replan(&mut self) -> Result<(), Error> {
        self.next_plan = self.arrivals * self.replan_growth;
        let domain = Domain::around(&self.tally)?;
        let estimate = Estimate::new(&self.tally, &domain)?;
        let curiosity = (self.exploration_horizon / self.arrivals).sqrt().min(1.0);
        let plan = Plan::new(&estimate, &domain, &self.rewards, self.arrivals, curiosity)?;
        (self.exploration, self.way_back) = match plan.excursion {
            Some((excursion, share)) => {
                let end = self.arrivals + share * (self.next_plan - self.arrivals);
                (excursion, Some((end, plan.usual)))
            }
            None => (plan.usual, None),
        };
        Ok(())
    }
}

impl Agent for PlugIn {
    fn decide(&mut self, arrival: &Arrival<'_>, random: &mut Random) -> Result<bool, Error> {
        arrival.validate(self.tally.classes)?;
        self.tally.align(arrival.counts())?;
        self.arrivals += 1.0;
        if self.arrivals >= self.next_plan && self.tally.duration() > 0.0 {
            self.replan()?;
        }
        if let Some((_, usual)) = self.way_back.take_if(|&mut (end, _)| end <= self.arrivals) {
            self.exploration = usual;
        }
        self.willing = random.uniform()
            < self.exploration.admission_probability(arrival.counts(), arrival.class());
        Ok(self.willing)
    }

    fn observes(&self) -> bool {
        true
    }

    fn observe(&mut self, time: f64, observation: Observation) {
        if let (Observation::Rejected(class), true) = (observation, self.willing) {
            self.tally.note_balking(class);
        }
        self.tally.record(time, observation);
    }

    fn policy(&self) -> Result<Policy, Error> {
        if self.tally.duration() == 0.0 {
            return Ok(self.exploration.clone());
        }
        let domain = Domain::around(&self.tally)?;
        let estimate = Estimate::new(&self.tally, &domain)?;
        let model = estimate.model(&estimate.departure_rates(), &self.rewards)?;
        let best = model.best_mask(&model.rates)?;
        let at_edge =
            model.mean(&domain.balance(&best), |index| domain.leads_out(index, &best).into());
        let deepest = domain.space.states().map(total).max().unwrap_or(0) as u32;
        Ok(if at_edge > OPEN_EDGE {
            with_max_total(&best, self.tally.classes, deepest)
        } else {
            best
        })
    }
}
