//! Checks of the paper's definitions on a finite chain.

pub(crate) mod reversible;

use crate::{Chain, Error, Event, FerrersSet, Weight};

/// How far two flows that should be equal may differ, relatively.
pub(crate) const TOLERANCE: f64 = 1e-9;

const MAX_SWEEPS: usize = 1_000_000;

/// A witness that a system breaks one of the paper's definitions. States are microstates unless
/// they are called counts.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Violation {
    /// The empty state is not the only one without customers.
    #[error("microstate {state:?} has no customer, yet is not the empty state")]
    #[non_exhaustive]
    SecondEmptyState {
        /// The other state.
        state: Vec<u32>,
    },
    /// Point 1 of the unichain assumption fails.
    #[error("microstate {state:?} cannot be reached from the empty state without a departure")]
    #[non_exhaustive]
    NotReachedByArrivals {
        /// The state that needs a departure.
        state: Vec<u32>,
    },
    /// Point 3 of the unichain assumption fails.
    #[error("microstate {state:?} cannot empty without an arrival")]
    #[non_exhaustive]
    CannotEmpty {
        /// The state that is stuck.
        state: Vec<u32>,
    },
    /// Point 4 of the unichain assumption fails, or the system has room that it never uses.
    #[error("macrostate {counts:?} is never reached, though the system should have room for it")]
    #[non_exhaustive]
    MacrostateMissing {
        /// The macrostate.
        counts: Vec<u32>,
    },
    /// Partial balance fails.
    #[error(
        "partial balance fails in microstate {state:?} for class {class}: \
         arrivals leave it at rate {arrival_rate}, and departures enter it at rate {departure_rate}"
    )]
    #[non_exhaustive]
    PartialBalance {
        /// The state.
        state: Vec<u32>,
        /// The class.
        class: usize,
        /// The flow out of the state by arrivals of the class, over the state's probability.
        arrival_rate: f64,
        /// The flow into the state by departures of the class, over the state's probability.
        departure_rate: f64,
    },
    /// Kolmogorov's criterion fails.
    #[error("the square from macrostate {counts:?} along classes {} and {} is travelled {ratio} times as often one way as the other", .classes[0], .classes[1])]
    #[non_exhaustive]
    Circulation {
        /// The lowest corner of the square.
        counts: Vec<u32>,
        /// The two classes that span it.
        classes: [usize; 2],
        /// The product of the rates one way round, over the product the other way.
        ratio: f64,
    },
}

/// Checks the paper's unichain assumption: the recurrent states are reached by arrivals, empty by
/// departures, and their macrostates form a Ferrers set.
///
/// # Errors
/// [`Error::Violation`] names the first state at fault.
pub fn check_unichain(chain: &Chain) -> Result<(), Error> {
    let mut reached = vec![false; chain.len()];
    reached[0] = true;
    let mut stack = vec![0];
    while let Some(state) = stack.pop() {
        for (event, _, target) in chain.transitions(state) {
            if event.departing().is_none() && !std::mem::replace(&mut reached[target], true) {
                stack.push(target);
            }
        }
    }
    if let Some(state) = reached.iter().position(|&reached| !reached) {
        return Err(Error::Violation(Violation::NotReachedByArrivals {
            state: chain.microstate(state).to_vec(),
        }));
    }
    check_empties(chain)?;
    macrostates(chain).map(drop)
}

/// The macrostates of a chain, which must form a Ferrers set.
pub(crate) fn macrostates(chain: &Chain) -> Result<FerrersSet, Error> {
    let distinct: std::collections::BTreeSet<&[u32]> =
        (0..chain.len()).map(|state| chain.counts(state)).collect();
    FerrersSet::from_states(chain.classes(), &Vec::from_iter(distinct)).map_err(|error| match error
    {
        Error::NotFerrers { missing, .. } => {
            Error::Violation(Violation::MacrostateMissing { counts: missing })
        }
        other => other,
    })
}

