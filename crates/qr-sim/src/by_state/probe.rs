//! Loads and mean waits, from the states that arrivals find.
//!
//! Poisson arrivals see time averages. So the load is the mean of the states' loads, and by
//! Little's law the waits add up to the time spent by customers with no rate of completion. A
//! state with a table is looked at once for all its visits, and the others are sampled.

use qr_core::internal::validate_transition;
use qr_core::{Change, Event, QueueingSystem, Transition, Usage};

use crate::arrival::State;
use crate::by_customer::engine::Load;
use crate::tally::{Ratio, Tally};
use crate::{Arrival, Error};

/// One in this many visits to states with no table is looked at. It is a prime, since some chains,
/// such as those of matching, have a period.
const STRIDE: u32 = 13;

/// Counts visits, and has them looked at.
pub(super) struct Probe<'a> {
    classes: usize,
    /// The states with tables, by number.
    states: Vec<Box<[u32]>>,
    /// For each of them and each class, the decisions to refuse and to admit.
    decisions: Vec<[u64; 2]>,
    skipped: u32,
    sums: Sums<'a>,
}

/// Weighted sums over the states looked at.
struct Sums<'a> {
    system: &'a dyn QueueingSystem,
    has_waits: bool,
    weight: f64,
    loads: Vec<Load>,
    /// For each class, the number whose service has not started.
    waiting: Vec<f64>,
    /// For each class, as in its tally.
    delayed: Vec<Ratio>,
    /// Whether a customer was seen to lose its rate of completion.
    is_preemptive: bool,
    looks: usize,
}

impl<'a> Probe<'a> {
    pub(super) fn new(system: &'a dyn QueueingSystem, has_waits: bool) -> Self {
        let classes = system.classes();
        let sums = Sums {
            system,
            has_waits,
            weight: 0.0,
            loads: Vec::new(),
            waiting: vec![0.0; classes],
            delayed: vec![Ratio::default(); classes],
            is_preemptive: false,
            looks: 0,
        };
        Self { classes, states: Vec::new(), decisions: Vec::new(), skipped: 0, sums }
    }

    /// Whether a service was seen to stop before it was done. Then those with no rate of completion
    /// are not all waiting, and the waits found here are wrong.
    pub(super) fn saw_preemption(&self) -> bool {
        self.sums.is_preemptive
    }

    #[inline]
    pub(super) fn note(&mut self, arrival: &Arrival<'_>, admit: bool) -> Result<(), Error> {
        if let State::Numbered { among, number, .. } = arrival.state {
            if number >= self.states.len() {
                self.states
                    .extend((self.states.len()..=number).map(|number| among.state(number).into()));
                self.decisions.resize(self.states.len() * self.classes, [0; 2]);
            }
            self.decisions[number * self.classes + arrival.class()][usize::from(admit)] += 1;
            return Ok(());
        }
        self.skipped = (self.skipped + 1) % STRIDE;
        if self.skipped > 0 {
            return Ok(());
        }
        let mut decisions = vec![[0; 2]; self.classes];
        decisions[arrival.class()][usize::from(admit)] = STRIDE.into();
        self.sums.look(arrival.microstate(), &decisions, false)
    }

    /// Writes what has been seen into the tally of the same stretch, and starts afresh.
    pub(super) fn finish(&mut self, tally: &mut Tally) -> Result<(), Error> {
        for (state, decisions) in self.states.iter().zip(self.decisions.chunks_mut(self.classes)) {
            if decisions.iter().any(|&counts| counts != [0; 2]) {
                self.sums.look(state, decisions, true)?;
                decisions.fill([0; 2]);
            }
        }
        let Sums { weight, loads, waiting, delayed, .. } = &mut self.sums;
        let time_per_weight = tally.time / std::mem::take(weight).max(1.0);
        tally.loads = std::mem::take(loads);
        for ((sums, waiting), delayed) in tally.classes.iter_mut().zip(waiting).zip(delayed) {
            sums.waits = std::mem::take(waiting) * time_per_weight;
            sums.delayed = std::mem::take(delayed);
        }
        Ok(())
    }
}

impl Sums<'_> {
    fn look(
        &mut self,
        state: &[u32],
        decisions: &[[u64; 2]],
        is_thorough: bool,
    ) -> Result<(), Error> {
        let weight = decisions.iter().flatten().sum::<u64>() as f64;
        let mut usage: Vec<Usage> = Vec::new();
        self.system.usage(state, &mut usage);
        Load::observe(&mut self.loads, &usage, weight);
        self.weight += weight;
        if !self.has_waits {
            return Ok(());
        }
        let (transitions, served) = self.service_in(state);
        let mut counts = vec![0; self.waiting.len()];
        self.system.count(state, &mut counts);
        self.count_waiting(&counts, &transitions, weight);
        for transition in &transitions {
            let Some(class) = transition.event.arriving() else { continue };
            let joins = transition.event == Event::Arrival(class);
            let tries = decisions[class][1] + if joins { 0 } else { decisions[class][0] };
            if tries > 0 && validate_transition(self.system, state, &mut counts, transition)? {
                let weight = tries as f64 * transition.rate / self.system.arrival_rates()[class];
                let waits =
                    joins && self.served_after(state, &transition.change).last() != Some(&true);
                self.delayed[class].add(if waits { weight } else { 0.0 }, weight);
            }
        }
        self.looks += 1;
        let one = self.looks % state.len().max(1);
        let mut leavers = (0..state.len()).filter(|&position| is_thorough || position == one);
        self.is_preemptive |= leavers.any(|leaver| self.stops_a_service(state, &served, leaver));
        Ok(())
    }

    fn count_waiting(&mut self, counts: &[u32], transitions: &[Transition], weight: f64) {
        let mut served: Vec<(usize, usize)> = transitions.iter().filter_map(service).collect();
        served.sort_unstable();
        served.dedup();
        let mut waiting = counts.to_vec();
        served.iter().for_each(|&(_, class)| waiting[class] = waiting[class].saturating_sub(1));
        self.waiting
            .iter_mut()
            .zip(waiting)
            .for_each(|(sum, count)| *sum += weight * f64::from(count));
    }

    /// The transitions out of a word, and whether each of its customers is being served.
    fn service_in(&self, word: &[u32]) -> (Vec<Transition>, Vec<bool>) {
        let mut transitions = Vec::with_capacity(self.waiting.len() + 2 * word.len());
        self.system.transitions(word, &mut transitions);
        let mut served = vec![false; word.len()];
        for (position, _) in transitions.iter().filter_map(service) {
            served.get_mut(position).into_iter().for_each(|served| *served = true);
        }
        (transitions, served)
    }

    fn served_after(&self, word: &[u32], change: &Change) -> Vec<bool> {
        let mut next = word.to_vec();
        change.apply(&mut next);
        self.service_in(&next).1
    }

    /// Whether someone behind `leaver` is served now, but not once it has left.
    fn stops_a_service(&self, word: &[u32], served: &[bool], leaver: usize) -> bool {
        let behind = &served[leaver + 1..];
        behind.contains(&true) && {
            let after = self.served_after(word, &Change::Remove(leaver));
            behind.iter().zip(&after[leaver..]).any(|(&before, &after)| before && !after)
        }
    }
}

/// The position and the class of the customer whom a transition serves, if any.
fn service(transition: &Transition) -> Option<(usize, usize)> {
    match (transition.event, &transition.change) {
        (Event::Completion(class), &Change::Remove(position)) if transition.rate > 0.0 => {
            Some((position, class))
        }
        _ => None,
    }
}
