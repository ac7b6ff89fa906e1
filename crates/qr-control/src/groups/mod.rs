//! The stationary flows of servers with skills, with everyone admitted.
//!
//! First come, first served, with the longest idle server first, makes an order-independent queue of
//! the waiting customers and the idle servers together. A state's weight is that of one side times
//! that of the other, provided that no idle server suits a waiting customer. `side.rs` sums each by
//! the set that it claims, and they are joined here.

mod panel;
mod side;

use qr_core::internal::alike;
use qr_core::validate::require_positive;
use qr_core::{Facility, Group, Weight};

use crate::Error;
pub(crate) use panel::Density;
use side::{Intensity, Kind, Side};

/// A set of classes or groups is the bits of one word.
const MAX_KINDS: usize = 64;

/// The rates of a facility whose groups have a product form.
pub(crate) struct Skills<'a> {
    groups: &'a [Group],
    pub(crate) arrival_rates: &'a [f64],
    pub(crate) abandonment_rates: Vec<f64>,
    pub(crate) servers: Vec<f64>,
    /// That of one server of each group.
    pub(crate) service_rates: Vec<f64>,
}

/// How one group serves one class, per unit time.
pub(crate) struct Route {
    pub(crate) group: usize,
    /// The services that start on arrival.
    pub(crate) at_once: f64,
    /// Those that start after each wait.
    pub(crate) after: Density,
}

impl Route {
    pub(crate) fn flow(&self) -> f64 {
        self.at_once + self.after.total()
    }
}

pub(crate) struct Class {
    pub(crate) wait_probability: f64,
    /// The mean number waiting.
    pub(crate) waiting: f64,
    pub(crate) routes: Vec<Route>,
}

pub(crate) struct Stationary {
    pub(crate) classes: Vec<Class>,
    /// The weight of all the states, where that with every server busy and nobody waiting has 1.
    weight: Weight,
    /// The sets that were summed.
    pub(crate) sets: usize,
}

impl<'a> Skills<'a> {
    pub(crate) fn new(facility: &'a Facility) -> Result<Self, Error> {
        facility.validate_groups()?;
        let Facility { classes, groups, periods, .. } = facility;
        if classes.len().max(groups.len()) > MAX_KINDS {
            return Err(qr_core::Error::too_large("classes or groups", MAX_KINDS).into());
        }
        let Some(period) = periods.first().filter(|_| has_product_form(facility)) else {
            return Err(Error::Unsupported { needs: "groups that have a product form" });
        };
        require_positive("an arrival rate", &period.arrival_rates)?;
        let mean = |group: &Group| classes[group.serves[0]].service.mean();
        let staffing: Vec<u32> = facility.staffing(period).collect();
        let skills = Self {
            groups,
            arrival_rates: &period.arrival_rates,
            abandonment_rates: (classes.iter().map(|class| class.patience.as_ref()))
                .map(|patience| patience.map_or(0.0, |law| law.mean().recip()))
                .collect(),
            servers: staffing.iter().copied().map(f64::from).collect(),
            service_rates: groups.iter().map(|group| group.speed / mean(group)).collect(),
        };
        let patient_work = |(class, rate): (&qr_core::Customers, &f64)| {
            if class.patience.is_none() { rate * class.service.mean() } else { 0.0 }
        };
        let work: Vec<f64> = classes.iter().zip(skills.arrival_rates).map(patient_work).collect();
        match facility.overloaded_groups(&staffing, &work) {
            Some(overload) => Err(qr_core::Error::Unstable(overload).into()),
            None if (0..classes.len()).any(|class| skills.groups_of(class) == 0) => {
                Err(Error::Unsupported { needs: "a server for every class" })
            }
            None => Ok(skills),
        }
    }

    fn staffed(&self) -> impl Iterator<Item = usize> {
        (0..self.groups.len()).filter(|&group| self.servers[group] > 0.0)
    }

    fn groups_of(&self, class: usize) -> u64 {
        let serving = self.staffed().filter(|&group| self.groups[group].serves.contains(&class));
        serving.map(|group| 1 << group).sum()
    }

    /// The idle servers, where each busy one adds this factor to the weight.
    fn idle(&self, busy: f64, coarseness: f64) -> Result<Side, Error> {
        let kind = |group: usize| Kind {
            claims: self.groups[group].serves.iter().fold(0, |set, class| set | 1 << class),
            intensity: Intensity::Idle {
                servers: self.servers[group],
                offset: busy / self.service_rates[group],
            },
        };
        Side::new(self.staffed().map(kind).collect(), self.arrival_rates.into(), coarseness)
    }

