//! The choice of a method, for `solve`, `size` and `sweep`.
//!
//! The planner goes down the table in `solvers.rs`, from the strongest claim to the weakest. Each
//! solver says whether it applies, and the least work that it would take. It then runs within
//! an effort to suit, and its turn ends in one of the ways of [`Ending`]. The first proof ends the walk.

mod allowance;
mod chosen;
mod recovery;
mod simulation;
mod size;
mod solvers;

use qr_control::Error::{Infeasible, LimitsNotMet, Unsupported};
use qr_core::{Fraction, Promise};

use crate::jobs::caveats::qualify;
use crate::results::{Declined, Method, PolicyClass};
use crate::{Error, ErrorKind, Message, Result, Rule, Scenario};
pub(crate) use allowance::Allowance;
pub(crate) use chosen::Chosen;
use solvers::{NotApplicable, Proposal, SOLVERS, Solver, Turn};

/// The policies among which the best is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Aim {
    Balanced,
    /// Balanced policies with few rules.
    Simplified,
    Caps,
    Reservation,
    /// All policies where their best is known, and else the balanced ones.
    Any,
}

impl From<Rule> for Aim {
    fn from(rule: Rule) -> Self {
        match rule {
            Rule::Caps => Self::Caps,
            Rule::Reservation => Self::Reservation,
        }
    }
}

/// What the planner is asked.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub(crate) scenario: &'a Scenario,
    pub(crate) parsed: &'a qr_models::Scenario,
    pub(crate) aim: Aim,
    /// For [`Aim::Simplified`], the fraction of the gain that may be given up.
    pub(crate) shortfall: f64,
    /// Whether to work out what each limit costs, or which limits conflict.
    pub(crate) explains_limits: bool,
    /// The weakest claim that is of any use.
    pub(crate) weakest: Method,
    pub(crate) quantiles: &'a [f64],
    pub(crate) seed: u64,
}

impl<'a> Question<'a> {
    pub(crate) fn new(scenario: &'a Scenario, aim: Aim) -> Result<Self> {
        Ok(Self {
            scenario,
            parsed: scenario.parsed()?,
            aim,
            shortfall: 0.0,
            explains_limits: true,
            weakest: Method::Simulation,
            quantiles: &[],
            seed: 0,
        })
    }
}

/// How a solver's turn ends.
enum Ending {
    Answered(Proposal),
    /// It found no policy that meets the limits, or proved that there is none.
    Unmet(Error),
    /// The scenario is not for it, or is past its limits on size.
    Declined(String),
    /// More effort might have given an answer.
    OutOfEffort,
    /// It should have answered, and did not.
    Failed(String),
}

/// What the solvers so far have come to.
#[derive(Default)]
pub(crate) struct Planner {
    best: Option<(&'static Solver, Proposal)>,
    unmet: Option<Error>,
    declined: Vec<Declined>,
    /// A warning for each solver that broke down.
    pub(crate) failures: Vec<Message>,
}

impl Planner {
    /// Gives each solver its turn. It fails only for bad input, or if it is interrupted.
    pub(crate) fn new(question: &Question<'_>, allowance: &mut Allowance) -> Result<Self> {
        Self::with(&SOLVERS, question, allowance)
    }

    fn with(
        solvers: &'static [Solver],
        question: &Question<'_>,
        allowance: &mut Allowance,
    ) -> Result<Self> {
        let mut planner = Self::default();
        for solver in solvers {
            let is_wanted = solver.aims.contains(&question.aim) && solver.claim <= question.weakest;
            if is_wanted && planner.calls_for(solver.turn) {
                planner.record(solver, take_turn(solver, question, allowance)?);
            }
        }
        Ok(planner)
    }

    fn calls_for(&self, turn: Turn) -> bool {
        match (&self.best, &self.unmet) {
            (Some((solver, best)), _) => {
                let is_final = best.is_proved() || solver.finds != PolicyClass::Balanced;
                turn == Turn::UnlessProved && !is_final
            }
            (None, Some(unmet)) => {
                turn == Turn::UnlessAnswered || turn == Turn::UnlessProved && !is_proved(unmet)
            }
            (None, None) => true,
        }
    }

    fn record(&mut self, solver: &'static Solver, verdict: Ending) {
        match verdict {
            Ending::Answered(proposal) => self.keep_better(solver, proposal),
            Ending::Unmet(error) => {
                self.decline(solver, "it found no policy that meets the limits");
                if self.unmet.is_none() || is_proved(&error) {
                    self.unmet = Some(error);
                }
            }
            Ending::Declined(reason) => self.decline(solver, &reason),
            Ending::OutOfEffort => self.decline(solver, "it needs more than the usual effort"),
            Ending::Failed(reason) => {
                self.decline(solver, &reason);
                self.failures.push(format!("the {} failed: {reason}", solver.name).into());
            }
        }
    }

    /// Of two balanced policies the better is kept, under the tighter of their bounds.
    fn keep_better(&mut self, solver: &'static Solver, mut proposal: Proposal) {
        let Some((earlier, mut held)) = self.best.take() else {
            self.best = Some((solver, proposal));
            return;
        };
        proposal.share_bound(&mut held);
        if proposal.gain() >= held.gain() {
            self.decline(earlier, "its bounds did not meet, and a search did as well");
            self.best = Some((solver, proposal));
        } else {
            self.best = Some((earlier, held));
        }
    }

    /// A solver is only named while it stands before the one that answers.
    fn decline(&mut self, solver: &Solver, reason: &str) {
        if self.best.is_none() {
            let (method, claim) = (solver.name, solver.claim);
            self.declined.push(Declined { method, claim, reason: reason.into() });
        }
    }

