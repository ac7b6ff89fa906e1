//! The stationary law `Γ w` of a balanced policy, on enough macrostates.

use qr_core::internal::count_up_to;
use qr_core::{FAR, ProductForm, Rewards, Tail, Truncation, Weight, is_bounded, total};

use crate::evaluate::lattice::{Lattice, SMALL, is_hopeless, levels, too_deep};
use crate::evaluate::reach::{FORECAST_FROM, deeper_levels, least_weights};
use crate::policy::check_shape;
use crate::{Error, Policy};

/// A tail that still has no bound at this many states is given up.
const MAX_STATES_WITHOUT_TAIL: usize = 1_500_000;

/// How much may be left out of an unbounded space.
#[derive(Clone, Copy)]
pub(crate) struct Depth {
    /// The most that the states left out may add to the mean number present.
    pub(crate) tolerance: f64,
    /// Whether a tail that is known exactly will do, however heavy.
    pub(crate) exact_tail_suffices: bool,
    /// Give up once a truncation has more states than this.
    pub(crate) max_states: usize,
}

impl Depth {
    pub(crate) const METRICS: Self =
        Self { tolerance: 1e-12, exact_tail_suffices: true, max_states: usize::MAX };
}

/// The weights of the macrostates under a balanced policy.
pub(crate) struct StationaryLaw<'a> {
    pub(crate) lattice: Lattice<'a>,
    pub(crate) ln_balance: Vec<f64>,
    /// `Γ w`.
    pub(crate) weights: Vec<Weight>,
    /// The deepest level kept and what lies beyond, unless the lattice is the whole support.
    pub(crate) tail: Option<(u32, Tail)>,
    /// The sum of the weights, with the tail if it is exact.
    pub(crate) sum: Weight,
}

impl<'a> StationaryLaw<'a> {
    pub(crate) fn new(
        model: &'a dyn ProductForm,
        rewards: &Rewards,
        policy: &Policy,
        depth: Depth,
    ) -> Result<Self, Error> {
        let n = model.classes();
        policy.validate(n)?;
        rewards.validate(n)?;
        let contains = |x: &[u32]| policy.supports(x) && model.contains(x);
        if is_bounded(n, contains) {
            // A caller who will stop short of a small support is not kept waiting for a larger one.
            if depth.max_states < SMALL && count_up_to(n, &contains, SMALL).is_none() {
                return Err(too_deep(n));
            }
            match Self::within(model, policy, u64::MAX) {
                // A policy with distant limits is as good as unbounded.
                Err(Error::Core(qr_core::Error::TooLarge { .. }))
                    if !is_bounded(n, |x| model.contains(x)) => {}
                whole => return whole,
            }
        }
        if !policy.is_admission_control() {
            return Err(qr_core::Error::Unbounded.into());
        }
        if let Some(overload) = policy.overload(model) {
            return Err(qr_core::Error::Unstable(overload).into());
        }
        Self::truncated(model, rewards, policy, depth)
    }

    /// Truncates ever deeper, until what lies beyond is known or negligible.
    fn truncated(
        model: &'a dyn ProductForm,
        rewards: &Rewards,
        policy: &Policy,
        depth: Depth,
    ) -> Result<Self, Error> {
        let (n, mut unknown_at) = (model.classes(), None);
        for level in levels(n, rewards)? {
            let mut kept = match Self::within(model, policy, level.into()) {
                Err(error @ Error::Core(qr_core::Error::TooLarge { .. })) => {
                    return Err(unknown_at.map_or(error, |level| Error::TailUnknown { level }));
                }
                other => other?,
            };
            let space = &kept.lattice.space;
            if space.states().all(|x| total(x) < level.into()) {
                return Ok(kept);
            }
            let tail = kept.tail_beyond(model, policy, level);
            unknown_at = tail.is_none().then_some(level);
            if let Some(tail) = tail {
                let exact = tail.cells().is_some();
                if (exact && depth.exact_tail_suffices)
                    || tail.customers() <= kept.sum * depth.tolerance
                {
                    kept.sum += if exact { tail.mass() } else { Weight::ZERO };
                    return Ok(Self { tail: Some((level, tail)), ..kept });
                }
            }
            if unknown_at.is_some() && space.len() > MAX_STATES_WITHOUT_TAIL.min(depth.max_states) {
                return Err(Error::TailUnknown { level });
            }
            if space.len() > depth.max_states
                || is_hopeless(space, &kept.weights, level, f64::INFINITY)
                || (space.len() >= FORECAST_FROM && is_out_of_reach(model, policy, level, depth))
            {
                break;
            }
            tracing::info!("weighing macrostates: {} with at most {level} customers", space.len());
        }
        Err(too_deep(n))
    }