    /// The flows, on panels that are `coarseness` times the usual width.
    pub(crate) fn stationary(&self, coarseness: f64) -> Result<Stationary, Error> {
        let classes = || 0..self.arrival_rates.len();
        let kind = |class: usize| Kind {
            claims: self.groups_of(class),
            intensity: Intensity::Waiting {
                arrival_rate: self.arrival_rates[class],
                abandonment_rate: self.abandonment_rates[class],
            },
        };
        let kinds: Vec<Kind> = classes().map(kind).collect();
        let supply = self.servers.iter().zip(&self.service_rates).map(|(count, rate)| count * rate);
        let waiting = Side::new(kinds.clone(), supply.collect(), coarseness)?;
        let idle = self.idle(1.0, coarseness)?;
        let older = [waiting.older(true)?, idle.older(true)?];

        let mut joined = older.each_ref().map(|own| vec![Weight::ZERO; own.totals.len()]);
        for (w, &busy) in waiting.sets.iter().enumerate() {
            let unserved = classes().filter(|&class| kinds[class].claims & !busy == 0);
            let unserved: u64 = unserved.map(|class| 1 << class).sum();
            for (i, _) in idle.sets.iter().enumerate().filter(|(_, set)| *set & unserved == 0) {
                let weight = older[0].totals[w] * older[1].totals[i];
                joined[0][w] += weight;
                joined[1][i] += weight;
            }
        }
        let weight: Weight = joined[0].iter().copied().sum();
        let [of_waiting, of_idle] = joined.map(|own| own.iter().map(|w| w.over(weight)).collect());

        let mut at_once = vec![vec![0.0; self.groups.len()]; kinds.len()];
        for (group, fortune) in self.staffed().zip(idle.fortunes(&older[1], of_idle)?) {
            fortune.taken.iter().for_each(|(class, taken)| at_once[*class][group] = taken.total());
        }
        let class = |(fortune, at_once): (side::Fortune, Vec<f64>)| Class {
            wait_probability: fortune.unmatched.clamp(0.0, 1.0),
            waiting: fortune.present.total(),
            routes: (fortune.taken.into_iter())
                .map(|(group, after)| Route { group, at_once: at_once[group], after })
                .collect(),
        };
        let fortunes = waiting.fortunes(&older[0], of_waiting)?;
        let classes = fortunes.into_iter().zip(at_once).map(class).collect();
        Ok(Stationary { classes, weight, sets: waiting.sets.len() + idle.sets.len() })
    }

    /// The chance that every server is idle: what is left of the weight as a busy one counts for
    /// nothing. A larger factor bounds it, and is much quicker where it is too small for a float.
    pub(crate) fn empty_probability(
        &self,
        stationary: &Stationary,
        coarseness: f64,
    ) -> Result<f64, Error> {
        let slowest = self.service_rates.iter().copied().fold(f64::INFINITY, f64::min);
        let load = self.arrival_rates.iter().sum::<f64>() / slowest;
        let with_factor = |busy: f64| {
            let sum: Weight = self.idle(busy, coarseness)?.older(false)?.totals.into_iter().sum();
            let factor = Weight::from_ln(self.servers.iter().sum::<f64>() * busy.ln());
            Ok::<_, Error>((sum * factor).over(stationary.weight))
        };
        if with_factor(0.1)? == 0.0 { Ok(0.0) } else { with_factor(1e-10 / (1.0 + load)) }
    }
}

fn has_product_form(facility: &Facility) -> bool {
    let Facility { classes, groups, periods, capacity, .. } = facility;
    let is_plain = |class: &qr_core::Customers| {
        class.service.is_exponential() && class.patience.iter().all(qr_core::Law::is_exponential)
    };
    let is_like_first = |period: &qr_core::Period| {
        let mut rates = periods[0].arrival_rates.iter().zip(&period.arrival_rates);
        period.arrival_rates.len() == classes.len()
            && rates.all(|(&first, &own)| alike([first, own].into_iter()))
            && facility.staffing(period).eq(facility.staffing(&periods[0]))
    };
    !groups.is_empty()
        && !facility.routes_in_order()
        && !facility.has_tries()
        && facility.speed.is_none()
        && capacity.is_unlimited()
        && classes.iter().all(is_plain)
        && !facility.differs_within_a_group(|class| class.priority.into())
        && !facility.differs_within_a_group(|class| class.service.mean())
        && periods.iter().all(is_like_first)
}
