//! What column generation asks of a family of policies.

use crate::constrained::constraint::Objective;
use crate::{Error, Evaluation, Policy};

/// A family of policies whose stationary laws are the mixtures of those of its *plans*, and in
/// which the gain and every miss are linear in that law.
pub(crate) trait Oracle {
    /// A deterministic member of the family.
    type Plan;

    /// What a member is called: "no balanced policy meets them all".
    fn among(&self) -> &'static str {
        "balanced policy"
    }

    /// The best plan that can be found for `objective`, and a bound on all of them.
    fn price(&mut self, objective: &Objective<'_>) -> Result<Priced<Self::Plan>, Error>;

    /// The policy whose stationary law gives each plan's its share, evaluated afresh.
    fn mix(&mut self, parts: &[(&Self::Plan, f64)]) -> Result<Mixed, Error>;
}

/// A plan and its performance.
#[derive(Clone, Debug)]
pub(crate) struct Column<P> {
    pub(crate) plan: P,
    /// The true gain, with no price in it.
    pub(crate) gain: f64,
    /// The miss of each constraint.
    pub(crate) misses: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Priced<P> {
    pub(crate) column: Column<P>,
    /// No plan is worth more to the objective; infinite if no bound is proved.
    pub(crate) upper: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Mixed {
    pub(crate) policy: Policy,
    pub(crate) evaluation: Evaluation,
    pub(crate) misses: Vec<f64>,
}
