//! What a system earns and pays.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::validate::{require, require_length};
use crate::{Error, Event};

type MicrostateRate = dyn Fn(&[u32]) -> f64 + Send + Sync;
type TransitionAmount = dyn Fn(&[u32], Event, &[u32]) -> f64 + Send + Sync;

/// The amounts that belong to one class. Rewards add to the gain, and costs subtract from it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ClassRewards {
    /// Per customer admitted or matched on arrival.
    pub admission_reward: f64,
    /// Per customer who completes.
    pub completion_reward: f64,
    /// Per customer turned away, by the policy or by a capacity.
    pub rejection_cost: f64,
    /// Per customer who abandons.
    pub abandonment_cost: f64,
    /// Per customer present, per unit time.
    pub holding_cost: f64,
}

/// The paper's reward functions `r_cont` and `r_disc`. Whatever is not set is 0.
///
/// ```
/// use qr_core::{Event, Rewards};
///
/// let rewards = Rewards::default().with_admission_rewards([3.0, 6.0]).with_holding_costs([1.0, 1.0]);
/// assert_eq!(rewards.rate(&[2, 1]), -3.0);
/// assert_eq!(rewards.amount(&[2, 1], Event::Arrival(1)), 6.0);
/// ```
#[derive(Clone, Default)]
pub struct Rewards {
    classes: Vec<ClassRewards>,
    /// The length of each list given, for [`validate`](Self::validate).
    lengths: BTreeMap<&'static str, usize>,
    state_rates: BTreeMap<Vec<u32>, f64>,
    state_admissions: BTreeMap<usize, BTreeMap<Vec<u32>, f64>>,
    microstate_rate: Option<Arc<MicrostateRate>>,
    transition_amount: Option<Arc<TransitionAmount>>,
}

impl Rewards {
    fn with(
        mut self,
        name: &'static str,
        amounts: &[f64],
        field: fn(&mut ClassRewards) -> &mut f64,
    ) -> Self {
        self.classes.resize(self.classes.len().max(amounts.len()), ClassRewards::default());
        for (k, class) in self.classes.iter_mut().enumerate() {
            *field(class) = amounts.get(k).copied().unwrap_or(0.0);
        }
        self.lengths.insert(name, amounts.len());
        self
    }

    /// Sets each class's [`ClassRewards::admission_reward`].
    #[must_use]
    pub fn with_admission_rewards(self, amounts: impl AsRef<[f64]>) -> Self {
        self.with("the list of admission rewards", amounts.as_ref(), |class| {
            &mut class.admission_reward
        })
    }

    /// Sets each class's [`ClassRewards::completion_reward`].
    #[must_use]
    pub fn with_completion_rewards(self, amounts: impl AsRef<[f64]>) -> Self {
        self.with("the list of completion rewards", amounts.as_ref(), |class| {
            &mut class.completion_reward
        })
    }

    /// Sets each class's [`ClassRewards::rejection_cost`].
    #[must_use]
    pub fn with_rejection_costs(self, amounts: impl AsRef<[f64]>) -> Self {
        self.with("the list of rejection costs", amounts.as_ref(), |class| {
            &mut class.rejection_cost
        })
    }

    /// Sets each class's [`ClassRewards::abandonment_cost`].
    #[must_use]
    pub fn with_abandonment_costs(self, amounts: impl AsRef<[f64]>) -> Self {
        self.with("the list of abandonment costs", amounts.as_ref(), |class| {
            &mut class.abandonment_cost
        })
    }

    /// Sets each class's [`ClassRewards::holding_cost`].
    #[must_use]
    pub fn with_holding_costs(self, amounts: impl AsRef<[f64]>) -> Self {
        self.with("the list of holding costs", amounts.as_ref(), |class| &mut class.holding_cost)
    }

    /// Adds `rate` per unit time in one macrostate.
    #[must_use]
    pub fn with_state_rate(mut self, counts: &[u32], rate: f64) -> Self {
        *self.state_rates.entry(counts.to_vec()).or_default() += rate;
        self
    }

    /// Adds `amount` per admission of `class` from one macrostate.
    #[must_use]
    pub fn with_state_admission(mut self, counts: &[u32], class: usize, amount: f64) -> Self {
        *self.state_admissions.entry(class).or_default().entry(counts.to_vec()).or_default() +=
            amount;
        self
    }

