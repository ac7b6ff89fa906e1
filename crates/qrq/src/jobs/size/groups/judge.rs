//! How near a staffing of the groups comes to each limit.

use std::collections::BTreeMap;

use qr_control::delay::Request;
use qr_control::internal::evaluate_groups_roughly;
use qr_core::{Facility, Law, Routing};
use rayon::prelude::*;

use super::super::SizeOptions;
use super::super::probe::{Probe, Reading, readings};
use crate::results::{Method, Performance};
use crate::{Error, Result, Scenario};

/// A rough evaluation cannot settle a margin smaller than this.
const CLOSE: f64 = 1e-3;
/// Nor can it settle a fraction this near to its limit, which is the wider doubt for a strict one.
const ROUGH_ERROR: f64 = 2e-5;
/// Misses rarer than this are all alike to the search.
const NEGLIGIBLE: f64 = 1e-9;

/// The servers at work in each group.
pub(super) type Staffing = Vec<u32>;

/// For each limit, the logarithm of what is missed over what may be. It is positive where the
/// limit is not met, and about linear in the servers.
pub(super) type Margins = Vec<f64>;

pub(super) fn are_met(margins: &[f64]) -> bool {
    margins.iter().all(|&margin| margin <= 0.0)
}

/// A steady scenario whose groups are to be staffed.
#[derive(Clone, Copy)]
pub(super) struct Centre<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) parsed: &'a qr_models::Scenario,
    pub(super) facility: &'a Facility,
    pub(super) options: &'a SizeOptions,
}

impl Centre<'_> {
    pub(super) fn names(&self) -> &[String] {
        self.parsed.resources().map_or(&[], |own| own.names())
    }

    /// What it costs to schedule enough for these to be at work.
    pub(super) fn cost(&self, staffing: &[u32]) -> f64 {
        let scheduled = staffing.iter().map(|&own| f64::from(self.options.scheduled(own)));
        self.facility.groups.iter().zip(scheduled).map(|(group, own)| group.cost * own).sum()
    }

    pub(super) fn scenario_at(&self, staffing: &[u32]) -> Scenario {
        self.scenario.with_groups(self.names().iter().zip(staffing.iter().copied()))
    }

    /// The margins of a probe. An estimate counts at the worse end of its interval.
    pub(super) fn margins_of(&self, probe: &Probe) -> Option<Margins> {
        let outcome =
            probe.outcome.as_ref().filter(|own| own.performance.recovers != Some(false))?;
        Some(self.margins(&outcome.performance, outcome.half_width.as_ref()))
    }

    fn margins(&self, performance: &Performance, widths: Option<&Performance>) -> Margins {
        let margin = |is_met: bool, missed: f64, allowed: f64| {
            let ratio = ((missed + NEGLIGIBLE) / (allowed + NEGLIGIBLE)).ln();
            if is_met { ratio.min(0.0) } else { ratio.max(f64::MIN_POSITIVE) }
        };
        let mut margins = Vec::new();
        for reading in readings(self.parsed, performance, widths) {
            let missed = |own: f64| if reading.fraction.is_floor() { 1.0 - own } else { own };
            margins.push(margin(reading.is_met(), missed(reading.worst), missed(reading.limit)));
        }
        if let Some(most) = self.options.max_utilization {
            let of = |all: &Performance, k: usize| all.servers[k].utilization.unwrap_or(0.0);
            for k in 0..performance.servers.len() {
                let busy = of(performance, k) + widths.map_or(0.0, |own| of(own, k));
                margins.push(margin(busy <= most + 1e-12, busy, most));
            }
        }
        margins
    }
}

/// Works out the margins of staffings, and remembers them.
pub(super) struct Judge<'a> {
    pub(super) centre: Centre<'a>,
    /// The facility that is evaluated exactly, or `None` if the scenario is simulated.
    model: Option<Facility>,
    /// Whether that facility is the scenario's own.
    is_own: bool,
    known: BTreeMap<Staffing, Option<Margins>>,
}

impl<'a> Judge<'a> {
    /// By the scenario's product form if it has one, and else by the nearest that does.
    pub(super) fn by_model(centre: Centre<'a>) -> Self {
        let is_own = centre.parsed.exact_groups().is_some() && !centre.options.policy.is_given();
        let model = if is_own { centre.facility.clone() } else { nearest(centre.facility) };
        Self { centre, model: Some(model), is_own, known: BTreeMap::new() }
    }

