//! A run written down as a log.

use std::collections::VecDeque;

use qr_control::Policy;
use qr_log::{Outcome, Row};

use super::customer::Fate;
use super::plant::Plant;
use super::runner::Sink;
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
        let Fate { ticket, outcome, start, sojourn } = *fate;
        let row = Row::new(ticket.class(), ticket.arrival, Some(ticket.arrival + sojourn), outcome);
        let wait = if outcome == Outcome::Abandoned { Some(fate.wait()) } else { start };
        self.rows[(ticket.id - self.first) as usize] = (row, wait);
    }
}

/// Hands `write` the first `steps` customers in order of arrival, until it returns false.
pub(crate) fn trace(
    plant: &Plant<'_>,
    policy: &Policy,
    steps: u64,
    random: Random,
    mut write: impl FnMut(Row, Option<f64>) -> bool,
) -> Result<(), Error> {
    let ((mut runner, mut source), mut held) = (plant.open(random), Held::default());
    for _ in 0..steps {
        let customer = source.draw();
        runner.run_to(customer.arrival, &mut held)?;
        held.rows
            .push_back((Row::new(customer.class, customer.arrival, None, Outcome::Present), None));
        runner.offer(&customer, runner.engine().admits(policy, &customer)?, &mut held)?;
        while let Some(&(row, wait)) = held.rows.front().filter(|(row, _)| row.exit().is_some()) {
            if !write(row, wait) {
                return Ok(());
            }
            held.rows.pop_front();
            held.first += 1;
        }
        if held.rows.len() > MAX_HELD {
            return Err(Error::Unsettled { population: runner.engine().population() as u64 });
        }
    }
    runner.engine().present().iter().for_each(|fate| held.fate(fate));
    held.rows.into_iter().all(|(row, wait)| write(row, wait));
    Ok(())
}
