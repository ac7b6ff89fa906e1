//! Breadth-first enumeration of a chain.

use std::collections::HashMap;
use std::hash::BuildHasherDefault;

use super::{Chain, Edge, Kind, MAX_MICROSTATES, Row};
use crate::model::system::enabled_transitions;
use crate::space::microstates::WordHasher;
use crate::validate::require_positive;
use crate::{Error, Event, Microstates, QueueingSystem, Violation, effort};

const MAX_TRANSITIONS: usize = 200_000_000;
const MAX_BYTES: usize = 2 << 30;

pub(super) fn explore(
    system: &dyn QueueingSystem,
    may_join: impl Fn(&[u32], &[u32], usize) -> bool,
) -> Result<Chain, Error> {
    require_positive("an arrival rate", system.arrival_rates())?;
    let n = system.classes();
    let mut chain = Chain {
        arrival_rates: system.arrival_rates().to_vec(),
        microstates: Microstates::default(),
        counts: vec![0; n],
        rows: Vec::new(),
        edges: Vec::new(),
        kinds: Vec::new(),
        levels: Vec::new(),
    };
    chain.microstates.insert(&system.empty());
    let mut kinds = HashMap::<(Event, u64), u32, BuildHasherDefault<WordHasher>>::default();
    let (mut state, mut next, mut counts, mut transitions) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut groups: [Vec<Edge>; 3] = Default::default();
    while chain.len() < chain.microstates.len() {
        chain.microstate(chain.len()).clone_into(&mut state);
        chain.counts(chain.len()).clone_into(&mut counts);
        enabled_transitions(system, &state, &mut counts, &mut transitions)?;
        for transition in &transitions {
            let (event, rate) = (transition.event, transition.rate);
            let (group, class) = match event {
                Event::Arrival(class) if !may_join(&state, &counts, class) => continue,
                Event::Arrival(class) => (2, class),
                _ => event.departing().map_or((1, 0), |class| (0, class)),
            };
            next.clone_from(&state);
            transition.change.apply(&mut next);
            let target = chain.number(system, &next)?;
            let expected = |k: usize| if k == class { counts[k] + group - 1 } else { counts[k] };
            if !chain.counts(target).iter().enumerate().all(|(k, &count)| count == expected(k)) {
                let fault = format!(
                    "is marked {event:?}, but takes the counts from {counts:?} to {:?}",
                    chain.counts(target)
                );
                return Err(Error::Transition { state, fault });
            }
            let kind = *kinds.entry((event, rate.to_bits())).or_insert_with(|| {
                chain.kinds.push(Kind { rate, class, event });
                chain.kinds.len() as u32 - 1
            });
            groups[group as usize].push(Edge { target: target as u32, kind });
        }
        let down = chain.edges.len() as u32;
        let [side, up, end] = groups.each_mut().map(|group| {
            chain.edges.append(group);
            chain.edges.len() as u32
        });
        chain.rows.push(Row { down, side, up, end });
        if chain.edges.len() > MAX_TRANSITIONS {
            return Err(Error::too_large("transitions", MAX_TRANSITIONS));
        }
        effort::spend((transitions.len() * (90 + 3 * state.len())) as f64)?;
        // This covers the tables that a solver of the chain goes on to build.
        effort::reserve(
            (chain.microstates.bytes() + 200 * chain.len() + 60 * chain.edges.len()) as f64,
        )?;
        if chain.len().is_multiple_of(65_536) {
            tracing::info!("listing microstates: {}", chain.len());
        }
    }
    chain.sort_by_level();
    Ok(chain)
}

impl Chain {
    /// The number of `state`, which is added if it is new.
    fn number(&mut self, system: &dyn QueueingSystem, state: &[u32]) -> Result<usize, Error> {
        let (index, first) = (self.microstates.insert(state), self.counts.len());
        if index * self.classes() == first {
            if index >= MAX_MICROSTATES {
                return Err(Error::too_large("microstates", MAX_MICROSTATES));
            }
            if self.microstates.bytes() > MAX_BYTES {
                return Err(Error::too_large("bytes of microstates", MAX_BYTES));
            }
            self.counts.resize(first + self.classes(), 0);
            system.count(state, &mut self.counts[first..]);
            if self.level_of(index) == 0 {
                return Err(Error::Violation(Violation::SecondEmptyState {
                    state: state.to_vec(),
                }));
            }
        }
        Ok(index)
    }

    fn sort_by_level(&mut self) {
        if !(0..self.len()).is_sorted_by_key(|state| self.level_of(state)) {
            let mut order: Vec<usize> = (0..self.len()).collect();
            order.sort_by_cached_key(|&state| self.level_of(state));
            let (mut place, mut microstates) = (vec![0; self.len()], Microstates::default());
            for &old in &order {
                place[old] = microstates.insert(self.microstate(old)) as u32;
            }
            self.edges.iter_mut().for_each(|edge| edge.target = place[edge.target as usize]);
            self.counts = order.iter().flat_map(|&old| self.counts(old)).copied().collect();
            self.rows = order.iter().map(|&old| self.rows[old]).collect();
            self.microstates = microstates;
        }
        let starts = (0..self.len())
            .filter(|&state| state == 0 || self.level_of(state) > self.level_of(state - 1));
        self.levels = starts.chain([self.len()]).collect();
    }
}
