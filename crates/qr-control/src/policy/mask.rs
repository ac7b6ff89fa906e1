//! Ferrers sets that may be infinite, described by a few points.

use qr_core::total;

use super::grid::Grid;
use super::reservation::level_of;
use super::{Kind, Policy};

/// A description is given up once it needs more points than this.
const MAX_DUAL_POINTS: usize = 3_000;
/// With this few points a scan is as quick as a table.
const SCANNED: usize = 4;

pub(crate) type Points = Vec<Vec<u32>>;

#[inline]
pub(crate) fn is_below(a: &[u32], b: &[u32]) -> bool {
    a.iter().zip(b).all(|(a, b)| a <= b)
}

#[derive(Clone, Debug)]
pub(crate) struct Mask {
    classes: usize,
    points: Points,
    /// Whether `points` are the least states left out, or else the greatest states kept.
    excludes: bool,
    pub(super) max_total: Option<u32>,
    /// The width of each class, and the most that those present may add up to.
    pub(super) max_level: Option<(Vec<u32>, u32)>,
    /// For the counts of all classes but the last, the first count of the last that is left out.
    heights: Option<Grid<u64>>,
}

impl Mask {
    /// The states at or below one of `maximal`, which must not be empty.
    pub(crate) fn under(classes: usize, maximal: Points, max_total: Option<u32>) -> Self {
        Self::new(classes, maximal, false, max_total)
    }

    /// The states at or above none of `excluded`.
    pub(crate) fn excluding(classes: usize, excluded: Points, max_total: Option<u32>) -> Self {
        Self::new(classes, excluded, true, max_total)
    }

    /// The empty system alone.
    pub(crate) fn admitting_no_one(classes: usize) -> Self {
        Self::excluding(classes, Vec::new(), Some(0))
    }

    fn new(classes: usize, points: Points, excludes: bool, max_total: Option<u32>) -> Self {
        let last = classes - 1;
        let top = |class: usize| {
            points.iter().map(|point| point[class].wrapping_add(1)).max().unwrap_or(0)
        };
        let grid = (points.len() > SCANNED)
            .then(|| Grid::new((0..last).map(top).collect(), if excludes { u64::MAX } else { 0 }));
        let heights = grid.flatten().map(|mut heights| {
            let merge = if excludes { u64::min } else { u64::max };
            points.iter().for_each(|point| {
                heights.combine(point, u64::from(point[last]) + u64::from(!excludes), merge)
            });
            heights.spread(excludes, merge);
            heights
        });
        Self { classes, points, excludes, max_total, max_level: None, heights }
    }

    #[inline]
    pub(crate) fn contains(&self, x: &[u32]) -> bool {
        let within = match &self.heights {
            Some(heights) => u64::from(x[self.classes - 1]) < heights.get(x),
            None if self.excludes => !self.points.iter().any(|point| is_below(point, x)),
            None => self.points.iter().any(|point| is_below(x, point)),
        };
        within
            && self.max_total.is_none_or(|max| total(x) <= max.into())
            && self
                .max_level
                .as_ref()
                .is_none_or(|(widths, max)| level_of(widths, x) <= (*max).into())
    }

    pub(super) fn with_max_level(self, max_level: Option<(Vec<u32>, u32)>) -> Self {
        Self { max_level, ..self }
    }

    /// The most of each class, if the points describe a box.
    pub(super) fn sides(&self) -> Option<Vec<Option<u32>>> {
        let mut sides = vec![u32::MAX; self.classes];
        if self.excludes {
            for point in &self.points {
                let class = point.iter().position(|&count| u64::from(count) == total(point))?;
                sides[class] = sides[class].min(point[class].checked_sub(1)?);
            }
        } else {
            let largest = self.points.iter().max()?;
            self.points.iter().all(|point| is_below(point, largest)).then_some(())?;
            sides.clone_from(largest);
        }
        Some(sides.into_iter().map(|side| (side < u32::MAX).then_some(side)).collect())
    }

