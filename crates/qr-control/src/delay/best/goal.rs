//! What a climb over caps maximises.

use crate::constrained::{Mixed, Objective};
use crate::delay::best::terms::Terms;

/// The price of passing a limit, in units of the rewards' size. No gain is worth that.
const PENALTY: f64 = 1e6;

#[derive(Clone, Copy)]
pub(super) enum Goal<'a> {
    /// A priced objective, which has no ridge to get stuck on.
    Priced(Objective<'a>),
    /// The gain within the constraints of these numbers. It reaches caps that are best at no prices.
    Within(&'a [usize]),
}

impl Goal<'_> {
    pub(super) fn value(self, terms: &Terms<'_>, policy: &Mixed) -> f64 {
        let (gain, misses) = (policy.evaluation.metrics.gain, &policy.misses);
        match self {
            Self::Priced(objective) => {
                let paid = objective.prices.iter().zip(misses).map(|(price, miss)| price * miss);
                f64::from(objective.with_gain) * gain - paid.sum::<f64>()
            }
            Self::Within(rows) => {
                let missed =
                    rows.iter().filter(|&&row| !terms.constraints[row].is_met(misses[row]));
                let excess = missed.map(|&row| misses[row] - terms.constraints[row].allowed());
                gain - PENALTY * self.scale(terms) * excess.sum::<f64>()
            }
        }
    }

    /// The size beside which a change in the value is small or large.
    pub(super) fn scale(self, terms: &Terms<'_>) -> f64 {
        let scale = match self {
            Self::Priced(objective) => terms.scale_of(&objective),
            Self::Within(_) => terms.scale,
        };
        if scale > 0.0 { scale } else { 1.0 }
    }
}
