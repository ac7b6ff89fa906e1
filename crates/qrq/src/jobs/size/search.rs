//! The search for the least value that meets the limits, or the most profitable.
//!
//! Limits need not be monotone in the value: one more unit on a link can let in a wide call that
//! blocks narrow ones. So strides that double only find how far to look, and then every value is
//! tried in turn. Bisection is kept for the one case in which it is sound.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

use qr_core::Fraction;

use super::probe::{Outcome, Probe};
use super::{SizeOptions, bounds};
use crate::results::{ClassPerformance, Method, Performance, Requirement};
use crate::{Error, Policy, Result, Scenario};

/// The keys that can be sized.
const CAPACITIES: [&str; 6] = ["servers", "capacity", "max", "max_total", "rate", "service_rate"];
const MAX_VALUE: u32 = 1_000_000;
/// The effort that one search may spend, counted in exact evaluations.
const MAX_EFFORT: usize = 50_000;
/// What one simulated value counts for.
const SIMULATED_EFFORT: usize = 100;
/// Metrics that move less than this while the value grows by half have stopped depending on it.
const FLAT: f64 = 1e-10;
/// Below this value a flat stretch may only be a step.
const LEAST_FLAT_VALUE: u32 = 16;

pub(super) struct Search<'a> {
    scenario: &'a Scenario,
    path: &'a str,
    options: &'a SizeOptions,
    /// The scenario at some value, for what does not depend on it.
    sample: qr_models::Scenario,
    /// The weakest method that any value has needed.
    method: Cell<Method>,
    effort: Cell<usize>,
    recent: RefCell<VecDeque<(Trial, Rc<Probe>)>>,
}

/// A value, and whether it is tried under control.
type Trial = (u32, bool);

impl<'a> Search<'a> {
    pub(super) fn new(
        scenario: &'a Scenario,
        path: &'a str,
        options: &'a SizeOptions,
    ) -> Result<Self> {
        let sample = scenario.with(path, 1).parsed()?.clone();
        if !CAPACITIES.iter().any(|key| path.rsplit('.').next() == Some(key)) {
            let mend = format!(
                "for {{for}}, give a path that ends in one of `{}`",
                CAPACITIES.join("`, `")
            );
            return Err(Error::bad_input(format!("`{path}` is no capacity"), &mend));
        }
        if !sample.period_names().is_empty()
            && sample.facility() == scenario.with(path, 2).parsed()?.facility()
        {
            let cause = format!("`{path}` has no effect, as each period gives its own");
            return Err(Error::bad_input(
                cause,
                "size one period, as with {for=period.1.servers}, or take `servers` out of the periods",
            ));
        }
        let is_limited = sample.promises().iter().any(|promise| promise.limits().count() > 0);
        if !is_limited && options.cost.is_none() && options.max_utilization.is_none() {
            return Err(Error::bad_input(
                "the scenario promises nothing, so any value would do",
                "give a class a limit such as `min_service_level` or `max_blocking`, or give {cost} or {max_utilization}",
            ));
        }
        if options.max_utilization.is_some() && sample.resources().is_none() {
            let cause = format!(
                "a model of the kind `{}` has no servers whose utilization could be limited",
                sample.kind()
            );
            return Err(Error::bad_input(cause, "drop {max_utilization}"));
        }
        Ok(Self {
            scenario,
            path,
            options,
            sample,
            method: Cell::new(Method::Exact),
            effort: Cell::new(0),
            recent: RefCell::default(),
        })
    }

    pub(super) fn require_steady(&self) -> Result {
        if self.sample.period_names().is_empty() {
            return Ok(());
        }
        let cause = "the scenario has periods of its own, and so has the forecast";
        Err(Error::bad_input(cause, "remove each `[[period]]`, or drop {forecast}"))
    }

    pub(super) fn run(&self) -> Result<Requirement> {
        let lowest = bounds::lowest(&self.sample, self.path).min(MAX_VALUE);
        let start = self.head_start(lowest)?;
        let (enough, highest) = self.stride(start)?;
        let without_control = self.best(start, enough, highest, false)?;
        let (control, quantiles) = (self.options.control, &self.options.quantiles);
        let found =
            if control { self.best(lowest, enough, highest, true)? } else { without_control };
        let value = found.ok_or_else(|| self.unreachable(highest))?;
        let probe = if quantiles.is_empty() {
            self.probe(value, control)?
        } else {
            self.probe_afresh(value, control, quantiles)?.into()
        };
        let Outcome { policy, performance, half_width, warnings, .. } =
            probe.outcome.clone().ok_or_else(|| self.unreachable(highest))?;
        let policy = Policy::of(policy, &self.sample);
        Ok(Requirement {
            value: self.scheduled(value),
            before_shrinkage: self.options.shrinkage.map(|_| value),
            value_without_control: self
                .options
                .control
                .then(|| without_control.map(|value| self.scheduled(value))),
            net_gain: self.options.cost.map(|_| self.net_gain(value, performance.gain)),
            performance: Some(performance),
            half_width,
            rules: policy.rules().into(),
            policy: Some(policy),
            method: self.method.get(),
            warnings,
        })
    }

    /// What a value gives. The last few are kept, as the steps of the search return to them.
    fn probe(&self, value: u32, control: bool) -> Result<Rc<Probe>> {
        const KEPT: usize = 32;
        if let Some((_, probe)) =
            self.recent.borrow().iter().find(|(key, _)| *key == (value, control))
        {
            return Ok(probe.clone());
        }
        let probe = Rc::new(self.probe_afresh(value, control, &[])?);
        let mut recent = self.recent.borrow_mut();
        recent.truncate(KEPT - 1);
        recent.push_front(((value, control), probe.clone()));
        Ok(probe)
    }

