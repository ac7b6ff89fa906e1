//! Servers with skills: groups, each of which serves some of the classes.

use crate::model::facility::alike;
use crate::validate::{require, require_length, require_positive};
use crate::{Customers, Error, Facility, Overload, Period};

/// Servers who are alike.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Group {
    /// How many are at work, unless a [`Period`] says otherwise.
    pub servers: u32,
    /// The classes that they serve.
    pub serves: Vec<usize>,
    /// The work that one does in a unit of time.
    pub speed: f64,
    /// What one costs in a unit of time. It is no part of the gain.
    pub cost: f64,
}

impl Group {
    /// So many `servers`, of speed and cost 1.
    pub fn new(servers: u32, serves: impl Into<Vec<usize>>) -> Self {
        Self { servers, serves: serves.into(), speed: 1.0, cost: 1.0 }
    }
}

/// Which of the free servers who can serve an arrival does so.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Routing {
    /// The one who has been idle the longest.
    #[default]
    LongestIdle,
    /// One of the first group that has any.
    InOrder,
}

impl Facility {
    /// The same, with its servers in these `groups` in every period.
    #[must_use]
    pub fn with_groups(mut self, groups: Vec<Group>) -> Self {
        let total = groups.iter().map(|group| f64::from(group.servers)).sum();
        for period in &mut self.periods {
            period.servers = total;
            period.groups.clear();
        }
        Self { groups, ..self }
    }

    /// The servers of each group in a `period`.
    #[doc(hidden)]
    pub fn staffing<'a>(&'a self, period: &'a Period) -> impl Iterator<Item = u32> + 'a {
        let own = |(k, group): (usize, &Group)| *period.groups.get(k).unwrap_or(&group.servers);
        self.groups.iter().enumerate().map(own)
    }

    /// Whether every class has a server when each group has so many.
    #[doc(hidden)]
    pub fn serves_all(&self, staffing: &[u32]) -> bool {
        let staffed = || self.groups.iter().zip(staffing).filter(|(_, servers)| **servers > 0);
        (0..self.classes.len()).all(|class| staffed().any(|own| own.0.serves.contains(&class)))
    }

    /// Whether some group serves classes that differ in a `value`.
    #[doc(hidden)]
    pub fn differs_within_a_group(&self, value: fn(&Customers) -> f64) -> bool {
        let of_class = |&class: &usize| value(&self.classes[class]);
        !self.groups.iter().all(|group| alike(group.serves.iter().map(of_class)))
    }

    /// Whether the order of the groups decides who serves an arrival.
    #[doc(hidden)]
    pub fn routes_in_order(&self) -> bool {
        self.routing == Routing::InOrder && self.groups.len() > 1
    }

    /// The most servers that each group has in any period.
    pub(crate) fn peak_staffing(&self) -> Vec<u32> {
        let mut most = vec![0; self.groups.len()];
        for period in &self.periods {
            most.iter_mut()
                .zip(self.staffing(period))
                .for_each(|(most, own)| *most = own.max(*most));
        }
        most
    }

    /// The work that each group can do in a unit of time with so many servers.
    pub(crate) fn group_speeds(&self, staffing: &[u32]) -> impl Iterator<Item = f64> {
        self.groups.iter().zip(staffing).map(|(group, &servers)| group.speed * f64::from(servers))
    }

    /// Some classes whose `work`, per unit time, is at least all that their groups can do with so
    /// many servers.
    #[doc(hidden)]
    pub fn overloaded_groups(&self, staffing: &[u32], work: &[f64]) -> Option<Overload> {
        let load = |classes: &[usize]| {
            let serves = |group: &Group| group.serves.iter().any(|own| classes.contains(own));
            let theirs = self
                .groups
                .iter()
                .zip(self.group_speeds(staffing))
                .filter(|(group, _)| serves(group));
            let offered: f64 = classes.iter().map(|&class| work[class]).sum();
            offered / theirs.fold(0.0, |sum, (_, speed)| sum + speed)
        };
        let working: Vec<usize> = (0..work.len()).filter(|&class| work[class] > 0.0).collect();
        Overload::worst_among(&working, load).map(Overload::of_groups)
    }

    /// Checks that the groups fit the classes and the periods.
    #[doc(hidden)]
    pub fn validate_groups(&self) -> Result<(), Error> {
        for Group { serves, speed, .. } in &self.groups {
            require_positive("the speed of a group", &[*speed])?;
            let highest = serves.iter().max().map_or(f64::NAN, |&class| class as f64);
            let is_class = highest < self.classes.len() as f64;
            require(is_class, "the last class that a group serves", highest, "one of the classes")?;
        }
        let mut lists =
            self.periods.iter().map(|period| period.groups.len()).filter(|&own| own > 0);
        lists
            .try_for_each(|own| require_length("a period's list of groups", own, self.groups.len()))
    }
}
