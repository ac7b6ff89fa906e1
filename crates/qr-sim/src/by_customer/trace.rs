//! A run written down as a log.

use std::collections::{HashMap, VecDeque};

use qr_control::Policy;
use qr_log::{Outcome, Row};

use super::customer::{Customer, Fate};
use super::driver::Sink;
use super::setup::Setup;
use super::timetable::Plan;
use crate::{Error, Random};

/// The most rows that may be held back behind a customer who has not left. They take 400 MB.
const MAX_HELD: usize = 8_000_000;

/// One try, as a log has it.
#[derive(Clone, Copy, Debug)]
pub struct Traced {
    /// Its row.
    pub row: Row,
    /// Its wait, if that has ended in service or in abandonment.
    pub wait: Option<f64>,
    /// The number of its customer, which that customer's other tries share.
    pub client: u64,
}

impl Traced {
    pub(crate) fn of(fate: &Fate) -> Self {
        let (row, wait) = fate.as_row();
        Self { row, wait, client: fate.customer.id }
    }
}

/// Tries, held until all the earlier ones are complete.
#[derive(Default)]
struct Held {
    tries: VecDeque<Traced>,
    /// The number of the first.
    first: u64,
    /// The number of each customer's open try, where that is not its own.
    numbers: HashMap<u64, u64>,
}

impl Sink for Held {
    fn fate(&mut self, fate: &Fate) {
        let id = fate.customer.id;
        let moved = if self.numbers.is_empty() { None } else { self.numbers.remove(&id) };
        self.tries[(moved.unwrap_or(id) - self.first) as usize] = Traced::of(fate);
    }

    fn retried(&mut self, fate: &Fate) {
        self.fate(fate);
    }

    fn never_returned(&mut self, _: &Fate) {}
}

/// Hands `write` the first `steps` tries in order of arrival, until it returns false.
pub(crate) fn trace(
    setup: &Setup<'_>,
    policy: &Policy,
    steps: u64,
    random: Random,
    mut write: impl FnMut(Traced) -> bool,
) -> Result<(), Error> {
    let mut driver = setup.start(Plan::ENDLESS, random);
    let mut held = Held::default();
    for number in 0..steps {
        let Some(attempt) = driver.next_attempt(&mut held)? else { break };
        let Customer { id, class, arrival, .. } = attempt.customer;
        let row = Row::new(class, arrival, None, Outcome::Present);
        held.tries.push_back(Traced { row, wait: None, client: id });
        if id != number {
            held.numbers.insert(id, number);
        }
        driver.decide(&attempt, driver.engine().admits(policy, &attempt)?, &mut held)?;
        while let Some(&first) = held.tries.front().filter(|first| first.row.exit().is_some()) {
            if !write(first) {
                return Ok(());
            }
            held.tries.pop_front();
            held.first += 1;
        }
        if held.tries.len() > MAX_HELD {
            return Err(Error::Unsettled { population: driver.backlog() as u64 });
        }
    }
    driver.finish(&mut held);
    held.tries.into_iter().all(write);
    Ok(())
}
