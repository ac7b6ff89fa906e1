//! A policy and the evidence for it, whichever method found it.

use qr_control::Policy;
use qr_sim::{Tuned, Verdict};

use super::solvers::Proposal;
use super::{Allowance, Question, simulation};
use crate::jobs::estimate::estimated;
use crate::jobs::exact::{Needs, assess, complete, needs_delays, product_form};
use crate::results::{
    Baseline, Bound, Bounds, Declined, Limit, Method, Performance, PolicyClass, Trial,
};
use crate::{Message, Result};

/// The relative width within which bounds prove a gain.
const PROVED: f64 = 1e-9;

pub(crate) struct Chosen {
    pub(crate) policy: Policy,
    pub(crate) performance: Performance,
    pub(crate) gain_bounds: Bounds,
    pub(crate) states: usize,
    pub(crate) method: Method,
    pub(crate) among: PolicyClass,
    pub(crate) limits: Vec<Limit>,
    pub(crate) trial: Option<Trial>,
    pub(crate) declined: Vec<Declined>,
    pub(crate) warnings: Vec<Message>,
}

impl Chosen {
    pub(super) fn new(
        question: &Question<'_>,
        among: PolicyClass,
        proposal: Proposal,
        allowance: &mut Allowance,
    ) -> Result<Self> {
        let method = proposal.claim();
        match proposal {
            Proposal::Exact(best) => {
                let finish = || Self::exact(question, &best.solution, method, among);
                let is_needed = needs_delays(question.parsed, question.quantiles);
                if is_needed { finish() } else { allowance.measure(finish) }
            }
            Proposal::Simulated(tuned) => {
                let score = || Self::scored_exactly(question, &tuned);
                match allowance.measure(score) {
                    Some(chosen) => Ok(chosen),
                    None if tuned.misses_limits() => {
                        Err(simulation::missed(question.parsed, &tuned))
                    }
                    None => Ok(Self::estimated(question, *tuned)),
                }
            }
        }
    }

    /// A solver's answer, with its delays and loads.
    fn exact(
        question: &Question<'_>,
        solution: &qr_control::Solution,
        method: Method,
        among: PolicyClass,
    ) -> Result<Self> {
        let Question { scenario, parsed, quantiles, .. } = *question;
        let exact = complete(scenario, &solution.policy, &solution.metrics, quantiles)?;
        let mut limits = limits_at(parsed, &exact.performance);
        // A search knows neither the best gain without a limit, nor the slope of the best gain.
        for priced in solution.limits.iter().filter(|_| method == Method::Exact) {
            let class = &parsed.class_names()[priced.class];
            let bound = Bound::new(priced.fraction, priced.limit);
            let same = limits.iter_mut().find(|own| own.class == *class && own.bound == bound);
            if let Some(limit) = same {
                limit.cost = priced.cost;
                limit.price = Some(priced.price);
            }
        }
        Ok(Self {
            policy: solution.policy.clone(),
            performance: exact.performance,
            gain_bounds: solution.gain_bounds,
            states: solution.states,
            method,
            among,
            limits,
            trial: None,
            declined: Vec::new(),
            warnings: exact.warnings,
        })
    }

    /// A tuned rule with its exact metrics, if it leaves few states and keeps to the limits.
    fn scored_exactly(question: &Question<'_>, tuned: &Tuned) -> Option<Self> {
        const MAX_STATES: usize = 200_000;
        let Question { scenario, parsed, quantiles, .. } = *question;
        let (model, policy) = (product_form(scenario, Needs::Everything).ok()?, &tuned.policy);
        if policy.is_balanced() {
            let is_reached =
                |x: &[u32]| policy.ln_balance(x).is_some_and(f64::is_finite) && model.contains(x);
            qr_core::internal::count_up_to(model.classes(), &is_reached, MAX_STATES)?;
        } else {
            qr_control::pool::chain_states(model, policy, MAX_STATES)?;
        }
        let (evaluation, exact) = assess(scenario, policy, quantiles).ok()?;
        let limits = limits_at(parsed, &exact.performance);
        let is_met = |limit: &Limit| limit.reached.is_some_and(|value| limit.bound.allows(value));
        limits.iter().all(is_met).then(|| Self {
            policy: policy.clone(),
            performance: exact.performance,
            gain_bounds: under_bound(evaluation.gain_bounds, tuned),
            states: evaluation.states,
            method: Method::Search,
            among: class_of(tuned),
            limits,
            trial: None,
            declined: Vec::new(),
            warnings: exact.warnings,
        })
    }

    /// A tuned rule, as it did on fresh random numbers.
    fn estimated(question: &Question<'_>, tuned: Tuned) -> Self {
        let parsed = question.parsed;
        let [performance, half_width] = estimated(parsed, &tuned.estimate);
        let admit_all = tuned.admit_all.as_ref().map_or(Baseline::Unstable, |estimate| {
            let [performance, half_width] = estimated(parsed, estimate);
            Baseline::Estimated(performance, half_width.gain)
        });
        let close = simulation::listed(parsed, &tuned, Verdict::Undecided);
        let undecided =
            format!("too close to its limit for the simulation to show that it is met: {close}");
        Self {
            limits: limits_at(parsed, &performance),
            performance,
            gain_bounds: under_bound(tuned.gain_interval, &tuned),
            states: 0,
            method: Method::Simulation,
            among: class_of(&tuned),
            trial: Some(Trial {
                gain_interval: tuned.gain_interval,
                improvement_interval: tuned.improvement,
                half_width,
                seed: question.seed,
                occupancy: tuned.estimate.occupancy,
                admit_all,
            }),
            declined: Vec::new(),
            warnings: Message::all([(!close.is_empty(), &undecided)]),
            policy: tuned.policy,
        }
    }

    /// How far the gain is below the upper bound, as a fraction of that.
    pub(crate) fn gap(&self) -> Option<f64> {
        let (gain, upper) = (self.performance.gain, self.gain_bounds.upper);
        let gap = if upper <= gain { 0.0 } else { (upper - gain) / upper.abs() };
        // Near a gain of 0 a proof rests on an absolute width, and the ratio means nothing.
        let gap = if self.method == Method::Exact && gap > PROVED { 0.0 } else { gap };
        Some(gap).filter(|gap| gap.is_finite())
    }
}

fn class_of(tuned: &Tuned) -> PolicyClass {
    if tuned.policy.thresholds().is_some() { PolicyClass::Reservation } else { PolicyClass::Caps }
}

/// From the least that the tuned rule gains, to the most that any policy can.
fn under_bound(own: Bounds, tuned: &Tuned) -> Bounds {
    Bounds::new(own.lower, tuned.upper_bound.unwrap_or(f64::INFINITY))
}

/// Each limit of the scenario, with the value that `performance` reaches.
fn limits_at(parsed: &qr_models::Scenario, performance: &Performance) -> Vec<Limit> {
    let of_class =
        parsed.promises().iter().zip(&performance.classes).flat_map(|(promise, class)| {
            promise.limits().map(move |(fraction, limit)| Limit {
                class: class.name.clone(),
                bound: Bound::new(fraction, limit),
                cost: None,
                price: None,
                reached: class.fraction(fraction),
            })
        });
    of_class.collect()
}
