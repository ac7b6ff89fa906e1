//! A finite set of macrostates with its weights, and the reward that belongs to each.

use qr_core::validate::require_positive;
use qr_core::{
    Chain, Event, FerrersSet, Measure, ProductForm, Rewards, Weight, check_quasi_reversibility,
    total,
};

use crate::Error;

/// A truncation with fewer states takes milliseconds, so nothing is refused before it is tried.
pub(crate) const SMALL: usize = 20_000;

/// Macrostates and their stationary measure.
pub struct Lattice<'a> {
    /// `None` for a measure estimated from data, which has no microstates.
    model: Option<&'a dyn ProductForm>,
    arrival_rates: Vec<f64>,
    pub(crate) space: FerrersSet,
    pub(crate) measure: Measure,
}

impl<'a> Lattice<'a> {
    /// The macrostates of `model` for which `keep` holds.
    pub(crate) fn new(
        model: &'a dyn ProductForm,
        keep: impl Fn(&[u32]) -> bool,
    ) -> Result<Self, Error> {
        require_positive("an arrival rate", model.arrival_rates())?;
        let space = FerrersSet::new(model.classes(), |x| keep(x) && model.contains(x))?;
        Ok(Self {
            model: Some(model),
            arrival_rates: model.arrival_rates().to_vec(),
            measure: model.measure(&space)?,
            space,
        })
    }

    /// A lattice with no model behind it.
    pub fn estimated(arrival_rates: Vec<f64>, space: FerrersSet, measure: Measure) -> Self {
        Self { model: None, arrival_rates, space, measure }
    }

    /// The weights, by state number.
    pub fn weights(&self) -> &[Weight] {
        self.measure.weights()
    }

    /// The flow into a state by arrivals of `class` from `below`, over the state's weight. By
    /// partial balance it is also the class's mean departure rate there.
    #[inline]
    fn inflow(&self, index: usize, class: usize, below: usize, arrival_rate: f64) -> f64 {
        arrival_rate
            * self.measure.joining_fraction(below, class)
            * self.weights()[below].over(self.weights()[index])
    }

    /// `r(x) = c(x) / w(x)`, such that any balanced policy has gain `Σ Γ w r / Σ Γ w`.
    ///
    /// An admission is credited to the state it leads to. Every arrival is charged its rejection
    /// cost, and refunded when admitted.
    pub fn reward_rates(&self, rewards: &Rewards) -> Result<Vec<f64>, Error> {
        let classes: Vec<_> = self
            .arrival_rates
            .iter()
            .enumerate()
            .map(|(class, &rate)| (rate, rewards.class(class)))
            .collect();
        let mut rates: Vec<f64> = Vec::with_capacity(self.space.len());
        rates.extend(self.space.states().enumerate().map(|(index, x)| {
            let mut sum = 0.0;
            for (class, &(offered, amounts)) in classes.iter().enumerate() {
                let joined = self
                    .space
                    .below(index, class)
                    .map_or(0.0, |below| self.inflow(index, class, below, offered));
                let admitted = joined + offered * self.measure.matched_fraction(index, class);
                let abandoned = self.measure.abandonment_rate(index, class);
                sum += admitted * amounts.admission_reward
                    + (admitted - abandoned) * amounts.completion_reward
                    - (offered - admitted) * amounts.rejection_cost
                    - abandoned * amounts.abandonment_cost
                    - f64::from(x[class]) * amounts.holding_cost;
            }
            sum
        }));
        self.other_rewards(rewards, |index, rate| rates[index] += rate)?;
        Ok(rates)
    }

    /// Reports the part of `r` that belongs to no class, as state numbers and rates to add.
    pub(crate) fn other_rewards(
        &self,
        rewards: &Rewards,
        mut add: impl FnMut(usize, f64),
    ) -> Result<(), Error> {
        for (x, class, amount) in rewards.state_rewards() {
            let Some(index) = self.space.index_of(x) else { continue };
            let Some(class) = class else {
                add(index, amount);
                continue;
            };
            let offered = self.arrival_rates[class];
            add(index, amount * offered * self.measure.matched_fraction(index, class));
            if let Some(above) =
                crate::policy::with_one_more(x, class, |next| self.space.index_of(next))
            {
                add(above, amount * self.inflow(above, class, index, offered));
            }
        }
        if rewards.depends_on_microstates() {
            self.microstate_rewards(rewards, add)?;
        }
        Ok(())
    }

