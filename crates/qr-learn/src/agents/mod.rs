//! The agents, one to a file, and their names.

mod actor_critic;
mod exploration;
mod plug_in;
mod q_learning;
mod rows;
mod sage;

use qr_control::{DynamicFamily, SemiStaticFamily, StaticFamily};

pub use actor_critic::{ActorCritic, ImbalancedActorCritic};
pub use plug_in::PlugIn;
pub use q_learning::QLearning;
pub use sage::Sage;

use crate::{Error, Run, Settings, Training};

/// The plug-in agent is the default where the exact solver needs at most this many macrostates.
const FEW_MACROSTATES: usize = 250_000;

/// The agents that come with the crate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AgentKind {
    /// [`Sage`] on a [`StaticFamily`].
    SageStatic,
    /// [`Sage`] on a [`SemiStaticFamily`].
    SageSemiStatic,
    /// [`Sage`] on a [`DynamicFamily`].
    SageDynamic,
    /// [`ActorCritic`] on a [`StaticFamily`].
    ActorCriticStatic,
    /// [`ActorCritic`] on a [`SemiStaticFamily`].
    ActorCriticSemiStatic,
    /// [`ActorCritic`] on a [`DynamicFamily`].
    ActorCriticDynamic,
    /// [`ImbalancedActorCritic`].
    ActorCriticImbalanced,
    /// [`QLearning`].
    QLearning,
    /// [`PlugIn`].
    PlugIn,
}

impl AgentKind {
    /// Every kind: the paper's eight, then the plug-in agent.
    pub fn all() -> &'static [Self] {
        &[
            Self::SageStatic,
            Self::SageSemiStatic,
            Self::SageDynamic,
            Self::ActorCriticStatic,
            Self::ActorCriticSemiStatic,
            Self::ActorCriticDynamic,
            Self::ActorCriticImbalanced,
            Self::QLearning,
            Self::PlugIn,
        ]
    }

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::SageStatic => "sage-static",
            Self::SageSemiStatic => "sage-semi-static",
            Self::SageDynamic => "sage-dynamic",
            Self::ActorCriticStatic => "actor-critic-static",
            Self::ActorCriticSemiStatic => "actor-critic-semi-static",
            Self::ActorCriticDynamic => "actor-critic-dynamic",
            Self::ActorCriticImbalanced => "actor-critic-imbalanced",
            Self::QLearning => "q-learning",
            Self::PlugIn => "plug-in",
        }
    }

    /// The kind with this [`name`](Self::name).
    pub fn named(name: &str) -> Option<Self> {
        Self::all().iter().copied().find(|kind| kind.name() == name)
    }

    /// Whether the method rests on a product form. Such an agent runs on any system, but may then
    /// settle on a poor policy.
    pub fn needs_product_form(self) -> bool {
        matches!(self, Self::SageStatic | Self::SageSemiStatic | Self::SageDynamic | Self::PlugIn)
    }

    /// The plug-in agent where the macrostates are few enough, and else SAGE static. With no
    /// product form, actor-critic on the semi-static family.
    pub fn default_for(training: &Training<'_>) -> Self {
        if training.model.is_none() {
            return Self::ActorCriticSemiStatic;
        }
        let few = training
            .best
            .map_or(training.system.classes() <= 3 && training.is_open_ended(), |(_, states)| {
                states <= FEW_MACROSTATES
            });
        if few && !training.rewards.depends_on_microstates() {
            Self::PlugIn
        } else {
            Self::SageStatic
        }
    }

    /// Trains a new agent of this kind; see [`Training::run`].
    pub fn train(
        self,
        training: &Training<'_>,
        settings: &Settings,
        seed: u64,
        run: usize,
    ) -> Result<Run, Error> {
        let (n, theta, interaction) =
            (training.system.classes(), settings.initial_theta, settings.initial_interaction_theta);
        let fixed = || StaticFamily::new(n, theta);
        let semi_static = || SemiStaticFamily::new(n, theta, interaction);
        let dynamic = || DynamicFamily::new(n, theta, interaction);
        match self {
            Self::SageStatic => training.run(&mut Sage::new(fixed(), settings)?, seed, run),
            Self::SageSemiStatic => {
                training.run(&mut Sage::new(semi_static(), settings)?, seed, run)
            }
            Self::SageDynamic => training.run(&mut Sage::new(dynamic(), settings)?, seed, run),
            Self::ActorCriticStatic => {
                training.run(&mut ActorCritic::new(fixed(), settings)?, seed, run)
            }
            Self::ActorCriticSemiStatic => {
                training.run(&mut ActorCritic::new(semi_static(), settings)?, seed, run)
            }
            Self::ActorCriticDynamic => {
                training.run(&mut ActorCritic::new(dynamic(), settings)?, seed, run)
            }
            Self::ActorCriticImbalanced => {
                training.run(&mut ImbalancedActorCritic::new(n, settings)?, seed, run)
            }
            Self::QLearning => training.run(&mut QLearning::new(n, settings)?, seed, run),
            Self::PlugIn => {
                training.run(&mut PlugIn::new(n, training.rewards.clone(), settings)?, seed, run)
            }
        }
    }
}

/// `∇ ln π` is this multiple of `∇ ln γ`, where γ is the admission probability.
#[inline]
fn action_factor(admitted: bool, probability: f64) -> f64 {
    if admitted { 1.0 } else { probability / (probability - 1.0) }
}
