//! Which rows of a log are tries of one customer.
//!
//! A retry is a try by the same client, for the same URL if the log has them, soon after a
//! failure. It may be logged under another class, unless that would make the clients too busy to
//! tell. Clients also come back after a success. So the gaps to the next such try are put in bins
//! that double in width, and the rate of return after failures is set against that after successes.
//! Retries are looked for as far as the first is clearly the higher. Within that, a return counts as
//! a retry with the probability that the excess gives it.

use super::spread;
use crate::records::Records;
use crate::row::Outcome;

/// No retry comes later than this many seconds, or with no unit this many mean stays.
const LONGEST_SECONDS: f64 = 1_800.0;
const LONGEST_STAYS: f64 = 100.0;
/// Nor later than this share of the log.
const LONGEST_SHARE: f64 = 0.1;
const BINS: usize = 24;
/// A bin shows retries if its excess is this many standard errors, and its rate so many times the usual.
const SIGNIFICANT: f64 = 3.5;
const LEAST_RATIO: f64 = 1.5;
/// If half the successes are followed by another try within this many mean stays, a client stands
/// for many people, as a load balancer does.
const BUSY_STAYS: f64 = 5.0;
/// With fewer failures than this, the absence of retries says little.
const FEWEST_FAILURES: usize = 20;
/// A client may ask again this share of a stay before the log has the last try end.
const OVERLAP: f64 = 0.02;
const NONE: u32 = u32::MAX;

/// The links from each try to the next of the same customer.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Chains {
    /// Both are empty while there is no link.
    next: Vec<u32>,
    is_retry: Vec<bool>,
    /// The longest gap that counts.
    window: f64,
    can_tell: bool,
}

/// A failed try of a known client, early enough in the log for a retry to show.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Failure {
    /// The class of its customer's first try.
    pub class: usize,
    /// The tries of its customer before it.
    pub retries: u32,
    /// The time until the next try, if there was one.
    pub delay: Option<f64>,
}

fn has_failed(records: &Records, row: usize) -> bool {
    matches!(records.rows()[row].outcome(), Outcome::Rejected | Outcome::Abandoned)
}

/// The rows of known clients, in order of arrival within each client and request.
fn by_asker(records: &Records, by_class: bool) -> Vec<(u64, u32)> {
    let key = |(row, logged): (usize, &crate::Row)| {
        let request =
            records.request(row).unwrap_or(if by_class { logged.class() as u32 } else { 0 });
        Some((u64::from(records.client(row)?) << 32 | u64::from(request), row as u32))
    };
    let mut keyed: Vec<_> = records.rows().iter().enumerate().filter_map(key).collect();
    keyed.sort_unstable();
    keyed
}

/// Those of the `later` rows that arrive once the try in `row` has ended.
fn after<'a>(records: &Records, row: u32, later: &'a [(u64, u32)]) -> &'a [(u64, u32)] {
    let (rows, own) = (records.rows(), &records.rows()[row as usize]);
    let end = own.end() - OVERLAP * (own.end() - own.arrival());
    &later[later.partition_point(|&(_, other)| rows[other as usize].arrival() < end)..]
}

fn gap(records: &Records, from: usize, to: usize) -> f64 {
    (records.rows()[to].arrival() - records.rows()[from].end()).max(0.0)
}

/// How many tries were followed by another in each bin. The last entry has all the others.
#[derive(Clone, Copy)]
struct Returns([f64; BINS + 1]);

impl Returns {
    /// The bin of a gap that is this share of the longest.
    fn bin(share: f64) -> usize {
        (share.log2().ceil() + (BINS - 1) as f64).clamp(0.0, BINS as f64) as usize
    }

    /// Those who had not come back before `bin`.
    fn left(&self, bin: usize) -> f64 {
        self.0[bin..].iter().sum()
    }

    fn rate(&self, bin: usize) -> f64 {
        self.0[bin] / self.left(bin).max(1.0)
    }

    /// Whether the rate clearly exceeds the `usual` one, which comes from so many `others`.
    fn clearly_exceeds(&self, usual: f64, others: f64, bin: usize) -> bool {
        let own = self.left(bin);
        let pooled = (self.0[bin] + usual * others) / (own + others);
        let error = (pooled * (1.0 - pooled) * (own.recip() + others.recip())).sqrt();
        self.0[bin] >= 3.0
            && self.rate(bin) - usual > SIGNIFICANT * error
            && self.rate(bin) > LEAST_RATIO * usual
    }
}

