//! The job `solve`.

mod optimal;

use serde::{Deserialize, Serialize};

use super::caveats::recovers;
use super::exact::{baseline, require_probabilities};
use crate::planner::{Aim, Allowance, Chosen, Planner, Question};
use crate::results::{Baseline, Method, PolicyClass, Reservation, Solved};
use crate::{Error, Message, Policy, Result, Scenario};
pub(crate) use optimal::compare;

/// A kind of rule that operators deploy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Rule {
    /// A most for each class, and in total.
    Caps,
    /// A threshold for each class on the level: the number present, or the units in use on a link.
    Reservation,
}

/// The options of [`solve`].
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SolveOptions {
    /// The kind of rule to look for; by default, any balanced policy.
    pub rule: Option<Rule>,
    /// The fraction of the gain that may be given up for fewer rules.
    pub simplify: Option<f64>,
    /// Whether to find the best of all policies too.
    pub optimal: bool,
    /// Whether to find that, the worst policy, and the cost of balance.
    pub loss: bool,
    /// The probabilities at which to give the quantiles of the delays.
    pub quantiles: Vec<f64>,
    /// The seed, where the search is by simulation.
    pub seed: u64,
    /// Whether to lift the bound on effort, which `simplify` and `loss` do too.
    pub thorough: bool,
}

/// Finds the best policy that the scenario's size allows, within its limits.
///
/// The [`Method`] of the result says whether the policy is proved best, searched for with its
/// exact gain, or searched for by simulation. It depends on the size, and never on the clock.
pub fn solve(scenario: &Scenario, options: &SolveOptions) -> Result<Solved> {
    let parsed = scenario.parsed()?;
    validate(scenario, options)?;
    // First, so that a chain that is too large is refused before any other work.
    let optimal =
        (options.optimal || options.loss).then(|| compare(scenario, options.loss)).transpose()?;
    let mut allowance =
        Allowance::new(options.thorough || options.loss || options.simplify.is_some());
    // Whoever asks for a best of all policies that takes milliseconds is not kept waiting for less.
    if optimal.as_ref().is_some_and(|best| best.is_by_level) {
        allowance = allowance.scant();
    }
    let question = question(scenario, options)?;
    let chosen = Planner::new(&question, &mut allowance)?.conclude(&question, &mut allowance)?;
    let (reservation, failures) = reservation_beside(&question, &chosen, &mut allowance)?;
    let baseline = match (allowance.measure(|| baseline(scenario)), &chosen.trial) {
        (Baseline::Unknown, Some(trial)) => trial.admit_all.clone(),
        (baseline, _) => baseline,
    };
    qr_core::checkpoint().map_err(|error| scenario.explain(error))?;
    let mut warnings = Message::all([
        (
            is_indifferent(parsed),
            "nothing is at stake, so every policy gains 0; give each class a `completion_reward` and a \
             `holding_cost` or `late_cost`, or a limit such as `max_blocking`",
        ),
        (
            chosen.gain_bounds.upper.is_infinite() && chosen.method == Method::Search,
            "no upper bound could be proved: the policy's gain is exact, but a better one may exist",
        ),
        (
            optimal.is_some() && !chosen.limits.is_empty(),
            "the optimal gain and the cost of balance leave the limits aside",
        ),
        (
            matches!(baseline, Baseline::Unknown),
            "the admit-all gain is left out: it needs too many states, not because it is known to be unstable",
        ),
    ]);
    let gap = chosen.gap();
    warnings.extend(chosen.warnings.into_iter().chain(failures));
    let policy = Policy::of(chosen.policy, parsed);
    Ok(Solved {
        performance: chosen.performance,
        gain_bounds: chosen.gain_bounds,
        admit_all_gain: baseline.gain(),
        admit_all_recovers: recovers(scenario, &qr_control::Policy::admit_all(), options.seed)?,
        states: chosen.states,
        rules: policy.rules().into(),
        policy,
        limits: chosen.limits,
        warnings,
        optimal,
        method: chosen.method,
        gap,
        reservation,
        declined: chosen.declined,
        thorough_may_help: allowance.ran_short(),
        trial: chosen.trial,
        among: chosen.among,
        baseline,
        quantiles: options.quantiles.clone(),
        scenario: scenario.clone(),
    })
}

fn question<'a>(scenario: &'a Scenario, options: &'a SolveOptions) -> Result<Question<'a>> {
    let usual = if options.simplify.is_some() { Aim::Simplified } else { Aim::Balanced };
    Ok(Question {
        shortfall: options.simplify.unwrap_or(0.0),
        quantiles: &options.quantiles,
        seed: options.seed,
        ..Question::new(scenario, options.rule.map_or(usual, Aim::from))?
    })
}

/// Whether some class has a limit or a late cost.
pub(crate) fn is_promised(parsed: &qr_models::Scenario) -> bool {
    parsed.promises().iter().any(|promise| promise.has_limits() || promise.has_late_cost())
}

/// Whether the scenario has no reward, cost or limit at all.
fn is_indifferent(parsed: &qr_models::Scenario) -> bool {
    let (rewards, mut classes) = (parsed.rewards(), 0..parsed.class_names().len());
    classes.all(|class| rewards.class(class) == qr_core::ClassRewards::default())
        && rewards.state_rewards().next().is_none()
        && !is_promised(parsed)
}

fn validate(scenario: &Scenario, options: &SolveOptions) -> Result {
    require_probabilities(&options.quantiles)?;
    match (options.simplify, options.rule) {
        (Some(_), Some(_)) => {
            Err(Error::bad_input("a rule is simple already", "drop {simplify} or {rule}"))
        }
        (Some(_), _) if is_promised(scenario.parsed()?) => Err(Error::bad_input(
            "a simplified policy cannot keep to limits, or count late costs",
            "use {rule=caps} in place of {simplify}",
        )),
        _ => Ok(()),
    }
}

/// The best rule by level of one queue, to show beside the answer, and any failure on the way to it.
fn reservation_beside(
    question: &Question<'_>,
    chosen: &Chosen,
    allowance: &mut Allowance,
) -> Result<(Option<Reservation>, Vec<Message>)> {
    let beside = |(policy, gain, method): (&qr_control::Policy, f64, Method)| {
        let policy = Policy::of(policy.clone(), question.parsed);
        Reservation { gain, rules: policy.rules().into(), policy, method }
    };
    if !question.parsed.has_one_queue() {
        return Ok((None, Vec::new()));
    }
    if matches!(chosen.among, PolicyClass::Reservation | PolicyClass::All) {
        return Ok((
            Some(beside((&chosen.policy, chosen.performance.gain, chosen.method))),
            Vec::new(),
        ));
    }
    let by_level = Question {
        aim: Aim::Reservation,
        explains_limits: false,
        weakest: Method::Search,
        ..*question
    };
    let planner = Planner::new(&by_level, allowance)?;
    Ok((planner.best().map(beside), planner.failures))
}