    fn probe_afresh(&self, value: u32, control: bool, quantiles: &[f64]) -> Result<Probe> {
        qr_core::checkpoint().map_err(|error| self.scenario.explain(error))?;
        if self.effort.get() > MAX_EFFORT {
            let cause = format!("there are too many values of `{}` to try each", self.path);
            return Err(Error::no_answer(cause, "look at a range of them with {qrq sweep}"));
        }
        tracing::info!("trying {} = {value}", self.path);
        let scenario = self.scenario.with(self.path, value);
        let probe = if control { Probe::controlled } else { Probe::fixed }(
            &scenario,
            self.options,
            quantiles,
        )?;
        self.method.set(self.method.get().max(probe.method));
        self.effort.set(
            self.effort.get()
                + if probe.method == Method::Simulation { SIMULATED_EFFORT } else { 1 },
        );
        Ok(probe)
    }

    /// The number to schedule so that `value` are at work.
    fn scheduled(&self, value: u32) -> u32 {
        const ROUNDING: f64 = 1e-12;
        (f64::from(value) / (1.0 - self.options.shrinkage.unwrap_or(0.0)) * (1.0 - ROUNDING)).ceil()
            as u32
    }

    fn net_gain(&self, value: u32, gain: f64) -> f64 {
        gain - self.options.cost.unwrap_or(0.0) * f64::from(self.scheduled(value))
    }

    fn accepts(&self, outcome: &Outcome) -> bool {
        const ROUNDING: f64 = 1e-12;
        let is_calm = |most: f64| {
            outcome.utilization(self.path).is_none_or(|utilization| utilization <= most + ROUNDING)
        };
        outcome.misses.is_empty() && self.options.max_utilization.is_none_or(is_calm)
    }

    /// Where to start without control: at Erlang C's answer, if the value below it is seen to fail.
    fn head_start(&self, lowest: u32) -> Result<u32> {
        let guess =
            self.is_monotone().then(|| bounds::erlang_c_servers(&self.sample, MAX_VALUE)).flatten();
        match guess.filter(|&guess| guess > lowest) {
            Some(guess) if self.probe(guess - 1, false)?.met().is_none() => Ok(guess),
            _ => Ok(lowest),
        }
    }

    /// Strides up without control. Returns the first value met on the way that meets the limits, and
    /// the last worth trying: that one, or under a cost the one at which the metrics stop changing.
    fn stride(&self, lowest: u32) -> Result<(Option<u32>, u32)> {
        let (mut enough, mut mark): (_, Option<(u32, Performance)>) = (None, None);
        let least_flat =
            LEAST_FLAT_VALUE.max(bounds::widest_demand(&self.sample).saturating_mul(2));
        let strides = (0..).map(|k| lowest + (1 << k) - 1).take_while(|&value| value < MAX_VALUE);
        for value in strides.chain([MAX_VALUE]) {
            let probe = self.probe(value, false)?;
            let Some(outcome) = &probe.outcome else { continue };
            enough = enough.or(self.accepts(outcome).then_some(value));
            if enough.is_some() && self.options.cost.is_none() {
                return Ok((enough, value));
            }
            // Utilization goes on falling after all else has stopped.
            let can_stop =
                enough.is_some() || !outcome.misses.is_empty() || !self.path_lowers_utilization();
            match &mark {
                Some((from, _)) if value < from + from / 2 => {}
                Some((from, before))
                    if can_stop && *from >= least_flat && is_flat(before, &outcome.performance) =>
                {
                    return Ok((enough, enough.unwrap_or(0).max(*from)));
                }
                _ => mark = Some((value, outcome.performance.clone())),
            }
        }
        Ok((enough, MAX_VALUE))
    }

    fn is_monotone(&self) -> bool {
        !self.options.policy.is_given() && bounds::is_monotone(&self.sample, self.path)
    }

    fn path_lowers_utilization(&self) -> bool {
        [".servers", ".capacity", "rate"].iter().any(|key| self.path.ends_with(key))
    }

    /// The least value from `lowest` to `highest` that is accepted, or under a cost the most profitable.
    fn best(
        &self,
        lowest: u32,
        enough: Option<u32>,
        highest: u32,
        control: bool,
    ) -> Result<Option<u32>> {
        let first = if self.is_monotone() {
            self.bisect(lowest, enough.unwrap_or(highest), control)?
        } else {
            lowest
        };
        let (ceiling, mut best) =
            (bounds::gain_ceiling(&self.sample, self.path), None::<(u32, f64)>);
        for value in first..=highest {
            if best.is_some_and(|(_, net)| {
                self.options.cost.is_none() || self.net_gain(value, ceiling) <= net
            }) {
                break;
            }
            let probe = self.probe(value, control)?;
            let Some(outcome) = &probe.outcome else { continue };
            let net = self.net_gain(value, outcome.performance.gain);
            if self.accepts(outcome) && best.is_none_or(|(_, best)| net > best) {
                best = Some((value, net));
            }
        }
        Ok(best.map(|(value, _)| value))
    }

    /// The least value that meets the classes' limits, or `high` if none below it does.
    fn bisect(&self, mut low: u32, mut high: u32, control: bool) -> Result<u32> {
        while low < high {
            let middle = low.midpoint(high);
            if self.probe(middle, control)?.met().is_some() {
                high = middle
            } else {
                low = middle + 1
            }
        }
        Ok(low)
    }

    fn unreachable(&self, highest: u32) -> Error {
        let path = self.path;
        let there = match self.probe(highest, false).map(|probe| probe.outcome.clone()) {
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
        )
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
