//! The masks of a model, priced where every cost is an amount for each class.
//!
//! Stationary laws of balanced policies are the mixtures of those of masks. A price on blocking is
//! a rejection cost, and one on abandonment an abandonment cost. Where no one waits and lateness
//! does not depend on the state, so are the others. The best mask is then a plain search.

use qr_core::{Fraction, ProductForm, Promise, Rewards, Weight};

use crate::balanced::search::{Search, attainable_scale};
use crate::constrained::{Column, Constraint, Costs, Mixed, Objective, Oracle, Priced, optimise};
use crate::evaluate::evaluate_balanced;
use crate::metrics::TOLERANCE;
use crate::policy::mask::Mask;
use crate::{BestFound, Error, Metrics, Policy, evaluate};

/// The share of the tolerance for each priced search, whose objective can be far larger than the gain.
pub(crate) const PRICING: f64 = 0.002;

/// A mask, and the sum of the weights of its states.
pub(crate) type WeighedMask = (Policy, Weight);

/// The balanced policy whose stationary law gives each mask's its share.
pub(crate) fn mixture(parts: &[(&WeighedMask, f64)]) -> Result<Policy, Error> {
    if let [((mask, _), _)] = parts {
        return Ok(mask.clone());
    }
    let part =
        |&((mask, weight), share): &(&WeighedMask, f64)| (mask.clone(), share.ln() - weight.ln());
    Policy::mixture_by_ln(parts.iter().map(part).collect())
}

/// The best balanced policy if every admitted customer starts within its target, and each
/// completion is late with its class's chance in `lateness`.
pub(crate) fn best_by_class(
    model: &dyn ProductForm,
    rewards: &Rewards,
    promises: &[Promise],
    lateness: &[f64],
) -> Result<BestFound, Error> {
    rewards.validate(model.classes())?;
    let constraints = Constraint::all(promises)?;
    let late_costs: Vec<f64> = promises.iter().map(|promise| promise.late_cost).collect();
    let rewards = less_lateness(rewards, &late_costs, lateness);
    let mut oracle =
        ByClass { model, rewards: &rewards, constraints: &constraints, lateness, states: 0 };
    let mut optimum = optimise(&mut oracle, &constraints, attainable_scale(model, &rewards)?)?;
    optimum.solution.states = oracle.states;
    Ok(optimum)
}

/// `rewards`, with each class's completions paying their mean late cost.
pub(crate) fn less_lateness(rewards: &Rewards, late_costs: &[f64], lateness: &[f64]) -> Rewards {
    let net = |(class, (cost, chance)): (usize, (&f64, &f64))| {
        rewards.class(class).completion_reward - cost * chance
    };
    let amounts: Vec<f64> = late_costs.iter().zip(lateness).enumerate().map(net).collect();
    rewards.clone().with_completion_rewards(amounts)
}

struct ByClass<'a> {
    model: &'a dyn ProductForm,
    rewards: &'a Rewards,
    constraints: &'a [Constraint],
    lateness: &'a [f64],
    states: usize,
}

impl ByClass<'_> {
    fn misses(&self, metrics: &Metrics) -> Vec<f64> {
        let miss = |&Constraint { class, fraction, .. }: &Constraint| {
            let (blocking, abandonment) =
                (metrics.classes[class].blocking, metrics.classes[class].abandonment);
            let lost = blocking + abandonment;
            match fraction {
                Fraction::Abandonment => abandonment,
                Fraction::OnTime => lost + (1.0 - lost) * self.lateness[class],
                _ => blocking,
            }
        };
        self.constraints.iter().map(miss).collect()
    }

    /// The best mask found for `rewards`, and a bound on them all.
    fn search(&mut self, rewards: &Rewards, enough: f64) -> Result<(Policy, f64), Error> {
        let mut search = Search::new(self.model, rewards, PRICING * TOLERANCE)?;
        search.enough = enough;
        match search.run() {
            Ok(best) => {
                self.states = self.states.max(best.states);
                Ok((best.policy, best.gain_bounds.upper))
            }
            // The gain still crept up at the limit on states: settle for what it had reached.
            Err(Error::NotConverged { bounds })
                if bounds.lower.is_finite() && enough == f64::INFINITY =>
            {
                let nearly = bounds.lower - TOLERANCE * bounds.lower.abs();
                Ok((self.search(rewards, nearly)?.0, bounds.upper))
            }
            // The bounds still hold, and admitting no one is a mask that changes nothing.
            Err(Error::NotConverged { bounds }) => {
                Ok((Mask::admitting_no_one(self.model.classes()).into(), bounds.upper))
            }
            Err(other) => Err(other),
        }
    }
}

impl Oracle for ByClass<'_> {
    type Plan = WeighedMask;

    fn price(&mut self, objective: &Objective<'_>) -> Result<Priced<WeighedMask>, Error> {
        let Costs { rewards, late, .. } =
            objective.costs(self.rewards, &[], self.model.arrival_rates());
        let priced = less_lateness(&rewards, &late, self.lateness);
        let (mask, upper) = self.search(&priced, objective.enough)?;
        let (evaluation, weight) = evaluate_balanced(self.model, self.rewards, &mask, usize::MAX)?;
        let (gain, misses) = (evaluation.metrics.gain, self.misses(&evaluation.metrics));
        Ok(Priced { column: Column { plan: (mask, weight), gain, misses }, upper })
    }

    fn mix(&mut self, parts: &[(&WeighedMask, f64)]) -> Result<Mixed, Error> {
        let policy = mixture(parts)?;
        let evaluation = evaluate(self.model, self.rewards, &policy)?;
        Ok(Mixed { misses: self.misses(&evaluation.metrics), policy, evaluation })
    }
}
