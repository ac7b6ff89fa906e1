//! The order-independent queue with any rate function.

use std::sync::Arc;

use qr_core::{
    Change, Event, FerrersSet, Measure, QueueingSystem, RateFunction, Transition, total,
};

use crate::layout::{interleavings, join_word, own_rate_function, word_microstates};
use crate::{Error, error};

/// About how many macrostates the constructor tries the rate function on.
const PROBED_STATES: f64 = 5_000.0;

type Rate = dyn Fn(&[u32]) -> f64 + Send + Sync;

/// A queue whose total service rate μ depends only on the macrostate. The customer at position
/// `p` is served at `μ(first p customers) − μ(first p − 1)`, with `μ(0)` taken as 0.
///
/// ```
/// let rate = |x: &[u32]| f64::from(x[0].min(2)) + f64::from(x[0] + x[1]).sqrt();
/// let queue = qr_models::OrderIndependent::new([2.0, 1.5], rate)?;
/// # Ok::<(), qr_models::Error>(())
/// ```
#[derive(Clone)]
pub struct OrderIndependent {
    arrival_rates: Vec<f64>,
    rate: Arc<Rate>,
}

impl OrderIndependent {
    /// A queue with rate function `rate`, which must be positive and non-decreasing.
    ///
    /// That is checked here on the smallest macrostates, and later on every state that a
    /// computation visits. Beyond them it is assumed, at counts of up to 2³⁰.
    pub fn new(
        arrival_rates: impl Into<Vec<f64>>,
        rate: impl Fn(&[u32]) -> f64 + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        Self::within(arrival_rates, rate, &|_| true)
    }

    /// As [`new`](Self::new), for a rate function that is only valid where `contains` holds.
    pub(crate) fn within(
        arrival_rates: impl Into<Vec<f64>>,
        rate: impl Fn(&[u32]) -> f64 + Send + Sync + 'static,
        contains: &dyn Fn(&[u32]) -> bool,
    ) -> Result<Self, Error> {
        let queue =
            Self { arrival_rates: error::arrival_rates(arrival_rates)?, rate: Arc::new(rate) };
        let n = queue.classes();
        let depth = (2..200)
            .take_while(|&depth| interleavings(depth, n as u64) <= PROBED_STATES)
            .last()
            .unwrap_or(1);
        Measure::from_rate_function(
            &FerrersSet::new(n, |x| total(x) <= depth && contains(x))?,
            &queue,
        )?;
        Ok(queue)
    }
}

impl QueueingSystem for OrderIndependent {
    word_microstates!();

    fn transitions(&self, word: &[u32], out: &mut Vec<Transition>) {
        join_word(&self.arrival_rates, out);
        let (mut prefix, mut before) = (vec![0; self.classes()], 0.0);
        for (position, &class) in word.iter().enumerate() {
            prefix[class as usize] += 1;
            let rate = (self.rate)(&prefix);
            // A rate that is flat in exact arithmetic may wobble in the last digit.
            let share = if (rate - before).abs() <= 1e-14 * rate { 0.0 } else { rate - before };
            out.push(Transition::new(
                Event::Completion(class as usize),
                share,
                Change::Remove(position),
            ));
            before = rate;
        }
    }
}

impl RateFunction for OrderIndependent {
    fn loads(&self) -> &[f64] {
        &self.arrival_rates
    }

    fn service_rate(&self, counts: &[u32]) -> f64 {
        (self.rate)(counts)
    }
}

own_rate_function!(OrderIndependent);

impl std::fmt::Debug for OrderIndependent {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("OrderIndependent")
            .field("arrival_rates", &self.arrival_rates)
            .finish_non_exhaustive()
    }
}
