//! The result of `check`.

use serde::Serialize;

use crate::Error;

/// Which of the paper's definitions a scenario meets.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Checked {
    /// Whether all the checks hold.
    pub holds: bool,
    /// The number of microstates checked.
    pub microstates: usize,
    /// The population up to which they were checked, unless all were.
    pub max_total: Option<u32>,
    /// Each check.
    pub checks: Vec<Check>,
    /// The first check that fails, as an error.
    #[serde(skip)]
    pub failure: Option<Error>,
    /// What the population is of.
    #[serde(skip)]
    pub(crate) counted: &'static str,
}

/// One definition, and whether it is met.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// What is checked.
    pub name: &'static str,
    /// Whether it holds.
    pub holds: bool,
    /// Where it fails.
    pub witness: Option<String>,
}
