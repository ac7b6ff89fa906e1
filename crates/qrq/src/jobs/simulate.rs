//! The job `simulate`.

use std::path::Path;

use qr_gate::Explanation;
use qr_report::Cell;
use qr_sim::Simulation;
use qr_sim::internal::Traced;
use serde::Deserialize;

use super::caveats::{add_caveats, qualify};
use super::estimate::{estimated, study};
use super::exact::require_probabilities;
use crate::results::{Simulated, SimulatedPeriod};
use crate::{Error, Message, PolicySource, Result, Scenario, files};

const NO_PLAN: &str = "the first run ended before the gate had made a plan, so it admitted everyone; \
                       simulate more steps";

/// The options of [`simulate`].
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SimulateOptions {
    /// The policy.
    #[serde(skip)]
    pub policy: PolicySource,
    /// Whether a tuning gate decides, in place of a policy. It starts cold in each run.
    pub tuning: bool,
    /// The arrivals in each run; 100,000 by default.
    pub steps: u64,
    /// The number of independent runs; 10 by default.
    pub runs: usize,
    /// The seed of the random numbers.
    pub seed: u64,
    /// The arrivals discarded at the start of each run; a tenth of `steps` by default.
    pub warm_up: Option<u64>,
    /// The probabilities at which to give the quantiles of the delays.
    pub quantiles: Vec<f64>,
}

impl Default for SimulateOptions {
    fn default() -> Self {
        Self {
            policy: PolicySource::default(),
            tuning: false,
            steps: 100_000,
            runs: 10,
            seed: 0,
            warm_up: None,
            quantiles: Vec::new(),
        }
    }
}

/// Estimates the performance of a policy, with 95% intervals.
pub fn simulate(scenario: &Scenario, options: &SimulateOptions) -> Result<Simulated> {
    let (parsed, policy) = (scenario.parsed()?, options.policy.for_scenario(scenario)?);
    let &SimulateOptions { steps, runs, seed, .. } = options;
    let warm_up = options.warm_up.unwrap_or(steps / 10);
    let simulation = Simulation::new(steps).with_runs(runs).with_seed(seed).with_warm_up(warm_up);
    require_probabilities(&options.quantiles)?;
    let study = study(parsed).with_quantiles(&options.quantiles);
    let explain = |error| scenario.explain(error);
    let (estimate, gate) = if options.tuning {
        if options.policy.is_given() {
            let cause = "a tuning gate finds its own rule, and takes no policy";
            return Err(Error::bad_input(cause, "leave out one of the two"));
        }
        let (tuning, unit) = scenario.tuning()?;
        simulation.estimate_tuning(&study, &tuning, unit).map_err(explain)?
    } else {
        (simulation.estimate(&study, policy.inner()).map_err(explain)?, None)
    };
    let last_rule = |gate: &Explanation| PolicySource::from_toml(&gate.rule).for_scenario(scenario);
    let policy = gate.as_ref().map_or(Ok(policy), last_rule)?;
    let period = |(name, estimate): (&String, _)| {
        let [performance, half_width] = estimated(parsed, estimate);
        SimulatedPeriod { period: name.clone(), performance, half_width }
    };
    let [mut performance, half_width] = estimated(parsed, &estimate);
    let occupancy = Some(&estimate.occupancy[..]);
    let mut warnings = match gate {
        Some(_) => add_caveats(scenario, policy.inner(), &mut performance, occupancy)?,
        None => qualify(scenario, policy.inner(), &mut performance, occupancy, seed)?,
    };
    warnings.extend(Message::all([(gate.as_ref().is_some_and(|own| own.plans == 0), NO_PLAN)]));
    Ok(Simulated {
        warnings,
        last_rule: gate.map(|gate| gate.rule),
        performance,
        half_width,
        quantiles: options.quantiles.clone(),
        periods: parsed.period_names().iter().zip(&estimate.periods).map(period).collect(),
        steps,
        runs,
        warm_up,
        seed,
        policy,
        occupancy: estimate.occupancy,
        scenario: scenario.clone(),
    })
}

impl Simulated {
    /// Writes the log of a run of its own, of as many arrivals, from an empty system. Where clients
    /// retry, each try is an arrival, and has its `client`.
    pub fn save_log(&self, path: impl AsRef<Path>) -> Result {
        if self.last_rule.is_some() {
            let hint = "simulate its last rule as a policy, and log that";
            return Err(Error::bad_input("a simulated tuning gate writes no log", hint));
        }
        let (parsed, simulation) =
            (self.scenario.parsed()?, Simulation::new(self.steps).with_seed(self.seed));
        let names: Vec<String> =
            parsed.class_names().iter().map(|name| Cell::from(name.as_str()).to_csv()).collect();
        let study = study(parsed);
        let has_waits = study.has_waits();
        let has_clients = parsed
            .facility()
            .is_some_and(|own| own.classes.iter().any(|class| class.retry.is_some()));
        files::stream(path.as_ref(), |file| {
            let (wait, client) =
                (Entry(has_waits, Some("wait")), Entry(has_clients, Some("client")));
            let mut written = writeln!(file, "class,arrival,exit,outcome{wait}{client}");
            let logged = simulation.trace_tries(
                &study,
                self.policy.inner(),
                |Traced { row, wait, client }| {
                    let (name, arrival, outcome) =
                        (&names[row.class()], row.arrival(), row.outcome().word());
                    let (exit, wait) = (Entry(true, row.exit()), Entry(has_waits, wait));
                    written = writeln!(
                        file,
                        "{name},{arrival}{exit},{outcome}{wait}{}",
                        Entry(has_clients, Some(client))
                    );
                    written.is_ok()
                },
            );
            logged.map(|()| written).map_err(|error| self.scenario.explain(error))
        })
    }
}

/// If the log has this column, a comma and then its value, which may be blank.
pub(super) struct Entry<T>(pub(super) bool, pub(super) Option<T>);

impl<T: std::fmt::Display> std::fmt::Display for Entry<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self(false, _) => Ok(()),
            Self(true, None) => f.write_str(","),
            Self(true, Some(value)) => write!(f, ",{value}"),
        }
    }
}
