//! The job `example`.

use crate::Scenario;
use crate::results::{Example, Examples};

/// Lists the bundled scenarios. [`Scenario::example`] gives one.
pub fn examples() -> Examples {
    let entry = |example: &qr_models::Example| Example {
        name: example.name().into(),
        kind: Scenario::from_toml(example.text()).kind().unwrap_or_default().into(),
        summary: example.summary().into(),
    };
    Examples { examples: qr_models::Example::all().iter().map(entry).collect() }
}
