//! The best balanced policy under limits on blocking, by column generation.
//!
//! Stationary distributions of balanced policies are the mixtures of those of masks. A price on a
//! class's blocking is the same as a rejection cost, so the best mask at given prices is a plain
//! search, and its bound is a bound on the limited problem (Lagrangian duality).

use qr_core::internal::require_length;
use qr_core::{ProductForm, Rewards, Weight};

use crate::balanced::best::{Search, attainable_scale};
use crate::constrained::master::{Master, Mix};
use crate::evaluate::evaluate_balanced;
use crate::evaluate::metrics::TOLERANCE;
use crate::policy::mask::Mask;
use crate::policy::probabilities;
use crate::{Bounds, Error, Evaluation, Policy, Solution, best_balanced, evaluate};

const MAX_MASKS: usize = 500;
/// A blocking this far above its limit still counts as meeting it.
const SLACK: f64 = 1e-12;
/// The share of the tolerance for each priced search, whose objective can be far larger than the gain.
const PRICING: f64 = 0.002;

/// A blocking limit, and what it costs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limit {
    /// The class.
    pub class: usize,
    /// The largest fraction of its arrivals that may be rejected.
    pub max_blocking: f64,
    /// The gain that dropping this limit, and keeping the others, would add; `None` if the
    /// search without it finds no answer.
    pub cost: Option<f64>,
    /// The rate at which the gain rises with the limit: its shadow price.
    pub price: f64,
}

/// Blocking limits that no balanced policy meets together.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Conflict {
    /// The classes whose limits conflict.
    pub classes: Vec<usize>,
    /// Their limits.
    pub max_blocking: Vec<f64>,
    /// The least blocking of each, whatever happens to the others.
    pub least_blocking: Vec<f64>,
    /// The least amount by which all the limits must rise to be met together.
    pub excess: f64,
}

impl Conflict {
    /// The message, with classes called by `names`.
    pub fn describe(&self, names: &[impl AsRef<str>]) -> String {
        // Rounded up, so that a limit copied from the message can be met.
        let up = |blocking: f64| {
            let unit = 10f64.powf(blocking.max(1e-300).log10().floor() - 5.0);
            let rounded = (blocking / unit - 1e-7).ceil() * unit;
            format!("{rounded:.5e}").parse::<f64>().unwrap_or(rounded)
        };
        let line = |(k, &class): (usize, &usize)| {
            let name = names
                .get(class)
                .map_or_else(|| class.to_string(), |name| format!("`{}`", name.as_ref()));
            let (limit, alone, together) = (
                self.max_blocking[k],
                up(self.least_blocking[k]),
                up(self.max_blocking[k] + self.excess),
            );
            let jointly = if self.classes.len() > 1 {
                format!(" by itself, and {together} when all the limits rise equally")
            } else {
                String::new()
            };
            format!(
                "\n  class {name}: max_blocking is {limit}, but the least blocking that can be reached is {alone}{jointly}"
            )
        };
        format!(
            "the blocking limits are infeasible: no balanced policy meets them all{}",
            self.classes.iter().enumerate().map(line).collect::<String>()
        )
    }
}

/// The best balanced policy that rejects at most `max_blocking[i]` of the arrivals of each class
/// `i`. It is randomised in general: a mixture of one mask more than there are binding limits.
///
/// # Errors
/// [`Error::Infeasible`] says which limits conflict, and the least blocking that can be reached.
pub fn best_balanced_within_limits(
    model: &dyn ProductForm,
    rewards: &Rewards,
    max_blocking: &[Option<f64>],
) -> Result<Solution, Error> {
    require_length("the list of blocking limits", max_blocking.len(), model.classes())?;
    let limits: Vec<(usize, f64)> = max_blocking
        .iter()
        .enumerate()
        .filter_map(|(class, limit)| Some((class, (*limit)?)))
        .collect();
    probabilities(&limits.iter().map(|&(_, limit)| limit).collect::<Vec<_>>())?;
    if limits.is_empty() {
        return best_balanced(model, rewards);
    }
    let mut pool = Pool { model, rewards, masks: Vec::new(), states: 0 };
    let (mut solution, prices) = pool.optimise(&limits)?;
    for (k, (&(class, max_blocking), price)) in limits.iter().zip(prices).enumerate() {
        let others = [&limits[..k], &limits[k + 1..]].concat();
        let added =
            |(freer, _): (Solution, _)| (freer.metrics.gain - solution.metrics.gain).max(0.0);
        let cost = if price > 0.0 { pool.optimise(&others).ok().map(added) } else { Some(0.0) };
        solution.limits.push(Limit { class, max_blocking, cost, price });
    }
    Ok(solution)
}

