//! The values that a search tries: each is probed once, within a limit on their number.

use std::collections::VecDeque;
use std::rc::Rc;

use super::SizeOptions;
use super::probe::Probe;
use crate::results::Method;
use crate::{Error, Message, Result, Scenario};

/// The cost that one search may run up, counted in exact evaluations.
const MAX_COST: usize = 50_000;
/// What one simulated value counts for.
const SIMULATED_COST: usize = 100;
/// The last so many probes are kept, as the steps of a search return to them.
const KEPT: usize = 32;

/// The policy under which a value is tried.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Under {
    /// The one that was given, or else admitting everyone.
    Fixed,
    /// The best that can be found at that value.
    Control,
}

pub(super) struct Values<'a> {
    scenario: &'a Scenario,
    path: &'a str,
    options: &'a SizeOptions,
    /// The weakest method that any value has needed.
    pub(super) method: Method,
    /// Whether the bound on effort cut short the search at some value.
    pub(super) ran_short: bool,
    /// The solvers that broke down at some value.
    pub(super) failures: Vec<Message>,
    cost: usize,
    recent: VecDeque<(u32, Under, Rc<Probe>)>,
}

impl<'a> Values<'a> {
    pub(super) fn new(scenario: &'a Scenario, path: &'a str, options: &'a SizeOptions) -> Self {
        let (method, recent) = (Method::Exact, VecDeque::new());
        Self {
            scenario,
            path,
            options,
            method,
            ran_short: false,
            failures: Vec::new(),
            cost: 0,
            recent,
        }
    }

    /// What a value gives.
    pub(super) fn at(&mut self, value: u32, under: Under) -> Result<Rc<Probe>> {
        if let Some((.., probe)) =
            self.recent.iter().find(|kept| (kept.0, kept.1) == (value, under))
        {
            return Ok(probe.clone());
        }
        let probe = Rc::new(self.probe(value, under, &[])?);
        self.recent.truncate(KEPT - 1);
        self.recent.push_front((value, under, probe.clone()));
        Ok(probe)
    }

    /// The same, with the quantiles that were asked for.
    pub(super) fn in_full(&mut self, value: u32, under: Under) -> Result<Rc<Probe>> {
        match &self.options.quantiles[..] {
            [] => self.at(value, under),
            quantiles => self.probe(value, under, quantiles).map(Rc::new),
        }
    }

    fn probe(&mut self, value: u32, under: Under, quantiles: &[f64]) -> Result<Probe> {
        qr_core::checkpoint().map_err(|error| self.scenario.explain(error))?;
        if self.cost > MAX_COST {
            let cause = format!("there are too many values of `{}` to try each", self.path);
            return Err(Error::no_answer(cause, "look at a range of them with {qrq sweep}"));
        }
        tracing::info!(done = self.cost, "trying {} = {value}", self.path);
        let scenario = self.scenario.with(self.path, value);
        let probe = match under {
            Under::Fixed => Probe::fixed(&scenario, self.options, quantiles)?,
            Under::Control => Probe::controlled(&scenario, self.options, quantiles)?,
        };
        self.method = self.method.max(probe.method);
        self.ran_short |= probe.ran_short;
        self.failures.extend(probe.failures.iter().cloned());
        self.cost += if probe.method == Method::Simulation { SIMULATED_COST } else { 1 };
        Ok(probe)
    }
}
