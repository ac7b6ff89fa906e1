//! The job `evaluate`.

use std::path::Path;

use qr_control::stationary_distribution;
use qr_report::{Cell, Table};
use serde::Deserialize;

use super::caveats::qualify;
use super::exact::{Needs, assess, product_form, require_probabilities};
use crate::results::{DELAY_FIELDS, Evaluated};
use crate::{PolicySource, Result, Scenario, files};

/// The most probability that the distribution of an unbounded scenario leaves out.
const OMITTED: f64 = 1e-12;

/// The options of [`evaluate`].
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct EvaluateOptions {
    /// The policy.
    #[serde(skip)]
    pub policy: PolicySource,
    /// The probabilities at which to give the quantiles of the delays.
    pub quantiles: Vec<f64>,
}

/// Computes the exact performance of a policy.
pub fn evaluate(scenario: &Scenario, options: &EvaluateOptions) -> Result<Evaluated> {
    require_probabilities(&options.quantiles)?;
    let policy = options.policy.for_scenario(scenario)?;
    let (evaluation, mut exact) = assess(scenario, policy.inner(), &options.quantiles)?;
    exact.warnings.extend(qualify(scenario, policy.inner(), &mut exact.performance, None, 0)?);
    let has_delays = exact.performance.classes.iter().any(|class| {
        !class.sojourn_quantiles.is_empty()
            || DELAY_FIELDS.iter().any(|(_, field)| field(class).is_some())
    });
    Ok(Evaluated {
        performance: exact.performance,
        gain_bounds: evaluation.gain_bounds,
        states: evaluation.states,
        delay_error: exact.delays.filter(|_| has_delays).map(|delays| delays.error),
        quantiles: options.quantiles.clone(),
        warnings: exact.warnings,
        policy,
        scenario: scenario.clone(),
    })
}

impl Evaluated {
    /// Writes the probability of every macrostate as CSV.
    pub fn save_distribution(&self, path: impl AsRef<Path>) -> Result {
        let model = product_form(&self.scenario, Needs::for_means_under(self.policy.inner()))?;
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
