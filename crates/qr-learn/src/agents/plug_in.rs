//! The plug-in agent: estimate the product form, then optimise it exactly.

use qr_control::Policy;
use qr_control::internal::with_max_total;
use qr_core::Rewards;
use qr_core::internal::total;

use crate::estimate::{Domain, Model, Tally};
use crate::{Agent, Arrival, Error, Observation, Random, Settings};

/// The arrivals before the first plan, and the population allowed until then.
const FIRST_PLAN: f64 = 20.0;
const FIRST_POPULATION: usize = 4;
/// How many customers beyond its best mask the agent explores.
const LAYERS: u32 = 2;
/// A mask may be left open beyond the states planned on if it gets there less often than this.
const OPEN_EDGE: f64 = 1e-4;

/// Learns the macrostate weights from event times, and hands over their best balanced policy.
///
/// Under every balanced policy the microstate has the same law given the macrostate, so the mean
/// departure rates by macrostate do not depend on the policy, and all the data pools. The agent
/// explores with balanced policies only: its best mask, with a soft margin that fades.
///
/// It is built from the reward amounts alone, and sees only [`Observation`]s and counts.
#[derive(Clone, Debug)]
pub struct PlugIn {
    rewards: Rewards,
    exploration_horizon: f64,
    replan_growth: f64,
    tally: Tally,
    exploration: Policy,
    arrivals: f64,
    next_plan: f64,
    /// Whether the last decision was to admit, so that a rejection reveals a capacity.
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
            arrivals: 0.0,
            next_plan: FIRST_PLAN,
            willing: false,
        })
    }

    /// The balanced policy that the agent follows at present.
    pub fn exploration_policy(&self) -> &Policy {
        &self.exploration
    }

    /// `Γ = β^d`, with `d` the distance above the best mask. β falls with time, and further while
    /// the margin would hold the system more than half of the time; but only so far, or an early
    /// misjudgement of a class would never be put right.
    fn replan(&mut self) -> Result<(), Error> {
        let domain = Domain::around(&self.tally)?;
        let model = Model::new(&self.tally, &self.tally.totals, &domain, &self.rewards)?;
        let (space, best) = (&domain.space, model.best_mask(&model.rates));
        let mut distances = vec![0; space.len()];
        for (index, x) in space.states().enumerate() {
            if best.ln_balance(x) != Some(0.0) {
                distances[index] = 1 + space
                    .lower_neighbours(index)
                    .map(|(_, below)| distances[below])
                    .min()
                    .unwrap_or(0);
            }
        }
        let balance = |softness: f64| {
            distances
                .iter()
                .map(|&d| if d <= LAYERS { softness.powi(d as i32) } else { 0.0 })
                .collect::<Vec<_>>()
        };
        let most = (self.exploration_horizon / self.arrivals).sqrt().min(1.0);
        let mut softness = most;
        while softness > 0.2 * most
            && model.mean(&balance(softness), |index| (distances[index] > 0).into()) > 0.5
        {
            softness *= 0.7;
        }
        let (states, values): (Vec<&[u32]>, Vec<f64>) =
            space.states().zip(balance(softness)).filter(|&(_, value)| value > 0.0).unzip();
        self.exploration = Policy::balance_table(&states, &values)?;
        Ok(())
    }
}

impl Agent for PlugIn {
    fn decide(&mut self, arrival: &Arrival<'_>, random: &mut Random) -> Result<bool, Error> {
        arrival.validate(self.tally.classes)?;
        self.tally.align(arrival.counts())?;
        self.arrivals += 1.0;
        if self.arrivals >= self.next_plan && self.tally.duration() > 0.0 {
            self.next_plan = self.arrivals * self.replan_growth;
            self.replan()?;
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
            self.tally.note_capacity(class);
        }
        self.tally.record(time, observation);
    }

    fn policy(&self) -> Result<Policy, Error> {
        if self.tally.duration() == 0.0 {
            return Ok(self.exploration.clone());
        }
        let domain = Domain::around(&self.tally)?;
        let model = Model::new(&self.tally, &self.tally.totals, &domain, &self.rewards)?;
        let best = model.best_mask(&model.rates);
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
