//! What each experiment starts from, and what it hands back.

use qr_models::{Example, Scenario};
use qr_report::{Figure, Table};

use super::claims::Claim;
use crate::Outcome;

/// One part of the page, and the files that go with it.
pub(super) struct Section {
    pub(super) title: String,
    pub(super) text: String,
    /// By file name, without the extension.
    pub(super) figures: Vec<(String, Figure)>,
    pub(super) data: Vec<(String, Table)>,
    pub(super) claims: Vec<Claim>,
}

pub(super) fn example(name: &str, settings: &[(&str, String)]) -> Outcome<Scenario> {
    Ok(Scenario::parse_with(
        Example::named(name).ok_or("a bundled scenario is missing")?.text(),
        settings,
    )?)
}
