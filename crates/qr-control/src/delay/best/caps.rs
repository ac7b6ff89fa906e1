//! Caps as points that a search moves between.

/// With more classes than this, the caps that differ in two places are too many to try.
const MAX_CLASSES_FOR_PAIRS: usize = 4;

/// The most customers of each class, and in all.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Caps {
    /// `None` where the total is the only limit.
    pub(super) max: Vec<Option<u32>>,
    pub(super) total: u32,
}

impl Caps {
    pub(super) fn admitting_no_one(classes: usize) -> Self {
        Self { max: vec![None; classes], total: 0 }
    }

    pub(super) fn with_total(&self, total: u32) -> Self {
        Self { max: self.max.iter().map(|max| max.filter(|&max| max < total)).collect(), total }
    }

    pub(super) fn with_max(&self, class: usize, max: u32) -> Self {
        let mut caps = self.clone();
        caps.max[class] = Some(max).filter(|&max| max < self.total);
        caps
    }

    /// The caps that differ by one customer in one place, and with few classes in two: along a
    /// binding limit, one cap can only rise as another falls.
    pub(super) fn neighbours(&self) -> Vec<Self> {
        let mut neighbours = self.one_step();
        if self.max.len() <= MAX_CLASSES_FOR_PAIRS {
            neighbours.extend(self.one_step().iter().flat_map(Self::one_step));
        }
        neighbours
    }

    fn one_step(&self) -> Vec<Self> {
        let around = |count: u32| [count.saturating_sub(1), count.saturating_add(1)];
        let classes = self.max.iter().enumerate().flat_map(|(class, max)| {
            around(max.unwrap_or(self.total)).map(|max| self.with_max(class, max))
        });
        classes.chain(around(self.total).map(|total| self.with_total(total))).collect()
    }
}

/// 0, 1, 2, 3, 4, 6, 9, 13, …
pub(super) fn ladder() -> impl Iterator<Item = u32> {
    std::iter::successors(Some(0u32), |&rung| rung.checked_add((rung / 2).max(1)))
}