    /// The same set, with at most `max_total` customers.
    pub(crate) fn capped(&self, max_total: u32) -> Self {
        Self {
            max_total: Some(self.max_total.map_or(max_total, |max| max.min(max_total))),
            ..self.clone()
        }
    }

    /// The greatest states kept, leaving the totals aside, unless they are too many.
    pub(super) fn maximal(&self) -> Option<Points> {
        if self.excludes { carve(self.classes, &self.points) } else { Some(self.points.clone()) }
    }

    /// The least states left out, leaving the totals aside, unless they are too many.
    pub(super) fn excluded(&self) -> Option<Points> {
        // Turning the lattice upside down swaps the two descriptions.
        let flip = |points: &Points| -> Points {
            points
                .iter()
                .map(|point| point.iter().map(|count| u32::MAX - count).collect())
                .collect()
        };
        if self.excludes {
            Some(self.points.clone())
        } else {
            carve(self.classes, &flip(&self.points)).map(|points| {
                let mut corners = flip(&points);
                corners.sort_by_key(|corner| total(corner));
                corners
            })
        }
    }
}

impl From<Mask> for Policy {
    fn from(mask: Mask) -> Self {
        let classes = mask.classes;
        let uncapped = mask.max_total.is_none() && mask.max_level.is_none();
        if mask.excludes && mask.points.is_empty() && uncapped {
            return Self::new(Kind::Static(vec![1.0; classes]), Some(classes));
        }
        Self::new(Kind::Mask(mask), Some(classes))
    }
}

/// A deterministic policy for `classes` classes, with a limit on the total as well.
pub fn with_max_total(policy: &Policy, classes: usize, max_total: u32) -> Policy {
    match &*policy.kind {
        Kind::Mask(mask) => mask.capped(max_total).into(),
        _ => Mask::excluding(classes, Vec::new(), Some(max_total)).into(),
    }
}

/// The maximal points of the states at or above none of `excluded`.
fn carve(classes: usize, excluded: &Points) -> Option<Points> {
    let mut boxes = vec![vec![u32::MAX; classes]];
    for corner in excluded {
        let (hit, spared): (Points, Points) =
            boxes.into_iter().partition(|top| is_below(corner, top));
        boxes = spared;
        let cut = |top: &Vec<u32>, class: usize| {
            [&top[..class], &[corner[class] - 1], &top[class + 1..]].concat()
        };
        let mut pieces: Points = hit
            .iter()
            .flat_map(|top| {
                (0..classes).filter(|&class| corner[class] > 0).map(move |class| cut(top, class))
            })
            .collect();
        if boxes.len() + pieces.len() > MAX_DUAL_POINTS {
            return None;
        }
        // In falling order, a piece can only lie under one that came before.
        pieces.sort_unstable_by(|a, b| b.cmp(a));
        for piece in pieces {
            if !boxes.iter().any(|top| is_below(&piece, top)) {
                boxes.push(piece);
            }
        }
    }
    boxes.sort_unstable();
    Some(boxes)
}

#[cfg(test)]
mod tests {
    use qr_core::FerrersSet;
    use rand::{RngExt, SeedableRng};

    use super::{Mask, is_below};

    #[test]
    fn both_descriptions_and_the_table_give_the_same_set() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..200 {
            let n = rng.random_range(1..=4);
            let count = |rng: &mut dyn rand::Rng| {
                Some(rng.random_range(0..7)).filter(|&count| count < 6).unwrap_or(u32::MAX)
            };
            let points: Vec<Vec<u32>> = (0..rng.random_range(1..12))
                .map(|_| (0..n).map(|_| count(&mut rng)).collect())
                .collect();
            let under = Mask::under(n, points.clone(), None);
            let excluding = Mask::excluding(n, under.excluded().unwrap(), None);
            let back = Mask::under(n, excluding.maximal().unwrap(), None);
            for x in FerrersSet::from_maximal(n, &[vec![7; n]]).unwrap().states() {
                let expected = points.iter().any(|point| is_below(x, point));
                assert_eq!([&under, &excluding, &back].map(|mask| mask.contains(x)), [expected; 3]);
            }
        }
    }
}
