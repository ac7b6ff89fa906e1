//! Customers that stand in two files, as when one is given twice or rotations overlap.
//!
//! The logs of two servers cover the same time, and may share a row by chance. So rows count as
//! repeats only if most of a file's rows from the time that earlier files cover are in those too.

use std::collections::HashMap;
use std::ops::Range;

use crate::row::{Outcome, Row};

/// Fewer shared rows may be chance, unless they are a whole file.
const FEWEST_REPEATS: usize = 3;
/// So many rows show whether the rest are worth comparing.
const SAMPLE: usize = 1_000;

/// The rows of one file, and the time that they cover.
pub(super) struct Span {
    pub(super) file: usize,
    rows: Range<usize>,
    first_arrival: f64,
    last_arrival: f64,
    last_exit: f64,
}

/// How a file stands to those before it.
pub(super) enum Overlap {
    None,
    /// It repeats the rows at these positions, the first of them from this file.
    Repeats {
        rows: Vec<usize>,
        file: usize,
    },
    /// It shares too few rows with this file to tell.
    Doubtful {
        rows: usize,
        file: usize,
    },
    /// It has other customers at the same time as this file.
    Beside {
        file: usize,
    },
}

impl Span {
    /// Of the `rows` from `start` on.
    pub(super) fn new(file: usize, rows: &[Row], start: usize) -> Self {
        let own = || rows[start..].iter();
        Self {
            file,
            rows: start..rows.len(),
            first_arrival: own().map(Row::arrival).fold(f64::INFINITY, f64::min),
            last_arrival: own().map(Row::arrival).fold(f64::NEG_INFINITY, f64::max),
            last_exit: own().filter_map(Row::exit).fold(f64::NEG_INFINITY, f64::max),
        }
    }

    pub(super) fn end(&self) -> usize {
        self.rows.end
    }

    fn covers(&self, row: &Row) -> bool {
        (self.first_arrival..=self.last_arrival).contains(&row.arrival())
            && row.exit().is_none_or(|exit| exit <= self.last_exit)
    }

    pub(super) fn overlap(&self, earlier: &[Self], rows: &[Row]) -> Overlap {
        let near: Vec<&Self> =
            earlier.iter().filter(|span| span.last_arrival >= self.first_arrival).collect();
        let is_covered = |&k: &usize| near.iter().any(|span| span.covers(&rows[k]));
        let covered = || self.rows.clone().filter(is_covered);
        let sample: Vec<usize> = covered().take(SAMPLE).collect();
        match shared(&sample, &near, rows) {
            (found, Some(file)) if 2 * found.len() > sample.len() => {
                if found.len() < FEWEST_REPEATS.min(self.rows.len()) {
                    return Overlap::Doubtful { rows: found.len(), file };
                }
                Overlap::Repeats {
                    rows: shared(&covered().collect::<Vec<_>>(), &near, rows).0,
                    file,
                }
            }
            // At a rotation, a few stays reach from one file into the next.
            _ if sample.len() >= FEWEST_REPEATS && 10 * covered().count() > self.rows.len() => {
                Overlap::Beside { file: near[near.len() - 1].file }
            }
            _ => Overlap::None,
        }
    }
}

/// Those of the `candidates` that the `earlier` files have too, in order, and the first such file.
fn shared(candidates: &[usize], earlier: &[&Span], rows: &[Row]) -> (Vec<usize>, Option<usize>) {
    let key = |row: &Row| {
        (
            row.arrival().to_bits(),
            row.end().to_bits(),
            row.class,
            row.outcome() == Outcome::Completed,
        )
    };
    // How often each row stands in the earlier files.
    let mut counts: HashMap<_, usize> = candidates.iter().map(|&k| (key(&rows[k]), 0)).collect();
    let mut file = None;
    for span in earlier.iter().filter(|_| !candidates.is_empty()) {
        for row in &rows[span.rows.clone()] {
            if let Some(count) = counts.get_mut(&key(row)) {
                *count += 1;
                file.get_or_insert(span.file);
            }
        }
    }
    let mut is_shared = |k: usize| {
        counts
            .get_mut(&key(&rows[k]))
            .filter(|count| **count > 0)
            .map(|count| *count -= 1)
            .is_some()
    };
    (candidates.iter().copied().filter(|&k| is_shared(k)).collect(), file)
}
