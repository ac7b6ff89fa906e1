//! The system through which a log's customers are run: their own, or another.

use qr_control::Policy;
use qr_core::validate::{require, require_length};
use qr_core::{Facility, Period, Resource};
use qr_log::infer::{Repeat, Timeline};

use super::history::History;
use crate::Error;
use crate::by_customer::engine::Engine;
use crate::by_customer::laws::Sampler;
use crate::by_customer::retries::Retries;
use crate::tally::Questions;

const MAX_SERVERS: f64 = 1e9;

pub(super) fn require_servers(servers: Option<f64>) -> Result<(), Error> {
    let Some(servers) = servers else { return Ok(()) };
    let is_valid = servers > 0.0 && servers <= MAX_SERVERS;
    Ok(require(is_valid, "the number of servers", servers, "above 0, and at most 1e9")?)
}

/// What to do otherwise than the log did. By default, nothing.
#[derive(Clone, Debug, Default)]
pub struct Change {
    pub(super) policy: Option<Policy>,
    pub(super) added_servers: f64,
    pub(super) system: Option<Facility>,
}

impl Change {
    /// This policy decides in place of the log's, also on those whom the log rejected.
    #[must_use]
    pub fn with_policy(self, policy: &Policy) -> Self {
        Self { policy: Some(policy.clone()), ..self }
    }

    /// So many more servers work whenever any does. Taking some away leaves at least one.
    #[must_use]
    pub fn with_added_servers(self, added_servers: f64) -> Self {
        Self { added_servers, ..self }
    }

    /// The customers go through this system, whose classes are the log's, in the same order. They
    /// keep their arrivals and their work, and their patience where a class is given none. Without a
    /// policy, all are admitted for whom there is room.
    #[must_use]
    pub fn with_system(self, system: &Facility) -> Self {
        Self { system: Some(system.clone()), ..self }
    }

    pub(super) fn is_none(&self) -> bool {
        self.policy.is_none() && self.added_servers == 0.0 && self.system.is_none()
    }

    pub(super) fn staff(&self, own: f64) -> f64 {
        if own > 0.0 { (own + self.added_servers).max(own.min(1.0)) } else { 0.0 }
    }

    /// The servers of each slot, where the log had its `own`.
    pub(super) fn servers(&self, timeline: &Timeline, own: &[f64]) -> Vec<f64> {
        let given = self.system.as_ref().map(|system| in_slots(&system.periods, timeline));
        given.as_deref().unwrap_or(own).iter().map(|&servers| self.staff(servers)).collect()
    }
}

/// When a given system's cycle starts: with the log's own, or else with the log.
fn origin(timeline: &Timeline) -> f64 {
    let first = &timeline.slots()[0];
    let first_end: f64 = timeline.periods()[..=first.period].iter().map(|own| own.1).sum();
    if timeline.repeat() == Repeat::Never { first.start } else { first.end - first_end }
}

/// Which of a cycle of `periods` is under way in the middle of each slot.
fn at_middles(periods: &[Period], timeline: &Timeline) -> Vec<usize> {
    let ends = periods.iter().scan(0.0, |end, period| {
        *end += period.length;
        Some(*end)
    });
    let (ends, origin): (Vec<f64>, _) = (ends.collect(), origin(timeline));
    let Some((&cycle, earlier)) = ends.split_last() else { return Vec::new() };
    let at = |time: f64| earlier.partition_point(|&end| end <= (time - origin).rem_euclid(cycle));
    timeline.slots().iter().map(|slot| at(slot.start.midpoint(slot.end))).collect()
}

