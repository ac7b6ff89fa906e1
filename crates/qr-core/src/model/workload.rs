//! A facility as the work that it is offered, so that a policy can be checked against it.

use std::borrow::Cow;

use crate::{
    Customers, Discipline, FAR, Facility, Overload, Pool, ProductForm, QueueingSystem, Resource,
    Retry, Transition,
};

/// A facility's classes, room and mean loads, without its dynamics.
#[derive(Clone, Debug)]
pub struct Workload<'a> {
    facility: Cow<'a, Facility>,
    rates: Vec<f64>,
}

impl<'a> Workload<'a> {
    /// That of a facility whose periods each have a rate for every class.
    pub fn new(facility: &'a Facility) -> Self {
        let mean = |class| facility.time_average(|period| period.arrival_rates[class]);
        Self {
            rates: (0..facility.classes.len()).map(mean).collect(),
            facility: Cow::Borrowed(facility),
        }
    }

    /// The same, with a copy of the facility.
    pub fn into_owned(self) -> Workload<'static> {
        Workload { facility: Cow::Owned(self.facility.into_owned()), rates: self.rates }
    }

    /// The facility.
    pub fn facility(&self) -> &Facility {
        &self.facility
    }

    /// The most work that can be done in a unit of time on average, or `None` on links.
    ///
    /// A server who finishes its customer after its shift works more than the timetable says, so a
    /// queue is granted its peak staffing throughout.
    pub fn most_busy_servers(&self) -> Option<f64> {
        let staffing = self.facility.periods.iter().map(|period| period.servers.ceil());
        let servers = match self.facility.resource {
            Resource::Servers => staffing.fold(0.0, f64::max),
            Resource::SharedServers => self.facility.time_average(|period| period.servers),
            Resource::Links(_) => return None,
        };
        Some(self.facility.peak_speed(servers))
    }

    fn links(&self) -> &[(u32, Vec<u32>)] {
        if let Resource::Links(links) = &self.facility.resource { links } else { &[] }
    }
}

impl QueueingSystem for Workload<'_> {
    fn arrival_rates(&self) -> &[f64] {
        &self.rates
    }

    fn empty(&self) -> Vec<u32> {
        vec![0; self.rates.len()]
    }

    fn count(&self, state: &[u32], counts: &mut [u32]) {
        counts.copy_from_slice(state);
    }

    fn transitions(&self, _state: &[u32], _out: &mut Vec<Transition>) {}

    fn contains(&self, counts: &[u32]) -> bool {
        let fits = |(capacity, demands): &(u32, Vec<u32>)| {
            let units = demands.iter().zip(counts).map(|(&a, &b)| u128::from(a) * u128::from(b));
            units.sum::<u128>() <= (*capacity).into()
        };
        self.facility.capacity.contains(counts) && self.links().iter().all(fits)
    }

    fn link_demands(&self) -> Vec<Vec<u32>> {
        self.links().iter().map(|(_, demands)| demands.clone()).collect()
    }

    fn pool(&self) -> Option<Pool> {
        let [(capacity, widths)] = self.links() else { return None };
        Pool::new(Discipline::Link, &self.rates, &self.rates).ok()?.on_link(*capacity, widths).ok()
    }
}

impl ProductForm for Workload<'_> {
    /// Classes whose work is never dropped, and that can pile up together, must bring less than can
    /// be done. So must those that retry for ever, whatever turns them away.
    fn overload(&self, thinning: &[f64], allowed: &dyn Fn(&[u32]) -> bool) -> Option<Overload> {
        let Facility { classes: customers, has_proxy, .. } = self.facility();
        let insists = |class: usize| {
            let Customers { retry, timeout, .. } = &customers[class];
            retry.as_ref().is_some_and(Retry::is_endless) && timeout.is_none()
        };
        let work = |class: usize| {
            let admitted = if insists(class) { 1.0 } else { thinning[class] };
            self.rates[class] * admitted * customers[class].service.mean()
        };
        let is_patient = |class: usize| {
            let Customers { patience, timeout, .. } = &customers[class];
            patience.is_none() && timeout.is_none_or(|timeout| !timeout.cancels && !has_proxy)
        };
        let mut classes: Vec<usize> = (0..self.rates.len()).collect();
        let mut crowd = self.empty();
        classes.retain(|&class| {
            crowd[class] = FAR;
            let piles_up =
                is_patient(class) && work(class) > 0.0 && allowed(&crowd) && self.contains(&crowd);
            crowd[class] *= u32::from(piles_up);
            piles_up || insists(class)
        });
        if !self.facility.groups.is_empty() {
            let piling = |class: usize| if classes.contains(&class) { work(class) } else { 0.0 };
            let work: Vec<f64> = (0..self.rates.len()).map(piling).collect();
            return self.facility.overloaded_groups(&self.facility.peak_staffing(), &work);
        }
        let load =
            classes.iter().map(|&class| work(class)).sum::<f64>() / self.most_busy_servers()?;
        // The slack makes 0.1 + 0.7 against 0.8 count as the load of 1 that was meant.
        (load >= 1.0 - 1e-14).then(|| Overload::new(classes, load))
    }
}