    pub(super) fn by_simulation(centre: Centre<'a>) -> Self {
        Self { centre, model: None, is_own: false, known: BTreeMap::new() }
    }

    pub(super) fn is_exact(&self) -> bool {
        self.is_own
    }

    /// How many staffings it has tried.
    pub(super) fn tried(&self) -> usize {
        self.known.len()
    }

    /// The margins if they are known; inside that, `None` for a system with no steady state.
    pub(super) fn known(&self, staffing: &[u32]) -> Option<Option<&Margins>> {
        self.known.get(staffing).map(Option::as_ref)
    }

    pub(super) fn all_known(&self) -> impl Iterator<Item = (&Staffing, Option<&Margins>)> {
        self.known.iter().map(|(staffing, margins)| (staffing, margins.as_ref()))
    }

    pub(super) fn accepts(&self, staffing: &[u32]) -> bool {
        self.known(staffing).flatten().is_some_and(|margins| are_met(margins))
    }

    pub(super) fn try_all(&mut self, staffings: &[Staffing]) -> Result {
        qr_core::checkpoint().map_err(|error| self.centre.scenario.explain(error))?;
        tracing::info!(done = self.tried(), "trying staffings");
        let new: Vec<&Staffing> =
            staffings.iter().filter(|own| !self.known.contains_key(*own)).collect();
        let found: Vec<Result<_>> = new.par_iter().map(|own| self.margins(own)).collect();
        for (staffing, margins) in new.into_iter().zip(found) {
            self.known.insert(staffing.clone(), margins?);
        }
        Ok(())
    }

    fn margins(&self, staffing: &[u32]) -> Result<Option<Margins>> {
        let Centre { scenario, parsed, options, .. } = self.centre;
        let in_full = || {
            let probe = Probe::fixed(&self.centre.scenario_at(staffing), options, &[])?;
            if self.is_own && probe.method != Method::Exact {
                let cause = "a staffing is too close to a limit for what can be computed exactly";
                return Err(Error::needs_simulation(cause.into(), "{qrq simulate} estimates it"));
            }
            Ok(self.centre.margins_of(&probe))
        };
        if !self.centre.facility.serves_all(staffing) {
            return Ok(None);
        }
        let Some(model) = &self.model else { return in_full() };
        let rough =
            evaluate_groups_roughly(&staffed(model, staffing), &Request::new(parsed.promises()));
        let rough = match rough.map_err(|error| scenario.explain(error)) {
            Err(error) if error.is_unstable() => return Ok(None),
            rough => rough?,
        };
        let performance = Performance::new(parsed.class_names(), &rough.evaluation.metrics)
            .with_delays(&rough.delays.classes)
            .with_loads(parsed, &rough.usage);
        let margins = self.centre.margins(&performance, None);
        // A margin of just 0 is that of a limit of 0 on what never happens.
        let worst = margins.iter().copied().filter(|&own| own != 0.0).fold(f64::MIN, f64::max);
        let is_near = |own: &Reading<'_>| {
            0.0 < own.limit && own.limit < 1.0 && (own.worst - own.limit).abs() < ROUGH_ERROR
        };
        let limits = || readings(parsed, &performance, None);
        let is_in_doubt = worst.abs() < CLOSE
            || limits().any(|own| is_near(&own))
                && limits().all(|own| own.is_met() || is_near(&own));
        if self.is_own && is_in_doubt { in_full() } else { Ok(Some(margins)) }
    }
}

fn staffed(facility: &Facility, staffing: &[u32]) -> Facility {
    let mut groups = facility.groups.clone();
    groups.iter_mut().zip(staffing).for_each(|(group, &servers)| group.servers = servers);
    facility.clone().with_groups(groups)
}

/// The facility with exponential laws, one priority, one mean service that keeps the load, and
/// nobody turned away or coming back.
fn nearest(facility: &Facility) -> Facility {
    let (mut plain, rates) = (facility.clone(), &facility.periods[0].arrival_rates);
    let work = facility.classes.iter().zip(rates).map(|(class, rate)| rate * class.service.mean());
    let mean = work.sum::<f64>() / rates.iter().sum::<f64>();
    for class in &mut plain.classes {
        let patience = class.patience.as_ref().map(|law| Law::Exponential { mean: law.mean() });
        *class = qr_core::Customers::new(Law::Exponential { mean });
        class.patience = patience;
    }
    plain.routing = Routing::LongestIdle;
    plain.capacity = qr_core::Capacity::default();
    plain
}
