//! Finite Ferrers sets and their indexing.

use crate::model::system::FAR;
use crate::validate::{require, require_length};
use crate::{Error, checkpoint, effort};

/// The most macrostates in a [`FerrersSet`] of up to five classes; with `n` classes beyond five,
/// the limit is `5 / n` of this.
pub const MAX_MACROSTATES: usize = 20_000_000;

const NONE: u32 = u32::MAX;

/// A finite set of macrostates that holds 0 and, with any state, all the states below it.
///
/// States are numbered in lexicographic order, so each comes after all those below it.
///
/// ```
/// use qr_core::FerrersSet;
///
/// let set = FerrersSet::from_maximal(2, &[[2, 0], [1, 1]])?;
/// assert_eq!(set.len(), 5);
/// assert!(set.contains(&[0, 1]) && !set.contains(&[2, 1]));
/// assert_eq!(set.subsets().count(), 8);
/// # Ok::<(), qr_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FerrersSet {
    classes: usize,
    counts: Vec<u32>,
    lower: Vec<u32>,
}

impl FerrersSet {
    /// The states that satisfy `contains`, which must hold below any state where it holds.
    ///
    /// # Errors
    /// [`Error::TooLarge`], before anything is allocated, past [`MAX_MACROSTATES`].
    pub fn new(classes: usize, contains: impl Fn(&[u32]) -> bool) -> Result<Self, Error> {
        require(classes > 0, "the number of classes", 0.0, "at least 1")?;
        let limit = Self::max_len(classes);
        let len = count_up_to(classes, &contains, limit)
            .ok_or_else(|| Error::too_large("macrostates", limit))?;
        // This covers the weights and the flows that every user of a set goes on to compute.
        effort::reserve(len as f64 * (90.0 + 20.0 * classes as f64))?;
        effort::spend(len as f64 * (50.0 + 25.0 * classes as f64))?;
        let mut set = Self {
            classes,
            counts: Vec::with_capacity(len * classes),
            lower: Vec::with_capacity(len * classes),
        };
        let mut cursors = vec![0; classes - 1];
        let mut outcome = Ok(());
        walk_lines(classes, &contains, |start, length| {
            outcome = checkpoint().and_then(|()| set.push_line(start, length, &mut cursors));
            outcome.is_ok()
        });
        outcome.map(|()| set)
    }

    /// The most states that a set with this many classes may have.
    pub fn max_len(classes: usize) -> usize {
        MAX_MACROSTATES * 5 / classes.max(5)
    }

    /// Appends the states `start + k e_last` for `k < length`. `cursors[i]` is where the last line
    /// below along class `i` was found; lexicographic order only ever moves it forward.
    fn push_line(
        &mut self,
        start: &mut [u32],
        length: u32,
        cursors: &mut [usize],
    ) -> Result<(), Error> {
        let last = self.classes - 1;
        for class in 0..last {
            if start[class] > 0 {
                start[class] -= 1;
                start[last] = length - 1;
                let found = self.search(start, cursors[class]);
                let missing = found.is_none().then(|| start.to_vec());
                start[class] += 1;
                if let Some(missing) = missing {
                    return Err(Error::NotFerrers { state: start.to_vec(), missing });
                }
                cursors[class] = found.unwrap_or(0) + 1 - length as usize;
            }
        }
        let first = self.len() as u32;
        for k in 0..length {
            start[last] = k;
            self.counts.extend(start.iter().copied());
            let below = start.iter().zip(&*cursors);
            self.lower.extend(
                below.map(|(&count, &line)| if count > 0 { line as u32 + k } else { NONE }),
            );
            self.lower.push(if k > 0 { first + k - 1 } else { NONE });
        }
        Ok(())
    }

    /// Validates a list of states, given in any order.
    ///
    /// # Errors
    /// [`Error::NotFerrers`] names a state whose lower neighbour is missing.
    pub fn from_states(classes: usize, states: &[impl AsRef<[u32]>]) -> Result<Self, Error> {
        let listed: std::collections::HashSet<&[u32]> = states.iter().map(AsRef::as_ref).collect();
        require(!listed.is_empty(), "the number of states", 0.0, "at least 1")?;
        for state in states.iter().map(AsRef::as_ref) {
            require_length("a state", state.len(), classes)?;
            for class in (0..classes).filter(|&class| state[class] > 0) {
                let mut missing = state.to_vec();
                missing[class] -= 1;
                if !listed.contains(missing.as_slice()) {
                    return Err(Error::NotFerrers { state: state.to_vec(), missing });
                }
            }
        }
        Self::new(classes, |x| listed.contains(x))
    }

    /// The states at or below any of `points`, and 0.
    pub fn from_maximal(classes: usize, points: &[impl AsRef<[u32]>]) -> Result<Self, Error> {
        points
            .iter()
            .try_for_each(|point| require_length("a state", point.as_ref().len(), classes))?;
        Self::new(classes, |x| {
            points.iter().any(|point| x.iter().zip(point.as_ref()).all(|(a, b)| a <= b))
        })
    }

    /// The number of classes.
    #[inline]
    pub fn classes(&self) -> usize {
        self.classes
    }

    /// The number of states, at least 1.
    #[inline]
    #[expect(clippy::len_without_is_empty, reason = "a Ferrers set always holds 0")]
    pub fn len(&self) -> usize {
        self.counts.len() / self.classes
    }

    /// The state numbered `index`.
    #[inline]
    pub fn state(&self, index: usize) -> &[u32] {
        &self.counts[index * self.classes..][..self.classes]
    }

