//! Stepping straight from the model.

use qr_core::internal::{enabled_transitions, validate_transition};
use qr_core::{Change, Event, QueueingSystem, Transition, total};

use super::Environment;
use super::cache::{Effect, Entry, Move, Node, Place};
use crate::Error;

const MAX_POPULATION: u64 = 10_000_000;
/// A step takes time in proportion to the length of the microstate.
const MAX_LENGTH: usize = 30_000;

/// Fails once a run has plainly run away.
fn check_population(state: &[u32], counts: &[u32]) -> Result<(), Error> {
    let population = total(counts);
    if population > MAX_POPULATION || (state.len() > MAX_LENGTH && population > MAX_LENGTH as u64) {
        return Err(Error::Unsettled { population });
    }
    Ok(())
}

/// Sets `unserved` to the part of each class's arrival rate that no transition takes up.
fn unserved_rates(
    system: &dyn QueueingSystem,
    transitions: &[Transition],
    unserved: &mut Vec<f64>,
) -> Result<(), Error> {
    system.arrival_rates().clone_into(unserved);
    transitions.iter().for_each(|transition| {
        transition.event.arriving().into_iter().for_each(|class| unserved[class] -= transition.rate)
    });
    for (left, &offered) in unserved.iter_mut().zip(system.arrival_rates()) {
        qr_core::validate::require(
            *left >= -1e-9 * offered,
            "the rate at which a class joins",
            offered - *left,
            "at most its arrival rate",
        )?;
        *left = if *left > 1e-12 * offered { *left } else { 0.0 };
    }
    Ok(())
}

impl Environment<'_> {
    fn effect(&self, event: Event, change: Option<&Change>) -> Effect {
        let mut amount = self.rewards.amount(self.cache.counts(0, self.classes), event);
        if let Some(change) = change.filter(|_| self.rewards.depends_on_microstates()) {
            let mut next = self.state.clone();
            change.apply(&mut next);
            amount += self.rewards.transition_amount(&self.state, event, &next);
        }
        Effect { amount, event, class: event.arriving().unwrap_or(0) }
    }

    fn node(&self, rate: f64) -> Node {
        let reward = self.rewards.rate(self.cache.counts(0, self.classes))
            + self.rewards.microstate_rate(&self.state);
        Node { mean_time: 1.0 / rate, reward: reward / rate }
    }

    /// Draws the next transition of the loose state. Only the one drawn is checked in full.
    #[inline(never)]
    pub(super) fn draw_directly(&mut self) -> Result<Move, Error> {
        self.transitions.clear();
        self.system.transitions(&self.state, &mut self.transitions);
        let offered = self.system.arrival_rates();
        let own = |transition: &Transition| {
            if transition.event.arriving().is_none() { transition.rate } else { 0.0 }
        };
        let rate = offered.iter().sum::<f64>() + self.transitions.iter().map(own).sum::<f64>();
        if !rate.is_finite() || self.transitions.iter().any(|transition| transition.rate < 0.0) {
            enabled_transitions(
                self.system,
                &self.state,
                self.cache.loose_counts(self.classes),
                &mut self.transitions,
            )?;
        }
        self.cache.nodes[0] = self.node(rate);
        let drawn =
            self.random.pick(offered.iter().copied().chain(self.transitions.iter().map(own)), rate);
        let position = drawn.checked_sub(self.classes).or_else(|| {
            let mut left = self.random.uniform() * offered[drawn];
            self.transitions.iter().position(|transition| {
                left -=
                    if transition.event.arriving() == Some(drawn) { transition.rate } else { 0.0 };
                left < 0.0
            })
        });
        let chosen = position.map(|position| self.transitions.swap_remove(position));
        let counts = self.cache.loose_counts(self.classes);
        let possible = chosen.as_ref().map_or(Ok(false), |transition| {
            validate_transition(self.system, &self.state, counts, transition)
        })?;
        let (event, change) =
            chosen.filter(|_| possible).map_or((Event::Arrival(drawn), None), |transition| {
                (transition.event, Some(transition.change))
            });
        Ok(self.cache.loose_move(self.effect(event, change.as_ref()), change))
    }

    /// Takes a transition to a state that may have no table.
    #[inline(never)]
    pub(super) fn take_directly(
        &mut self,
        from: Place,
        transition: Move,
        origin: u32,
    ) -> Result<Place, Error> {
        if from != Place::LOOSE {
            self.cache.loosen(from, self.classes, &mut self.state);
        }
        self.cache.change(transition).apply(&mut self.state);
        let event = self.cache.effect(transition).event;
        let counts = self.cache.loose_counts(self.classes);
        if let Event::Arrival(class) = event {
            counts[class] += 1;
            check_population(&self.state, counts)?;
        } else if let Some(class) = event.departing() {
            counts[class] -= 1;
        }
        let place = match self.cache.find(&self.state) {
            None if self.cache.visit(&self.state) => self.tabulate()?,
            found => found,
        };
        if let Some(place) = place.filter(|_| from != Place::LOOSE) {
            self.cache.link(origin, place);
        }
        Ok(place.unwrap_or(Place::LOOSE))
    }

    fn tabulate(&mut self) -> Result<Option<Place>, Error> {
        let mut unserved = Vec::new();
        enabled_transitions(
            self.system,
            &self.state,
            self.cache.loose_counts(self.classes),
            &mut self.transitions,
        )?;
        unserved_rates(self.system, &self.transitions, &mut unserved)?;
        let entry = |event, change: Option<&Change>, rate| Entry {
            effect: self.effect(event, change),
            change: change.cloned(),
            rate,
        };
        let blocked = unserved
            .iter()
            .enumerate()
            .filter(|&(_, &rate)| rate > 0.0)
            .map(|(class, &rate)| entry(Event::Arrival(class), None, rate));
        let entries: Vec<Entry> = self
            .transitions
            .iter()
            .map(|transition| entry(transition.event, Some(&transition.change), transition.rate))
            .chain(blocked)
            .collect();
        let node = self.node(entries.iter().map(|entry| entry.rate).sum());
        Ok(self.cache.insert(&self.state, self.classes, node, entries))
    }
}