struct Column {
    policy: Policy,
    weight: Weight,
    gain: f64,
    blocking: Vec<f64>,
}

/// The masks found so far.
struct Pool<'a> {
    model: &'a dyn ProductForm,
    rewards: &'a Rewards,
    masks: Vec<Column>,
    states: usize,
}

impl Pool<'_> {
    /// Adds the best mask for `rewards` less the priced blocking, or one that does better than
    /// `enough`. Returns bounds on that objective, which is not the gain.
    fn price(
        &mut self,
        rewards: &Rewards,
        limits: &[(usize, f64)],
        prices: &[f64],
        enough: f64,
    ) -> Result<Bounds, Error> {
        let mut costs: Vec<f64> =
            (0..self.model.classes()).map(|class| rewards.class(class).rejection_cost).collect();
        limits.iter().zip(prices).for_each(|(&(class, _), price)| {
            costs[class] += price / self.model.arrival_rates()[class]
        });
        let priced = rewards.clone().with_rejection_costs(costs);
        let search = Search::new(self.model, &priced, PRICING * TOLERANCE)?.content_with(enough);
        let (policy, bounds) = match search.run() {
            Ok(best) => {
                self.states = self.states.max(best.states);
                (best.policy, best.gain_bounds)
            }
            // The bounds still hold, and admitting no one is a mask that changes nothing.
            Err(Error::NotConverged { bounds }) => {
                (Mask::admitting_no_one(self.model.classes()).into(), bounds)
            }
            Err(other) => return Err(other),
        };
        let (Evaluation { metrics, .. }, weight) =
            evaluate_balanced(self.model, self.rewards, &policy, usize::MAX)?;
        self.masks.push(Column {
            policy,
            weight,
            gain: metrics.gain,
            blocking: metrics.classes.iter().map(|class| class.blocking).collect(),
        });
        Ok(bounds)
    }

    /// Alternates between the master and the search for a mask, until `done(value, upper bound)`
    /// or until no mask improves the mix. Returns the mix and the upper bound.
    fn generate(
        &mut self,
        master: &mut Master,
        rewards: &Rewards,
        limits: &[(usize, f64)],
        mut upper: f64,
        done: impl Fn(f64, f64) -> bool,
    ) -> Result<(Mix, f64), Error> {
        let broken = || Error::LinearProgram { reason: "the mix of masks is singular".into() };
        for _ in 0..MAX_MASKS {
            let mix = master.solve().ok_or_else(broken)?;
            if done(mix.value, upper) {
                return Ok((mix, upper));
            }
            let allowed: f64 =
                limits.iter().zip(&mix.prices).map(|((_, limit), price)| limit * price).sum();
            // Any mask within the priced limits brings a feasible mix nearer, and there may be no best.
            let enough = if master.is_feasible() { f64::INFINITY } else { -allowed };
            upper = upper.min(self.price(rewards, limits, &mix.prices, enough)?.upper + allowed);
            tracing::info!("mixing {} masks: [{}, {upper}]", self.masks.len(), mix.value);
            let (new, old) = self.masks.split_last().ok_or_else(broken)?;
            master.add(&limited(new, limits), new.gain);
            if old.iter().any(|column| column.gain == new.gain && column.blocking == new.blocking) {
                break;
            }
        }
        Ok((master.solve().ok_or_else(broken)?, upper))
    }

    /// The best mixture, and the price of each limit.
    fn optimise(&mut self, limits: &[(usize, f64)]) -> Result<(Solution, Vec<f64>), Error> {
        let unlimited = self.price(self.rewards, &[], &[], f64::INFINITY)?;
        let maxima: Vec<f64> = limits.iter().map(|&(_, limit)| limit).collect();
        let mut master = Master::new(&maxima, &limited(&self.masks[0], limits), self.masks[0].gain);
        self.masks[1..].iter().for_each(|column| master.add(&limited(column, limits), column.gain));

        let settled = |value: f64, upper: f64| {
            value >= -SLACK || (upper < 0.0 && upper - value <= -1e-8 * value)
        };
        let (mix, upper) = self.generate(&mut master, &Rewards::default(), limits, 0.0, settled)?;
        if mix.value < -SLACK {
            return Err(if upper < 0.0 {
                Error::Infeasible(self.conflict(limits, &mix)?)
            } else {
                Error::LimitsNotMet { excess: -mix.value }
            });
        }
        master
            .accept_excess(-mix.value)
            .ok_or(Error::LinearProgram { reason: "the mix of masks is singular".into() })?;

        let scale = attainable_scale(self.model, self.rewards)?;
        let floor = 1e-12 * scale + 1e-290;
        let tight = |value: f64, upper: f64| {
            Bounds::new(value, upper).is_tight(0.2 * TOLERANCE, 0.2 * floor)
        };
        let (mix, upper) =
            self.generate(&mut master, self.rewards, limits, unlimited.upper, tight)?;
        let used = self.masks.iter().zip(&mix.shares).filter(|&(_, &share)| share > 1e-15);
        let mut parts: Vec<(Policy, f64)> = used
            .map(|(column, share)| (column.policy.clone(), share.ln() - column.weight.ln()))
            .collect();
        let policy =
            if parts.len() == 1 { parts.remove(0).0 } else { Policy::mixture_by_ln(parts)? };

        let evaluation = evaluate(self.model, self.rewards, &policy)?;
        let met = limits.iter().all(|&(class, limit)| {
            evaluation.metrics.classes[class].blocking <= limit * (1.0 + TOLERANCE) + 4.0 * SLACK
        });
        let gain_bounds = Bounds::new(
            if met { evaluation.gain_bounds.lower } else { f64::NEG_INFINITY },
            upper.max(evaluation.gain_bounds.upper),
        );
        // The upper bound is a difference of terms as large as the prices, and has their rounding.
        let floor = floor + (1e-13 * mix.prices.iter().sum::<f64>()).min(TOLERANCE * scale);
        // Beating the bound means profiting from the slack, as where a limit is only approached.
        if met
            && !Bounds::new(upper, evaluation.gain_bounds.lower).is_tight(TOLERANCE, floor)
            && upper.is_finite()
        {
            let misses = limits
                .iter()
                .map(|&(class, limit)| evaluation.metrics.classes[class].blocking - limit);
            return Err(Error::LimitsNotMet { excess: misses.fold(0.0, f64::max) });
        }
        if !met || (upper.is_finite() && !gain_bounds.is_tight(TOLERANCE, floor)) {
            return Err(Error::NotConverged { bounds: gain_bounds });
        }
        Ok((
            Solution {
                policy,
                metrics: evaluation.metrics,
                gain_bounds,
                states: self.states,
                limits: Vec::new(),
            },
            mix.prices,
        ))
    }

    /// The limits with a price in the search for feasibility conflict, and so does any that
    /// cannot be met by itself.
    fn conflict(&mut self, limits: &[(usize, f64)], mix: &Mix) -> Result<Conflict, Error> {
        let mut conflict = Conflict {
            classes: Vec::new(),
            max_blocking: Vec::new(),
            least_blocking: Vec::new(),
            excess: -mix.value,
        };
        for (&(class, limit), &price) in limits.iter().zip(&mix.prices) {
            let binds = price > 1e-9;
            let enough = if binds { f64::INFINITY } else { -limit };
            let reached =
                -self.price(&Rewards::default(), &[(class, limit)], &[1.0], enough)?.lower;
            let least = self
                .masks
                .iter()
                .map(|column| column.blocking[class])
                .fold(reached.max(0.0), f64::min);
            if binds || least > limit + SLACK {
                conflict.classes.push(class);
                conflict.max_blocking.push(limit);
                conflict.least_blocking.push(least);
            }
        }
        Ok(conflict)
    }
}

fn limited(column: &Column, limits: &[(usize, f64)]) -> Vec<f64> {
    limits.iter().map(|&(class, _)| column.blocking[class]).collect()
}