    fn tail_beyond(&self, model: &dyn ProductForm, policy: &Policy, level: u32) -> Option<Tail> {
        let contains = |x: &[u32]| policy.supports(x) && model.contains(x);
        let (space, thinning) = (&self.lattice.space, policy.thinning(model.classes()));
        model
            .tail(&Truncation::new(space, &self.weights, level, thinning.as_deref(), &contains))
            .or_else(|| self.enveloped_tail(model, policy, level, &contains))
    }

    /// Bounds the tail by that of a static policy that lies above this one. It serves where the
    /// system is only stable because the policy grows stricter.
    fn enveloped_tail(
        &self,
        model: &dyn ProductForm,
        policy: &Policy,
        level: u32,
        contains: &dyn Fn(&[u32]) -> bool,
    ) -> Option<Tail> {
        let space = &self.lattice.space;
        let bound = |(ln_factor, thinning): (f64, Vec<f64>)| {
            let above = Policy::static_probabilities(thinning.clone()).ok()?;
            let weights: Vec<Weight> = space
                .states()
                .zip(self.lattice.weights())
                .map(|(x, &weight)| weight * Weight::from_ln(above.ln_value(x)))
                .collect();
            let (tail, factor) = (
                model.tail(&Truncation::new(space, &weights, level, Some(&thinning), contains))?,
                Weight::from_ln(ln_factor),
            );
            Some(Tail::bounded(tail.mass() * factor, tail.customers() * factor))
        };
        policy
            .envelopes(level)
            .into_iter()
            .filter_map(bound)
            .min_by(|a, b| a.customers().ln().total_cmp(&b.customers().ln()))
    }

    fn within(model: &'a dyn ProductForm, policy: &Policy, level: u64) -> Result<Self, Error> {
        // A value that is not a number stays in, to be reported.
        let lattice = Lattice::new(model, |x| {
            total(x) <= level && (policy.supports(x) || policy.ln_value(x).is_nan())
        })?;
        let ln_balance: Vec<f64> = lattice.space.states().map(|x| policy.ln_value(x)).collect();
        if policy.thinning(model.classes()).is_none() {
            check_shape(&lattice.space, &ln_balance, !policy.is_admission_control())?;
        }
        let weights: Vec<Weight> = lattice
            .weights()
            .iter()
            .zip(&ln_balance)
            .map(|(&weight, &ln)| weight * Weight::from_ln(ln))
            .collect();
        Ok(Self { sum: weights.iter().copied().sum(), lattice, ln_balance, weights, tail: None })
    }

    #[inline]
    pub(crate) fn probability(&self, index: usize) -> f64 {
        self.weights[index].over(self.sum)
    }
}

/// Whether every deeper truncation within the limit on macrostates must leave out too much.
fn is_out_of_reach(model: &dyn ProductForm, policy: &Policy, level: u32, depth: Depth) -> bool {
    let n = model.classes();
    let contains = |x: &[u32]| policy.supports(x) && model.contains(x);
    let Some(thinning) = policy.thinning(n).filter(|_| n > 1 && contains(&vec![FAR; n])) else {
        return false;
    };
    let Some(&deepest) = deeper_levels(n, &contains, level).last() else { return false };
    let growth = |level| model.least_growth(&thinning, level);
    // A tail is summed exactly where the weights are geometric, or by a model's own means.
    let may_be_exact = model.rate_function().is_none() || growth(deepest + 1) == growth(FAR);
    if depth.exact_tail_suffices && may_be_exact {
        return false;
    }
    least_weights(model, &thinning, deepest + 1).is_some_and(|weights| {
        let kept: Weight = weights[..=deepest as usize].iter().copied().sum();
        weights[deepest as usize + 1] * f64::from(deepest) > kept * depth.tolerance
    })
}