/// How many times as many arrive within a `length` after a failure as after a success; at least 1.
/// Failures come in surges, when every client is likelier to ask.
fn crowding(records: &Records, length: f64) -> f64 {
    const SAMPLE: usize = 2_000;
    /// So many arrivals are added to each mean, so that no ratio is made of next to nothing.
    const FLOOR: f64 = 0.5;
    let rows = records.rows();
    let mean = |failed: bool| {
        let alike =
            spread(rows.len(), 50 * SAMPLE).filter(|&row| has_failed(records, row) == failed);
        let alike: Vec<usize> = alike.filter(|&row| rows[row].exit().is_some()).collect();
        let before = |time: f64| rows.partition_point(|row| row.arrival() <= time) as f64;
        let after = |k: usize| before(rows[alike[k]].end() + length) - before(rows[alike[k]].end());
        let counts: Vec<f64> = spread(alike.len(), SAMPLE).map(after).collect();
        FLOOR + counts.iter().sum::<f64>() / counts.len().max(1) as f64
    };
    (mean(true) / mean(false)).max(1.0)
}

impl Chains {
    /// Links the tries of the clients that the log knows.
    pub fn new(records: &Records) -> Self {
        let rows = records.rows();
        if !records.has_clients() || !(0..rows.len()).any(|row| has_failed(records, row)) {
            return Self::default();
        }
        [false, true]
            .into_iter()
            .find_map(|by_class| Self::among(records, &by_asker(records, by_class)))
            .unwrap_or_default()
    }

    /// The links among the `keyed` rows; `None` if their clients are too busy to tell.
    fn among(records: &Records, keyed: &[(u64, u32)]) -> Option<Self> {
        let rows = records.rows();
        let stay = records.summary().mean_sojourn.unwrap_or(0.0);
        let by_clock = records.time_unit().map(|unit| LONGEST_SECONDS / unit.as_secs_f64());
        let span = rows[rows.len() - 1].arrival() - rows[0].arrival();
        let longest = by_clock.unwrap_or(LONGEST_STAYS * stay).min(LONGEST_SHARE * span);
        let askers = || keyed.chunk_by(|a, b| a.0 == b.0);

        let [mut failed, mut served] = [Returns([0.0; BINS + 1]); 2];
        for tries in askers() {
            for (k, &(_, row)) in tries.iter().enumerate() {
                let next = after(records, row, &tries[k + 1..]).first();
                let gap =
                    next.map_or(f64::INFINITY, |next| gap(records, row as usize, next.1 as usize));
                match rows[row as usize].outcome() {
                    Outcome::Completed => served.0[Returns::bin(gap / longest)] += 1.0,
                    Outcome::Present => {}
                    _ => failed.0[Returns::bin(gap / longest)] += 1.0,
                }
            }
        }
        let soon = Returns::bin(BUSY_STAYS * stay / longest).min(BINS - 1);
        if longest <= 0.0 || served.left(soon + 1) <= 0.5 * served.left(0) {
            return None;
        }
        let end_of = |bin: usize| longest * 2f64.powi(bin as i32 + 1 - BINS as i32);
        let usual: [f64; BINS] = std::array::from_fn(|bin| match served.rate(bin) {
            0.0 => 0.0,
            rate => (rate * crowding(records, end_of(bin))).min(1.0),
        });
        let is_retried = |&bin: &usize| failed.clearly_exceeds(usual[bin], served.left(bin), bin);
        let Some(last) = (0..BINS).rfind(is_retried) else {
            let can_tell = failed.left(0) >= FEWEST_FAILURES as f64;
            return Some(Self { can_tell, ..Self::default() });
        };
        // The bin after it takes in those whose timers ran late.
        let window = longest.min(end_of(last + 1));
        let mut chains = Self { window, can_tell: true, ..Self::default() };
        // Each bin is owed its share of links, which is paid out one whole link at a time.
        let mut owed = [0.5; BINS];
        for tries in askers() {
            for (k, &(_, row)) in
                tries.iter().enumerate().filter(|(_, own)| has_failed(records, own.1 as usize))
            {
                let mut later =
                    after(records, row, &tries[k + 1..]).iter().map(|own| own.1 as usize);
                let Some(next) = later.find(|&next| !chains.is_retry(next)) else { continue };
                let gap = gap(records, row as usize, next);
                if gap <= window {
                    let bin = Returns::bin(gap / longest);
                    owed[bin] += (1.0 - usual[bin] / failed.rate(bin)).max(0.0);
                    if owed[bin] >= 1.0 {
                        owed[bin] -= 1.0;
                        chains.link(rows.len(), row as usize, next);
                    }
                }
            }
        }
        Some(chains)
    }

