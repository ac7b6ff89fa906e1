//! Row numbers for the tables of the tabular agents.

use qr_control::Policy;
use qr_core::internal::Microstates;

use crate::{Arrival, Error};
use qr_sim::internal::State;

const MAX_BYTES: usize = 1 << 30;
const UNSEEN: u32 = u32::MAX;

/// Gives each microstate met a row, with a cell for each class.
#[derive(Clone, Debug, Default)]
pub(super) struct Rows {
    classes: usize,
    states: Microstates,
    /// Whether the states are only counts.
    by_counts: bool,
    /// The row for each number that the environment `token` uses, which spares hashing.
    shortcuts: Vec<u32>,
    token: u64,
}

impl Rows {
    pub(super) fn new(classes: usize) -> Self {
        Self { classes, ..Self::default() }
    }

    /// The cell of an arrival; `table` grows with copies of `initial` to hold it.
    #[inline]
    pub(super) fn cell<T: Clone>(
        &mut self,
        arrival: &Arrival<'_>,
        table: &mut Vec<T>,
        initial: T,
    ) -> Result<usize, Error> {
        arrival.validate(self.classes)?;
        let known = match arrival.state {
            State::Numbered { number, token, .. } if token == self.token => {
                self.shortcuts.get(number).filter(|&&row| row != UNSEEN)
            }
            _ => None,
        };
        let row = match known {
            Some(&row) => row as usize,
            None => {
                let row = self.look_up(arrival, size_of_val(table.as_slice()))?;
                table.resize(self.states.len() * self.classes, initial);
                row
            }
        };
        Ok(row * self.classes + arrival.class())
    }

    #[inline(never)]
    fn look_up(&mut self, arrival: &Arrival<'_>, table_bytes: usize) -> Result<usize, Error> {
        if self.states.bytes() + table_bytes > MAX_BYTES {
            return Err(
                qr_core::Error::too_large("bytes for a table of microstates", MAX_BYTES).into()
            );
        }
        let row = self.states.insert(arrival.microstate());
        self.by_counts = matches!(arrival.state, State::Unknown);
        if let State::Numbered { number, token, .. } = arrival.state {
            if std::mem::replace(&mut self.token, token) != token {
                self.shortcuts.clear();
            }
            self.shortcuts.resize(self.shortcuts.len().max(number + 1), UNSEEN);
            self.shortcuts[number] = row as u32;
        }
        Ok(row)
    }

    /// The policy with `probability(cell)` in the states met, and `otherwise` in the rest.
    pub(super) fn policy(
        &self,
        probability: impl Fn(usize) -> f64,
        otherwise: f64,
    ) -> Result<Policy, Error> {
        let row = |row: usize| {
            let cells = (row * self.classes..(row + 1) * self.classes).map(&probability);
            cells
                .clone()
                .any(|probability| probability != otherwise)
                .then(|| (self.states.state(row).to_vec(), cells.collect()))
        };
        let rows = (0..self.states.len()).filter_map(row);
        Ok(if self.by_counts {
            Policy::admission_table(self.classes, rows, otherwise)
        } else {
            Policy::microstate_table(self.classes, rows, otherwise)
        }?)
    }
}
