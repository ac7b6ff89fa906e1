//! A system under a policy, as a system in its own right.

use qr_core::{
    Chain, Event, ProductForm, QueueingSystem, Transition, Usage, Weight, check_quasi_reversibility,
};

use crate::optimal::decision::admission_table;
use crate::stationary::stationary_law;
use crate::{Error, Policy};

/// The paper's `Q_γ`: a system whose arrival rates are multiplied by a policy.
///
/// If the system is quasi-reversible and the policy balanced, this is quasi-reversible too, and
/// can be checked, evaluated and controlled again.
#[derive(Clone, Debug)]
pub struct Controlled<S> {
    system: S,
    policy: Policy,
}

impl<S: QueueingSystem> Controlled<S> {
    /// `system` under `policy`.
    pub fn new(system: S, policy: Policy) -> Result<Self, Error> {
        let policy = policy.for_system(&system)?;
        Ok(Self { system, policy })
    }
}

impl<S: QueueingSystem> QueueingSystem for Controlled<S> {
    fn arrival_rates(&self) -> &[f64] {
        self.system.arrival_rates()
    }

    fn empty(&self) -> Vec<u32> {
        self.system.empty()
    }

    fn count(&self, state: &[u32], counts: &mut [u32]) {
        self.system.count(state, counts);
    }

    fn transitions(&self, state: &[u32], out: &mut Vec<Transition>) {
        let (first, mut counts) = (out.len(), vec![0; self.classes()]);
        self.count(state, &mut counts);
        self.system.transitions(state, out);
        for transition in &mut out[first..] {
            if let Event::Arrival(class) = transition.event {
                transition.rate *= self.policy.admission_probability_in(state, &counts, class);
            }
        }
    }

    fn link_demands(&self) -> Vec<Vec<u32>> {
        self.system.link_demands()
    }

    fn usage(&self, state: &[u32], out: &mut Vec<Usage>) {
        self.system.usage(state, out);
    }

    fn contains(&self, counts: &[u32]) -> bool {
        self.policy.supports(counts) && self.system.contains(counts)
    }

    fn microstates_in(&self, counts: &[u32]) -> Option<f64> {
        self.system.microstates_in(counts).filter(|_| self.policy.is_balanced())
    }
}

/// The measure is derived from the dynamics, and refused if the policy breaks partial balance.
impl<S: ProductForm> ProductForm for Controlled<S> {}

/// The stationary probability of each state of an uncontrolled chain, once `policy` controls it.
///
/// For a balanced policy this is the paper's product `Π Γ`, and the chain must be
/// quasi-reversible. For any other policy the balance equations are solved.
pub fn microstate_distribution(chain: &Chain, policy: &Policy) -> Result<Vec<f64>, Error> {
    policy.validate(chain.classes())?;
    policy.require_level()?;
    if !policy.is_balanced() {
        return stationary_law(chain, &admission_table(chain, policy));
    }
    let product = |(state, weight): (usize, Weight)| {
        weight * Weight::from_ln(policy.ln_value(chain.counts(state)))
    };
    let weights: Vec<Weight> =
        check_quasi_reversibility(chain)?.into_iter().enumerate().map(product).collect();
    let sum = weights.iter().copied().sum();
    Ok(weights.iter().map(|weight| weight.over(sum)).collect())
}
