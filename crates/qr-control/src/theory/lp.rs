//! The paper's three linear programs.

use std::collections::BTreeMap;

use minilp::{ComparisonOp, OptimizationDirection, Problem};
use qr_core::{Chain, Event, ProductForm, Rewards, Weight, is_bounded};

use crate::evaluate::lattice::Lattice;
use crate::optimal::decision::{Decision, policy_of};
use crate::{Bounds, Error, Policy, best_balanced, check_balanced, evaluate, optimal, worst};

/// Past this many variables `minilp` is slow and unreliable.
const MAX_VARIABLES: usize = 5_000;
/// How far, relatively, an answer may be from the bounds of the exact solvers.
const AGREEMENT: f64 = 1e-7;

/// One of the paper's linear programs for a finite system.
///
/// They are here to reproduce the paper and to [export](crate::export::mps). To solve a problem,
/// [`best_balanced`] and [`optimal`] are far faster and scale far further.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinearProgram {
    /// The best of all policies, from the stationary probabilities and admitted flows of the
    /// microstates.
    General,
    /// The same program, minimised: the worst of all policies.
    Worst,
    /// The best balanced policy, from the values of Γ.
    Balanced,
    /// The best balanced policy of a reversible system: the general program, with local balance in
    /// place of global balance.
    LocalBalance,
}

/// The answer to a [`LinearProgram`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LpSolution {
    /// The policy read off the solution.
    pub policy: Policy,
    /// The objective that the LP solver reports.
    pub objective: f64,
    /// The exact gain of the policy.
    pub gain: f64,
    /// Bounds on the true optimum, from the exact solver that confirmed the answer.
    pub gain_bounds: Bounds,
}

/// `Σ terms = rhs`, or `≤ rhs`.
pub(crate) struct Row {
    pub(crate) terms: BTreeMap<usize, f64>,
    pub(crate) equality: bool,
    pub(crate) rhs: f64,
}

impl Row {
    fn zero(equality: bool, terms: impl IntoIterator<Item = (usize, f64)>) -> Self {
        Self { terms: terms.into_iter().collect(), equality, rhs: 0.0 }
    }
}

enum Source<'a> {
    Macrostates(Lattice<'a>),
    /// With the variable of each state and class that can be admitted.
    Microstates(Decision, BTreeMap<(usize, usize), usize>),
}

/// A program over variables that are at least 0.
pub(crate) struct Program<'a> {
    pub(crate) objective: Vec<f64>,
    pub(crate) rows: Vec<Row>,
    source: Source<'a>,
}

impl LinearProgram {
    /// Solves the program with `minilp`, evaluates its policy exactly, and confirms the result by
    /// maximum closure or policy iteration.
    ///
    /// # Errors
    /// [`Error::LinearProgram`] if the three disagree, as they can from a few hundred states on.
    pub fn solve(self, model: &dyn ProductForm, rewards: &Rewards) -> Result<LpSolution, Error> {
        let program = self.build(model, rewards)?;
        if program.objective.len() > MAX_VARIABLES {
            return Err(
                qr_core::Error::too_large("variables of a linear program", MAX_VARIABLES).into()
            );
        }
        let (objective, values) = program.solve(self == Self::Worst)?;
        let mut policy = program.policy(&values)?;
        if self == Self::LocalBalance {
            policy = check_balanced(model, &policy).unwrap_or(policy);
        }
        let gain = evaluate(model, rewards, &policy)?.metrics.gain;
        let gain_bounds = match self {
            Self::General => optimal(model, rewards)?.gain_bounds,
            Self::Worst => worst(model, rewards)?.gain_bounds,
            Self::Balanced | Self::LocalBalance => best_balanced(model, rewards)?.gain_bounds,
        };
        let size = program.objective.iter().fold(0.0, |size: f64, entry| size.max(entry.abs()));
        let agrees = |value: f64| {
            (value - gain_bounds.lower).abs() <= AGREEMENT * gain_bounds.lower.abs() + 1e-12 * size
        };
        if agrees(objective) && agrees(gain) {
            return Ok(LpSolution { policy, objective, gain, gain_bounds });
        }
        Err(Error::LinearProgram {
            reason: format!(
                "it reports {objective} and its policy gains {gain}, but the optimum is in {gain_bounds}"
            ),
        })
    }

    pub(crate) fn build<'a>(
        self,
        model: &'a dyn ProductForm,
        rewards: &Rewards,
    ) -> Result<Program<'a>, Error> {
        rewards.validate(model.classes())?;
        if !is_bounded(model.classes(), |x| model.contains(x)) {
            return Err(qr_core::Error::Unbounded.into());
        }
        match self {
            Self::Balanced => Program::on_macrostates(Lattice::new(model, |_| true)?, rewards),
            _ => Program::on_microstates(
                Decision::new(Chain::new(model)?, rewards)?,
                self == Self::LocalBalance,
            ),
        }
    }
}

