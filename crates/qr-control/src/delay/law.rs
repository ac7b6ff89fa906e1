//! The law of a delay among a class's arrivals, some of whom never reach its end.

use crate::Error;

/// The relative width at which the bisection for a quantile stops.
const QUANTILE_WIDTH: f64 = 1e-12;
/// The factor by which a bracket grows. A chain is followed to the bracket's end, so it is small.
const BRACKET_GROWTH: f64 = 1.25;
/// A curve ends at this quantile.
const CURVE_END: f64 = 0.995;
const CURVE_INTERVALS: u32 = 100;
/// The error allowed for in the stationary law of a microstate chain, which may be solved by iteration.
pub(super) const CHAIN_ERROR: f64 = 1e-11;

/// The time from arrival to an event, such as the start of service or completion.
pub(super) trait Law {
    /// The fraction of arrivals to whom the event ever happens.
    fn total(&self) -> f64;

    /// The fraction of arrivals to whom it happens later than `time`.
    fn beyond(&mut self, time: f64) -> Result<f64, Error>;

    /// Fails at once if following the law until `time` would take too long.
    fn afford(&self, _time: f64) -> Result<(), Error> {
        Ok(())
    }

    /// The work done so far.
    fn effort(&self) -> Effort {
        Effort::default()
    }
}

/// The work behind a [`Law`]'s answers.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Effort {
    /// The steps that follow one another, each of which adds its rounding.
    pub(super) steps: usize,
    /// The states and transitions visited over all steps.
    pub(super) visits: f64,
}

/// The rounding allowed for in a fraction that took this many steps.
pub(super) fn rounding(steps: usize) -> f64 {
    f64::EPSILON * (256.0 + 4.0 * steps as f64)
}

/// A law in closed form: its total, and the fraction beyond each time.
pub(super) struct Formula<F>(pub(super) f64, pub(super) F);

impl<F: Fn(f64) -> f64> Law for Formula<F> {
    fn total(&self) -> f64 {
        self.0
    }

    fn beyond(&mut self, time: f64) -> Result<f64, Error> {
        Ok(self.1(time))
    }
}

impl dyn Law + '_ {
    /// The fraction of arrivals to whom the event happens within `time`.
    pub(super) fn within(&mut self, time: f64) -> Result<f64, Error> {
        Ok((self.total() - self.beyond(time)?).max(0.0))
    }

    /// The least time within which the event happens with `probability`, given that it does.
    /// `typical` is a positive time of about the mean's size.
    pub(super) fn quantile(&mut self, probability: f64, typical: f64) -> Result<f64, Error> {
        let left = (1.0 - probability) * self.total();
        if probability == 0.0 || self.beyond(0.0)? <= left {
            return Ok(0.0);
        }
        let if_exponential = typical * -(-probability).ln_1p();
        self.afford(BRACKET_GROWTH * if_exponential)?;
        let (mut early, mut late) = (0.0, (0.5 * if_exponential).max(f64::MIN_POSITIVE));
        while self.beyond(late)? > left {
            qr_core::checkpoint()?;
            (early, late) = (late, late * BRACKET_GROWTH);
        }
        while late - early > (QUANTILE_WIDTH * late).max(f64::MIN_POSITIVE) {
            qr_core::checkpoint()?;
            let middle = early.midpoint(late);
            if self.beyond(middle)? > left { early = middle } else { late = middle }
        }
        Ok(late)
    }

    /// Points of the distribution function given that the event happens, evenly spaced in time.
    pub(super) fn curve(&mut self, typical: f64) -> Result<Vec<[f64; 2]>, Error> {
        // The end is set by those who are delayed at all, however few.
        let total = self.total();
        let delayed = (self.beyond(0.0)? / total).min(1.0);
        let end = self.quantile(1.0 - (1.0 - CURVE_END) * delayed.max(1e-6), typical)?;
        let end = if end > 0.0 { end } else { typical };
        let point = |k| {
            let time = end * f64::from(k) / f64::from(CURVE_INTERVALS);
            Ok([time, self.within(time)? / total])
        };
        (0..=CURVE_INTERVALS).map(point).collect()
    }
}