    /// The best policy, its gain, and the claim on it; `None` if there is none.
    pub(crate) fn best(&self) -> Option<(&qr_control::Policy, f64, Method)> {
        self.best.as_ref().map(|(_, best)| (best.policy(), best.gain(), best.claim()))
    }

    /// The best policy with all its metrics, or why there is none.
    pub(crate) fn conclude(
        self,
        question: &Question<'_>,
        allowance: &mut Allowance,
    ) -> Result<Chosen> {
        let failures = self.failures.clone();
        self.choose(question, allowance).map_err(|error| {
            let may_help =
                allowance.ran_short() && error.kind() == ErrorKind::NoAnswer && !is_proved(&error);
            error.after_failures(failures).suggesting_thorough(may_help)
        })
    }

    fn choose(self, question: &Question<'_>, allowance: &mut Allowance) -> Result<Chosen> {
        let Self { best, unmet, declined, failures: mut warnings } = self;
        let Some((solver, proposal)) = best else {
            return Err(unmet.unwrap_or_else(|| no_method(&declined)));
        };
        if let Some(unmet) = unmet.filter(|_| solver.finds == PolicyClass::All) {
            // A proof that blocking limits conflict under balance is an answer that callers rely on.
            if is_proved(&unmet) && question.parsed.promises().iter().all(is_on_blocking_alone) {
                let hint = "{rule=reservation} meets them all, with a policy that is not balanced";
                return Err(unmet.with_hint(hint));
            }
            warnings.push(
                "no balanced policy was found that meets the limits, so this one is not balanced"
                    .into(),
            );
        }
        let mut chosen = Chosen::new(question, solver.finds, proposal, allowance)?;
        chosen.declined = declined;
        let occupancy = chosen.trial.as_ref().map(|trial| &trial.occupancy[..]);
        let Question { scenario, seed, .. } = *question;
        warnings.extend(qualify(
            scenario,
            &chosen.policy,
            &mut chosen.performance,
            occupancy,
            seed,
        )?);
        chosen.warnings.extend(warnings);
        Ok(chosen)
    }
}

fn take_turn(
    solver: &Solver,
    question: &Question<'_>,
    allowance: &mut Allowance,
) -> Result<Ending> {
    let least_work = match (solver.least_work)(question) {
        Ok(work) => work,
        Err(NotApplicable(reason)) => return Ok(Ending::Declined(reason)),
    };
    let effort = allowance.grant(solver.share, least_work);
    let (outcome, ran_short) =
        allowance.spend(effort, solver.name, || (solver.run)(question, effort));
    let error = match outcome {
        Ok(proposal) => {
            let lacks_costs =
                question.explains_limits && !proposal.has_costs(question.parsed.promises());
            allowance.note_shortfall(ran_short && (lacks_costs || !proposal.is_proved()));
            let Proposal::Exact(best) = proposal else { return Ok(Ending::Answered(proposal)) };
            return Ok(match recovery::secure(question, *best)? {
                Some(best) => Ending::Answered(Proposal::Exact(best.into())),
                None => {
                    Ending::Declined("its policy could not be kept from a lasting collapse".into())
                }
            });
        }
        Err(error) if is_proved(&error) => return Ok(Ending::Unmet(error)),
        Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
        Err(error) => error,
    };
    allowance.note_shortfall(ran_short);
    Ok(match error.facts() {
        _ if solver.claim == Method::Simulation => return Err(error),
        _ if ran_short => Ending::OutOfEffort,
        Some(Infeasible(_) | LimitsNotMet { .. }) => Ending::Unmet(error),
        Some(Unsupported { .. }) => Ending::Declined(error.reason()),
        _ if error.is_solver_failure() => Ending::Failed(error.reason()),
        _ if error.is_beyond_exact() => Ending::Declined(error.reason()),
        _ => return Err(error),
    })
}

/// Whether the limits are proved to conflict.
fn is_proved(unmet: &Error) -> bool {
    unmet.unmet_limits() == Some(Method::Exact)
}

fn is_on_blocking_alone(promise: &Promise) -> bool {
    !promise.has_late_cost() && promise.limits().all(|(fraction, _)| fraction == Fraction::Blocking)
}

fn no_method(declined: &[Declined]) -> Error {
    let reasons = declined.iter().map(|one| format!("\n  {}: {}", one.method, one.reason));
    let cause = format!("no method fits this scenario{}", reasons.collect::<String>());
    Error::no_answer(cause, "set `model.max_total`")
}

#[cfg(test)]
mod tests {
    use super::solvers::MINIMUM_CUT;
    use super::{Aim, Allowance, Method, Planner, Question, Scenario, Solver};

    /// Asked for a proof where a longer queue is always better, the solver does not converge.
    const BROKEN: Solver = Solver {
        name: "broken solver",
        run: |question, _| {
            let queue = qr_models::ProcessorSharing::new([0.5; 3], [1.5; 3], 1).unwrap();
            let rewards = qr_core::Rewards::default().with_completion_rewards([1.0; 3]);
            Err(question.scenario.explain(qr_control::best_balanced(&queue, &rewards).unwrap_err()))
        },
        ..MINIMUM_CUT
    };

    #[test]
    fn a_solver_that_fails_gives_a_warning_beside_the_next_answer() {
        let scenario = Scenario::example("call-centre").unwrap();
        let question = Question::new(&scenario, Aim::Balanced).unwrap();
        let allowance = &mut Allowance::new(true);
        let planner = Planner::with(&[BROKEN, MINIMUM_CUT], &question, allowance).unwrap();
        let chosen = planner.conclude(&question, allowance).unwrap();
        assert_eq!(chosen.method, Method::Exact);
        assert_eq!(chosen.declined[0].method, "broken solver");
        let warning = chosen.warnings[0].to_string();
        assert!(warning.starts_with("the broken solver failed: the solver did not converge"));
    }
}