/// Checks that every state reaches the empty one without an arrival.
pub(crate) fn check_empties(chain: &Chain) -> Result<(), Error> {
    let mut empties = vec![false; chain.len()];
    empties[0] = true;
    for level in chain.levels().skip(1) {
        let mut stuck: Vec<usize> = level.collect();
        while let Some(&first) = stuck.first() {
            let before = stuck.len();
            stuck.retain(|&state| {
                empties[state] = chain.transitions(state).any(|(_, _, target)| empties[target]);
                !empties[state]
            });
            if stuck.len() == before {
                return Err(Error::Violation(Violation::CannotEmpty {
                    state: chain.microstate(first).to_vec(),
                }));
            }
            stuck.reverse();
        }
    }
    Ok(())
}

/// Checks quasi-reversibility: in every state and for every class, the stationary flow out by an
/// arrival equals the flow in by a departure, to 1e-9. Returns the stationary measure Π, with
/// `Π(empty) = 1`. The time is about linear in the number of transitions.
///
/// # Errors
/// [`Error::Violation`] names a state and class at fault, or a breach of the unichain assumption.
pub fn check_quasi_reversibility(chain: &Chain) -> Result<Vec<Weight>, Error> {
    check_unichain(chain)?;
    product_measure(chain)
}

pub(crate) fn product_measure(chain: &Chain) -> Result<Vec<Weight>, Error> {
    check_empties(chain)?;
    let candidate = solve_level_by_level(chain)?;
    match partial_balance_violation(chain, &candidate) {
        None => Ok(candidate),
        // The candidate is not stationary, so quote the flows of the true measure where it can be had.
        Some(violation) => {
            let exact =
                chain.eliminate()?.and_then(|measure| partial_balance_violation(chain, &measure));
            Err(Error::Violation(exact.unwrap_or(violation)))
        }
    }
}

/// The only measure that a quasi-reversible chain can have: the flow out by departures and
/// internal transitions balances the flow in by arrivals and internal transitions. If it also
/// satisfies partial balance, the two sets of equations add up to global balance.
fn solve_level_by_level(chain: &Chain) -> Result<Vec<Weight>, Error> {
    let mut measure = vec![Weight::ZERO; chain.len()];
    let mut inflow = measure.clone();
    measure[0] = Weight::ONE;
    for level in chain.levels() {
        let mut settled = level.start == 0;
        for sweep in 0.. {
            if std::mem::replace(&mut settled, true) {
                break;
            }
            crate::effort::spend(100.0 * level.len() as f64)?;
            if sweep == MAX_SWEEPS {
                return Err(Error::too_large("sweeps over internal transitions", MAX_SWEEPS));
            }
            for state in level.clone() {
                let moves = || {
                    chain.transitions(state).filter(|&(event, _, target)| {
                        !matches!(event, Event::Arrival(_)) && target != state
                    })
                };
                let added = std::mem::take(&mut inflow[state])
                    / moves().map(|(_, rate, _)| rate).sum::<f64>();
                measure[state] += added;
                for (_, rate, target) in moves().filter(|&(event, ..)| event == Event::Internal) {
                    inflow[target] += added * rate;
                    settled &= added <= measure[state] * 1e-18;
                }
            }
        }
        for state in level {
            for (_, rate, target) in
                chain.transitions(state).filter(|(event, ..)| matches!(event, Event::Arrival(_)))
            {
                inflow[target] += measure[state] * rate;
            }
        }
    }
    Ok(measure)
}

fn partial_balance_violation(chain: &Chain, measure: &[Weight]) -> Option<Violation> {
    let n = chain.classes();
    let (mut arrivals, mut departures) = (vec![0.0; chain.len() * n], vec![0.0; chain.len() * n]);
    for state in 0..chain.len() {
        for (event, rate, target) in chain.transitions(state) {
            if let Event::Arrival(class) = event {
                arrivals[state * n + class] += rate;
            } else if let Some(class) = event.departing() {
                departures[target * n + class] += rate * measure[state].over(measure[target]);
            }
        }
    }
    let balanced =
        |cell: usize| (arrivals[cell] - departures[cell]).abs() <= TOLERANCE * arrivals[cell];
    (0..arrivals.len()).find(|&cell| !balanced(cell)).map(|cell| Violation::PartialBalance {
        state: chain.microstate(cell / n).to_vec(),
        class: cell % n,
        arrival_rate: arrivals[cell],
        departure_rate: departures[cell],
    })
}