    fn link(&mut self, rows: usize, from: usize, to: usize) {
        self.next.resize(rows, NONE);
        self.is_retry.resize(rows, false);
        self.next[from] = to as u32;
        self.is_retry[to] = true;
    }

    /// Whether the log would show retries: it has enough failures, of clients who can be told apart.
    pub fn can_tell(&self) -> bool {
        self.can_tell
    }

    /// Whether the try in `row` follows another of its customer.
    #[inline]
    pub fn is_retry(&self, row: usize) -> bool {
        self.is_retry.get(row) == Some(&true)
    }

    /// The rows of a customer's tries, from that in `row` on.
    #[inline]
    pub fn tries(&self, row: usize) -> impl Iterator<Item = usize> {
        let next = |&row: &usize| {
            self.next.get(row).filter(|&&next| next != NONE).map(|&next| next as usize)
        };
        std::iter::successors(Some(row), next)
    }

    /// How many rows are retries.
    pub fn retries(&self) -> usize {
        self.is_retry.iter().filter(|&&is_retry| is_retry).count()
    }

    /// The failures that show how clients retry; none if no retry was found.
    pub fn failures(&self, records: &Records) -> Vec<Failure> {
        let rows = records.rows();
        let cutoff = rows[rows.len() - 1].arrival() - self.window;
        let is_first = |&row: &usize| !self.is_retry(row) && records.client(row).is_some();
        let mut failures = Vec::new();
        for first in (0..self.next.len()).filter(is_first) {
            let is_telling =
                |&(row, _): &(usize, u32)| has_failed(records, row) && rows[row].end() <= cutoff;
            failures.extend(self.tries(first).zip(0..).filter(is_telling).map(|(row, retries)| {
                Failure {
                    class: rows[first].class(),
                    retries,
                    delay: self.tries(row).nth(1).map(|next| gap(records, row, next)),
                }
            }));
        }
        failures
    }

    /// Links the tries of clients who cannot be told apart, so that their retries are not taken for
    /// new customers. `delay(row, retries before it)` draws whether and when a failure is retried, and
    /// the try of such a client and of that class which comes nearest is taken for the retry.
    pub fn guess(&mut self, records: &Records, mut delay: impl FnMut(usize, u32) -> Option<f64>) {
        /// So many tries around that time are looked at.
        const NEAREST: usize = 32;
        let (rows, can_tell) = (records.rows(), self.can_tell);
        let is_unknown = |&row: &usize| !can_tell || records.client(row).is_none();
        let mut by_class = vec![Vec::new(); records.class_names().len()];
        (0..rows.len()).filter(is_unknown).for_each(|row| by_class[rows[row].class()].push(row));
        let mut retries = std::collections::HashMap::new();
        for row in (0..rows.len()).filter(is_unknown) {
            let before = retries.remove(&row).unwrap_or(0);
            let delay = has_failed(records, row).then(|| delay(row, before)).flatten();
            let Some(due) = delay.map(|delay| rows[row].end() + delay) else { continue };
            let others = &by_class[rows[row].class()];
            let first = others.partition_point(|&other| rows[other].arrival() < due);
            let around = others.iter().take(first + NEAREST).skip(first.saturating_sub(NEAREST));
            let is_free = |&&other: &&usize| {
                other > row && rows[other].arrival() >= rows[row].end() && !self.is_retry(other)
            };
            let distance = |row: &usize| (rows[*row].arrival() - due).abs();
            let nearest = around.filter(is_free).min_by(|a, b| distance(a).total_cmp(&distance(b)));
            if let Some(&next) = nearest.filter(|_| first < others.len()) {
                self.link(rows.len(), row, next);
                retries.insert(next, before + 1);
            }
        }
    }
}