impl<'a> Program<'a> {
    /// The variables are Γ, scaled so that `Σ Γ w = 1` with the largest weight 1.
    fn on_macrostates(lattice: Lattice<'a>, rewards: &Rewards) -> Result<Self, Error> {
        let heaviest = lattice.weights().iter().copied().fold(Weight::ZERO, Weight::max);
        let weights: Vec<f64> =
            lattice.weights().iter().map(|weight| weight.over(heaviest)).collect();
        let objective = lattice
            .reward_rates(rewards)?
            .iter()
            .zip(&weights)
            .map(|(rate, weight)| rate * weight)
            .collect();
        let mut rows = vec![Row { rhs: 1.0, ..Row::zero(true, weights.into_iter().enumerate()) }];
        for index in 0..lattice.space.len() {
            rows.extend(
                lattice
                    .space
                    .lower_neighbours(index)
                    .map(|(_, below)| Row::zero(false, [(index, 1.0), (below, -1.0)])),
            );
        }
        Ok(Self { objective, rows, source: Source::Macrostates(lattice) })
    }

    /// The variables are each state's probability Π(s), then each `Π(s) γ_i(s)`.
    fn on_microstates(decision: Decision, local: bool) -> Result<Self, Error> {
        let chain = &decision.chain;
        if local
            && (0..chain.len())
                .map(|state| chain.counts(state))
                .collect::<std::collections::BTreeSet<_>>()
                .len()
                < chain.len()
        {
            return Err(Error::Unsupported {
                needs: "a reversible system: one microstate for each macrostate",
            });
        }
        let (mut objective, mut admitted) = (decision.base.clone(), BTreeMap::new());
        let mut rows =
            vec![Row { rhs: 1.0, ..Row::zero(true, (0..chain.len()).map(|state| (state, 1.0))) }];
        // Net flow out of each state, or under local balance up each edge.
        let mut balances = BTreeMap::<(usize, usize), BTreeMap<usize, f64>>::new();
        for state in 0..chain.len() {
            for (event, rate, target) in
                chain.transitions(state).filter(|&(.., target)| target != state)
            {
                let variable = match event {
                    Event::Arrival(class) => *admitted.entry((state, class)).or_insert_with(|| {
                        objective.push(decision.bonus[state * chain.classes() + class]);
                        rows.push(Row::zero(false, [(objective.len() - 1, 1.0), (state, -1.0)]));
                        objective.len() - 1
                    }),
                    _ => state,
                };
                let mut add = |key, flow| {
                    *balances.entry(key).or_default().entry(variable).or_default() += flow
                };
                if local {
                    add(
                        (state.min(target), state.max(target)),
                        if state < target { rate } else { -rate },
                    );
                } else {
                    add((state, state), rate);
                    add((target, target), -rate);
                }
            }
        }
        // The empty state's global balance follows from the others.
        balances.remove(&(0, 0));
        rows.extend(balances.into_values().map(|terms| Row::zero(true, terms)));
        Ok(Self { objective, rows, source: Source::Microstates(decision, admitted) })
    }

    fn solve(&self, minimise: bool) -> Result<(f64, Vec<f64>), Error> {
        // `minilp` takes anything below 1e-8 for zero, so probabilities are scaled up.
        const SCALE: f64 = 1e6;
        let mut problem = Problem::new(if minimise {
            OptimizationDirection::Minimize
        } else {
            OptimizationDirection::Maximize
        });
        let variables: Vec<_> = self
            .objective
            .iter()
            .map(|&entry| problem.add_var(entry, (0.0, f64::INFINITY)))
            .collect();
        for row in &self.rows {
            let terms: Vec<_> =
                row.terms.iter().map(|(&variable, &entry)| (variables[variable], entry)).collect();
            problem.add_constraint(
                terms,
                if row.equality { ComparisonOp::Eq } else { ComparisonOp::Le },
                row.rhs * SCALE,
            );
        }
        let outcome = std::panic::catch_unwind(|| problem.solve())
            .map_err(|_| Error::LinearProgram { reason: "the solver broke down".into() })?;
        let solution =
            outcome.map_err(|error| Error::LinearProgram { reason: error.to_string() })?;
        Ok((
            solution.objective() / SCALE,
            variables.iter().map(|&variable| solution[variable] / SCALE).collect(),
        ))
    }

    /// A vertex of either polytope is a deterministic policy, so values are rounded to one.
    fn policy(&self, values: &[f64]) -> Result<Policy, Error> {
        match &self.source {
            Source::Macrostates(Lattice { space, .. }) => {
                let kept = |x: &[u32]| {
                    space.index_of(x).is_some_and(|index| values[index] >= 0.5 * values[0])
                };
                Policy::mask(&qr_core::FerrersSet::new(space.classes(), kept)?.maximal_points())
            }
            Source::Microstates(decision, admitted) => {
                let mut admission = vec![0.0; decision.bonus.len()];
                for (&(state, class), &variable) in admitted {
                    admission[state * decision.chain.classes() + class] =
                        f64::from(values[state] > 0.0 && values[variable] > 0.5 * values[state]);
                }
                policy_of(decision, &admission)
            }
        }
    }
}