    /// Reports the mean, in each macrostate, of what its microstates and their transitions pay.
    fn microstate_rewards(
        &self,
        rewards: &Rewards,
        mut add: impl FnMut(usize, f64),
    ) -> Result<(), Error> {
        let model = self
            .model
            .ok_or(Error::Unsupported { needs: "rewards that depend on counts and events only" })?;
        let chain = Chain::within(model, &self.space)?;
        let measure = check_quasi_reversibility(&chain)?;
        let mut credit = |home: usize, state: usize, rate: f64| {
            if let Some(index) = self.space.index_of(chain.counts(home)) {
                add(index, rate * measure[state].over(self.weights()[index]));
            }
        };
        for state in 0..chain.len() {
            credit(state, state, rewards.microstate_rate(chain.microstate(state)));
            for (event, rate, target) in chain.transitions(state) {
                let amount = rewards.transition_amount(
                    chain.microstate(state),
                    event,
                    chain.microstate(target),
                );
                credit(
                    if matches!(event, Event::Arrival(_)) { target } else { state },
                    state,
                    rate * amount,
                );
            }
        }
        Ok(())
    }
}

/// The number of `x + e_class` for each state and class, or `u32::MAX`.
pub(crate) fn upper_neighbours(space: &FerrersSet) -> Vec<u32> {
    let mut upper = vec![u32::MAX; space.len() * space.classes()];
    for index in 0..space.len() {
        space
            .lower_neighbours(index)
            .for_each(|(class, below)| upper[below * space.classes() + class] = index as u32);
    }
    upper
}

/// The depths at which an unbounded space is truncated. Each has about three times the states of
/// the last, and all keep the states that have rewards of their own.
pub(crate) fn levels(
    classes: usize,
    rewards: &Rewards,
) -> Result<impl Iterator<Item = u32> + use<>, Error> {
    if rewards.depends_on_microstates() {
        return Err(qr_core::Error::Unbounded.into());
    }
    let first =
        rewards.state_rewards().map(|(x, ..)| total(x) + 1).max().unwrap_or(0).clamp(2, 1 << 29)
            as u32;
    Ok(levels_from(first, classes))
}

/// The depths that follow `first`, which is the first of them.
pub(crate) fn levels_from(first: u32, classes: usize) -> impl Iterator<Item = u32> {
    let growth = 3f64.powf(1.0 / classes as f64);
    std::iter::successors(
        Some(first),
        move |&level| Some((f64::from(level) * growth).ceil() as u32),
    )
}

/// Whether the truncation needed is far past the limit on macrostates, even if the weights fall
/// from here on as fast as those of an infinite-server queue. `deepest` is a level known to suffice.
pub(crate) fn is_hopeless(
    space: &FerrersSet,
    weights: &[Weight],
    level: u32,
    deepest: f64,
) -> bool {
    if space.len() < SMALL {
        return false;
    }
    let (mut mass, mut states) = ([Weight::ZERO; 3], [0.0; 3]);
    for (x, &weight) in space.states().zip(weights) {
        let depth = (u64::from(level) - total(x)).min(2) as usize;
        mass[depth] += weight;
        states[depth] += 1.0;
    }
    let (mut sum, level) = (mass.iter().copied().sum::<Weight>(), f64::from(level));
    let (load, spread) = (mass[0].over(mass[1]) * level, (states[0] / states[1] - 1.0) * level);
    let (mut edge, mut width, mut size, mut depth) =
        (mass[0], states[0], space.len() as f64, level);
    while edge > sum * 1e-11 && depth < deepest {
        depth += 1.0;
        (edge, width) = (edge * (load / depth), width * (1.0 + spread / depth));
        (sum, size) = (sum + edge, size + width);
        if size > 10.0 * qr_core::MAX_MACROSTATES as f64 {
            return true;
        }
    }
    false
}

/// The error for a truncation past the limit.
pub(crate) fn too_deep(classes: usize) -> Error {
    qr_core::Error::too_large("macrostates", FerrersSet::max_len(classes)).into()
}
