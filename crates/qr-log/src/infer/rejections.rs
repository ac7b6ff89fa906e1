//! The rule by which a log's customers were turned away.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::records::Records;
use crate::row::Outcome;

/// Rounded times blur the counts, so a limit may be passed by this many admissions for each
/// rejection, and may leave this share of the rejections unexplained.
const BLUR: f64 = 0.05;
/// With fewer rejections than this, a limit that fits may be chance.
const FEWEST: usize = 3;
/// Stamps that are coarser than this share of a stay would let any limit explain the rejections.
const COARSEST_TICK: f64 = 0.05;

/// What explains the rejections.
#[derive(Clone, Debug, PartialEq)]
pub enum Rejections {
    /// There is none.
    None,
    /// A most for each class, and in total.
    Caps(Vec<Option<u32>>, Option<u32>),
    /// For each class, the number present from which it is rejected.
    Thresholds(Vec<Option<u32>>),
    /// Nothing that the counts show. Each class has the fraction of it that was admitted.
    Unexplained(Vec<f64>),
}

/// What the arrivals of one class found: the number present, and that of their own class.
#[derive(Clone, Default)]
struct LevelsMet {
    /// How many of the admitted found each.
    admitted: [Vec<usize>; 2],
    rejected: Vec<[u32; 2]>,
}

impl LevelsMet {
    /// The least limit on one of the two numbers that the admissions keep to, but for `allowed`.
    fn limit(&self, which: usize, allowed: f64) -> u32 {
        let mut above = 0;
        let passes = |&count: &usize| {
            above += count;
            above as f64 > allowed
        };
        self.admitted[which].iter().rposition(passes).map_or(0, |found| found as u32 + 1)
    }

    fn own_limit(&self, which: usize) -> Option<u32> {
        let least = self.limit(which, BLUR * self.rejected.len() as f64);
        // The limit is where the rejections start, if no one was admitted just below it.
        self.rejected.iter().map(|found| found[which]).filter(|&found| found >= least).min()
    }
}

impl Rejections {
    /// Looks for caps, and then for thresholds.
    pub fn new(records: &Records) -> Self {
        let is_rejected = |row: &&crate::Row| row.outcome() == Outcome::Rejected;
        let rejected = records.rows().iter().filter(is_rejected).count();
        if rejected == 0 {
            return Self::None;
        }
        let mut classes = found(records);
        let by_rule = Self::explain(&classes, rejected).or_else(|| {
            count_ties(records, tick(records)?, &mut classes);
            Self::explain(&classes, rejected)
        });
        let admitted = |class: &LevelsMet| {
            let admitted = class.admitted[0].iter().sum::<usize>();
            1.0 - class.rejected.len() as f64 / (admitted + class.rejected.len()).max(1) as f64
        };
        by_rule.unwrap_or_else(|| Self::Unexplained(classes.iter().map(admitted).collect()))
    }

    fn explain(classes: &[LevelsMet], rejected: usize) -> Option<Self> {
        let explains = |rejects: &dyn Fn(usize, [u32; 2]) -> bool| {
            let missed = |(class, found): (usize, &LevelsMet)| {
                found.rejected.iter().filter(|&&found| !rejects(class, found)).count()
            };
            let missed: usize = classes.iter().enumerate().map(missed).sum();
            rejected >= FEWEST && missed as f64 <= BLUR * rejected as f64
        };
        let reaches = |limit: Option<u32>, found: u32| limit.is_some_and(|limit| found >= limit);
        let total = total_limit(classes, rejected);
        if explains(&|_, found| reaches(total, found[0])) {
            return Some(Self::Caps(vec![None; classes.len()], total));
        }
        let below: Vec<_> = classes.iter().map(|class| class.own_limit(0)).collect();
        if explains(&|class, found| reaches(below[class], found[0])) {
            return Some(Self::Thresholds(below));
        }
        let max: Vec<_> = classes.iter().map(|class| class.own_limit(1)).collect();
        for total in [None, total] {
            if explains(&|class, found| reaches(total, found[0]) || reaches(max[class], found[1])) {
                return Some(Self::Caps(max, total));
            }
        }
        None
    }
}

/// The limit on the number present that all the classes keep to, if anyone was rejected at it.
fn total_limit(classes: &[LevelsMet], rejected: usize) -> Option<u32> {
    let allowed = BLUR * rejected as f64 / classes.len() as f64;
    let limit = classes.iter().map(|class| class.limit(0, allowed)).max()?;
    let mut rejected = classes.iter().flat_map(|class| &class.rejected);
    rejected.any(|found| found[0] >= limit).then_some(limit)
}

fn found(records: &Records) -> Vec<LevelsMet> {
    let mut classes = vec![LevelsMet::default(); records.class_names().len()];
    let (mut counts, mut exits) = (vec![0u32; classes.len()], BinaryHeap::new());
    // Times from the first arrival on are not negative, so their bits sort as they do.
    let key = |time: f64| (time - records.rows()[0].arrival()).max(0.0).to_bits();
    for row in records.rows() {
        while let Some(&Reverse((_, class))) =
            exits.peek().filter(|&&Reverse((exit, _))| exit <= key(row.arrival()))
        {
            counts[class] -= 1;
            exits.pop();
        }
        let (class, found) = (&mut classes[row.class()], [exits.len() as u32, counts[row.class()]]);
        if row.outcome() == Outcome::Rejected {
            class.rejected.push(found);
            continue;
        }
        for (admitted, found) in class.admitted.iter_mut().zip(found) {
            admitted.resize(admitted.len().max(found as usize + 1), 0);
            admitted[found as usize] += 1;
        }
        counts[row.class()] += 1;
        exits.push(Reverse((key(row.end()), row.class())));
    }
    classes
}

/// The step of the log's clock, unless it is too coarse to count by.
fn tick(records: &Records) -> Option<f64> {
    let stay = records.summary().mean_sojourn?;
    let gaps = records.rows().windows(2).map(|pair| pair[1].arrival() - pair[0].arrival());
    // Arrivals that were worked out from exits tie only to within rounding.
    let least = gaps.filter(|&gap| gap > 1e-6 * stay).reduce(f64::min)?;
    (least <= COARSEST_TICK * stay).then_some(least)
}

/// Has the rejected find all who were there within a `tick` of them, as the order of such events is unknown.
fn count_ties(records: &Records, tick: f64, classes: &mut [LevelsMet]) {
    let (rows, margin) = (records.rows(), 1.5 * tick);
    let admitted = || rows.iter().filter(|row| row.outcome() != Outcome::Rejected);
    let mut exits: Vec<(f64, usize)> = admitted().map(|row| (row.end(), row.class())).collect();
    exits.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut arrivals, mut exits) = (admitted().peekable(), exits.into_iter().peekable());
    let (mut total, mut counts) = (0, vec![0; classes.len()]);
    classes.iter_mut().for_each(|class| class.rejected.clear());
    for row in rows.iter().filter(|row| row.outcome() == Outcome::Rejected) {
        while let Some(other) = arrivals.next_if(|other| other.arrival() <= row.arrival() + margin)
        {
            total += 1;
            counts[other.class()] += 1;
        }
        while let Some((_, class)) = exits.next_if(|&(exit, _)| exit <= row.arrival() - margin) {
            total -= 1;
            counts[class] -= 1;
        }
        classes[row.class()].rejected.push([total, counts[row.class()]]);
    }
}
