//! Limits on the population of any system.

use std::sync::Arc;

use crate::model::system::{FAR, total};
use crate::{
    Error, FerrersSet, Measure, Overload, Pool, ProductForm, QueueingSystem, RateFunction, Service,
    Tail, Transition, Truncation, Usage,
};

/// Limits on the number of customers present. An arrival that would break one is rejected.
///
/// The limits form a Ferrers set, so a quasi-reversible system stays so under them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Capacity {
    max: Vec<u32>,
    max_total: Option<u32>,
}

impl Capacity {
    /// Allows at most `max` customers of `class`.
    #[must_use]
    pub fn with_max(mut self, class: usize, max: u32) -> Self {
        self.max.resize(self.max.len().max(class + 1), u32::MAX);
        self.max[class] = max;
        self
    }

    /// Allows at most `max_total` customers in all.
    #[must_use]
    pub fn with_max_total(mut self, max_total: u32) -> Self {
        self.max_total = Some(max_total);
        self
    }

    /// The most customers of `class` allowed, if that class has a limit of its own.
    pub fn max(&self, class: usize) -> Option<u32> {
        self.max.get(class).copied().filter(|&max| max < u32::MAX)
    }

    /// The most customers allowed in all, if there is such a limit.
    pub fn max_total(&self) -> Option<u32> {
        self.max_total
    }

    /// Whether it never turns anyone away.
    #[doc(hidden)]
    pub fn is_unlimited(&self) -> bool {
        self.max.iter().chain(&self.max_total).all(|&max| max >= FAR)
    }

    /// Whether a macrostate is within the limits.
    #[inline]
    pub fn contains(&self, counts: &[u32]) -> bool {
        counts.iter().zip(&self.max).all(|(count, max)| count <= max)
            && self.max_total.is_none_or(|max| total(counts) <= u64::from(max))
    }

    /// The system `inner` under these limits.
    ///
    /// # Errors
    /// If a limit is on a class that the system does not have.
    pub fn apply<S: QueueingSystem>(self, inner: S) -> Result<Capped<S>, Error> {
        let last = self.max.len() as f64 - 1.0;
        let known = self.max.len() <= inner.classes();
        crate::validate::require(known, "a class with a limit", last, "one of the system's")?;
        Ok(Capped { inner, capacity: self })
    }
}

/// A system under a [`Capacity`].
#[derive(Clone, Debug)]
pub struct Capped<S> {
    inner: S,
    capacity: Capacity,
}

/// Implements both traits for a wrapper, given how it reaches the system inside and which
/// macrostates it allows.
macro_rules! delegate {
    ($wrapper:ty, [$($sized:tt)*], |$this:ident| $inner:expr, |$counts:ident| $allows:expr, |$pool:ident| $limited:expr) => {
        impl<S: QueueingSystem $($sized)*> QueueingSystem for $wrapper {
            fn arrival_rates(&$this) -> &[f64] {
                $inner.arrival_rates()
            }
            fn empty(&$this) -> Vec<u32> {
                $inner.empty()
            }
            fn count(&$this, state: &[u32], counts: &mut [u32]) {
                $inner.count(state, counts);
            }
            fn transitions(&$this, state: &[u32], out: &mut Vec<Transition>) {
                $inner.transitions(state, out);
            }
            fn contains(&$this, $counts: &[u32]) -> bool {
                $allows && $inner.contains($counts)
            }
            fn microstates_in(&$this, counts: &[u32]) -> Option<f64> {
                $inner.microstates_in(counts)
            }
            fn pool(&$this) -> Option<Pool> {
                let $pool = $inner.pool()?;
                Some($limited)
            }
            fn service(&$this) -> Option<Service> {
                $inner.service()
            }
            fn link_demands(&$this) -> Vec<Vec<u32>> {
                $inner.link_demands()
            }
            fn usage(&$this, state: &[u32], out: &mut Vec<Usage>) {
                $inner.usage(state, out);
            }
            fn usage_from_means(&$this, throughputs: &[f64], numbers: &[f64]) -> Option<Vec<Usage>> {
                $inner.usage_from_means(throughputs, numbers)
            }
        }

        impl<S: ProductForm $($sized)*> ProductForm for $wrapper {
            fn rate_function(&$this) -> Option<&dyn RateFunction> {
                $inner.rate_function()
            }
            fn measure(&$this, space: &FerrersSet) -> Result<Measure, Error> {
                $inner.measure(space)
            }
            fn tail(&$this, truncation: &Truncation<'_>) -> Option<Tail> {
                $inner.tail(truncation)
            }
            fn overload(&$this, thinning: &[f64], allowed: &dyn Fn(&[u32]) -> bool) -> Option<Overload> {
                $inner.overload(thinning, &|$counts| $allows && allowed($counts))
            }
            fn completion_ceiling(&$this, amounts: &[f64]) -> Option<f64> {
                $inner.completion_ceiling(amounts)
            }
            fn least_growth(&$this, thinning: &[f64], level: u32) -> Option<f64> {
                $inner.least_growth(thinning, level)
            }
            fn mean_usage(&$this, truncation: &Truncation<'_>, tail: Option<&Tail>) -> Option<Vec<Usage>> {
                $inner.mean_usage(truncation, tail)
            }
        }
    };
}

delegate!(Capped<S>, [], |self| self.inner, |counts| self.capacity.contains(counts), |pool| pool
    .limited(&self.capacity.max, self.capacity.max_total));
delegate!(&S, [+ ?Sized], |self| (**self), |counts| true, |pool| pool);
delegate!(Box<S>, [+ ?Sized], |self| (**self), |counts| true, |pool| pool);
delegate!(Arc<S>, [+ ?Sized], |self| (**self), |counts| true, |pool| pool);
