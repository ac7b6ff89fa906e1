//! The job `evaluate`.

use std::path::Path;

use qr_control::stationary_distribution;
use qr_report::{Cell, Table};

use crate::results::{Baseline, Evaluated, Performance};
use crate::{PolicySource, Result, Scenario, files};

/// The most probability that the distribution of an unbounded scenario leaves out.
const OMITTED: f64 = 1e-12;

/// The options of [`evaluate`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct EvaluateOptions {
    /// The policy.
    pub policy: PolicySource,
}

/// Computes the exact performance of a policy.
pub fn evaluate(scenario: &Scenario, options: &EvaluateOptions) -> Result<Evaluated> {
    let (parsed, policy) = (scenario.parsed()?, options.policy.for_scenario(scenario)?);
    let evaluation = qr_control::evaluate(parsed.model(), parsed.rewards(), policy.inner())
        .map_err(|error| scenario.explain(error))?;
    Ok(Evaluated {
        performance: Performance::new(parsed.class_names(), &evaluation.metrics),
        gain_bounds: evaluation.gain_bounds,
        states: evaluation.states,
        warnings: Vec::new(),
        policy,
        scenario: scenario.clone(),
    })
}

/// The exact performance of admitting everyone.
pub(crate) fn baseline(scenario: &Scenario) -> Baseline {
    match evaluate(scenario, &EvaluateOptions::default()) {
        Ok(evaluated) => Baseline::Known(evaluated.performance),
        Err(error) => match error.facts() {
            Some(qr_control::Error::Core(qr_core::Error::Unstable(_))) => Baseline::Unstable,
            _ => Baseline::Unknown,
        },
    }
}

impl Evaluated {
    /// Writes the probability of every macrostate as CSV.
    pub fn save_distribution(&self, path: impl AsRef<Path>) -> Result {
        let model = self.scenario.parsed()?.model();
        let distribution = stationary_distribution(model, self.policy.inner(), OMITTED)
            .map_err(|error| self.scenario.explain(error))?;
        let names = self.policy.class_names().iter().map(String::as_str);
        let header = Table::new(names.chain(["probability"])).to_csv();
        let row = |(x, probability): (&[u32], f64)| {
            let counts: String = x.iter().map(|count| format!("{count},")).collect();
            counts + &Cell::from(probability).to_csv() + "\n"
        };
        let mut lines = [header].into_iter().chain(distribution.iter().map(row));
        files::stream(path.as_ref(), |file| {
            Ok(lines.try_for_each(|line| file.write_all(line.as_bytes())))
        })
    }
}
