//! How a scenario does at one value, and whether that meets its limits.

use qr_control::Policy;
use qr_core::Fraction;
use qr_sim::Simulation;

use super::SizeOptions;
use crate::jobs::caveats::qualify;
use crate::jobs::estimate::{estimated, study};
use crate::jobs::exact::assess;
use crate::planner::{Aim, Allowance, Chosen, Planner, Question};
use crate::results::{Bound, ClassPerformance, Load, Method, Performance};
use crate::{Message, Result, Scenario};

/// The arrivals in each of the ten runs that judge a value, where no exact method fits.
const SIMULATED_STEPS: u64 = 100_000;

/// What one value gives.
pub(super) struct Probe {
    pub(super) method: Method,
    /// Whether the bound on effort cut its search short.
    pub(super) ran_short: bool,
    /// The solvers that broke down on it.
    pub(super) failures: Vec<Message>,
    /// `None` if there is no steady state, or under control if no policy meets the limits.
    pub(super) outcome: Option<Outcome>,
}

#[derive(Clone)]
pub(super) struct Outcome {
    pub(super) policy: Policy,
    pub(super) performance: Performance,
    pub(super) half_width: Option<Performance>,
    pub(super) warnings: Vec<Message>,
    /// The limits that are missed, in words.
    pub(super) misses: Vec<String>,
}

impl Probe {
    /// Under the policy of `options`, or else admitting everyone.
    pub(super) fn fixed(
        scenario: &Scenario,
        options: &SizeOptions,
        quantiles: &[f64],
    ) -> Result<Self> {
        let (parsed, policy) =
            (scenario.parsed()?, options.policy.for_scenario(scenario)?.inner().clone());
        let is_whole = |performance: &Performance| {
            let mut promised = parsed.promises().iter().zip(&performance.classes);
            promised.all(|(promise, class)| {
                promise.limits().all(|(fraction, _)| class.fraction(fraction).is_some())
            })
        };
        let mut occupancy = None;
        let (method, metrics) = match assess(scenario, &policy, quantiles) {
            Ok((_, exact)) if is_whole(&exact.performance) => {
                (Method::Exact, Ok((exact.performance, None, exact.warnings)))
            }
            Err(error) if !error.is_beyond_exact() => (Method::Exact, Err(error)),
            _ => {
                let simulation = Simulation::new(SIMULATED_STEPS).with_seed(options.seed);
                let estimate =
                    simulation.estimate(&study(parsed).with_quantiles(quantiles), &policy);
                let metrics = estimate
                    .inspect(|estimate| occupancy = Some(estimate.occupancy.clone()))
                    .map(|estimate| estimated(parsed, &estimate))
                    .map_err(|error| scenario.explain(error));
                (
                    Method::Simulation,
                    metrics.map(|[means, widths]| (means, Some(widths), Vec::new())),
                )
            }
        };
        let outcome = match metrics {
            Err(error) if error.is_unstable() => None,
            Err(error) => return Err(error),
            Ok((mut performance, half_width, mut warnings)) => {
                warnings.extend(qualify(
                    scenario,
                    &policy,
                    &mut performance,
                    occupancy.as_deref(),
                    options.seed,
                )?);
                let mut misses = misses(parsed, &performance, half_width.as_ref());
                let collapses = performance.recovers == Some(false);
                misses.extend(collapses.then(|| "the system does not recover from a surge".into()));
                Some(Outcome { policy, performance, half_width, warnings, misses })
            }
        };
        Ok(Self { method, ran_short: false, failures: Vec::new(), outcome })
    }

    /// Under the best policy that can be found.
    pub(super) fn controlled(
        scenario: &Scenario,
        options: &SizeOptions,
        quantiles: &[f64],
    ) -> Result<Self> {
        let question = Question {
            explains_limits: false,
            quantiles,
            seed: options.seed,
            ..Question::new(scenario, Aim::Any)?
        };
        let (parsed, allowance) = (question.parsed, &mut Allowance::new(options.thorough));
        let planner = Planner::new(&question, allowance)?;
        let failures = planner.failures.clone();
        let chosen = planner.conclude(&question, allowance);
        let ran_short = allowance.ran_short();
        let Chosen { policy, performance, method, trial, warnings, .. } = match chosen {
            Ok(chosen) => chosen,
            Err(error) => {
                let collapses = error.is_unstable().then_some(Method::Simulation);
                let method = error.unmet_limits().or(collapses).ok_or(error)?;
                return Ok(Self { method, ran_short, failures, outcome: None });
            }
        };
        let half_width = trial.map(|trial| trial.half_width);
        // A solver keeps to the limits within its own tolerance, which need not be checked again.
        let misses = match &half_width {
            Some(widths) => misses(parsed, &performance, Some(widths)),
            None => only_approached(parsed, &performance).collect(),
        };
        Ok(Self {
            method,
            ran_short,
            failures,
            outcome: Some(Outcome { policy, performance, half_width, warnings, misses }),
        })
    }

