//! The steady state on microstates, while they are few enough to follow a customer through.

use qr_core::internal::count_up_to;
use qr_core::{Chain, FerrersSet, ProductForm, Rewards, is_bounded, total};

use crate::delay::law::CHAIN_ERROR;
use crate::evaluate::settle::{Depth, StationaryLaw};
use crate::optimal::decision::{admission_table, chain_under};
use crate::stationary::stationary_law;
use crate::{Error, Policy, microstate_distribution};

/// The most microstates that a customer is followed through.
const MAX_FOLLOWED: usize = 500_000;
/// The most macrostates that are weighed, to learn whether the likely ones are few enough.
const MAX_WEIGHED: usize = 2_000_000;
/// Levels are left out from the top while they add less than this to the mean number present.
const LEFT_OUT: f64 = 1e-13;

const TOO_MANY: Error =
    Error::NoExactDelays { reason: "a customer would be followed through too many states" };

pub(super) struct Steady {
    pub(super) chain: Chain,
    /// For each state and class, the probability of admission.
    pub(super) admission: Vec<f64>,
    pub(super) probabilities: Vec<f64>,
    /// The number present at which the chain refuses arrivals that the system would take.
    pub(super) cut: Option<u64>,
    /// A bound on the sum of the errors in the probabilities.
    pub(super) error: f64,
}

impl Steady {
    pub(super) fn new(model: &dyn ProductForm, policy: &Policy) -> Result<Self, Error> {
        let steady = if policy.is_balanced() {
            Self::by_product_form(model, policy)
        } else {
            Self::by_equations(model, policy)
        };
        steady.map_err(|error| match error {
            Error::Core(qr_core::Error::TooLarge { .. }) | Error::TailUnknown { .. } => TOO_MANY,
            other => other,
        })
    }

    fn by_equations(model: &dyn ProductForm, policy: &Policy) -> Result<Self, Error> {
        let (chain, admission) = chain_under(model, policy)?;
        if chain.len() > MAX_FOLLOWED {
            return Err(TOO_MANY);
        }
        let probabilities = stationary_law(&chain, &admission)?;
        Ok(Self { chain, admission, probabilities, cut: None, error: CHAIN_ERROR })
    }

    fn by_product_form(model: &dyn ProductForm, policy: &Policy) -> Result<Self, Error> {
        let n = model.classes();
        let contains = |x: &[u32]| policy.supports(x) && model.contains(x);
        if is_bounded(n, contains) && count_up_to(n, &contains, MAX_WEIGHED).is_none() {
            return Err(TOO_MANY);
        }
        let depth =
            Depth { exact_tail_suffices: false, max_states: MAX_FOLLOWED, ..Depth::METRICS };
        let settled = StationaryLaw::new(model, &Rewards::default(), policy, depth)?;
        let (cut, omitted) = likely_levels(&settled);
        let kept = |x: &[u32]| cut.is_none_or(|cut| total(x) <= cut);
        let likely = settled.lattice.space.states().filter(|x| kept(x));
        if likely.map(|x| model.microstates_in(x).unwrap_or(1.0)).sum::<f64>() > MAX_FOLLOWED as f64
        {
            return Err(TOO_MANY);
        }
        let chain = Chain::within(model, &FerrersSet::new(n, |x| kept(x) && contains(x))?)?;
        let probabilities = microstate_distribution(&chain, policy)?;
        let admission = admission_table(&chain, policy);
        Ok(Self { chain, admission, probabilities, cut, error: 2.0 * omitted })
    }
}

/// The most customers worth following, unless that is all of them, and the probability of more.
fn likely_levels(settled: &StationaryLaw<'_>) -> (Option<u64>, f64) {
    let space = &settled.lattice.space;
    let deepest = space.states().map(total).max().unwrap_or(0) as usize;
    let mut law = vec![0.0; deepest + 1];
    for (index, x) in space.states().enumerate() {
        law[total(x) as usize] += settled.probability(index);
    }
    let mut customers = 0.0;
    let likely = law.iter().enumerate().rposition(|(level, probability)| {
        customers += probability * level as f64;
        customers > LEFT_OUT
    });
    // One more, so that even the rarest class has a level to join.
    let top = (likely.unwrap_or(0) + 1).min(deepest);
    let beyond = settled.tail.as_ref().map_or(0.0, |(_, tail)| tail.mass().over(settled.sum));
    let is_cut = top < deepest || settled.tail.is_some();
    (is_cut.then_some(top as u64), law[top + 1..].iter().sum::<f64>() + beyond)
}
