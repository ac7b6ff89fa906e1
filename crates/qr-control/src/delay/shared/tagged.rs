//! One tagged customer among the others, where a microstate counts the customers in each place.
//!
//! A phase is a microstate and the tagged customer's place in it. When one of the `k` customers in
//! that place moves on, it is the tagged one with probability `1 / k`.

use qr_core::{Chain, Event, effort, total};

use crate::Error;
use crate::delay::phases::{Passage, Phases, Scale};
use crate::delay::shared::steady::Steady;

/// The most transitions between the phases of one class.
const MAX_MOVES: usize = 30_000_000;

/// The stay of `class`, and a bound on its error.
pub(super) fn follow(steady: &Steady, class: usize, scale: Scale) -> Result<(Passage, f64), Error> {
    let mut tagged = Tagged::new(steady);
    let mut mass = tagged.arrive(class);
    let (mut phases, mut moves, mut size) = (Phases::default(), Vec::new(), 0);
    while let Some(&(state, place)) = tagged.found.get(phases.len()) {
        let completion = tagged.moves(state, place, &mut moves)?;
        size += moves.len();
        effort::spend(30.0 * moves.len() as f64)?;
        phases.push(moves.drain(..), completion);
        if size > MAX_MOVES {
            return Err(Error::NoExactDelays { reason: "a customer could move in too many ways" });
        }
    }
    mass.resize(phases.len(), 0.0);
    let success = vec![1.0; phases.len()];
    Ok((Passage::new(phases, mass, success, 0.0, scale), steady.error + disturbed(steady, class)))
}

/// A bound on the fraction of arrivals that the cut refuses, or that see it refuse another.
fn disturbed(steady: &Steady, class: usize) -> f64 {
    let (chain, offered) = (&steady.chain, steady.chain.arrival_rates());
    let others_for_each = offered.iter().sum::<f64>() / offered[class];
    let at_cut = (0..chain.len()).filter(|&state| Some(total(chain.counts(state))) == steady.cut);
    let share = |state: usize| {
        let present = f64::from(chain.counts(state)[class]);
        steady.probabilities[state] * (1.0 + present * others_for_each)
    };
    at_cut.map(share).sum()
}

/// The phases met so far, numbered in that order.
struct Tagged<'a> {
    steady: &'a Steady,
    /// For each microstate, its places that have been met and their phases.
    numbers: Vec<Vec<(u32, u32)>>,
    found: Vec<(usize, usize)>,
}

impl<'a> Tagged<'a> {
    fn new(steady: &'a Steady) -> Self {
        Self { steady, numbers: vec![Vec::new(); steady.chain.len()], found: Vec::new() }
    }

    fn phase(&mut self, state: usize, place: usize) -> usize {
        let known = self.numbers[state].iter().find(|&&(met, _)| met as usize == place);
        known.map(|&(_, phase)| phase as usize).unwrap_or_else(|| {
            self.numbers[state].push((place as u32, self.found.len() as u32));
            self.found.push((state, place));
            self.found.len() - 1
        })
    }

    /// The fraction of the arrivals of `class` that start in each phase.
    fn arrive(&mut self, class: usize) -> Vec<f64> {
        let Steady { chain, admission, probabilities, .. } = self.steady;
        let mut mass = Vec::new();
        for (state, probability) in probabilities.iter().enumerate() {
            let admitted = probability * admission[state * chain.classes() + class];
            let arrivals =
                chain.transitions(state).filter(|&(event, ..)| event == Event::Arrival(class));
            for (_, rate, target) in arrivals {
                let Some(place) = gained(chain, state, target) else { continue };
                let phase = self.phase(target, place);
                mass.resize(self.found.len(), 0.0);
                mass[phase] += admitted * rate / chain.arrival_rates()[class];
            }
        }
        mass
    }

    /// Lists the moves out of a phase, and returns the rate at which the tagged customer completes.
    fn moves(
        &mut self,
        state: usize,
        place: usize,
        moves: &mut Vec<(usize, f64)>,
    ) -> Result<f64, Error> {
        let Steady { chain, admission, .. } = self.steady;
        let (here, mut completion) = (chain.microstate(state)[place], 0.0);
        for (event, rate, target) in chain.transitions(state).filter(|&(.., to)| to != state) {
            let rate = match event {
                Event::Arrival(class) => rate * admission[state * chain.classes() + class],
                Event::Completion(_) | Event::Internal => rate,
                _ => {
                    let reason = "customers who share service also abandon or are matched";
                    return Err(Error::NoExactDelays { reason });
                }
            };
            let left = chain.microstate(target)[place];
            if left >= here {
                moves.push((self.phase(target, place), rate));
                continue;
            }
            let each = rate / f64::from(here);
            if left > 0 {
                moves.push((self.phase(target, place), each * f64::from(left)));
            }
            match gained(chain, state, target) {
                Some(next) => moves.push((self.phase(target, next), each)),
                None => completion += each,
            }
        }
        Ok(completion)
    }
}

/// The place that gains a customer between two microstates.
fn gained(chain: &Chain, from: usize, to: usize) -> Option<usize> {
    chain.microstate(from).iter().zip(chain.microstate(to)).position(|(old, new)| new > old)
}
