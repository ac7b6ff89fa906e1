//! Queueing systems as Markov chains on microstates.

use crate::{Error, Pool, Usage};

/// A count that stands for "arbitrarily many" when probing a model.
pub const FAR: u32 = 1 << 30;

/// The number of customers in a macrostate.
#[inline]
pub fn total(counts: &[u32]) -> u64 {
    counts.iter().map(|&count| u64::from(count)).sum()
}

/// The macrostate with `count` customers of `class`, and no others.
pub fn alone(classes: usize, class: usize, count: u32) -> Vec<u32> {
    let mut counts = vec![0; classes];
    counts[class] = count;
    counts
}

/// Whether the Ferrers set described by `contains` is finite.
pub fn is_bounded(classes: usize, contains: impl Fn(&[u32]) -> bool) -> bool {
    (0..classes).all(|class| !contains(&alone(classes, class, FAR)))
}

/// The most customers of `class` in the Ferrers set described by `contains`, if there is a most.
pub fn most_of(classes: usize, class: usize, contains: impl Fn(&[u32]) -> bool) -> Option<u32> {
    let fits = |count| contains(&alone(classes, class, count));
    let with_bit = |most: u32, bit: u32| if fits(most | 1 << bit) { most | 1 << bit } else { most };
    (!fits(FAR)).then(|| (0..FAR.ilog2()).rev().fold(0, with_bit))
}

/// A queueing system: the paper's triple of microstates, counting function and transition kernel.
///
/// A microstate is any list of `u32`, such as the classes in arrival order or the number of
/// customers at each station. Customers arrive and leave one at a time and keep their class.
/// See the [crate's example](crate).
pub trait QueueingSystem: Send + Sync {
    /// The rate ν of the Poisson stream that each class offers. Its length is the number of classes.
    fn arrival_rates(&self) -> &[f64];

    /// The one microstate with no customer.
    fn empty(&self) -> Vec<u32>;

    /// The counting function |s|: adds each class's customers in `state` to `counts`, which holds zeros.
    fn count(&self, state: &[u32], counts: &mut [u32]);

    /// Appends the transitions out of `state` when everyone is admitted.
    ///
    /// The arrivals and matches of a class may add up to less than its arrival rate; the rest
    /// counts as rejected. Callers drop zero rates and arrivals that [`contains`](Self::contains)
    /// rules out.
    fn transitions(&self, state: &[u32], out: &mut Vec<Transition>);

    /// Whether the system has room for a macrostate. This must describe a Ferrers set, and is
    /// asked about counts up to 2³⁰ to learn whether the set is finite.
    fn contains(&self, _counts: &[u32]) -> bool {
        true
    }

    /// How many microstates share a macrostate, if known. It lets a chain that would be too large
    /// be refused before it is built.
    fn microstates_in(&self, _counts: &[u32]) -> Option<f64> {
        None
    }

    /// The system as one pool, if it is one. Pools are evaluated and solved without their macrostates.
    fn pool(&self) -> Option<Pool> {
        None
    }

    /// How the customers present are served, if it is in a way whose delays can be followed.
    fn service(&self) -> Option<Service> {
        None
    }

    /// For each link, if the system is made of links, the units that each class holds on it.
    fn link_demands(&self) -> Vec<Vec<u32>> {
        Vec::new()
    }

    /// Appends the load in `state` on each of the system's stations, servers or links.
    fn usage(&self, _state: &[u32], _out: &mut Vec<Usage>) {}

    /// The mean [`usage`](Self::usage) under any policy, if it follows from each class's
    /// throughput and mean number present.
    fn usage_from_means(&self, _throughputs: &[f64], _numbers: &[f64]) -> Option<Vec<Usage>> {
        None
    }

    /// The number of classes.
    fn classes(&self) -> usize {
        self.arrival_rates().len()
    }
}

/// How a system serves the customers present, which decides how one of them can be followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Service {
    /// The microstate lists the classes in order of arrival, and nobody behind a customer affects
    /// it. The system's [`RateFunction`](crate::RateFunction) gives the rates.
    InOrder,
    /// Each entry of the microstate counts the customers of one class in one place, all served alike.
    Shared,
    /// As [`Shared`](Self::Shared), and each is served from arrival at its class's own rate, the
    /// arrival rate over the load, whoever else is there.
    Separate,
}

/// What a transition means for the customers. Numbers are classes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Event {
    /// A customer joins. These are the transitions that a policy controls.
    Arrival(usize),
    /// A customer leaves, served.
    Completion(usize),
    /// A customer leaves unserved.
    Abandonment(usize),
    /// An arrival leaves at once with a customer who was waiting. Both complete, and no policy
    /// has a say.
    Match {
        /// The class of the newcomer.
        arriving: usize,
        /// The class of the customer who was present.
        waiting: usize,
    },
    /// No count changes, as when a customer moves between stations.
    Internal,
}

