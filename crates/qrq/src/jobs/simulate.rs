//! The job `simulate`.

use std::path::Path;

use qr_report::Cell;
use qr_sim::Simulation;
use qr_sim::internal::Traced;
use serde::Deserialize;

use super::caveats::qualify;
use super::estimate::{estimated, study};
use super::exact::require_probabilities;
use crate::results::{Simulated, SimulatedPeriod};
use crate::{PolicySource, Result, Scenario, files};

/// The options of [`simulate`].
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SimulateOptions {
    /// The policy.
    #[serde(skip)]
    pub policy: PolicySource,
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
    let estimate = simulation
        .estimate(&study(parsed).with_quantiles(&options.quantiles), policy.inner())
        .map_err(|error| scenario.explain(error))?;
    let period = |(name, estimate): (&String, _)| {
        let [performance, half_width] = estimated(parsed, estimate);
        SimulatedPeriod { period: name.clone(), performance, half_width }
    };
    let [mut performance, half_width] = estimated(parsed, &estimate);
    Ok(Simulated {
        warnings: qualify(
            scenario,
            policy.inner(),
            &mut performance,
            Some(&estimate.occupancy),
            seed,
        )?,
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
