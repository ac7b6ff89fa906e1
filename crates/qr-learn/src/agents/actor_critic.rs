//! Average-reward actor-critic: the paper's second algorithm.

use qr_control::internal::sigmoid;
use qr_control::{Family, Policy};

use super::action_factor;
use super::rows::Rows;
use crate::{Agent, Arrival, Error, Random, Settings};

/// The temporal-difference learner of the average reward and of the value `v[s, i]`.
#[derive(Clone, Debug)]
struct Critic {
    value_step_size: f64,
    average_step_size: f64,
    average: f64,
    /// The cell of the last decision, and the reward that followed.
    last: Option<usize>,
    reward: f64,
}

impl Critic {
    fn new(settings: &Settings) -> Result<Self, Error> {
        settings.validate()?;
        Ok(Self {
            value_step_size: settings.value_step_size,
            average_step_size: settings.average_step_size,
            average: 0.0,
            last: None,
            reward: 0.0,
        })
    }

    /// Learns from the step that led to `cell`; a row's first entry is its value. Returns the cell
    /// of that step and its error δ.
    #[inline]
    fn advance<const N: usize>(
        &mut self,
        table: &mut [[f64; N]],
        cell: usize,
    ) -> Option<(usize, f64)> {
        let last = self.last.replace(cell)?;
        let error =
            std::mem::take(&mut self.reward) - self.average + table[cell][0] - table[last][0];
        self.average += self.average_step_size * error;
        table[last][0] += self.value_step_size * error;
        Some((last, error))
    }
}

/// Actor-critic on a family of balanced policies, with a table of values by microstate.
#[derive(Clone, Debug)]
pub struct ActorCritic<F> {
    family: F,
    step_size: f64,
    critic: Critic,
    rows: Rows,
    values: Vec<[f64; 1]>,
    /// `∇ ln π` of the last decision.
    score: Vec<(usize, f64)>,
}

impl<F: Family> ActorCritic<F> {
    /// An agent that starts from the current parameters of `family`.
    pub fn new(family: F, settings: &Settings) -> Result<Self, Error> {
        let (critic, rows) = (Critic::new(settings)?, Rows::new(family.classes()));
        Ok(Self {
            family,
            step_size: settings.actor_step_size,
            critic,
            rows,
            values: Vec::new(),
            score: Vec::new(),
        })
    }

    /// The family, at the parameters reached.
    pub fn family(&self) -> &F {
        &self.family
    }
}

impl<F: Family> Agent for ActorCritic<F> {
    #[inline]
    fn decide(&mut self, arrival: &Arrival<'_>, random: &mut Random) -> Result<bool, Error> {
        let cell = self.rows.cell(arrival, &mut self.values, [0.0])?;
        if let Some((_, error)) = self.critic.advance(&mut self.values, cell) {
            for (index, score) in self.score.drain(..) {
                self.family.set_parameter(
                    index,
                    self.family.parameters()[index] + self.step_size * error * score,
                );
            }
        }
        let (counts, class) = (arrival.counts(), arrival.class());
        self.family.grow(counts, class)?;
        let probability = self.family.admission_probability(counts, class);
        let admit = random.uniform() < probability;
        let factor = action_factor(admit, probability);
        self.family.admission_score(counts, class, |index, score| {
            self.score.push((index, factor * score))
        });
        Ok(admit)
    }

    #[inline]
    fn reward(&mut self, amount: f64) {
        self.critic.reward = amount;
    }

    fn policy(&self) -> Result<Policy, Error> {
        Ok(self.family.policy()?)
    }
}

/// Actor-critic with a parameter for each microstate and class, `γ_i(s) = σ(θ_si)`. Its policies
/// are not balanced.
#[derive(Clone, Debug)]
pub struct ImbalancedActorCritic {
    step_size: f64,
    initial_theta: f64,
    critic: Critic,
    rows: Rows,
    /// The value and the parameter of each cell.
    table: Vec<[f64; 2]>,
    /// `∇ ln π` of the last decision, in its own parameter.
    score: f64,
}

impl ImbalancedActorCritic {
    /// An agent for a system with this many classes.
    pub fn new(classes: usize, settings: &Settings) -> Result<Self, Error> {
        let (critic, rows) = (Critic::new(settings)?, Rows::new(classes));
        Ok(Self {
            step_size: settings.actor_step_size,
            initial_theta: settings.initial_theta,
            critic,
            rows,
            table: Vec::new(),
            score: 0.0,
        })
    }
}

impl Agent for ImbalancedActorCritic {
    #[inline]
    fn decide(&mut self, arrival: &Arrival<'_>, random: &mut Random) -> Result<bool, Error> {
        let cell = self.rows.cell(arrival, &mut self.table, [0.0, self.initial_theta])?;
        if let Some((last, error)) = self.critic.advance(&mut self.table, cell) {
            self.table[last][1] += self.step_size * error * self.score;
        }
        let probability = sigmoid(self.table[cell][1]);
        let admit = random.uniform() < probability;
        self.score = f64::from(admit) - probability;
        Ok(admit)
    }

    #[inline]
    fn reward(&mut self, amount: f64) {
        self.critic.reward = amount;
    }

    fn policy(&self) -> Result<Policy, Error> {
        self.rows.policy(|cell| sigmoid(self.table[cell][1]), sigmoid(self.initial_theta))
    }
}
