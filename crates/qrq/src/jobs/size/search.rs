//! The search for the least value that meets the limits, or the most profitable.
//!
//! Limits need not be monotone in the value: one more unit on a link can let in a wide call that
//! blocks narrow ones. So strides that double only find how far to look, and then every value is
//! tried in turn. Bisection is kept for the one case in which it is sound.

use std::ops::RangeInclusive;

use qr_core::Fraction;

use super::probe::Outcome;
use super::values::{Under, Values};
use super::{SizeOptions, bounds, sample};
use crate::results::{ClassPerformance, Performance, Requirement};
use crate::{Error, Policy, Result, Scenario};

const MAX_VALUE: u32 = 1_000_000;
/// Metrics that move less than this while the value grows by half have stopped depending on it.
const FLAT: f64 = 1e-10;
/// Below this value a flat stretch may only be a step.
const LEAST_FLAT_VALUE: u32 = 16;

pub(super) struct Search<'a> {
    path: &'a str,
    options: &'a SizeOptions,
    /// The scenario at some value, for what does not depend on it.
    sample: qr_models::Scenario,
    values: Values<'a>,
}

/// What the strides have shown, under the fixed policy.
#[derive(Clone, Copy)]
struct Horizon {
    /// The first value on the way that meets the limits.
    enough: Option<u32>,
    /// The last value worth trying: that one, or the one at which the metrics stop changing.
    highest: u32,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        scenario: &'a Scenario,
        path: &'a str,
        options: &'a SizeOptions,
    ) -> Result<Self> {
        let sample = sample::sample(scenario, path, options)?;
        Ok(Self { path, options, sample, values: Values::new(scenario, path, options) })
    }

    pub(super) fn run(mut self) -> Result<Requirement> {
        let lowest = bounds::lowest(&self.sample, self.path).min(MAX_VALUE);
        let start = self.head_start(lowest)?;
        let horizon = self.stride(start)?;
        let fixed = self.best(start, horizon, Under::Fixed)?;
        let (found, under) = if self.options.control {
            (self.best(lowest, horizon, Under::Control)?, Under::Control)
        } else {
            (fixed, Under::Fixed)
        };
        let Some(value) = found else { return Err(self.unreachable(horizon.highest)) };
        match self.values.in_full(value, under)?.outcome.clone() {
            Some(outcome) => Ok(self.requirement(value, fixed, outcome)),
            None => Err(self.unreachable(horizon.highest)),
        }
    }

    /// The result at `value`, where the fixed policy needs `fixed`.
    fn requirement(&self, value: u32, fixed: Option<u32>, outcome: Outcome) -> Requirement {
        let Outcome { policy, performance, half_width, mut warnings, .. } = outcome;
        warnings.extend(self.values.failures.iter().cloned());
        if self.values.ran_short {
            warnings.push(
                "the effort was bounded at some values; {thorough} may find that less will do"
                    .into(),
            );
        }
        let policy = Policy::of(policy, &self.sample);
        let fixed = fixed.map(|value| self.options.scheduled(value));
        Requirement {
            value: self.options.scheduled(value),
            before_shrinkage: self.options.shrinkage.map(|_| value),
            value_without_control: self.options.control.then_some(fixed),
            net_gain: self.options.cost.map(|_| self.net_gain(value, performance.gain)),
            groups: None,
            performance: Some(performance),
            half_width,
            rules: policy.rules().into(),
            policy: Some(policy),
            method: self.values.method,
            warnings,
        }
    }

    fn net_gain(&self, value: u32, gain: f64) -> f64 {
        gain - self.options.cost.unwrap_or(0.0) * f64::from(self.options.scheduled(value))
    }

    fn accepts(&self, outcome: &Outcome) -> bool {
        const ROUNDING: f64 = 1e-12;
        let is_calm = |most: f64| {
            outcome.utilization(self.path).is_none_or(|utilization| utilization <= most + ROUNDING)
        };
        outcome.misses.is_empty() && self.options.max_utilization.is_none_or(is_calm)
    }

    /// Where to start without control: at Erlang C's answer, if the value below it is seen to fail.
    fn head_start(&mut self, lowest: u32) -> Result<u32> {
        let guess =
            self.is_monotone().then(|| bounds::erlang_c_servers(&self.sample, MAX_VALUE)).flatten();
        match guess.filter(|&guess| guess > lowest) {
            Some(guess) if self.values.at(guess - 1, Under::Fixed)?.met().is_none() => Ok(guess),
            _ => Ok(lowest),
        }
    }

    /// Strides up under the fixed policy, until the limits are met or nothing changes any more.
    fn stride(&mut self, lowest: u32) -> Result<Horizon> {
        let least_flat =
            LEAST_FLAT_VALUE.max(bounds::widest_demand(&self.sample).saturating_mul(2));
        let most =
            bounds::highest(&self.sample, self.path).unwrap_or(MAX_VALUE).clamp(lowest, MAX_VALUE);
        let strides = (0..).map(|k| lowest + (1 << k) - 1).take_while(|&value| value < most);
        let mut enough = None;
        // An earlier value and its metrics, with which one half as large again is compared.
        let mut mark: Option<(u32, Performance)> = None;
        for value in strides.chain([most]) {
            let probe = self.values.at(value, Under::Fixed)?;
            let Some(outcome) = &probe.outcome else { continue };
            enough = enough.or(self.accepts(outcome).then_some(value));
            if enough.is_some() && self.options.cost.is_none() {
                return Ok(Horizon { enough, highest: value });
            }
            if let Some((marked, before)) = &mark {
                if value < marked + marked / 2 {
                    continue;
                }
                // Utilization goes on falling after all else has stopped.
                let waits_for_utilization =
                    enough.is_none() && outcome.misses.is_empty() && self.path_lowers_utilization();
                if !waits_for_utilization
                    && *marked >= least_flat
                    && is_flat(before, &outcome.performance)
                {
                    return Ok(Horizon { enough, highest: enough.unwrap_or(0).max(*marked) });
                }
            }
            mark = Some((value, outcome.performance.clone()));
        }
        Ok(Horizon { enough, highest: most })
    }

    fn is_monotone(&self) -> bool {
        !self.options.policy.is_given() && bounds::is_monotone(&self.sample, self.path)
    }

    fn path_lowers_utilization(&self) -> bool {
        [".servers", ".capacity", "rate"].iter().any(|key| self.path.ends_with(key))
    }

    /// The least value from `lowest` on that is accepted, or under a cost the most profitable.
    fn best(&mut self, lowest: u32, horizon: Horizon, under: Under) -> Result<Option<u32>> {
        let first = if self.is_monotone() {
            self.bisect(lowest..=horizon.enough.unwrap_or(horizon.highest), under)?
        } else {
            lowest
        };
        let ceiling = bounds::gain_ceiling(&self.sample, self.path);
        let (mut best, mut best_net) = (None, f64::NEG_INFINITY);
        for value in first..=horizon.highest {
            let could_gain =
                self.options.cost.is_some() && self.net_gain(value, ceiling) > best_net;
            if best.is_some() && !could_gain {
                break;
            }
            let probe = self.values.at(value, under)?;
            let Some(outcome) = probe.outcome.as_ref().filter(|own| self.accepts(own)) else {
                continue;
            };
            let net = self.net_gain(value, outcome.performance.gain);
            if net > best_net {
                best = Some(value);
                best_net = net;
            }
        }
        Ok(best)
    }

    /// The least value of a `range` that meets the classes' limits, or else its last.
    fn bisect(&mut self, range: RangeInclusive<u32>, under: Under) -> Result<u32> {
        let (mut low, mut high) = range.into_inner();
        while low < high {
            let middle = low.midpoint(high);
            if self.values.at(middle, under)?.met().is_some() {
                high = middle
            } else {
                low = middle + 1
            }
        }
        Ok(low)
    }

    fn unreachable(&mut self, highest: u32) -> Error {
        let path = self.path;
        let there = match self.values.at(highest, Under::Fixed).map(|probe| probe.outcome.clone()) {
            Err(error) => return error,
            Ok(None) => "the system is unstable".into(),
            Ok(Some(outcome)) => {
                let excess = outcome
                    .utilization(path)
                    .zip(self.options.max_utilization)
                    .filter(|(value, most)| value > most);
                let busy = excess.map(|(value, _)| format!("the utilization is {value:.4}"));
                outcome.misses.into_iter().chain(busy).collect::<Vec<_>>().join("; ")
            }
        };
        let beyond = if highest < MAX_VALUE {
            "beyond which nothing improves"
        } else {
            "which is the limit"
        };
        Error::no_answer(
            format!("no value of `{path}` meets the limits\n  at {highest}, {beyond}, {there}"),
            "loosen a limit, or change what else holds it back: the policy, the room, or the time of service",
        ).after_failures(self.values.failures.clone()).suggesting_thorough(self.values.ran_short)
    }
}

/// Whether no fraction that can be limited differs, and the gain has not risen.
fn is_flat(before: &Performance, after: &Performance) -> bool {
    let fractions =
        [Fraction::Blocking, Fraction::Abandonment, Fraction::ServiceLevel, Fraction::OnTime];
    let is_same = |(before, after): (&ClassPerformance, &ClassPerformance)| {
        let mut pairs = fractions
            .into_iter()
            .filter_map(|which| before.fraction(which).zip(after.fraction(which)));
        pairs.all(|(before, after)| (before - after).abs() <= FLAT)
    };
    before.classes.iter().zip(&after.classes).all(is_same)
        && after.gain - before.gain <= FLAT * before.gain.abs().max(1.0)
}
