//! Shapes that rates often have, from which a rate is built as a sum.
//!
//! They are the same for every system, and only lend strength to rare states: where the data is
//! plentiful it overrides them.

use qr_core::total;

/// Up to this many classes, every subset is a candidate.
const ALL_SUBSETS: usize = 6;
const MAX_KNOTS: u32 = 24;

/// A function of the counts that is at least 0, and is 0 in the empty state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Feature {
    /// 1 if a class of this bit set is present: a server that they share.
    Present(u64),
    /// `min(count, k)` for a class, or for all customers: `k` servers.
    Capped(Option<usize>, f64),
    /// The square root of the count of a class, or of all customers.
    Root(Option<usize>),
    /// `count / (count + k)`: a bottleneck that is reached gradually.
    Saturating(Option<usize>, f64),
    /// A class's part of `k` servers shared by all.
    Served(usize, f64),
    /// A class's part of those who wait for `k` servers.
    Waiting(usize, f64),
    /// A class's part of a bottleneck that is reached gradually.
    Slowed(usize, f64),
}

impl Feature {
    /// Whether it is one of a range of near twins, which differ in a number `k`.
    pub(super) fn has_knot(self) -> bool {
        !matches!(self, Self::Present(_) | Self::Root(_) | Self::Capped(_, f64::INFINITY))
    }

    #[inline]
    pub(super) fn at(self, x: &[u32]) -> f64 {
        let count =
            |class: Option<usize>| class.map_or_else(|| total(x) as f64, |class| x[class].into());
        match self {
            Self::Present(set) => x
                .iter()
                .enumerate()
                .any(|(class, &count)| count > 0 && set >> (class % 64) & 1 == 1)
                .into(),
            Self::Capped(class, k) => count(class).min(k),
            Self::Root(class) => count(class).sqrt(),
            Self::Saturating(class, k) => count(class) / (count(class) + k),
            Self::Served(class, k) => count(Some(class)) * (k / count(None)).min(1.0),
            Self::Waiting(class, k) => count(Some(class)) * (1.0 - k / count(None)).max(0.0),
            Self::Slowed(class, k) => count(Some(class)) / (count(None) + k),
        }
    }
}

/// The candidates for the rate of one class, or of all together, the plainest first. `range` is
/// where the total population spends its time.
pub(super) fn candidates(classes: usize, class: Option<usize>, range: [u32; 2]) -> Vec<Feature> {
    let [low, high] = [range[0].max(1), range[1].max(1)];
    let knots: Vec<f64> = (low..=high)
        .step_by((high.saturating_sub(low) / MAX_KNOTS + 1) as usize)
        .map(f64::from)
        .collect();
    let own = |class: usize| {
        let plain = [Feature::Capped(Some(class), f64::INFINITY), Feature::Root(Some(class))];
        plain
            .into_iter()
            .chain([1.0, 2.0, 3.0, 4.0, 6.0, 8.0].map(|k| Feature::Capped(Some(class), k)))
    };
    if let Some(class) = class {
        let shared =
            knots.iter().flat_map(|&k| [Feature::Waiting(class, k), Feature::Served(class, k)]);
        return own(class)
            .chain(shared)
            .chain([0.5, 1.0, 2.0, 4.0, 10.0].map(|k| Feature::Slowed(class, k)))
            .collect();
    }
    let mut features =
        vec![Feature::Present(u64::MAX), Feature::Capped(None, f64::INFINITY), Feature::Root(None)];
    features.extend(knots.iter().map(|&k| Feature::Capped(None, k)));
    features.extend([1.0, 3.0, 10.0].map(|k| Feature::Saturating(None, k)));
    if classes > 1 {
        let few = classes.min(12);
        let sets: Vec<u64> = if classes <= ALL_SUBSETS {
            (1..(1 << classes) - 1).collect()
        } else {
            (0..few).flat_map(|i| (0..i).map(move |j| 1 << i | 1 << j)).collect()
        };
        features.extend(sets.into_iter().map(Feature::Present));
        for class in 0..classes {
            features.extend(own(class).chain(knots.iter().map(|&k| Feature::Served(class, k))));
            features.extend(
                [1.0, 3.0]
                    .into_iter()
                    .flat_map(|k| [Feature::Slowed(class, k), Feature::Saturating(Some(class), k)]),
            );
        }
    }
    features
}
