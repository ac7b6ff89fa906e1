//! Whom an arrival finds ahead under a policy, and what then becomes of it.

use std::collections::HashMap;

use qr_core::internal::TailCell;
use qr_core::{FAR, ProductForm, Rewards, total};

use crate::delay::fate::{Fate, Method, Waits};
use crate::delay::law::{CHAIN_ERROR, Law, rounding};
use crate::delay::ordered::ahead::Ahead;
use crate::delay::ordered::place::Place;
use crate::delay::phases::{Passage, Scale, dot};
use crate::evaluate::settle::{Depth, StationaryLaw};
use crate::optimal::decision::chain_under;
use crate::stationary::stationary_law;
use crate::{Error, Metrics, Policy};

/// An ordered system in its steady state.
pub(in crate::delay) struct Ordered<'a> {
    ahead: Ahead<'a>,
    metrics: &'a Metrics,
    inflows: Vec<Inflow>,
    error: f64,
}

/// Where the arrivals of one class go, as fractions of them.
struct Inflow {
    /// To the back of each state.
    joining: Vec<f64>,
    /// Straight out again, matched.
    matched: f64,
}

/// The inflow of each class, which `admit` lets join a state with some probability.
fn inflows(
    ahead: &Ahead<'_>,
    probabilities: &[f64],
    admit: impl Fn(usize, usize) -> f64,
) -> Vec<Inflow> {
    let (states, market) = (probabilities.iter().enumerate(), ahead.is_market());
    let inflow = |class: usize| {
        let matching = states.clone().filter(|&(state, _)| market && ahead.matches(state, class));
        Inflow {
            joining: states.clone().map(|(state, chance)| chance * admit(state, class)).collect(),
            matched: matching.map(|(_, chance)| chance).sum(),
        }
    };
    (0..ahead.classes()).map(inflow).collect()
}

impl<'a> Ordered<'a> {
    pub(in crate::delay) fn new(
        model: &'a dyn ProductForm,
        policy: &Policy,
        metrics: &'a Metrics,
    ) -> Result<Self, Error> {
        if policy.is_balanced() {
            return Self::on_macrostates(model, policy, metrics);
        }
        let (chain, admission) = chain_under(model, policy)?;
        let probabilities = stationary_law(&chain, &admission)?;
        let ahead = Ahead::on_words(model, &chain)?;
        let admit = |state: usize, class: usize| {
            ahead.above(state, class).map_or(0.0, |_| admission[state * chain.classes() + class])
        };
        let inflows = inflows(&ahead, &probabilities, admit);
        Ok(Self { ahead, metrics, inflows, error: CHAIN_ERROR })
    }

    fn on_macrostates(
        model: &'a dyn ProductForm,
        policy: &Policy,
        metrics: &'a Metrics,
    ) -> Result<Self, Error> {
        let settled = StationaryLaw::new(model, &Rewards::default(), policy, Depth::METRICS)?;
        let mut ahead = Ahead::on_macrostates(model, &settled.lattice)?;
        let mut probabilities: Vec<f64> =
            (0..ahead.len()).map(|state| settled.probability(state)).collect();
        let mut error =
            rounding(settled.lattice.space.states().map(total).max().unwrap_or(0) as usize);
        if let Some((level, tail)) = &settled.tail {
            if let Some(cells) = tail.cells() {
                add_cells(&mut ahead, model.arrival_rates(), policy, &settled, *level, cells)?;
                probabilities.extend(cells.iter().map(|cell| cell.mass.over(settled.sum)));
                // The cells' weights are quotients by the spare rate, which is a difference.
                error += 4.0 * f64::EPSILON * tail.customers().over(settled.sum);
            } else {
                error += 2.0 * tail.mass().over(settled.sum);
            }
        }
        let ln_balance = &settled.ln_balance;
        let admit = |state: usize, class: usize| match ahead
            .above(state, class)
            .and_then(|above| ln_balance.get(above))
        {
            Some(&above) if above == ln_balance[state] => 1.0,
            Some(above) => (above - ln_balance[state]).exp(),
            None if settled.tail.is_some() && ahead.has_room(state, class) => {
                policy.admission_probability(ahead.counts(state), class)
            }
            None => 0.0,
        };
        let inflows = inflows(&ahead, &probabilities, admit);
        Ok(Self { ahead, metrics, inflows, error })
    }
}

