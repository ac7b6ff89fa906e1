//! The result of `example`.

use serde::Serialize;

/// The bundled scenarios.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Examples {
    /// Each of them.
    pub examples: Vec<Example>,
}

/// A bundled scenario, which [`Scenario::example`](crate::Scenario::example) gives by its name.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Example {
    /// Its name.
    pub name: String,
    /// Its kind of model.
    pub kind: String,
    /// The problem, in a line.
    pub summary: String,
}
