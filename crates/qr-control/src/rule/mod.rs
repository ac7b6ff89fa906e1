//! Caps and reservations as the points of a local search.
//!
//! | file | holds |
//! |---|---|
//! | this one | the rule, and the moves from it |
//! | `rank.rs` | which of two rules is better, where limits may be missed |
//! | `climb.rs` | the ways of moving to better rules |
//!
//! Each search has its own way of scoring a rule: by convolution, on a chain, on a lattice, or by
//! simulation. The last is noisy, so it takes the rule and the ranking from here, but not a climb.

pub(crate) mod climb;
pub(crate) mod rank;

use std::cmp::Ordering;

use crate::{Error, Policy};

/// A threshold that turns nobody away.
pub const OPEN: f64 = f64::INFINITY;

/// A rule as a list of thresholds, one for each class. Caps have one more, on the total.
///
/// A cap is the most that may be present, and is whole. A reservation admits a class below a
/// level, which may be fractional.
#[derive(Clone, Debug, PartialEq)]
pub struct Thresholds {
    values: Vec<f64>,
    classes: usize,
}

impl Thresholds {
    /// The caps that admit everyone.
    pub fn caps(classes: usize) -> Self {
        Self { values: vec![OPEN; classes + 1], classes }
    }

    /// The reservation that admits everyone.
    pub fn reservation(classes: usize) -> Self {
        Self { values: vec![OPEN; classes], classes }
    }

    /// The rule of this kind that `policy` is, if it is one.
    pub fn of_policy(&self, policy: &Policy) -> Option<Self> {
        policy.validate(self.classes).ok()?;
        let values = if self.is_caps() {
            let caps = policy.as_caps(self.classes)?;
            caps.max
                .iter()
                .chain([&caps.max_total])
                .map(|max| max.map_or(OPEN, f64::from))
                .collect()
        } else {
            policy.thresholds()?
        };
        Some(Self { values, ..*self })
    }

    /// The policy. Its total is the number present.
    pub fn policy(&self) -> Result<Policy, Error> {
        if !self.is_caps() {
            return Policy::reservation(&self.values);
        }
        let max: Vec<_> = (0..self.classes).map(|class| self.cap(class)).collect();
        Policy::caps(&max, self.cap(self.classes))
    }

    /// Whether these are caps, and not a reservation.
    pub fn is_caps(&self) -> bool {
        self.values.len() > self.classes
    }

    /// The number of classes, which is also the position of the cap on the total.
    pub fn classes(&self) -> usize {
        self.classes
    }

    /// The threshold at each position.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The cap at a position, unless it is open.
    pub fn cap(&self, position: usize) -> Option<u32> {
        Some(self.values[position]).filter(|&value| value != OPEN).map(|value| value as u32)
    }

    /// The number of thresholds that are not open.
    pub fn count_set(&self) -> usize {
        self.values.iter().filter(|&&value| value != OPEN).count()
    }

    /// Whether the population cannot grow for ever.
    pub fn bounds_population(&self) -> bool {
        let (by_class, in_all) = self.values.split_at(self.classes);
        !by_class.contains(&OPEN) || in_all.iter().any(|&value| value != OPEN)
    }

    /// Whether caps allow the macrostate `x`.
    #[inline]
    pub fn allows(&self, x: &[u32]) -> bool {
        let mut total = 0.0;
        let by_class = x.iter().zip(&self.values).all(|(&count, &max)| {
            total += f64::from(count);
            f64::from(count) <= max
        });
        by_class && total <= self.values[self.classes]
    }

    /// The same rule with one threshold changed.
    #[must_use]
    pub fn with(&self, position: usize, value: f64) -> Self {
        self.map(|own, old| if own == position { value } else { old })
    }

    /// The same rule with `change(position, threshold)` for each threshold.
    #[must_use]
    pub fn map(&self, change: impl Fn(usize, f64) -> f64) -> Self {
        let values = self.values.iter().enumerate().map(|(position, &old)| change(position, old));
        Self { values: values.collect(), ..*self }
    }

    /// The same rule with one threshold moved `by` so much.
    ///
    /// From its `reach` on, a threshold turns nobody away, so the gain is flat there. One that lies
    /// so high is therefore lowered from the reach, and is not raised.
    #[must_use]
    pub fn shifted(&self, position: usize, by: f64, reach: f64) -> Self {
        match self.values[position] {
            value if by < 0.0 => self.with(position, (value.min(reach) + by).max(0.0)),
            value if value < reach => self.with(position, value + by),
            _ => self.clone(),
        }
    }

    /// The same rule without the thresholds that lie at or past their `reach`.
    #[must_use]
    pub fn open_from(&self, reach: &[f64]) -> Self {
        self.map(|position, value| if value < reach[position] { value } else { OPEN })
    }
}

// No threshold is NaN, so rules can be keys.
impl Eq for Thresholds {}

impl Ord for Thresholds {
    fn cmp(&self, other: &Self) -> Ordering {
        self.values.partial_cmp(&other.values).unwrap_or(Ordering::Equal)
    }
}

impl PartialOrd for Thresholds {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