    /// Pays any function of the microstate, per unit time. Exact methods then visit every
    /// microstate, so they need a finite system.
    #[must_use]
    pub fn with_microstate_rate(
        mut self,
        rate: impl Fn(&[u32]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.microstate_rate = Some(Arc::new(rate));
        self
    }

    /// Pays any function of a transition (microstate left, event, microstate entered). Exact
    /// methods then visit every microstate, so they need a finite system.
    #[must_use]
    pub fn with_transition_amount(
        mut self,
        amount: impl Fn(&[u32], Event, &[u32]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.transition_amount = Some(Arc::new(amount));
        self
    }

    /// Checks that every amount is finite and that every list suits a system of `classes` classes.
    pub fn validate(&self, classes: usize) -> Result<(), Error> {
        let finite =
            |amount: f64| require(amount.is_finite(), "a reward or cost", amount, "finite");
        self.lengths
            .iter()
            .try_for_each(|(name, &length)| require_length(name, length, classes))?;
        for class in &self.classes {
            let ClassRewards {
                admission_reward,
                completion_reward,
                rejection_cost,
                abandonment_cost,
                holding_cost,
            } = *class;
            [admission_reward, completion_reward, rejection_cost, abandonment_cost, holding_cost]
                .into_iter()
                .try_for_each(finite)?;
        }
        for (counts, class, amount) in self.state_rewards() {
            require_length("a rewarded state", counts.len(), classes)?;
            let class = class.unwrap_or(0);
            require(
                class < classes,
                "a rewarded class",
                class as f64,
                "below the number of classes",
            )?;
            finite(amount)?;
        }
        Ok(())
    }

    /// The amounts of one class.
    #[inline]
    pub fn class(&self, class: usize) -> ClassRewards {
        self.classes.get(class).copied().unwrap_or_default()
    }

    /// The rewards tied to one macrostate: a rate (`None`), or an amount per admission of a class.
    pub fn state_rewards(&self) -> impl Iterator<Item = (&[u32], Option<usize>, f64)> {
        let rates = self.state_rates.iter().map(|(x, &rate)| (x.as_slice(), None, rate));
        let admissions = self.state_admissions.iter().flat_map(|(&class, states)| {
            states.iter().map(move |(x, &amount)| (x.as_slice(), Some(class), amount))
        });
        rates.chain(admissions)
    }

    /// The reward per unit time in a macrostate.
    pub fn rate(&self, counts: &[u32]) -> f64 {
        let holding: f64 = self
            .classes
            .iter()
            .zip(counts)
            .map(|(class, &count)| class.holding_cost * f64::from(count))
            .sum();
        self.state_rates.get(counts).unwrap_or(&0.0) - holding
    }

    /// The reward for an event that happens in a macrostate.
    #[inline]
    pub fn amount(&self, counts: &[u32], event: Event) -> f64 {
        let admission = |class| {
            let bonus = self.state_admissions.get(&class).and_then(|states| states.get(counts));
            self.class(class).admission_reward + bonus.unwrap_or(&0.0)
        };
        let completion = |class| self.class(class).completion_reward;
        match event {
            Event::Arrival(class) => admission(class),
            Event::Completion(class) => completion(class),
            Event::Abandonment(class) => -self.class(class).abandonment_cost,
            Event::Match { arriving, waiting } => {
                admission(arriving) + completion(arriving) + completion(waiting)
            }
            Event::Internal => 0.0,
        }
    }

    /// Whether some reward is a function of microstates.
    #[inline]
    pub fn depends_on_microstates(&self) -> bool {
        self.microstate_rate.is_some() || self.transition_amount.is_some()
    }

    /// What a microstate pays per unit time, on top of [`rate`](Self::rate).
    pub fn microstate_rate(&self, state: &[u32]) -> f64 {
        self.microstate_rate.as_ref().map_or(0.0, |rate| rate(state))
    }

    /// What a transition pays, on top of [`amount`](Self::amount).
    pub fn transition_amount(&self, from: &[u32], event: Event, to: &[u32]) -> f64 {
        self.transition_amount.as_ref().map_or(0.0, |amount| amount(from, event, to))
    }
}

impl std::fmt::Debug for Rewards {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let states: Vec<_> = self.state_rewards().collect();
        f.debug_struct("Rewards")
            .field("classes", &self.classes)
            .field("states", &states)
            .finish_non_exhaustive()
    }
}
