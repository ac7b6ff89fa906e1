//! What is sized: one value, or the servers of every group.

use super::forecast::Period;
use super::search::Search;
use super::{SizeOptions, groups, sample};
use crate::results::Requirement;
use crate::{Result, Scenario};

#[derive(Clone, Copy)]
pub(super) enum Target<'a> {
    /// The whole number at this path.
    Value(&'a str),
    Groups,
}

impl<'a> Target<'a> {
    pub(super) fn at(path: &'a str) -> Self {
        if path == "groups" { Self::Groups } else { Self::Value(path) }
    }

    /// Sizes a scenario, which may be one of many periods.
    pub(super) fn size(
        self,
        scenario: &Scenario,
        options: &SizeOptions,
        is_period: bool,
    ) -> Result<Requirement> {
        match self {
            Self::Value(path) => Search::new(scenario, path, options)?.run(),
            Self::Groups => groups::size(scenario, options, is_period),
        }
    }

    /// What a period with no arrivals needs.
    pub(super) fn nobody(self, scenario: &Scenario, options: &SizeOptions) -> Result<Requirement> {
        let nobody = Requirement::nobody(options);
        match self {
            Self::Value(_) => Ok(nobody),
            Self::Groups => Ok(nobody.in_groups(groups::of(scenario)?.0)),
        }
    }

    /// Fails unless the scenario can be sized as one period of a forecast.
    pub(super) fn require_steady(self, scenario: &Scenario, options: &SizeOptions) -> Result {
        match self {
            Self::Value(path) => sample::require_steady(&sample::sample(scenario, path, options)?),
            Self::Groups => sample::require_steady(scenario.parsed()?),
        }
    }

    /// The scenario's periods, if each is to have servers of its own: those of every group, or a
    /// number that it gives itself, so that the path changes nothing.
    pub(super) fn staffed_periods(self, scenario: &Scenario) -> Result<Option<Vec<Period>>> {
        let Self::Value(path) = self else { return Ok(Period::all_of(scenario.parsed()?)) };
        let [one, two] = [1, 2].map(|value| scenario.with(path, value));
        match Period::all_of(one.parsed()?).filter(|_| path == "model.servers") {
            Some(periods) if one.parsed()?.facility() == two.parsed()?.facility() => {
                Ok(Some(periods))
            }
            _ => Ok(None),
        }
    }

    /// The scenario without its periods, and with one server wherever they gave the number.
    pub(super) fn without_periods(self, scenario: &Scenario) -> Result<Scenario> {
        let steady = scenario.with("period", "[]");
        Ok(match self {
            Self::Value(path) => steady.with(path, 1),
            Self::Groups => {
                steady.with_groups(groups::of(scenario)?.0.iter().map(|name| (name, 1)))
            }
        })
    }
}
