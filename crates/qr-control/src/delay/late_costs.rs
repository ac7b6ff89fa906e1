//! Late costs as rewards, for the solvers and exports that know nothing of deadlines.

use qr_core::internal::Microstates;
use qr_core::validate::require_length;
use qr_core::{Chain, Event, ProductForm, Promise, Rewards, Service, is_bounded};

use crate::Error;
use crate::balanced::by_class::less_lateness;
use crate::constrained::Constraint;
use crate::delay::ordered::{Ahead, Place};
use crate::delay::shared::fixed_lateness;
use crate::pool::first_come::FirstCome;

/// `rewards`, with each admission paying its expected late cost. The gain is then right under every
/// policy, balanced or not, so it suits [`optimal`](crate::optimal), [`worst`](crate::worst) and
/// the [exports](crate::export). Do not [`charge`](super::Delays::charge) it again.
///
/// On links the cost is an amount for each class. In order of arrival it depends on the word that
/// the customer finds, so the system must be finite, and the cost belongs to no class's share.
///
/// # Errors
/// [`Error::Unsupported`] where customers share service: whether one is late then depends on
/// whom the policy admits later.
pub fn with_late_costs(
    model: &dyn ProductForm,
    rewards: &Rewards,
    promises: &[Promise],
) -> Result<Rewards, Error> {
    if !promises.iter().any(Promise::has_late_cost) {
        return Ok(rewards.clone());
    }
    require_length("the list of promises", promises.len(), model.classes())?;
    rewards.validate(model.classes())?;
    Constraint::all(promises)?;
    let costs: Vec<f64> = promises.iter().map(|promise| promise.late_cost).collect();
    let deadlines: Vec<Option<f64>> = promises
        .iter()
        .map(|promise| promise.deadline.filter(|_| promise.has_late_cost()))
        .collect();
    if let Some(lateness) = fixed_lateness(model, deadlines.iter().copied()) {
        return Ok(less_lateness(rewards, &costs, &lateness));
    }
    if model.service() != Some(Service::InOrder) {
        return Err(Error::Unsupported {
            needs: "no late cost where customers share service, since later admissions decide who is late",
        });
    }
    if !is_bounded(model.classes(), |x| model.contains(x)) {
        return Err(qr_core::Error::Unbounded.into());
    }
    let (lateness, others) = (Lateness::new(model, &deadlines)?, rewards.clone());
    Ok(rewards.clone().with_transition_amount(move |from, event, to| {
        let late_cost = match event {
            Event::Arrival(class) => costs[class] * lateness.behind(from, class),
            _ => 0.0,
        };
        others.transition_amount(from, event, to) - late_cost
    }))
}

/// Each class's chance of being late, by the word that it joins.
struct Lateness {
    /// The numbers of the words; `None` if their length is all that matters.
    words: Option<Microstates>,
    chances: Vec<Vec<f64>>,
}

impl Lateness {
    fn new(model: &dyn ProductForm, deadlines: &[Option<f64>]) -> Result<Self, Error> {
        let chain = Chain::new(model)?;
        if let Some(queue) = model.pool().as_ref().and_then(FirstCome::of) {
            let levels = chain.microstate(chain.len() - 1).len() + 1;
            let late =
                |deadline: &Option<f64>| deadline.map_or(Vec::new(), |d| queue.late(d, levels));
            return Ok(Self { words: None, chances: deadlines.iter().map(late).collect() });
        }
        let (ahead, mut words) = (Ahead::on_words(model, &chain)?, Microstates::default());
        for state in 0..chain.len() {
            words.insert(chain.microstate(state));
        }
        let late = |(class, deadline): (usize, &Option<f64>)| match *deadline {
            Some(deadline) => Ok(Place::new(&ahead, class).late(deadline)?.0),
            None => Ok(Vec::new()),
        };
        let chances = deadlines.iter().enumerate().map(late).collect::<Result<_, Error>>()?;
        Ok(Self { words: Some(words), chances })
    }

    fn behind(&self, word: &[u32], class: usize) -> f64 {
        let number = self.words.as_ref().map_or(Some(word.len()), |words| words.index_of(word));
        number.and_then(|number| self.chances[class].get(number)).copied().unwrap_or(0.0)
    }
}