/// Adds one state for each cell of a tail that is known exactly.
///
/// Rates and admissions are the same throughout a cell, so those ahead stay spread over it as they
/// are in the steady state. They pass to a lower cell at the rate that balances the admissions from
/// there. That makes a load of 0.999 as cheap as one of 0.5.
fn add_cells(
    ahead: &mut Ahead<'_>,
    offered: &[f64],
    policy: &Policy,
    settled: &StationaryLaw<'_>,
    level: u32,
    cells: &[TailCell],
) -> Result<(), Error> {
    let (kept, index) = (ahead.len(), CellIndex::new(cells, offered.len()));
    let mut departures: Vec<Vec<(usize, f64)>> = vec![Vec::new(); cells.len()];
    let edge: Vec<usize> =
        (0..kept).filter(|&state| total(ahead.counts(state)) == u64::from(level)).collect();
    for state in edge.into_iter().chain(kept..kept + cells.len()) {
        let weight = match state.checked_sub(kept) {
            Some(cell) => {
                ahead.push(&cells[cell].example, departures[cell].iter().copied())?;
                cells[cell].mass
            }
            None => settled.weights[state],
        };
        for (class, offered) in offered.iter().enumerate() {
            let Some(cell) = index.above(ahead.counts(state), class) else { continue };
            let admitted = offered * policy.admission_probability(ahead.counts(state), class);
            if kept + cell != state {
                departures[cell].push((state, admitted * weight.over(cells[cell].mass)));
            }
            ahead.link(state, class, kept + cell);
        }
    }
    Ok(())
}

/// Finds the cell of a state in the tail. A cell's example has [`FAR`] for each count that is
/// unlimited within it.
struct CellIndex<'a> {
    numbers: HashMap<&'a [u32], usize>,
    /// For each class, the least count that no cell fixes.
    free_from: Vec<u32>,
}

impl<'a> CellIndex<'a> {
    fn new(cells: &'a [TailCell], classes: usize) -> Self {
        let free_from = |class: usize| {
            let fixed = cells.iter().map(|cell| cell.example[class]).filter(|&count| count < FAR);
            fixed.max().map_or(1, |count| count + 1)
        };
        Self {
            numbers: cells.iter().enumerate().map(|(k, cell)| (&cell.example[..], k)).collect(),
            free_from: (0..classes).map(free_from).collect(),
        }
    }

    /// The cell of `counts + e_class`, if there is room for that state.
    fn above(&self, counts: &[u32], class: usize) -> Option<usize> {
        let entry = |(k, (&count, &free_from)): (usize, (&u32, &u32))| {
            Some(count + u32::from(k == class)).filter(|&count| count < free_from).unwrap_or(FAR)
        };
        let example: Vec<u32> = counts.iter().zip(&self.free_from).enumerate().map(entry).collect();
        self.numbers.get(&example[..]).copied()
    }
}

struct Arrivals<'a> {
    place: Place<'a>,
    joining: &'a [f64],
    matched: f64,
    scale: Scale,
    error: f64,
}

impl Method for Ordered<'_> {
    fn fate(&self, class: usize) -> Box<dyn Fate + '_> {
        let Inflow { ref joining, matched } = self.inflows[class];
        let stay = self.metrics.classes[class].mean_sojourn.unwrap_or(0.0);
        Box::new(Arrivals {
            place: Place::new(&self.ahead, class),
            joining,
            matched,
            scale: Scale { stay, classes: self.inflows.len() },
            error: self.error,
        })
    }
}

impl Arrivals<'_> {
    /// The law of the wait of those to whom something happens with the chances `success`.
    fn wait(&self, success: Vec<f64>) -> Box<dyn Law + '_> {
        let waiting = self.place.while_waiting(self.joining);
        let served: Vec<f64> = self.joining.iter().zip(&waiting).map(|(all, w)| all - w).collect();
        let at_once = self.matched + dot(&served, &success);
        Box::new(Passage::new(self.place.waiting(), waiting, success, at_once, self.scale))
    }
}

impl Fate for Arrivals<'_> {
    fn waits(&self) -> Option<Waits> {
        let waits = self.place.mean_waits();
        let delayed = self.joining.iter().zip(&waits).filter(|&(_, &wait)| wait > 0.0);
        let delayed = delayed.map(|(joining, _)| joining).sum();
        let admitted = self.matched + self.joining.iter().sum::<f64>();
        Some(Waits { admitted, delayed, time: dot(self.joining, &waits) })
    }

    fn start(&self) -> Box<dyn Law + '_> {
        self.wait(self.place.starts())
    }

    fn start_if_completed(&self) -> Box<dyn Law + '_> {
        self.wait(self.place.completes())
    }

    fn stay(&self) -> Result<Box<dyn Law + '_>, Error> {
        let (phases, success) = (self.place.staying(), self.place.completes());
        Ok(Box::new(Passage::new(phases, self.joining.to_vec(), success, self.matched, self.scale)))
    }

    fn error(&self) -> f64 {
        self.error
    }
}
