//! A scenario that stops at each arrival for a decision.

use qr_core::internal::most_of;

use crate::jobs::estimate::general_facility;
use crate::{Result, Scenario};

/// A running system, for an agent to act in. A step is one arrival, and the mean reward of a step
/// is the gain per arrival.
///
/// ```
/// let mut episode = qrq::Episode::new(&qrq::Scenario::example("call-centre")?)?;
/// episode.reset(7)?;
/// assert_eq!(episode.counts(), [0, 0]);
/// let reward = episode.step(episode.class() == 0)?;
/// assert!(reward.is_finite());
/// # Ok::<(), qrq::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Episode {
    inner: qr_sim::Episode,
    scenario: std::sync::Arc<Scenario>,
}

impl Episode {
    /// An empty system with its first arrival at the door.
    pub fn new(scenario: &Scenario) -> Result<Self> {
        let parsed = scenario.parsed()?;
        let (rewards, promises) = (parsed.rewards(), parsed.promises());
        let inner = match general_facility(parsed) {
            Some(facility) => qr_sim::Episode::of_facility(facility, rewards, promises),
            None => qr_sim::Episode::of_system(parsed.shared_model(), rewards, promises),
        };
        Ok(Self {
            inner: inner.map_err(|error| scenario.explain(error))?,
            scenario: scenario.clone().into(),
        })
    }

    /// Empties the system, and starts its random numbers afresh.
    pub fn reset(&mut self, seed: u64) -> Result {
        self.inner.reset(seed).map_err(|error| self.scenario.explain(error))
    }

    /// Applies the decision and runs to the next arrival. Returns the reward earned on the way.
    #[inline]
    pub fn step(&mut self, admit: bool) -> Result<f64> {
        self.inner.step(admit).map_err(|error| self.scenario.explain(error))
    }

    /// The class of the arrival that waits for a decision.
    #[inline]
    pub fn class(&self) -> usize {
        self.inner.class()
    }

    /// The number of each class that it finds.
    #[inline]
    pub fn counts(&self) -> &[u32] {
        self.inner.counts()
    }

    /// The microstate that it finds.
    pub fn microstate(&self) -> Vec<u32> {
        self.inner.microstate()
    }

    /// The number of its period in the cycle, from 0.
    pub fn period(&self) -> usize {
        self.inner.period()
    }

    /// The most customers of each class that there is room for, or `None` for no limit.
    pub fn room(&self) -> Vec<Option<u32>> {
        let Ok(model) = self.scenario.parsed().map(qr_models::Scenario::outline) else {
            return Vec::new();
        };
        let of_class = |class| most_of(model.classes(), class, |x| model.contains(x));
        (0..model.classes()).map(of_class).collect()
    }
}
