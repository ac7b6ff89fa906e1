//! Which classes are served first.
//!
//! A *contest* is an answer given while a customer of class `a` waits behind one of class `b`, and
//! that goes to one of the two classes. In order of arrival `a` never wins it. With priority over
//! `b` it always does. The priorities are those that foretell the most contests.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::records::Records;
use crate::row::Outcome;

/// The first so many waits settle the matter.
const SAMPLE: usize = 100_000;
/// The busiest classes are compared; the others get the lowest priority.
const MAX_CLASSES: usize = 32;
/// A priority must foretell this many more contests than order of arrival, so a few wins prove nothing.
const DOUBT: f64 = 2.0;

/// The priority that most customers of each class have in the log's column.
pub fn class_priorities(records: &Records) -> Vec<i32> {
    let mut counts = vec![BTreeMap::new(); records.class_names().len()];
    for (k, row) in records.rows().iter().enumerate() {
        *counts[row.class()].entry(records.priority(k).unwrap_or(0)).or_insert(0usize) += 1;
    }
    let commonest = |counts: BTreeMap<i32, usize>| counts.into_iter().max_by_key(|entry| entry.1);
    counts.into_iter().map(|counts| commonest(counts).map_or(0, |entry| entry.0)).collect()
}

/// A priority for each class, from 0 up, that explains who overtakes whom.
pub fn overtaking_priorities(records: &Records) -> Vec<i32> {
    let (rows, classes) = (records.rows(), records.class_names().len());
    let waited = |&k: &usize| records.wait(k).is_some_and(|wait| wait > 0.0);
    let waiters: Vec<usize> = (0..rows.len()).filter(waited).take(SAMPLE).collect();
    let mut sizes = vec![0; classes];
    waiters.iter().for_each(|&k| sizes[rows[k].class()] += 1);
    let mut compared: Vec<usize> = (0..classes).filter(|&class| sizes[class] > 0).collect();
    compared.sort_by_key(|&class| std::cmp::Reverse(sizes[class]));
    compared.truncate(MAX_CLASSES);
    let contests = contests(records, &waiters, &compared);
    let [won, held] = [0, 1];
    let levels =
        levels(compared.len(), |a, b| 2.0 * contests[a][b][won] - contests[a][b][held] - DOUBT);
    let mut priorities = vec![0; classes];
    compared.iter().zip(levels).for_each(|(&class, level)| priorities[class] = level);
    priorities
}

/// For each two of the `compared` classes, the contests that the first won from behind, and all.
fn contests(records: &Records, waiters: &[usize], compared: &[usize]) -> Vec<Vec<[f64; 2]>> {
    let rows = records.rows();
    let place = |k: usize| compared.iter().position(|&class| class == rows[k].class());
    let end = |k: usize| rows[k].arrival() + records.wait(k).unwrap_or(0.0);
    let mut lines = vec![VecDeque::new(); compared.len()];
    let mut answered = Vec::new();
    for (k, line) in waiters.iter().filter_map(|&k| Some((k, place(k)?))) {
        lines[line].push_back(k);
        answered.extend((rows[k].outcome() != Outcome::Abandoned).then_some((k, line)));
    }
    answered.sort_by(|a, b| end(a.0).total_cmp(&end(b.0)));
    let mut contests = vec![vec![[0.0; 2]; compared.len()]; compared.len()];
    for (k, winner) in answered {
        for (other, line) in lines.iter_mut().enumerate().filter(|&(other, _)| other != winner) {
            while line.front().is_some_and(|&head| end(head) <= end(k)) {
                line.pop_front();
            }
            match line.front().map(|&head| rows[head].arrival()) {
                Some(rival) if rival < rows[k].arrival() => {
                    contests[winner][other].iter_mut().for_each(|count| *count += 1.0);
                }
                Some(rival) if rival > rows[k].arrival() && rival < end(k) => {
                    contests[other][winner][1] += 1.0;
                }
                _ => {}
            }
        }
    }
    contests
}

/// Levels from 0 up, with a high sum of `worth(a, b)` over the pairs in which `a` is above `b`. From
/// all on one level, each class in turn moves to its best place, until none moves.
fn levels(classes: usize, worth: impl Fn(usize, usize) -> f64) -> Vec<i32> {
    let mut levels = vec![0; classes];
    loop {
        let mut has_moved = false;
        for class in 0..classes {
            // With the levels doubled, an odd place lies between two of them.
            let mut places: Vec<i32> = levels.iter().map(|level| 2 * level).collect();
            let worth_at = |place: i32| -> f64 {
                let against = |other: usize| match place.cmp(&places[other]) {
                    Ordering::Greater => worth(class, other),
                    Ordering::Less => worth(other, class),
                    Ordering::Equal => 0.0,
                };
                (0..classes).filter(|&other| other != class).map(against).sum()
            };
            let better = |best, place| if worth_at(place) > worth_at(best) { place } else { best };
            let best = (-1..2 * classes as i32).fold(places[class], better);
            has_moved |= best != std::mem::replace(&mut places[class], best);
            let used: BTreeSet<i32> = places.iter().copied().collect();
            levels = places.iter().map(|&place| used.range(..place).count() as i32).collect();
        }
        if !has_moved {
            return levels;
        }
    }
}
