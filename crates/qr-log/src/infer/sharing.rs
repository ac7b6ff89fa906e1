//! The servers and the work behind a log that has only stays.
//!
//! If `c` servers are shared equally by `n` customers, each is served at the speed `min(1, c / n)`.
//! Whatever the law of service, a class then leaves each state at a mean rate proportional to that
//! speed. The likelihood of the departures, with each class's rate at its best, gives `c`.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::records::Records;
use crate::row::Outcome;

/// Half the 95% point of chi-squared with one degree of freedom.
const HALF_CHI_SQUARED: f64 = 1.92;
/// A crowd larger than this is counted as this many.
const MAX_LEVEL: usize = 20_000;

/// A log read as one of processor sharing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sharing {
    /// The likeliest number of servers.
    pub servers: f64,
    /// Its 95% interval, which has no upper end if nobody need have been slowed.
    pub interval: [f64; 2],
}

/// What happens to the number present.
enum Change {
    Arrival(usize),
    Departure(usize),
}

/// Tells `visit` each change in order, with the time since the last and the number present then.
fn sweep(records: &Records, mut visit: impl FnMut(Change, f64, usize)) {
    let rows = records.rows();
    let since_first = |time: f64| (time - rows[0].arrival()).max(0.0);
    let (mut exits, mut now) = (BinaryHeap::<Reverse<(u64, usize)>>::new(), 0.0);
    let admitted = rows.iter().enumerate().filter(|(_, row)| row.outcome() != Outcome::Rejected);
    for (k, row) in admitted.map(|(k, row)| (k, Some(row))).chain([(0, None)]) {
        let until = row.map_or(f64::MAX, |row| since_first(row.arrival()));
        while let Some(&Reverse((exit, leaver))) = exits.peek().filter(|e| e.0.0 <= until.to_bits())
        {
            visit(Change::Departure(leaver), f64::from_bits(exit) - now, exits.len());
            now = f64::from_bits(exit);
            exits.pop();
        }
        if let Some(row) = row {
            visit(Change::Arrival(k), until - now, exits.len());
            now = until;
            exits.push(Reverse((since_first(row.end()).to_bits(), k)));
        }
    }
}

fn speed(servers: f64, present: usize) -> f64 {
    (servers / present as f64).min(1.0)
}

impl Sharing {
    /// Finds the servers that best explain how stays lengthen with the number present.
    pub fn new(records: &Records) -> Self {
        let (rows, classes) = (records.rows(), records.class_names().len());
        // By the number present: the departures, and each class's customer-time.
        let (mut departures, mut presence) = (Vec::<f64>::new(), Vec::<Vec<f64>>::new());
        let (mut counts, mut left) = (vec![0.0; classes], vec![0.0; classes]);
        sweep(records, |change, elapsed, present| {
            let level = present.min(MAX_LEVEL);
            if presence.len() <= level {
                presence.resize(level + 1, vec![0.0; classes]);
                departures.resize(level + 1, 0.0);
            }
            presence[level]
                .iter_mut()
                .zip(&counts)
                .for_each(|(sum, count)| *sum += count * elapsed);
            match change {
                Change::Arrival(k) => counts[rows[k].class()] += 1.0,
                Change::Departure(k) => {
                    counts[rows[k].class()] -= 1.0;
                    left[rows[k].class()] += 1.0;
                    departures[level] += 1.0;
                }
            }
        });
        Self::likeliest(&likelihoods(&departures, &presence, &left))
    }

    fn likeliest(likelihoods: &[f64]) -> Self {
        let best = likelihoods.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let is_plausible = |&likelihood: &f64| likelihood >= best - HALF_CHI_SQUARED;
        let servers = |position: Option<usize>| position.map_or(1.0, |k| k as f64 + 1.0);
        let least = servers(likelihoods.iter().position(is_plausible));
        let most = servers(likelihoods.iter().rposition(is_plausible));
        if likelihoods.last().is_none_or(is_plausible) {
            return Self { servers: most, interval: [least, f64::INFINITY] };
        }
        let likeliest = likelihoods.iter().position(|&likelihood| likelihood == best);
        Self { servers: servers(likeliest), interval: [least, most] }
    }

    /// The work that each class's customers got before they left, on so many `servers`.
    pub fn work(records: &Records, servers: f64) -> Vec<Vec<f64>> {
        let (rows, mut work) = (records.rows(), vec![Vec::new(); records.class_names().len()]);
        // A stay is its work plus the time lost to sharing while it lasted.
        let (mut lost, mut lost_before) = (0.0, vec![0.0; rows.len()]);
        sweep(records, |change, elapsed, present| {
            lost += elapsed * (1.0 - speed(servers, present));
            match change {
                Change::Arrival(k) => lost_before[k] = lost,
                Change::Departure(k) => {
                    let stay = rows[k].end() - rows[k].arrival();
                    work[rows[k].class()].push((stay - (lost - lost_before[k])).max(0.0));
                }
            }
        });
        work
    }
}

/// The log-likelihood of 1, 2, … servers, up to the most that were ever present.
fn likelihoods(departures: &[f64], presence: &[Vec<f64>], left: &[f64]) -> Vec<f64> {
    // Going down from the top: sums over the levels at which customers are slowed.
    let mut unslowed: Vec<f64> =
        (0..left.len()).map(|class| presence.iter().map(|level| level[class]).sum()).collect();
    let (mut slowed, mut slow_departures, mut logarithms) = (vec![0.0; left.len()], 0.0, 0.0);
    let mut likelihoods = Vec::new();
    for level in (1..presence.len()).rev() {
        let servers = level as f64;
        let of_class = |class: usize| {
            left[class] * (unslowed[class] + servers * slowed[class]).max(f64::MIN_POSITIVE).ln()
        };
        let work: f64 = (0..left.len()).map(of_class).sum();
        likelihoods.push(slow_departures * servers.ln() - logarithms - work);
        for (class, time) in presence[level].iter().enumerate() {
            unslowed[class] -= time;
            slowed[class] += time / servers;
        }
        slow_departures += departures[level];
        logarithms += departures[level] * servers.ln();
    }
    likelihoods.reverse();
    likelihoods
}
