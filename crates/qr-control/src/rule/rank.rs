//! Which of two rules is better: the one that passes the limits by less, whatever it gains, and
//! within the limits the one that gains more.

use crate::constrained::{Constraint, SLACK};

/// The standing of a rule.
#[derive(Clone, Copy, Debug)]
pub struct Rank {
    /// By how much it passes the limits, in all.
    pub excess: f64,
    /// Its gain, less any prices.
    pub value: f64,
    /// A difference in value that is no more than rounding.
    resolution: f64,
}

impl Rank {
    /// That of a rule that cannot be scored.
    pub const WORST: Self =
        Self { excess: f64::INFINITY, value: f64::NEG_INFINITY, resolution: 0.0 };

    /// `overshoots` says how far the rule is past each limit, and is negative within one.
    pub fn new(value: f64, overshoots: impl IntoIterator<Item = f64>) -> Self {
        let excess = overshoots.into_iter().filter(|&overshoot| overshoot > SLACK).sum::<f64>();
        Self { excess: excess + 0.0, value, resolution: 0.0 }
    }

    /// Whether this is better than `other` by more than rounding.
    pub fn beats(self, other: Self) -> bool {
        if self.excess > 0.0 || other.excess > 0.0 {
            return self.excess == 0.0 || self.excess < other.excess - SLACK;
        }
        self.value > other.value + self.resolution
    }
}

/// What an exact search maximises: the gain less the priced misses, within some of the limits.
#[derive(Clone, Debug)]
pub(crate) struct Goal {
    with_gain: bool,
    prices: Vec<f64>,
    /// The largest miss of each limit; infinite where it is not in force.
    allowed: Vec<f64>,
    /// The least rise in value that counts.
    pub(crate) resolution: f64,
}

impl Goal {
    /// The gain, within all the limits.
    pub(crate) fn within(constraints: &[Constraint], resolution: f64) -> Self {
        let allowed = constraints.iter().map(Constraint::allowed).collect();
        Self { with_gain: true, prices: vec![0.0; constraints.len()], allowed, resolution }
    }

    /// The gain, or 0, with `prices` in place of the limits. It has no edge to get stuck on.
    pub(crate) fn priced(with_gain: bool, prices: &[f64], resolution: f64) -> Self {
        Self { with_gain, prices: prices.into(), allowed: Vec::new(), resolution }
    }

    /// The same goal, with one limit eased by this much.
    pub(crate) fn eased(&self, row: usize, easing: f64) -> Self {
        let mut goal = self.clone();
        goal.allowed[row] += easing;
        goal
    }

    /// The rank of a rule with this gain, which misses each limit so often.
    pub(crate) fn rank(&self, gain: f64, misses: impl Iterator<Item = f64> + Clone) -> Rank {
        let paid: f64 = misses.clone().zip(&self.prices).map(|(miss, price)| miss * price).sum();
        let overshoots = misses.zip(&self.allowed).map(|(miss, allowed)| miss - allowed);
        let rank = Rank::new(f64::from(self.with_gain) * gain - paid, overshoots);
        Rank { resolution: self.resolution, ..rank }
    }
}
