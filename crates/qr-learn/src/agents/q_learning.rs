//! Average-reward Q-learning: the paper's third algorithm.

use qr_control::Policy;

use super::rows::Rows;
use crate::{Agent, Arrival, Error, Random, Settings};

/// ε-greedy Q-learning, with a table by microstate, class and action.
#[derive(Clone, Debug)]
pub struct QLearning {
    settings: Settings,
    epsilon: f64,
    left_in_batch: u64,
    average: f64,
    rows: Rows,
    /// The values of rejecting and of admitting.
    values: Vec<[f64; 2]>,
    /// The cell and action of the last decision, and the reward that followed.
    last: Option<(usize, bool)>,
    reward: f64,
}

impl QLearning {
    /// An agent for a system with this many classes.
    pub fn new(classes: usize, settings: &Settings) -> Result<Self, Error> {
        settings.validate()?;
        Ok(Self {
            settings: settings.clone(),
            epsilon: settings.initial_epsilon,
            left_in_batch: settings.batch_length,
            average: 0.0,
            rows: Rows::new(classes),
            values: Vec::new(),
            last: None,
            reward: 0.0,
        })
    }
}

impl Agent for QLearning {
    #[inline]
    fn decide(&mut self, arrival: &Arrival<'_>, random: &mut Random) -> Result<bool, Error> {
        let cell = self.rows.cell(arrival, &mut self.values, [0.0; 2])?;
        if let Some((last, admitted)) = self.last {
            // The maximum is over the state that followed.
            let best = self.values[cell][0].max(self.values[cell][1]);
            let value = &mut self.values[last][usize::from(admitted)];
            let error = std::mem::take(&mut self.reward) - self.average + best - *value;
            self.average += self.settings.average_step_size * error;
            *value += self.settings.value_step_size * error;
        }
        let [reject, admit] = self.values[cell];
        let admit = if reject == admit || random.uniform() < self.epsilon {
            random.uniform() < 0.5
        } else {
            admit > reject
        };
        self.last = Some((cell, admit));
        self.left_in_batch -= 1;
        if self.left_in_batch == 0 {
            self.left_in_batch = self.settings.batch_length;
            self.epsilon =
                self.settings.final_epsilon.max(self.epsilon - self.settings.epsilon_decrement);
        }
        Ok(admit)
    }

    #[inline]
    fn reward(&mut self, amount: f64) {
        self.reward = amount;
    }

    /// The greedy policy, which admits in a tie and in the states never met.
    fn policy(&self) -> Result<Policy, Error> {
        self.rows.policy(|cell| (self.values[cell][1] >= self.values[cell][0]).into(), 1.0)
    }
}