/// The mean servers of a cycle of `periods` in each slot.
fn in_slots(periods: &[Period], timeline: &Timeline) -> Vec<f64> {
    let slots = timeline.slots();
    if periods.windows(2).all(|pair| pair[0].servers == pair[1].servers) {
        return vec![periods.first().map_or(0.0, |period| period.servers); slots.len()];
    }
    // The end of each period, and the integral of the servers up to it.
    let sums = periods.iter().scan((0.0, 0.0), |(end, worked), period| {
        *end += period.length;
        *worked += period.length * period.servers;
        Some((*end, *worked))
    });
    let sums: Vec<(f64, f64)> = sums.collect();
    let (cycle, in_cycle) = sums[sums.len() - 1];
    let origin = origin(timeline);
    let worked = |time: f64| {
        let (laps, within) = ((time - origin).div_euclid(cycle), (time - origin).rem_euclid(cycle));
        let period = sums.partition_point(|sum| sum.0 < within).min(sums.len() - 1);
        laps * in_cycle + sums[period].1 - (sums[period].0 - within) * periods[period].servers
    };
    // A mean that is whole but for rounding must not call up one more server.
    let mean = |from: f64, to: f64| ((worked(to) - worked(from)) / (to - from) * 1e6).round() / 1e6;
    slots.iter().map(|slot| mean(slot.start, slot.end).max(0.0)).collect()
}

/// What another system lays down for a class, in place of what the log shows.
pub(super) struct Override {
    pub(super) priority: i32,
    pub(super) patience: Option<Sampler>,
}

/// A system that is ready to run.
pub(super) struct System<'a> {
    pub(super) engine: Engine<'static>,
    pub(super) retries: Retries,
    /// The servers of each slot.
    pub(super) servers: Vec<f64>,
    /// The period whose groups work in each; empty if there are no groups.
    pub(super) periods: Vec<usize>,
    /// The period whose groups stay on after the log; `None` for their usual numbers.
    pub(super) closing: Option<usize>,
    /// Empty for the log's own system.
    pub(super) overrides: Vec<Override>,
    pub(super) questions: Questions<'a>,
}

impl<'a> System<'a> {
    /// The `facility`, staffed as the `change` says. The log itself had `own` servers.
    pub(super) fn new(
        history: &History<'a>,
        facility: &Facility,
        change: &Change,
        own: &[f64],
    ) -> Result<Self, Error> {
        let (added, has_waits) = (change.added_servers, facility.resource == Resource::Servers);
        require(added.abs() <= MAX_SERVERS, "the servers added", added, "from -1e9 to 1e9")?;
        require_length("the system's list of classes", facility.classes.len(), history.classes())?;
        if matches!(facility.resource, Resource::Links(_)) {
            return Err(Error::unsupported("a system of servers, and not of links"));
        } else if added != 0.0 && !has_waits && facility.speed.is_some() {
            return Err(Error::unsupported("servers to add to, and not a curve of speed"));
        } else if added != 0.0 && !facility.groups.is_empty() {
            return Err(Error::unsupported("servers to add to, and not groups"));
        }
        if let Some(policy) = &change.policy {
            policy.validate(history.classes())?;
            if policy.depends_on_microstates() || !policy.is_admission_control() {
                return Err(Error::unsupported("a policy that admits or rejects by the counts"));
            }
        }
        let mut overrides = Vec::new();
        for class in change.system.iter().flat_map(|system| &system.classes) {
            let patience = class.patience.as_ref().map(Sampler::new).transpose()?;
            overrides.push(Override { priority: class.priority, patience });
        }
        let periods = if facility.groups.is_empty() { &[][..] } else { &facility.periods };
        let periods = at_middles(periods, history.timeline);
        let serves_all = |&period: &usize| {
            facility.serves_all(&facility.staffing(&facility.periods[period]).collect::<Vec<_>>())
        };
        Ok(Self {
            engine: Engine::facility(facility, history.questions.rewards)?,
            retries: Retries::new(&facility.classes)?,
            servers: change.servers(history.timeline, own),
            closing: periods.last().copied().filter(serves_all),
            periods,
            overrides,
            questions: Questions {
                has_waits,
                has_tries: facility.has_tries(),
                ..history.questions
            },
        })
    }
}
