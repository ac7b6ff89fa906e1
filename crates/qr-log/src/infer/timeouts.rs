//! The time after which clients give up on a try.
//!
//! A timeout shows as many abandonments after one and the same stay, which next to no completion
//! outlasts. A limit on the wait alone looks different: those who were served stay beyond it.

use super::quantile;
use crate::records::Records;
use crate::row::Outcome;

/// Fewer abandonments at one stay than this may be chance.
const FEWEST: usize = 5;
/// They must be this share of those that could show a timeout.
const MOST: f64 = 0.6;
/// A client's timer and the log's clock agree to within this share of the timeout.
const JITTER: f64 = 0.03;
/// The completions that outlast a timeout may be this share of the tries that end at it.
const STRAGGLERS: f64 = 0.02;

/// The timeout of each class.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Timeouts(Vec<Option<f64>>);

/// The stays of one class.
#[derive(Clone, Default)]
struct Stays {
    /// Of those who gave up in service, or at any point if the log has no waits.
    cut_short: Vec<f64>,
    longest: Vec<f64>,
}

fn is_near(stay: f64, timeout: f64) -> bool {
    (stay - timeout).abs() <= JITTER * timeout
}

impl Timeouts {
    /// Finds the timeouts, apart from those that are `stated`. An infinite one states that there is none.
    pub fn new(records: &Records, stated: &[Option<f64>]) -> Self {
        let mut classes = vec![Stays::default(); records.class_names().len()];
        for (k, row) in records.rows().iter().enumerate() {
            if row.outcome() == Outcome::Abandoned && records.was_started(k) {
                classes[row.class()].cut_short.push(row.end() - row.arrival());
            }
        }
        let mut all: Vec<f64> = classes.iter().flat_map(|own| &own.cut_short).copied().collect();
        let shortest = all.iter().copied().fold(f64::INFINITY, f64::min);
        for row in records.rows().iter().filter(|row| row.outcome() == Outcome::Completed) {
            let stay = row.end() - row.arrival();
            classes[row.class()].longest.extend((stay > shortest).then_some(stay));
        }
        let common = usual(&mut all);
        let of_class = |(class, stays): (usize, &mut Stays)| {
            if let Some(&Some(given)) = stated.get(class) {
                return Some(given).filter(|given| given.is_finite());
            }
            // A class that seldom timed out is taken to have the timeout of the others.
            let timeout = usual(&mut stays.cut_short).or(common)?;
            let ended = stays.cut_short.iter().filter(|&&stay| is_near(stay, timeout)).count();
            let outlasted = stays.longest.iter().filter(|&&stay| stay > (1.0 + JITTER) * timeout);
            (outlasted.count() as f64 <= STRAGGLERS * ended as f64).then_some(timeout)
        };
        let mut found: Vec<_> = classes.iter_mut().enumerate().map(of_class).collect();
        let is_shown =
            |(timeout, own): (&Option<f64>, &Stays)| timeout.is_some() && !own.cut_short.is_empty();
        if !found.iter().zip(&classes).any(is_shown) {
            let given = |class: usize| stated.get(class).copied().flatten().is_some();
            (0..found.len()).filter(|&class| !given(class)).for_each(|class| found[class] = None);
        }
        Self(found)
    }

    /// The timeout of a class.
    pub fn of(&self, class: usize) -> Option<f64> {
        self.0.get(class).copied().flatten()
    }

    /// Whether any class has one.
    pub fn any(&self) -> bool {
        self.0.iter().any(Option::is_some)
    }

    /// Whether the try in `row` ended at its class's timeout.
    #[inline]
    pub fn ended(&self, records: &Records, row: usize) -> bool {
        let row = &records.rows()[row];
        let is_reached = |timeout| row.end() - row.arrival() >= (1.0 - JITTER) * timeout;
        row.outcome() == Outcome::Abandoned && self.of(row.class()).is_some_and(is_reached)
    }

    /// Whether it did so after its service began.
    #[inline]
    pub fn ended_in_service(&self, records: &Records, row: usize) -> bool {
        self.ended(records, row) && records.was_started(row)
    }
}

/// The stay at which most of these ended, to three digits, if there is one.
fn usual(stays: &mut [f64]) -> Option<f64> {
    let median = quantile(stays, 0.5).filter(|&median| median > 0.0)?;
    let near = stays.iter().filter(|&&stay| is_near(stay, median)).count();
    let is_common = near >= FEWEST && near as f64 >= MOST * stays.len() as f64;
    is_common.then(|| format!("{median:.2e}").parse().unwrap_or(median))
}
