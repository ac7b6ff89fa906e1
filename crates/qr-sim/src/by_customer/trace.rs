//! A run written down as a log.

use std::collections::VecDeque;

use qr_control::Policy;
use qr_log::{Outcome, Row};

use super::customer::{Customer, Fate};
use super::driver::Sink;
use super::setup::Setup;
use super::timetable::Plan;
use crate::{Error, Random};

/// The most rows that may be held back behind a customer who has not left. They take 320 MB.
const MAX_HELD: usize = 8_000_000;

/// Rows, each with its wait, held until all the earlier ones are complete.
#[derive(Default)]
struct Held {
    rows: VecDeque<(Row, Option<f64>)>,
    /// The number of the first.
    first: u64,
}

impl Sink for Held {
    fn fate(&mut self, fate: &Fate) {
        self.rows[(fate.customer.id - self.first) as usize] = fate.as_row();
    }
}

/// Hands `write` the first `steps` customers in order of arrival, until it returns false.
pub(crate) fn trace(
    setup: &Setup<'_>,
    policy: &Policy,
    steps: u64,
    random: Random,
    mut write: impl FnMut(Row, Option<f64>) -> bool,
) -> Result<(), Error> {
    let mut driver = setup.start(Plan::ENDLESS, random);
    let mut held = Held::default();
    for _ in 0..steps {
        let Some(attempt) = driver.next_attempt(&mut held)? else { break };
        let Customer { class, arrival, .. } = attempt.customer;
        held.rows.push_back((Row::new(class, arrival, None, Outcome::Present), None));
        driver.decide(&attempt, driver.engine().admits(policy, &attempt)?, &mut held)?;
        while let Some(&(row, wait)) = held.rows.front().filter(|(row, _)| row.exit().is_some()) {
            if !write(row, wait) {
                return Ok(());
            }
            held.rows.pop_front();
            held.first += 1;
        }
        if held.rows.len() > MAX_HELD {
            return Err(Error::Unsettled { population: driver.engine().population() as u64 });
        }
    }
    driver.finish(&mut held);
    held.rows.into_iter().all(|(row, wait)| write(row, wait));
    Ok(())
}