    /// The outcome, if it meets the classes' limits.
    pub(super) fn met(&self) -> Option<&Outcome> {
        self.outcome.as_ref().filter(|outcome| outcome.misses.is_empty())
    }
}

impl Outcome {
    /// The highest utilization among the resources that `path` names, or else among them all. An
    /// estimate counts at the top of its interval.
    pub(super) fn utilization(&self, path: &str) -> Option<f64> {
        let (what, loads) = self.performance.loads()?;
        let is_named = |load: &Load| {
            [what, "group"].iter().any(|what| path.starts_with(&format!("{what}.{}.", load.name)))
        };
        let width = |k: usize| self.half_width.as_ref()?.loads()?.1.get(k)?.utilization;
        let counted = loads
            .iter()
            .enumerate()
            .filter(|(_, load)| is_named(load) || !loads.iter().any(is_named));
        counted
            .filter_map(|(k, load)| Some(load.utilization? + width(k).unwrap_or(0.0)))
            .reduce(f64::max)
    }
}

/// A limit of a class, beside what the class gets.
pub(super) struct Reading<'a> {
    class: &'a ClassPerformance,
    pub(super) fraction: Fraction,
    pub(super) limit: f64,
    /// The value, or the worse end of its interval if it is an estimate.
    pub(super) worst: f64,
}

impl Reading<'_> {
    pub(super) fn is_met(&self) -> bool {
        Bound::new(self.fraction, self.limit).allows(self.worst)
    }
}

/// Every limit of the scenario, class after class.
pub(super) fn readings<'a>(
    parsed: &'a qr_models::Scenario,
    performance: &'a Performance,
    widths: Option<&'a Performance>,
) -> impl Iterator<Item = Reading<'a>> {
    let classes = parsed.promises().iter().zip(&performance.classes).enumerate();
    classes.flat_map(move |(k, (promise, class))| {
        promise.limits().map(move |(fraction, limit)| {
            let value = class.fraction(fraction).unwrap_or(f64::NAN);
            let width =
                widths.and_then(|widths| widths.classes[k].fraction(fraction)).unwrap_or(0.0);
            let worst = if fraction.is_floor() { value - width } else { value + width };
            Reading { class, fraction, limit, worst: worst.clamp(0.0, 1.0) }
        })
    })
}

fn misses(
    parsed: &qr_models::Scenario,
    performance: &Performance,
    widths: Option<&Performance>,
) -> Vec<String> {
    let in_words = |Reading { class, fraction, limit, .. }: Reading<'_>| {
        let value = qr_report::significant(class.fraction(fraction).unwrap_or(f64::NAN), 6);
        format!("class `{}` has {value} for a `{}` of {limit}", class.name, fraction.key())
    };
    let missed = readings(parsed, performance, widths).filter(|reading| !reading.is_met());
    let misses: Vec<String> = missed.map(in_words).collect();
    if misses.is_empty() { only_approached(parsed, performance).collect() } else { misses }
}

/// The limits that allow no exception, where exceptions are possible however rare. Rounding would
/// otherwise show them as met.
fn only_approached<'a>(
    parsed: &'a qr_models::Scenario,
    performance: &'a Performance,
) -> impl Iterator<Item = String> + 'a {
    let model = parsed.outline();
    let can_block = !model.contains(&vec![qr_core::FAR; model.classes()]);
    let can_abandon = parsed.facility().is_some_and(|facility| {
        let fewest = facility.periods.iter().map(|period| period.servers).fold(f64::MAX, f64::min);
        facility.classes.iter().any(|class| class.patience.is_some())
            && facility.capacity.max_total().is_none_or(|most| f64::from(most) > fewest)
    });
    parsed.promises().iter().zip(&performance.classes).flat_map(move |(promise, class)| {
        let is_approached = move |&(fraction, limit): &(Fraction, f64)| match fraction {
            Fraction::Blocking => limit == 0.0 && can_block,
            Fraction::Abandonment => limit == 0.0 && can_abandon,
            Fraction::ServiceLevel => {
                limit == 1.0 && (can_block || class.wait_probability.is_some())
            }
            _ => limit == 1.0,
        };
        promise.limits().filter(is_approached).map(|(fraction, limit)| {
            format!("class `{}` can only approach a `{}` of {limit}", class.name, fraction.key())
        })
    })
}
