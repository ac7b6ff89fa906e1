//! The table of solvers, from the strongest claim to the weakest. A new method is a new row.

use qr_control::internal::is_linear;
use qr_control::{BestFound, Policy, delay, pool};
use qr_core::effort::Effort;
use qr_core::{ProductForm, Promise, Rewards};
use qr_sim::Tuned;

use super::Aim::{self, Any, Balanced, Caps, Reservation, Simplified};
use super::{Question, simulation, size};
use crate::jobs::exact::{Needs, product_form};
use crate::jobs::is_promised;
use crate::results::{Method, PolicyClass};
use crate::{Error, Result};

pub(super) struct Solver {
    /// What `declined`, warnings and the progress bar call it.
    pub(super) name: &'static str,
    /// The most that it can claim. A proof whose bounds stay apart counts as a search.
    pub(super) claim: Method,
    /// The policies among which it looks.
    pub(super) finds: PolicyClass,
    /// The questions that it takes.
    pub(super) aims: &'static [Aim],
    pub(super) turn: Turn,
    /// The most work that it gets, unless the answer is to be thorough.
    pub(super) share: f64,
    /// The least work that it would take, or why it does not apply. This must be quick.
    pub(super) least_work: fn(&Question<'_>) -> LeastWork,
    pub(super) run: fn(&Question<'_>, Effort) -> Result<Proposal>,
}

/// When a solver still runs after an earlier one has come to something.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Turn {
    /// Only if all before it declined.
    IfAllDeclined,
    /// Also where they found nothing within the limits.
    UnlessAnswered,
    /// Also to better a balanced policy, or a failure to meet the limits, that is not proved.
    UnlessProved,
}

const BY_LEVEL: Solver = Solver {
    name: "recursion on levels",
    claim: Method::Exact,
    finds: PolicyClass::All,
    aims: &[Reservation, Any],
    turn: Turn::IfAllDeclined,
    share: 2e9,
    least_work: |question| {
        let model = model(question, Needs::Everything)?;
        let applies = pool::has_best_by_level(model, question.parsed.rewards());
        require(
            applies,
            "it needs one first-come queue, with no `max` on a class or reward on a state",
        )?;
        Ok(500.0 * size::busy_level(model))
    },
    run: best_by_level,
};

pub(super) const MINIMUM_CUT: Solver = Solver {
    name: "minimum cut",
    claim: Method::Exact,
    finds: PolicyClass::Balanced,
    aims: &[Balanced, Any],
    turn: Turn::IfAllDeclined,
    share: 2.5e9,
    least_work: |question| {
        let model = balanced_model(question)?;
        require(is_linear(model, question.parsed.promises()), "later arrivals decide who is late")?;
        Ok(100.0 * model.classes() as f64 * size::macrostates(model))
    },
    run: |question, _| {
        exactly(question, |model, rewards, promises| {
            if is_promised(question.parsed) {
                delay::best_within_promises(model, rewards, promises)
            } else {
                qr_control::best_balanced_or_bounded(model, rewards)
            }
        })
    },
};

pub(super) static SOLVERS: [Solver; 9] = [
    BY_LEVEL,
    MINIMUM_CUT,
    Solver {
        finds: PolicyClass::Simplified,
        aims: &[Simplified],
        run: |question, _| {
            exactly(question, |model, rewards, _| {
                qr_control::nearly_best_balanced(model, rewards, question.shortfall)
                    .map(BestFound::by_bounds)
            })
        },
        ..MINIMUM_CUT
    },
    Solver {
        name: "search over masks",
        claim: Method::Search,
        finds: PolicyClass::Balanced,
        aims: &[Balanced, Any],
        turn: Turn::IfAllDeclined,
        share: 2e9,
        least_work: |question| {
            let model = balanced_model(question)?;
            let is_needed = !is_linear(model, question.parsed.promises());
            require(is_needed, "it is only for deadlines where service is shared")?;
            Ok(5_000.0 * model.classes() as f64 * size::busy_macrostates(model))
        },
        run: |question, _| exactly(question, delay::best_within_promises),
    },
    Solver {
        name: "search over caps by level",
        claim: Method::Search,
        finds: PolicyClass::Caps,
        aims: &[Balanced, Simplified, Caps, Any],
        turn: Turn::UnlessProved,
        share: 2e9,
        least_work: |question| in_pool(balanced_model(question)?),
        run: |question, _| {
            exactly(question, |m, rewards, promises| pool::best_caps(m, rewards, promises))
        },
    },
    Solver {
        name: "search over caps on macrostates",
        claim: Method::Search,
        finds: PolicyClass::Caps,
        aims: &[Caps],
        turn: Turn::IfAllDeclined,
        share: 2e9,
        least_work: |question| {
            let model = balanced_model(question)?;
            Ok(500.0 * model.classes() as f64 * size::busy_macrostates(model))
        },
        run: |question, _| exactly(question, delay::search_caps),
    },
    // Where no balanced policy can be found, or none meets the limits, a reservation may do.
    Solver { aims: &[Balanced, Simplified], turn: Turn::UnlessAnswered, ..BY_LEVEL },
    Solver {
        name: "search over reservations",
        claim: Method::Search,
        finds: PolicyClass::Reservation,
        aims: &[Reservation],
        turn: Turn::IfAllDeclined,
        share: 2e9,
        least_work: |question| in_pool(model(question, Needs::Everything)?),
        run: |question, _| {
            exactly(question, |m, rewards, promises| {
                pool::search_reservations(m, rewards, promises)
            })
        },
    },
    Solver {
        name: "search by simulation",
        claim: Method::Simulation,
        finds: PolicyClass::Caps,
        aims: &[Balanced, Simplified, Caps, Reservation, Any],
        turn: Turn::IfAllDeclined,
        share: simulation::WORK,
        least_work: |_| Ok(0.0),
        run: |question, effort| Ok(Proposal::Simulated(simulation::tune(question, effort)?.into())),
    },
];

/// A policy that a solver found.
pub(super) enum Proposal {
    Exact(Box<BestFound>),
    Simulated(Box<Tuned>),
}

impl Proposal {
    pub(super) fn policy(&self) -> &Policy {
        match self {
            Self::Exact(best) => &best.solution.policy,
            Self::Simulated(tuned) => &tuned.policy,
        }
    }

