//! One customer followed through the whole microstate, those behind it included, by a dense
//! matrix exponential.

use std::collections::HashMap;

use nalgebra::{DMatrix, DVector};
use qr_control::Policy;
use qr_core::{Change, Event, QueueingSystem, Rewards};

use crate::support::direct;

/// The microstate, the customer's position in it, and whether its service has started.
type Phase = (Vec<u32>, usize, bool);

pub(crate) struct Tagged {
    generator: DMatrix<f64>,
    start: DVector<f64>,
    completion: DVector<f64>,
    /// The rate of being matched, which is the start of service too.
    matching: DVector<f64>,
    waiting: DVector<f64>,
    matched: f64,
}

struct Move {
    rate: f64,
    event: Event,
    /// `None` if the customer leaves.
    to: Option<(Vec<u32>, usize)>,
}

fn counts_of(system: &dyn QueueingSystem, state: &[u32]) -> Vec<u32> {
    let mut counts = vec![0; system.classes()];
    system.count(state, &mut counts);
    counts
}

fn events(
    system: &dyn QueueingSystem,
    policy: &Policy,
    state: &[u32],
) -> Vec<(f64, Event, Change, Vec<u32>)> {
    let mut transitions = Vec::new();
    system.transitions(state, &mut transitions);
    let enabled = transitions.into_iter().filter(|transition| transition.rate > 0.0);
    let all = enabled.map(|transition| {
        let mut next = state.to_vec();
        transition.change.apply(&mut next);
        let share = match transition.event {
            Event::Arrival(_) if !system.contains(&counts_of(system, &next)) => 0.0,
            Event::Arrival(class) => {
                policy.admission_probability_in(state, &counts_of(system, state), class)
            }
            _ => 1.0,
        };
        (share * transition.rate, transition.event, transition.change, next)
    });
    all.filter(|&(rate, ..)| rate > 0.0).collect()
}

fn moves(system: &dyn QueueingSystem, policy: &Policy, state: &[u32], own: usize) -> Vec<Move> {
    let mut moves = Vec::new();
    for (rate, event, change, next) in events(system, policy, state) {
        let (chance, then) = match change {
            Change::Remove(position) if position == own => (1.0, None),
            Change::Decrement(from) if from == own => (1.0 / f64::from(state[own]), None),
            Change::Transfer { from, to } if from == own => (1.0 / f64::from(state[own]), Some(to)),
            _ => (0.0, None),
        };
        let stays = own - usize::from(matches!(change, Change::Remove(ahead) if ahead < own));
        moves.push(Move { rate: rate * chance, event, to: then.map(|to| (next.clone(), to)) });
        moves.push(Move { rate: rate * (1.0 - chance), event, to: Some((next, stays)) });
    }
    moves.retain(|step| step.rate > 0.0);
    moves
}

impl Tagged {
    pub(crate) fn new(system: &dyn QueueingSystem, policy: &Policy, class: usize) -> Self {
        let (mut phases, mut numbers) = (Vec::<Phase>::new(), HashMap::new());
        let mut number = |phases: &mut Vec<Phase>, state: Vec<u32>, own: usize, started: bool| {
            let served = |step: &Move| step.to.is_none() && step.event == Event::Completion(class);
            let started = started || moves(system, policy, &state, own).iter().any(served);
            *numbers.entry((state.clone(), own, started)).or_insert_with(|| {
                phases.push((state, own, started));
                phases.len() - 1
            })
        };
        let steady = direct(system, &Rewards::default(), |state, counts, class| {
            policy.admission_probability_in(state, counts, class)
        });
        let (mut starts, mut matched) = (Vec::new(), 0.0);
        for (state, probability) in steady.microstates.iter().zip(&steady.probabilities) {
            let own = events(system, policy, state).into_iter();
            for (rate, _, change, next) in own.filter(|(_, e, ..)| e.arriving() == Some(class)) {
                let share = probability * rate / system.arrival_rates()[class];
                match change {
                    Change::Push(_) => {
                        starts.push((number(&mut phases, next, state.len(), false), share))
                    }
                    Change::Increment(place) => {
                        starts.push((number(&mut phases, next, place, true), share))
                    }
                    _ => matched += share,
                }
            }
        }
        let (mut edges, mut from) = (Vec::new(), 0);
        while let Some((state, own, started)) = phases.get(from).cloned() {
            for Move { rate, event, to } in moves(system, policy, &state, own) {
                let to = to.map(|(next, own)| number(&mut phases, next, own, started));
                edges.push((from, to, rate, event));
            }
            from += 1;
        }
        // One idle phase more keeps the matrices from being empty.
        let size = phases.len() + 1;
        let zeros = DVector::zeros(size);
        let mut tagged = Self {
            generator: DMatrix::zeros(size, size),
            start: zeros.clone(),
            completion: zeros.clone(),
            matching: zeros,
            waiting: DVector::from_fn(size, |k, _| f64::from(phases.get(k).is_some_and(|p| !p.2))),
            matched,
        };
        tagged.generator[(size - 1, size - 1)] = -1.0;
        starts.into_iter().for_each(|(phase, share)| tagged.start[phase] += share);
        for (from, to, rate, event) in edges {
            tagged.generator[(from, from)] -= rate;
            match (to, event) {
                (Some(to), _) => tagged.generator[(from, to)] += rate,
                (None, Event::Abandonment(_)) => {}
                (None, Event::Completion(_)) => tagged.completion[from] += rate,
                (None, _) => tagged.matching[from] += rate,
            }
        }
        tagged.completion += &tagged.matching;
        tagged
    }

    /// From each phase, the total of `rates` until the customer leaves.
    fn accrued(&self, rates: &DVector<f64>) -> DVector<f64> {
        (-&self.generator).lu().solve(rates).unwrap()
    }

    fn after(&self, time: f64) -> DVector<f64> {
        (&self.generator * time).exp().transpose() * &self.start
    }

    pub(crate) fn admitted(&self) -> f64 {
        self.matched + self.start.sum()
    }

    pub(crate) fn completed(&self) -> f64 {
        self.matched + self.start.dot(&self.accrued(&self.completion))
    }

    pub(crate) fn completed_within(&self, time: f64) -> f64 {
        self.completed() - self.after(time).dot(&self.accrued(&self.completion))
    }

    pub(crate) fn started_within(&self, time: f64) -> f64 {
        let served = self.waiting.map(|waiting| 1.0 - waiting);
        let starting = (&self.generator * &served).component_mul(&self.waiting) + &self.matching;
        let to_come = self.accrued(&starting);
        self.matched + self.start.dot(&(served + &to_come)) - self.after(time).dot(&to_come)
    }

    /// The fraction of arrivals that complete after a wait of more than `time`.
    pub(crate) fn completed_after_waiting(&self, time: f64) -> f64 {
        self.after(time).component_mul(&self.waiting).dot(&self.accrued(&self.completion))
    }

    pub(crate) fn wait_probability(&self) -> f64 {
        self.start.dot(&self.waiting) / self.admitted()
    }

    pub(crate) fn mean_wait(&self) -> f64 {
        self.start.dot(&self.accrued(&self.waiting)) / self.admitted()
    }
}
