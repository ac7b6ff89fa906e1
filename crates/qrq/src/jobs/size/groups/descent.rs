//! The local search for a cheaper staffing.
//!
//! Of the staffings tried that cost less than the best so far, it moves on from the one that is
//! nearest to the limits, and never twice from one. Once the limits are met, it goes on below that
//! cost. One server more or fewer in each group gives the slopes of the margins. They foretell
//! thousands of moves, of which only the best are tried.

use std::collections::HashSet;

use super::bounds::Work;
use super::judge::{Judge, Margins, Staffing, are_met};
use crate::Result;

/// The moves that are tried at a time, for each factor by which a move is lengthened.
const STRIDES: [(i64, usize); 3] = [(1, 6), (3, 1), (8, 1)];
/// The search ends after so many rounds that bring nothing better. Some of them renew the slopes.
const ROUNDS: usize = 40;
const RENEWED_EVERY: usize = 8;
/// Up to this many groups, a move may add two servers and take two away.
const PAIRED_GROUPS: usize = 16;
/// The spare servers of a start, in standard deviations of each group's load.
const SPARES: [f64; 9] = [0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0, 9.0, 17.0];
/// Costs this close are the same but for rounding.
pub(super) const SAME_COST: f64 = 1e-12;

/// The cheapest of a few plain staffings that meets the limits. The best `guess` is grown too.
pub(super) fn start(judge: &mut Judge<'_>, guess: Option<&Staffing>) -> Result<Option<Staffing>> {
    let work = Work::offered(judge.centre);
    let of_guess = guess.map(|guess| guess.iter().copied().map(f64::from).collect());
    let mut starts = Vec::new();
    for loads in of_guess.into_iter().chain([work.on_cheapest(), work.spread()]) {
        for spare in SPARES {
            let grown =
                |&load: &f64| if load > 0.0 { load + spare * (load + 1.0).sqrt() } else { 0.0 };
            let staffing: Staffing = loads.iter().map(|load| grown(load).ceil() as u32).collect();
            judge.try_all(std::slice::from_ref(&staffing))?;
            if judge.accepts(&staffing) {
                starts.push(staffing);
                break;
            }
        }
        if guess.is_some() && !starts.is_empty() {
            break;
        }
    }
    Ok(starts.into_iter().min_by(|a, b| judge.centre.cost(a).total_cmp(&judge.centre.cost(b))))
}

/// How good a staffing is to the search; less is better.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Standing {
    /// It meets the limits, at this cost.
    Met(f64),
    /// It misses them, by a smooth maximum of the margins.
    Short(f64),
    /// It saves nothing, or has no steady state.
    Useless,
}

impl Standing {
    fn of(cost: f64, margins: Option<&Margins>, ceiling: f64) -> Self {
        const SHARPNESS: f64 = 12.0;
        match margins.filter(|_| cost < ceiling * (1.0 - SAME_COST)) {
            Some(margins) if are_met(margins) => Self::Met(cost),
            Some(margins) => Self::Short(margins.iter().map(|own| (SHARPNESS * own).exp()).sum()),
            None => Self::Useless,
        }
    }
}

/// Improves on a `start` that meets the limits, until no move helps or so many staffings are `tried`.
/// Returns the best, and whether the search ran to its end.
pub(super) fn descend(
    judge: &mut Judge<'_>,
    start: Staffing,
    tried: usize,
) -> Result<(Staffing, bool)> {
    let (mut best, mut from, mut left) = (start.clone(), start, HashSet::new());
    let (mut slopes, mut record, mut failures) = (Slopes::at(judge, &from)?, Standing::Useless, 0);
    while judge.tried() < tried {
        let ceiling = judge.centre.cost(&best);
        judge.try_all(&slopes.best_moves(judge, &from, ceiling))?;
        left.insert(from);
        let open = judge.all_known().filter(|own| !left.contains(own.0));
        let ranked = open
            .map(|(own, margins)| (Standing::of(judge.centre.cost(own), margins, ceiling), own));
        let next = ranked.reduce(|a, b| if b.0 < a.0 { b } else { a });
        let Some((standing, next)) =
            next.filter(|own| own.0 != Standing::Useless && failures < ROUNDS)
        else {
            return Ok((best, true));
        };
        from = next.clone();
        (record, failures) = if standing < record { (standing, 0) } else { (record, failures + 1) };
        if let Standing::Met(_) = standing {
            (best, record) = (from.clone(), Standing::Useless);
        } else if failures % RENEWED_EVERY == 1 {
            slopes = Slopes::at(judge, &from)?;
        }
    }
    Ok((best, false))
}