    pub(super) fn gain(&self) -> f64 {
        match self {
            Self::Exact(best) => best.solution.metrics.gain,
            Self::Simulated(tuned) => tuned.estimate.metrics.gain,
        }
    }

    pub(super) fn claim(&self) -> Method {
        match self {
            Self::Exact(best) => {
                Method::of_proof(best.proved && best.solution.gain_bounds.upper.is_finite())
            }
            Self::Simulated(_) => Method::Simulation,
        }
    }

    pub(super) fn is_proved(&self) -> bool {
        self.claim() == Method::Exact
    }

    /// Whether each of the scenario's limits has its cost.
    pub(super) fn has_costs(&self, promises: &[Promise]) -> bool {
        let Self::Exact(best) = self else { return false };
        let costed = best.solution.limits.iter().filter(|limit| limit.cost.is_some());
        costed.count() == promises.iter().flat_map(Promise::limits).count()
    }

    /// Gives two balanced policies the tighter of their upper bounds.
    pub(super) fn share_bound(&mut self, other: &mut Self) {
        let (Self::Exact(a), Self::Exact(b)) = (self, other) else { return };
        let upper = a.solution.gain_bounds.upper.min(b.solution.gain_bounds.upper);
        for solution in [&mut a.solution, &mut b.solution] {
            solution.gain_bounds.upper = upper.max(solution.metrics.gain);
        }
    }
}

/// Why a solver does not apply.
pub(super) struct NotApplicable(pub(super) String);

type LeastWork = std::result::Result<f64, NotApplicable>;

fn require(applies: bool, otherwise: &str) -> std::result::Result<(), NotApplicable> {
    if applies { Ok(()) } else { Err(NotApplicable(otherwise.into())) }
}

fn model<'a>(
    question: &Question<'a>,
    needs: Needs,
) -> std::result::Result<&'a dyn ProductForm, NotApplicable> {
    product_form(question.scenario, needs).map_err(|error| NotApplicable(error.reason()))
}

/// The model, if it gives a balanced policy's gain and all that the limits are on.
fn balanced_model<'a>(
    question: &Question<'a>,
) -> std::result::Result<&'a dyn ProductForm, NotApplicable> {
    let needs_tails = question.parsed.promises().iter().any(Promise::depends_on_lateness);
    model(question, if needs_tails { Needs::Everything } else { Needs::BalancedMeans })
}

/// The work of trying each class's threshold at each level.
fn in_pool(model: &dyn ProductForm) -> LeastWork {
    require(model.pool().is_some(), "it needs a pool: one group of servers, or one link")?;
    Ok(100.0 * size::busy_level(model) * model.classes().pow(2) as f64)
}

/// Runs an exact solver, whose `least_work` has seen that the model suits it.
fn exactly(
    question: &Question<'_>,
    solve: impl FnOnce(
        &dyn ProductForm,
        &Rewards,
        &[Promise],
    ) -> std::result::Result<BestFound, qr_control::Error>,
) -> Result<Proposal> {
    let Question { scenario, parsed, .. } = question;
    let model = product_form(scenario, Needs::BalancedMeans)?;
    let best = solve(model, parsed.rewards(), parsed.promises());
    Ok(Proposal::Exact(best.map_err(|error| scenario.explain(error))?.into()))
}

fn best_by_level(question: &Question<'_>, _: Effort) -> Result<Proposal> {
    if question.explains_limits {
        return exactly(question, |m, rewards, promises| pool::best_by_level(m, rewards, promises));
    }
    let Question { scenario, parsed, .. } = question;
    let model = product_form(scenario, Needs::Everything)?;
    match pool::best_by_level_if_feasible(model, parsed.rewards(), parsed.promises()) {
        Ok(Some(best)) => Ok(Proposal::Exact(best.into())),
        Ok(None) => {
            Err(Error::limits_not_met(Method::Exact, "no policy meets the limits", "loosen them"))
        }
        Err(error) => Err(scenario.explain(error)),
    }
}
