//! The job `simulate`.

use std::path::Path;

use qr_report::Cell;
use qr_sim::Simulation;
use serde::Deserialize;

use crate::results::{Performance, Simulated};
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
}

impl Default for SimulateOptions {
    fn default() -> Self {
        Self { policy: PolicySource::default(), steps: 100_000, runs: 10, seed: 0, warm_up: None }
    }
}

/// Estimates the performance of a policy, with 95% intervals.
pub fn simulate(scenario: &Scenario, options: &SimulateOptions) -> Result<Simulated> {
    let (parsed, policy) = (scenario.parsed()?, options.policy.for_scenario(scenario)?);
    let &SimulateOptions { steps, runs, seed, .. } = options;
    let warm_up = options.warm_up.unwrap_or(steps / 10);
    let simulation = Simulation::new(steps).with_runs(runs).with_seed(seed).with_warm_up(warm_up);
    let estimate = simulation
        .run(parsed.model(), parsed.rewards(), policy.inner())
        .map_err(|error| scenario.explain(error))?;
    Ok(Simulated {
        performance: Performance::new(parsed.class_names(), &estimate.metrics),
        half_width: Performance::new(parsed.class_names(), &estimate.half_width),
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
    /// Writes the log of a run of its own, of as many arrivals, from an empty system.
    pub fn save_log(&self, path: impl AsRef<Path>) -> Result {
        let (parsed, simulation) =
            (self.scenario.parsed()?, Simulation::new(self.steps).with_seed(self.seed));
        let names: Vec<String> =
            parsed.class_names().iter().map(|name| Cell::from(name.as_str()).to_csv()).collect();
        files::stream(path.as_ref(), |file| {
            let mut written = writeln!(file, "class,arrival,exit,outcome");
            let logged = simulation.log(parsed.model(), self.policy.inner(), |row| {
                let (name, arrival, outcome) =
                    (&names[row.class()], row.arrival(), row.outcome().word());
                written = match row.exit() {
                    Some(exit) => writeln!(file, "{name},{arrival},{exit},{outcome}"),
                    None => writeln!(file, "{name},{arrival},,{outcome}"),
                };
                written.is_ok()
            });
            logged.map(|()| written).map_err(|error| self.scenario.explain(error))
        })
    }
}
