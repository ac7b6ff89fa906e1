//! The shortest description of a mask that gives up next to no gain.
//!
//! A rule is a *corner*: a least state of the space that the mask leaves out. The edge of the
//! space, be it a capacity or a truncation, therefore never shows as a rule.

use std::convert::Infallible;

use qr_core::Weight;
use qr_core::internal::alone;

use super::thresholds::counted;
use super::{BestSet, Problem};
use crate::evaluate::lattice::upper_neighbours;
use crate::policy::mask::{Mask, is_below};
use crate::rule::climb::without_needless;
use crate::rule::{OPEN, Thresholds};

/// A mask whose gain on the problem's space is within `allowance` of the one found.
pub(crate) fn simplify(problem: &Problem<'_>, found: &BestSet, allowance: f64) -> Mask {
    let n = problem.space.classes();
    let is_good_enough = |caps: &Thresholds| {
        let kept = (0..problem.space.len()).filter(|&k| caps.allows(problem.space.state(k)));
        problem.gain(kept) >= found.gain - allowance
    };
    if is_good_enough(&Thresholds::caps(n)) {
        return Mask::excluding(n, Vec::new(), None);
    }
    let mut region = Region::new(problem, found, allowance);
    region.drop_corners();
    region.widen_corners();
    region.drop_corners();

    let hull = hull(problem, found);
    let moved = problem.best_caps(&hull, &problem.promising(found.gain - allowance));
    let boxed = moved.map(|position, cap| if cap == OPEN { hull.values()[position] } else { cap });
    // Needless caps are dropped in two orders: the total's last, or first.
    let plainest = |first: usize| {
        let order = (0..=n).map(|k| (first + k) % (n + 1));
        let will_do = |caps: &Thresholds| Ok::<_, Infallible>(is_good_enough(caps));
        let Ok(caps) = without_needless(boxed.clone(), order, will_do);
        caps
    };
    let fewest = is_good_enough(&boxed).then(|| [0, n].map(plainest)).into_iter().flatten();
    match fewest.min_by_key(Thresholds::count_set) {
        Some(caps) if caps.count_set() < region.corners.len() => {
            let corner = |class| Some(alone(n, class, caps.cap(class)? + 1));
            Mask::excluding(n, (0..n).filter_map(corner).collect(), caps.cap(n))
        }
        _ => {
            let corners = region.corners.iter().map(|&index| problem.space.state(index).to_vec());
            Mask::excluding(n, corners.collect(), None)
        }
    }
}

/// The tightest caps that allow all of the set `found`.
fn hull(problem: &Problem<'_>, found: &BestSet) -> Thresholds {
    Thresholds::caps(problem.space.classes()).map(|position, _| {
        let count = |&index: &u32| counted(problem.space.state(index as usize), position);
        found.states.iter().map(count).max().unwrap_or(0).into()
    })
}

/// A mask being edited, with what the edits have cost so far.
struct Region<'a> {
    problem: &'a Problem<'a>,
    upper: Vec<u32>,
    inside: Vec<bool>,
    is_corner: Vec<bool>,
    /// Most often met first.
    corners: Vec<usize>,
    gain: f64,
    /// How much more surplus may be given up.
    budget: Weight,
    /// How much more weight may be cut away; little, so that the budget keeps its meaning.
    spare_weight: Weight,
    /// How many more states may be visited, which keeps the time linear.
    steps: usize,
}

impl<'a> Region<'a> {
    fn new(problem: &'a Problem<'a>, found: &BestSet, allowance: f64) -> Self {
        let space = problem.space;
        let mut inside = vec![false; space.len()];
        found.states.iter().for_each(|&index| inside[index as usize] = true);
        let is_corner: Vec<bool> = (0..space.len())
            .map(|index| {
                !inside[index] && space.lower_neighbours(index).all(|(_, below)| inside[below])
            })
            .collect();
        let mut corners: Vec<usize> = (0..space.len()).filter(|&index| is_corner[index]).collect();
        corners.sort_by(|&a, &b| problem.weights[b].ln().total_cmp(&problem.weights[a].ln()));
        let weight: Weight =
            found.states.iter().map(|&index| problem.weights[index as usize]).sum();
        let (budget, spare_weight, steps) =
            (weight * (0.9 * allowance), weight * 0.01, 8 * space.len() + 100_000);
        Self {
            problem,
            upper: upper_neighbours(space),
            inside,
            is_corner,
            corners,
            gain: found.gain,
            budget,
            spare_weight,
            steps,
        }
    }

    /// Flips `start` and the states above it that must follow, and keeps the change if the budget
    /// covers it. Climbs along `class` first.
    fn try_flip(&mut self, start: usize, class: usize) -> bool {
        let (space, adding) = (self.problem.space, !self.inside[start]);
        let n = space.classes();
        let (mut budget, mut spare_weight) = (self.budget, self.spare_weight);
        let (mut flipped, mut stack) = (Vec::new(), vec![start]);
        let affordable = loop {
            let Some(index) = stack.pop() else { break true };
            let held_back = adding
                && index != start
                && (self.is_corner[index]
                    || space.lower_neighbours(index).any(|(_, below)| !self.inside[below]));
            if self.inside[index] == adding || held_back {
                continue;
            }
            self.inside[index] = adding;
            flipped.push(index);
            let surplus = self.problem.surplus(index, self.gain);
            budget += if adding { surplus } else { -surplus };
            spare_weight -= if adding { Weight::ZERO } else { self.problem.weights[index] };
            self.steps = self.steps.saturating_sub(1);
            if budget < Weight::ZERO || spare_weight < Weight::ZERO || self.steps == 0 {
                break false;
            }
            let above = (1..=n).map(|k| self.upper[index * n + (class + k) % n]);
            stack.extend(above.filter(|&above| above != u32::MAX).map(|above| above as usize));
        };
        if affordable {
            (self.budget, self.spare_weight) = (budget, spare_weight);
        } else {
            flipped.into_iter().for_each(|index| self.inside[index] = !adding);
        }
        affordable
    }

    /// Drops the rules that hardly matter, rarest first.
    fn drop_corners(&mut self) {
        for corner in self.corners.clone().into_iter().rev() {
            self.is_corner[corner] = !self.try_flip(corner, 0);
        }
        self.corners.retain(|&corner| self.is_corner[corner]);
    }

    /// Strikes a class out of a rule where that hardly matters. The wider rule may cover others.
    fn widen_corners(&mut self) {
        let space = self.problem.space;
        for position in 0..self.corners.len() {
            for class in 0..space.classes() {
                let corner = self.corners[position];
                let wider = std::iter::successors(Some(corner), |&index| space.below(index, class))
                    .last()
                    .unwrap_or(corner);
                if self.is_corner[corner]
                    && wider != corner
                    && wider != 0
                    && self.try_flip(wider, class)
                {
                    self.corners
                        .iter()
                        .filter(|&&other| is_below(space.state(wider), space.state(other)))
                        .for_each(|&other| self.is_corner[other] = false);
                    (self.corners[position], self.is_corner[wider]) = (wider, true);
                }
            }
        }
        self.corners.retain(|&corner| self.is_corner[corner]);
    }
}