impl Event {
    /// The class whose count falls, if any.
    #[inline]
    pub fn departing(self) -> Option<usize> {
        match self {
            Self::Completion(class)
            | Self::Abandonment(class)
            | Self::Match { waiting: class, .. } => Some(class),
            Self::Arrival(_) | Self::Internal => None,
        }
    }

    /// The class whose offered arrival causes the event, if any.
    #[inline]
    pub fn arriving(self) -> Option<usize> {
        match self {
            Self::Arrival(class) | Self::Match { arriving: class, .. } => Some(class),
            _ => None,
        }
    }
}

/// How a transition edits the microstate.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// Append this value.
    Push(u32),
    /// Remove the entry at this position.
    Remove(usize),
    /// Add 1 to the entry at this position.
    Increment(usize),
    /// Take 1 from the entry at this position.
    Decrement(usize),
    /// Take 1 from one entry and add it to another.
    Transfer {
        /// The position that loses.
        from: usize,
        /// The position that gains.
        to: usize,
    },
    /// Any other change: the whole next microstate.
    Replace(Vec<u32>),
}

impl Change {
    /// Edits `state`. Panics if a position is outside it.
    #[inline]
    pub fn apply(&self, state: &mut Vec<u32>) {
        match *self {
            Self::Push(value) => state.push(value),
            Self::Remove(position) => drop(state.remove(position)),
            Self::Increment(position) => state[position] += 1,
            Self::Decrement(position) => state[position] -= 1,
            Self::Transfer { from, to } => {
                state[from] -= 1;
                state[to] += 1;
            }
            Self::Replace(ref next) => state.clone_from(next),
        }
    }

    #[inline]
    fn fits(&self, state: &[u32]) -> bool {
        let occupied = |position: usize| state.get(position).is_some_and(|&entry| entry > 0);
        match *self {
            Self::Push(_) | Self::Replace(_) => true,
            Self::Remove(position) | Self::Increment(position) => position < state.len(),
            Self::Decrement(position) => occupied(position),
            Self::Transfer { from, to } => occupied(from) && to < state.len(),
        }
    }
}

/// One way out of a microstate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transition {
    /// What happens.
    pub event: Event,
    /// How often, per unit time.
    pub rate: f64,
    /// Where it leads.
    pub change: Change,
}

impl Transition {
    /// A transition that happens at `rate`.
    #[inline]
    pub fn new(event: Event, rate: f64, change: Change) -> Self {
        Self { event, rate, change }
    }
}

/// Whether a transition out of `state`, whose macrostate is `counts`, can happen: it has a rate,
/// and there is room for it.
#[inline]
pub fn validate_transition(
    system: &dyn QueueingSystem,
    state: &[u32],
    counts: &mut [u32],
    transition: &Transition,
) -> Result<bool, Error> {
    let Transition { event, rate, ref change } = *transition;
    let fail = |fault: String| Err(Error::Transition { state: state.to_vec(), fault });
    if rate == 0.0 {
        return Ok(false);
    }
    if !(rate > 0.0 && rate.is_finite()) {
        return fail(format!("has rate {rate}; rates must be finite and at least 0"));
    }
    let absent =
        event.departing().is_some_and(|class| counts.get(class).is_none_or(|&count| count == 0));
    if absent || event.arriving().is_some_and(|class| class >= counts.len()) || !change.fits(state)
    {
        return fail(format!("({event:?}, {change:?}) refers to something that is not there"));
    }
    let Event::Arrival(class) = event else { return Ok(true) };
    counts[class] += 1;
    let room = system.contains(counts);
    counts[class] -= 1;
    Ok(room)
}

/// Replaces `out` with the transitions that can happen in `state`, whose macrostate is `counts`.
///
/// Removing any one of a run of equal entries gives the same microstate, so such removals are
/// merged into one, at the start of the run.
pub fn enabled_transitions(
    system: &dyn QueueingSystem,
    state: &[u32],
    counts: &mut [u32],
    out: &mut Vec<Transition>,
) -> Result<(), Error> {
    out.clear();
    system.transitions(state, out);
    let (mut kept, mut run_first_kept) = (0, 0);
    let mut run = 0..0;
    for k in 0..out.len() {
        let Transition { event, rate, .. } = out[k];
        if !validate_transition(system, state, counts, &out[k])? {
            continue;
        }
        if let Change::Remove(position) = out[k].change {
            if position == run.end && !run.is_empty() && state[position] == state[run.start] {
                run.end += 1;
            } else if !run.contains(&position) {
                (run, run_first_kept) = (position..position + 1, kept);
            }
            let change = Change::Remove(run.start);
            if let Some(twin) = out[run_first_kept..kept]
                .iter_mut()
                .find(|t| t.event == event && t.change == change)
            {
                twin.rate += rate;
                continue;
            }
            out[k].change = change;
        }
        out.swap(kept, k);
        kept += 1;
    }
    out.truncate(kept);
    Ok(())
}
