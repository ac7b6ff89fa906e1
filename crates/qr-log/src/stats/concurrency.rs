//! How a log's system did at each number present.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::records::Records;
use crate::row::Outcome;

/// Neighbouring numbers are pooled until they hold this many tries, or this share of them all.
const FEWEST: f64 = 30.0;
const LEAST_SHARE: f64 = 0.004;

/// What happened with about so many present.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Concurrency {
    /// The mean number present, over the time spent there.
    pub present: f64,
    /// The completions per unit of that time.
    pub throughput: f64,
    /// The mean stay of those whose arrival brought the number there, whether or not they completed.
    pub mean_sojourn: f64,
}

#[derive(Clone, Copy, Default)]
struct Sums {
    time: f64,
    presence: f64,
    completions: f64,
    arrivals: f64,
    stays: f64,
}

impl Records {
    /// The throughput and the mean stay against the number present, as the log counts it.
    pub fn concurrency(&self) -> Vec<Concurrency> {
        let mut levels = vec![Sums::default()];
        let (mut exits, first) =
            (BinaryHeap::<Reverse<(u64, bool)>>::new(), self.rows[0].arrival());
        let mut now = 0.0;
        let mut pass = |sums: &mut Sums, present: usize, to: f64| {
            sums.time += to - now;
            sums.presence += (to - now) * present as f64;
            now = to;
        };
        for row in self.rows.iter().filter(|row| row.outcome() != Outcome::Rejected) {
            // Times from the first arrival on are not negative, so their bits sort as they do.
            let arrival = row.arrival() - first;
            while let Some(&Reverse((exit, completes))) =
                exits.peek().filter(|exit| exit.0.0 <= arrival.to_bits())
            {
                pass(&mut levels[exits.len()], exits.len(), f64::from_bits(exit));
                levels[exits.len()].completions += f64::from(completes);
                exits.pop();
            }
            pass(&mut levels[exits.len()], exits.len(), arrival);
            exits.push(Reverse((
                (row.end() - first).to_bits(),
                row.outcome() == Outcome::Completed,
            )));
            levels.resize(levels.len().max(exits.len() + 1), Sums::default());
            if let Some(exit) = row.exit() {
                levels[exits.len()].arrivals += 1.0;
                levels[exits.len()].stays += exit - row.arrival();
            }
        }
        let enough = FEWEST.max(LEAST_SHARE * self.rows.len() as f64);
        let (mut points, mut pooled) = (Vec::new(), Sums::default());
        for level in &levels[1..] {
            pooled.time += level.time;
            pooled.presence += level.presence;
            pooled.completions += level.completions;
            pooled.arrivals += level.arrivals;
            pooled.stays += level.stays;
            if pooled.arrivals >= enough && pooled.time > 0.0 {
                let Sums { time, presence, completions, arrivals, stays } =
                    std::mem::take(&mut pooled);
                points.push(Concurrency {
                    present: presence / time,
                    throughput: completions / time,
                    mean_sojourn: stays / arrivals,
                });
            }
        }
        points
    }
}
