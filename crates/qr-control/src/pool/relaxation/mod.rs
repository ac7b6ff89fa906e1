//! The best rule by level. In a first-come pool it is the best of all policies, since a customer's
//! fate depends only on how many are ahead. In any pool it bounds the balanced ones.

mod oracle;
mod recursion;
mod tail;
pub(super) mod tidy;

use qr_core::{Promise, QueueingSystem, Rewards};

use super::law::control::Control;
use super::problem::Problem;
use crate::constrained::{optimise, optimise_quickly};
use crate::{BestFound, Error, Policy};
use oracle::ByLevel;
use tidy::LevelRule;

/// The best rule by level, taken as a guide for a pool whose best policy it need not be.
pub(super) struct Relaxed {
    pub(super) rule: LevelRule,
    /// No balanced policy within the limits gains more, and in a first-come pool no policy at all.
    pub(super) upper: f64,
    /// The price of each limit.
    pub(super) prices: Vec<f64>,
}

impl Relaxed {
    /// Where the limits could not be settled, the rule that leaves them aside: its bound still holds.
    pub(super) fn of(problem: &Problem<'_>) -> Result<Self, Error> {
        match Self::within_limits(problem) {
            Err(
                Error::LimitsNotMet { .. }
                | Error::NotConverged { .. }
                | Error::LinearProgram { .. },
            ) => Self::unlimited(problem),
            other => other,
        }
    }

    fn within_limits(problem: &Problem<'_>) -> Result<Self, Error> {
        let solution = match priced(problem) {
            Err(Error::Infeasible(conflict)) if !is_exact(problem) => {
                return Err(Error::Infeasible(conflict.of_relaxation()));
            }
            optimum => optimum?.solution,
        };
        let gates = solution.policy.as_reservation().map(|rule| rule.gates.clone());
        Ok(Self {
            rule: LevelRule::new(problem, gates.unwrap_or_default())?,
            upper: if problem.has_no_bound() { f64::INFINITY } else { solution.gain_bounds.upper },
            prices: solution.limits.iter().map(|limit| limit.price).collect(),
        })
    }

    /// As [`of`](Self::of), but where the limits give no answer, the rule that leaves them aside.
    pub(super) fn or_unlimited(problem: &Problem<'_>) -> Result<Self, Error> {
        match Self::of(problem) {
            Err(Error::Infeasible(_)) => Self::unlimited(problem),
            other => other,
        }
    }

    fn unlimited(problem: &Problem<'_>) -> Result<Self, Error> {
        let costs = problem.costs(&problem.objective(true, &[]));
        let root = recursion::solve(problem, &costs, f64::INFINITY)?;
        Ok(Self {
            rule: LevelRule::new(problem, root.gates)?,
            upper: if problem.has_no_bound() { f64::INFINITY } else { root.upper },
            prices: vec![0.0; problem.constraints.len()],
        })
    }
}

/// The optimum with no limit's cost, or else the whole account of a conflict.
fn priced(problem: &Problem<'_>) -> Result<BestFound, Error> {
    let oracle = &mut ByLevel(problem);
    match optimise_quickly(oracle, &problem.constraints, problem.scale()) {
        Err(Error::Infeasible(_)) => optimise(oracle, &problem.constraints, problem.scale()),
        other => other,
    }
}

fn is_exact(problem: &Problem<'_>) -> bool {
    problem.is_first_come()
        && Control::of(&problem.pool, &Policy::admit_all()).is_some_and(|c| c.is_by_level())
}

fn exact_problem<'a>(
    model: &dyn QueueingSystem,
    rewards: &'a Rewards,
    promises: &[Promise],
) -> Result<Problem<'a>, Error> {
    Some(Problem::new(model, rewards, promises)?)
        .filter(is_exact)
        .ok_or(Error::Unsupported { needs: "a first-come pool with no limit on a single class" })
}

/// Whether [`best_by_level`] applies: the pool is first-come, no limit on a single class can bind,
/// and no reward is tied to a state.
pub fn has_best_by_level(model: &dyn QueueingSystem, rewards: &Rewards) -> bool {
    exact_problem(model, rewards, &[]).is_ok()
}

/// The best of all policies of a first-come pool, as a reservation, in time linear in its size.
///
/// `promises` has an entry for each class, or none. Their late costs are paid and their limits met,
/// which may take fractional thresholds. The result is [proved](BestFound::proved) unless the gain only
/// creeps towards its bound, or has none.
///
/// # Errors
/// [`Error::Unsupported`] unless [`has_best_by_level`]; [`Error::Infeasible`] names the limits
/// that conflict.
pub fn best_by_level(
    model: &dyn QueueingSystem,
    rewards: &Rewards,
    promises: &[Promise],
) -> Result<BestFound, Error> {
    let problem = exact_problem(model, rewards, promises)?;
    optimise(&mut ByLevel(&problem), &problem.constraints, problem.scale())
}

/// As [`best_by_level`], for trying many sizes: it works out neither what each limit costs nor why
/// they conflict, and gives `None` if no policy is found that meets them.
pub fn best_by_level_if_feasible(
    model: &dyn QueueingSystem,
    rewards: &Rewards,
    promises: &[Promise],
) -> Result<Option<BestFound>, Error> {
    let problem = exact_problem(model, rewards, promises)?;
    match optimise_quickly(&mut ByLevel(&problem), &problem.constraints, problem.scale()) {
        Ok(best) => Ok(Some(best)),
        Err(Error::Infeasible(_) | Error::LimitsNotMet { .. }) => Ok(None),
        Err(other) => Err(other),
    }
}

/// A bound on the gain of every balanced policy of a pool that keeps the `promises`; in a
/// first-come pool, of every policy. It is infinite where customers can earn without limit by staying.
///
/// # Errors
/// [`Error::Infeasible`] if no such policy can meet the limits.
pub fn upper_bound(
    model: &dyn QueueingSystem,
    rewards: &Rewards,
    promises: &[Promise],
) -> Result<f64, Error> {
    let problem = Problem::new(model, rewards, promises)?;
    Ok(Relaxed::of(&problem)?.upper)
}

/// A threshold for each class from the recursion on levels, from which to start a search for a
/// [reservation](Policy::reservation). It is infinite for a class that is always admitted.
pub fn starting_thresholds(
    model: &dyn QueueingSystem,
    rewards: &Rewards,
    promises: &[Promise],
) -> Result<Vec<f64>, Error> {
    Ok(Relaxed::or_unlimited(&Problem::new(model, rewards, promises)?)?.rule.thresholds())
}
