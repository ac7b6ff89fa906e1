//! A plain simulator that follows each customer, for writing logs.

use std::collections::VecDeque;

use qr_control::Policy;
use qr_core::{Change, Event, QueueingSystem};

use crate::walker::{check_population, unserved_rates};
use crate::{Error, Random};
use qr_log::{Outcome, Row};

/// A customer who is present: the number of its row, and the entry of the microstate that counts it.
#[derive(Clone, Copy)]
struct Customer {
    row: u64,
    place: usize,
}

pub(crate) fn record(
    system: &dyn QueueingSystem,
    policy: &Policy,
    steps: u64,
    mut random: Random,
    mut sink: impl FnMut(Row) -> bool,
) -> Result<(), Error> {
    let (mut state, mut counts) = (system.empty(), vec![0; system.classes()]);
    // Rows wait here until all earlier ones are complete. `written` is the number of the first.
    let (mut rows, mut written) = (VecDeque::<Row>::new(), 0);
    let mut present = vec![VecDeque::<Customer>::new(); system.classes()];
    let (mut now, mut transitions, mut unserved) = (0.0, Vec::new(), Vec::new());
    while written + (rows.len() as u64) < steps {
        // This only validates: merging equal neighbours would lose which customer leaves.
        qr_core::internal::enabled_transitions(system, &state, &mut counts, &mut transitions)?;
        unserved_rates(system, &transitions, &mut unserved)?;
        transitions.retain(|transition| transition.event.arriving().is_some());
        let arrivals = transitions.len();
        system.transitions(&state, &mut transitions);
        let rate_of = |(k, transition): (usize, &qr_core::Transition)| {
            if k < arrivals || transition.event.arriving().is_none() {
                transition.rate
            } else {
                0.0
            }
        };
        let rates = || transitions.iter().enumerate().map(rate_of).chain(unserved.iter().copied());
        let rate: f64 = rates().sum();
        now += random.exponential() / rate;
        let chosen = random.pick(rates(), rate);
        let Some(transition) = transitions.get(chosen) else {
            rows.push_back(Row::new(chosen - transitions.len(), now, None, Outcome::Rejected));
            continue;
        };
        match transition.event {
            Event::Arrival(class)
                if random.uniform() >= policy.admission_probability_in(&state, &counts, class) =>
            {
                rows.push_back(Row::new(class, now, None, Outcome::Rejected));
            }
            event => {
                if let Event::Arrival(class) = event {
                    let place =
                        if let Change::Increment(place) = transition.change { place } else { 0 };
                    present[class].push_back(Customer { row: written + rows.len() as u64, place });
                    rows.push_back(Row::new(class, now, None, Outcome::Present));
                    counts[class] += 1;
                } else if let Event::Match { arriving, .. } = event {
                    rows.push_back(Row::new(arriving, now, Some(now), Outcome::Completed));
                }
                if let Some(class) = event.departing() {
                    let rank = identify(&present[class], &state, &transition.change, &mut random);
                    if let Some(customer) = present[class].remove(rank) {
                        let row = &mut rows[(customer.row - written) as usize];
                        *row = Row::new(
                            class,
                            row.arrival(),
                            Some(now),
                            if let Event::Abandonment(_) = event {
                                Outcome::Abandoned
                            } else {
                                Outcome::Completed
                            },
                        );
                    }
                    counts[class] -= 1;
                } else if let Change::Transfer { from, to } = transition.change
                    && let Some(customers) = present
                        .iter_mut()
                        .find(|customers| customers.iter().any(|customer| customer.place == from))
                {
                    let rank = identify(customers, &state, &transition.change, &mut random);
                    customers[rank].place = to;
                }
                transition.change.apply(&mut state);
                check_population(&state, &counts)?;
            }
        }
        while let Some(&row) = rows.front().filter(|row| row.outcome() != Outcome::Present) {
            if !sink(row) {
                return Ok(());
            }
            rows.pop_front();
            written += 1;
        }
    }
    rows.into_iter().all(sink);
    Ok(())
}

/// Which of a class's customers, oldest first, a change concerns. In a word the position tells;
/// where only counts are kept, all the customers at that place are alike.
fn identify(
    customers: &VecDeque<Customer>,
    state: &[u32],
    change: &Change,
    random: &mut Random,
) -> usize {
    let any = |count: usize, random: &mut Random| (random.uniform() * count as f64) as usize;
    match *change {
        Change::Remove(position) => state[..position]
            .iter()
            .filter(|&&entry| entry == state[position])
            .count()
            .min(customers.len().saturating_sub(1)),
        Change::Decrement(place) | Change::Transfer { from: place, .. }
            if (state[place] as usize) < customers.len() =>
        {
            let mut there =
                customers.iter().enumerate().filter(|(_, customer)| customer.place == place);
            there.nth(any(state[place] as usize, random)).map_or(0, |(rank, _)| rank)
        }
        _ => any(customers.len(), random),
    }
}