    /// The states in order.
    pub fn states(&self) -> impl ExactSizeIterator<Item = &[u32]> + DoubleEndedIterator + Clone {
        self.counts.chunks_exact(self.classes)
    }

    /// The number of `state`, in logarithmic time.
    pub fn index_of(&self, state: &[u32]) -> Option<usize> {
        self.search(state, 0)
    }

    fn search(&self, state: &[u32], mut low: usize) -> Option<usize> {
        let mut high = self.len();
        while low < high {
            let middle = low.midpoint(high);
            match self.state(middle).cmp(state) {
                std::cmp::Ordering::Less => low = middle + 1,
                std::cmp::Ordering::Equal => return Some(middle),
                std::cmp::Ordering::Greater => high = middle,
            }
        }
        None
    }

    /// Whether the set holds `state`.
    pub fn contains(&self, state: &[u32]) -> bool {
        self.index_of(state).is_some()
    }

    /// The number of `x − e_class`, where `x` is the state numbered `index`.
    #[inline]
    pub fn below(&self, index: usize, class: usize) -> Option<usize> {
        let below = self.lower[index * self.classes + class];
        (below != NONE).then_some(below as usize)
    }

    /// Each class present in state `index`, with the number of the state that has one less of it.
    #[inline]
    pub fn lower_neighbours(&self, index: usize) -> impl Iterator<Item = (usize, usize)> {
        let row = &self.lower[index * self.classes..][..self.classes];
        row.iter()
            .enumerate()
            .filter(|&(_, &below)| below != NONE)
            .map(|(class, &below)| (class, below as usize))
    }

    /// The states with no other state of the set above them.
    pub fn maximal_points(&self) -> Vec<Vec<u32>> {
        let mut maximal = vec![true; self.len()];
        for &below in self.lower.iter().filter(|&&below| below != NONE) {
            maximal[below as usize] = false;
        }
        self.states().zip(maximal).filter(|&(_, keep)| keep).map(|(x, _)| x.to_vec()).collect()
    }

    /// The states in either set.
    pub fn union(&self, other: &Self) -> Result<Self, Error> {
        require_length("a state of the other set", other.classes, self.classes)?;
        Self::new(self.classes, |x| self.contains(x) || other.contains(x))
    }

    /// The states in both sets.
    pub fn intersection(&self, other: &Self) -> Result<Self, Error> {
        require_length("a state of the other set", other.classes, self.classes)?;
        Self::new(self.classes, |x| self.contains(x) && other.contains(x))
    }

    /// Every Ferrers subset, once each. Their number grows exponentially with the set.
    pub fn subsets(&self) -> impl Iterator<Item = FerrersSet> {
        let mut first = vec![false; self.len()];
        first[0] = true;
        // Count in binary, skipping patterns that are not closed: set the last bit that can be set.
        let next = move |kept: &Vec<bool>| {
            let addable =
                |&k: &usize| !kept[k] && self.lower_neighbours(k).all(|(_, below)| kept[below]);
            let added = (1..kept.len()).rev().find(addable)?;
            Some((0..kept.len()).map(|k| k == added || (k < added && kept[k])).collect())
        };
        std::iter::successors(Some(first), next).filter_map(|kept| {
            Self::new(self.classes, |x| self.index_of(x).is_some_and(|k| kept[k])).ok()
        })
    }
}

/// The number of states that satisfy `contains`, unless it is past `limit`.
pub fn count_up_to(
    classes: usize,
    contains: &impl Fn(&[u32]) -> bool,
    limit: usize,
) -> Option<usize> {
    let mut len = 0;
    let fits = !holds_box_over(classes, contains, limit)
        && walk_lines(classes, contains, |_, length| {
            len += length as usize;
            len <= limit
        });
    fits.then_some(len)
}

/// Whether a box grown greedily inside the set already has more than `limit` states.
fn holds_box_over(classes: usize, contains: &impl Fn(&[u32]) -> bool, limit: usize) -> bool {
    let mut corner = vec![0; classes];
    let mut open: Vec<usize> = (0..classes).collect();
    while !open.is_empty() {
        open.retain(|&class| {
            let old = corner[class];
            corner[class] = (2 * old + 1).min(FAR);
            let grew = old < FAR && contains(&corner);
            if !grew {
                corner[class] = old;
            }
            grew
        });
        if corner.iter().map(|&side| f64::from(side) + 1.0).product::<f64>() > limit as f64 {
            return true;
        }
    }
    false
}

/// Visits, in lexicographic order, the start and length of each line of states along the last
/// class, until `visit` returns false. Returns whether all were visited.
fn walk_lines(
    classes: usize,
    contains: &impl Fn(&[u32]) -> bool,
    mut visit: impl FnMut(&mut [u32], u32) -> bool,
) -> bool {
    let (mut x, last) = (vec![0; classes], classes - 1);
    loop {
        let mut holds = |count| {
            x[last] = count;
            count <= FAR && contains(&x)
        };
        let (mut inside, mut outside) = (0, 1);
        while holds(outside) {
            (inside, outside) = (outside, 2 * outside);
        }
        while inside + 1 < outside {
            let middle = inside.midpoint(outside);
            if holds(middle) { inside = middle } else { outside = middle }
        }
        if !visit(&mut x, outside) {
            return false;
        }
        x[last] = 0;
        let advanced = (0..last).rev().any(|class| {
            x[class] += 1;
            contains(&x) || {
                x[class] = 0;
                false
            }
        });
        if !advanced {
            return true;
        }
    }
}
