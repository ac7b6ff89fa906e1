//! Ferrers sets that may be infinite, described by a few points.

use super::counts::{is_below, level_of, total, with_one_more};
use super::grid::Grid;

/// A description is given up once it needs more points than this.
const MAX_DUAL_POINTS: usize = 3_000;
/// With this few points a scan is as quick as a table.
const SCANNED: usize = 4;

/// A list of states, each with a count for each class.
pub type Points = Vec<Vec<u32>>;

/// The states that a deterministic rule allows. Caps are the masks that are boxes.
#[derive(Clone, Debug)]
pub struct Mask {
    classes: usize,
    points: Points,
    /// Whether `points` are the least states left out, or else the greatest states kept.
    excludes: bool,
    /// The most that may be present in all.
    pub max_total: Option<u32>,
    /// The width of each class, and the most that those present may add up to.
    pub max_level: Option<(Vec<u32>, u32)>,
    /// For the counts of all classes but the last, the first count of the last that is left out.
    heights: Option<Grid<u64>>,
}

impl Mask {
    /// The states at or below one of `maximal`, which must not be empty.
    pub fn under(classes: usize, maximal: Points, max_total: Option<u32>) -> Self {
        Self::new(classes, maximal, false, max_total)
    }

    /// The states at or above none of `excluded`.
    pub fn excluding(classes: usize, excluded: Points, max_total: Option<u32>) -> Self {
        Self::new(classes, excluded, true, max_total)
    }

    /// The empty system alone.
    pub fn admitting_no_one(classes: usize) -> Self {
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

    /// The number of classes.
    pub fn classes(&self) -> usize {
        self.classes
    }

    /// Whether it is plain from its form that it leaves no state out.
    pub fn is_everything(&self) -> bool {
        let is_uncapped = self.max_total.is_none() && self.max_level.is_none();
        self.excludes && self.points.is_empty() && is_uncapped
    }

    /// 1 if it holds the state after the arrival, and else 0.
    #[inline]
    pub fn admission_probability(&self, counts: &[u32], class: usize) -> f64 {
        f64::from(with_one_more(counts, class, |next| self.contains(next)))
    }

    /// Whether it holds the state `x`.
    #[inline]
    pub fn contains(&self, x: &[u32]) -> bool {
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

    /// The same set, with this limit on the level.
    pub fn with_max_level(self, max_level: Option<(Vec<u32>, u32)>) -> Self {
        Self { max_level, ..self }
    }

    /// The most of each class, if the points describe a box.
    pub fn sides(&self) -> Option<Vec<Option<u32>>> {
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
    pub fn capped(&self, max_total: u32) -> Self {
        Self {
            max_total: Some(self.max_total.map_or(max_total, |max| max.min(max_total))),
            ..self.clone()
        }
    }

    /// The greatest states kept, leaving the totals aside, unless they are too many.
    pub fn maximal(&self) -> Option<Points> {
        if self.excludes { carve(self.classes, &self.points) } else { Some(self.points.clone()) }
    }

    /// The least states left out, leaving the totals aside, unless they are too many.
    pub fn excluded(&self) -> Option<Points> {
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