/// Some servers more or fewer, and what that is expected to do to the margins.
#[derive(Clone)]
struct Step {
    groups: Vec<usize>,
    change: Margins,
}

/// The steps that add servers, and those that take them away.
struct Slopes([Vec<Step>; 2]);

impl Slopes {
    fn at(judge: &mut Judge<'_>, staffing: &Staffing) -> Result<Self> {
        let groups = 0..staffing.len();
        let beside = |group: usize, by: i64| moved(staffing, [&[group], &[]], by);
        let around = groups.clone().flat_map(|group| [beside(group, 1), beside(group, -1)]);
        judge.try_all(&around.flatten().collect::<Vec<_>>())?;
        let here = judge.known(staffing).flatten().cloned().unwrap_or_default();
        let change = |group: usize, by: i64| -> Option<Margins> {
            let there = judge.known(&beside(group, by)?)??;
            Some(there.iter().zip(&here).map(|(there, here)| there - here).collect())
        };
        let steps = |by: i64| {
            // Where one side has no margins, the other is mirrored.
            let mirrored = |group| Some(change(group, -by)?.iter().map(|own| -own).collect());
            let one = |group| {
                Some(Step {
                    groups: vec![group],
                    change: change(group, by).or_else(|| mirrored(group))?,
                })
            };
            let ones: Vec<Step> = groups.clone().filter_map(one).collect();
            let mut steps = vec![Step { groups: Vec::new(), change: vec![0.0; here.len()] }];
            for (k, first) in ones.iter().enumerate().filter(|_| staffing.len() <= PAIRED_GROUPS) {
                steps.extend(ones[k..].iter().map(|second| Step {
                    groups: vec![first.groups[0], second.groups[0]],
                    change: first.change.iter().zip(&second.change).map(|(a, b)| a + b).collect(),
                }));
            }
            [steps, ones].concat()
        };
        Ok(Self([steps(1), steps(-1)]))
    }

    /// The most promising new staffings near `from` that cost less than the `ceiling`.
    fn best_moves(&self, judge: &Judge<'_>, from: &Staffing, ceiling: f64) -> Vec<Staffing> {
        let here = judge.known(from).flatten().cloned().unwrap_or_default();
        let mut chosen = Vec::new();
        for (stride, count) in STRIDES {
            let pairs =
                self.0[0].iter().flat_map(|more| self.0[1].iter().map(move |fewer| (more, fewer)));
            let foretell = |(more, fewer): (&Step, &Step)| {
                let is_plain = !more.groups.iter().any(|group| fewer.groups.contains(group));
                let to = moved(from, [&more.groups, &fewer.groups], stride)
                    .filter(|to| is_plain && judge.known(to).is_none())?;
                let changes =
                    more.change.iter().zip(&fewer.change).map(|(a, b)| stride as f64 * (a + b));
                let guess: Margins =
                    here.iter().zip(changes).map(|(here, change)| here + change).collect();
                let standing = Standing::of(judge.centre.cost(&to), Some(&guess), ceiling);
                (standing != Standing::Useless).then_some((standing, to))
            };
            let mut moves: Vec<(Standing, Staffing)> = pairs.filter_map(foretell).collect();
            moves.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
            chosen.extend(moves.into_iter().take(count).map(|own| own.1));
        }
        chosen
    }
}

/// The staffing with `stride` servers added to each of the first groups, and taken from the second.
fn moved(from: &Staffing, [more, fewer]: [&[usize]; 2], stride: i64) -> Option<Staffing> {
    let mut to = from.clone();
    for (groups, by) in [(more, stride), (fewer, -stride)] {
        for &group in groups {
            to[group] = u32::try_from(i64::from(to[group]) + by).ok()?;
        }
    }
    Some(to)
}
