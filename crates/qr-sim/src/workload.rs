//! A facility as the work that it is offered, so that a policy can be checked against it.

use qr_core::{
    Discipline, FAR, Facility, Overload, Pool, ProductForm, QueueingSystem, Resource, Transition,
};

use crate::follow::demand::Demand;

/// A stand-in with a facility's classes, widths and loads, but no dynamics.
pub(crate) struct Workload<'a> {
    facility: &'a Facility,
    rates: Vec<f64>,
}

impl<'a> Workload<'a> {
    pub(crate) fn new(facility: &'a Facility, demand: &Demand) -> Self {
        Self { facility, rates: demand.mean_rates().to_vec() }
    }
}

/// The most servers that can be busy on average, or `None` on links.
///
/// A server who finishes its customer after its shift works more than the timetable says, so a
/// queue is granted its peak staffing throughout.
pub(crate) fn most_busy_servers(facility: &Facility) -> Option<f64> {
    let periods = facility.periods.iter();
    match facility.resource {
        Resource::Servers => Some(periods.map(|period| period.servers.ceil()).fold(0.0, f64::max)),
        Resource::SharedServers => {
            let cycle: f64 = periods.clone().map(|period| period.length).sum();
            Some(periods.map(|period| period.servers * period.length).sum::<f64>() / cycle)
        }
        _ => None,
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
        self.facility.capacity.contains(counts)
    }

    fn link_demands(&self) -> Vec<Vec<u32>> {
        let Resource::Links(links) = &self.facility.resource else { return Vec::new() };
        links.iter().map(|(_, demands)| demands.clone()).collect()
    }

    fn pool(&self) -> Option<Pool> {
        let Resource::Links(links) = &self.facility.resource else { return None };
        let [(capacity, widths)] = &links[..] else { return None };
        Pool::new(Discipline::Link, &self.rates, &self.rates).ok()?.on_link(*capacity, widths).ok()
    }
}

impl ProductForm for Workload<'_> {
    /// Classes that never abandon, and can pile up together, must bring less work than can be done.
    fn overload(&self, thinning: &[f64], allowed: &dyn Fn(&[u32]) -> bool) -> Option<Overload> {
        let work = |class: usize| {
            self.rates[class] * thinning[class] * self.facility.classes[class].service.mean()
        };
        let is_patient = |class: usize| self.facility.classes[class].patience.is_none();
        let mut classes: Vec<usize> = (0..self.rates.len()).collect();
        let mut crowd = self.empty();
        classes.retain(|&class| {
            crowd[class] = FAR;
            let piles_up =
                is_patient(class) && work(class) > 0.0 && allowed(&crowd) && self.contains(&crowd);
            crowd[class] *= u32::from(piles_up);
            piles_up
        });
        let load = classes.iter().map(|&class| work(class)).sum::<f64>()
            / most_busy_servers(self.facility)?;
        // The slack makes 0.1 + 0.7 against 0.8 count as the load of 1 that was meant.
        (load >= 1.0 - 1e-14).then(|| Overload::new(classes, load))
    }
}
