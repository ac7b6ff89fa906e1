//! The settings of the agents.

use qr_core::validate::{require, require_non_negative};
use serde::{Deserialize, Serialize};

use crate::Error;

/// Step sizes, batch lengths and initial parameters. The defaults are the paper's where it gives
/// one. Each agent reads only its own.
///
/// ```
/// let mut settings = qr_learn::Settings::default();
/// settings.batch_length = 50;
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// SAGE: the step size `α_Θ`. Default 0.1.
    pub sage_step_size: f64,
    /// Actor-critic: the step size `α_Θ`. Default 0.001.
    pub actor_step_size: f64,
    /// Actor-critic and Q-learning: the step size of the values, `α_v` or `α_q`. Default 0.01.
    pub value_step_size: f64,
    /// Actor-critic and Q-learning: the step size of the average reward. Default 0.01.
    pub average_step_size: f64,
    /// The arrivals between two updates of SAGE, or of Q-learning's exploration. Default 100.
    pub batch_length: u64,
    /// The first value of `θ_i`, of `θ_y` on an axis, and of the imbalanced parameters. Default 0.
    pub initial_theta: f64,
    /// The first value of `θ_ij`, and of `θ_y` off the axes. Default 5, so that every family
    /// starts with admission probabilities near 1/2.
    pub initial_interaction_theta: f64,
    /// Q-learning: the first exploration rate ε. Default 0.1.
    pub initial_epsilon: f64,
    /// Q-learning: what ε loses after each batch. Default 2e-5.
    pub epsilon_decrement: f64,
    /// Q-learning: the least ε. Default 1e-4.
    pub final_epsilon: f64,
    /// Plug-in: the arrivals after which exploration starts to fade. Default 10,000.
    pub exploration_horizon: f64,
    /// Plug-in: the factor by which the data grows between two plans. Default 1.2.
    pub replan_growth: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            sage_step_size: 0.1,
            actor_step_size: 1e-3,
            value_step_size: 1e-2,
            average_step_size: 1e-2,
            batch_length: 100,
            initial_theta: 0.0,
            initial_interaction_theta: 5.0,
            initial_epsilon: 0.1,
            epsilon_decrement: 2e-5,
            final_epsilon: 1e-4,
            exploration_horizon: 1e4,
            replan_growth: 1.2,
        }
    }
}

impl Settings {
    /// Checks that each setting is within its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_non_negative("the step size of SAGE", &[self.sage_step_size])?;
        require_non_negative("the step size of the actor", &[self.actor_step_size])?;
        require_non_negative("the exploration horizon", &[self.exploration_horizon])?;
        let fractions = [
            ("the step size of the values", self.value_step_size),
            ("the step size of the average reward", self.average_step_size),
            ("the initial epsilon", self.initial_epsilon),
            ("the epsilon decrement", self.epsilon_decrement),
            ("the final epsilon", self.final_epsilon),
        ];
        fractions.into_iter().try_for_each(|(name, value)| {
            require((0.0..=1.0).contains(&value), name, value, "from 0 to 1")
        })?;
        for theta in [self.initial_theta, self.initial_interaction_theta] {
            require(theta.abs() <= 100.0, "an initial theta", theta, "from -100 to 100")?;
        }
        require(
            self.batch_length >= 2,
            "the batch length",
            self.batch_length as f64,
            "at least 2",
        )?;
        Ok(require(
            (1.01..=10.0).contains(&self.replan_growth),
            "the growth between plans",
            self.replan_growth,
            "from 1.01 to 10",
        )?)
    }
}
