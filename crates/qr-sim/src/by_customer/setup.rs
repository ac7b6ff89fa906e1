//! An empty engine with its demand: all that a run starts from.

use std::sync::Arc;

use qr_core::{
    Capacity, Customers, Discipline, Facility, Law, Period, Pool, QueueingSystem, Resource, Rewards,
};

use super::demand::{Arrivals, Demand};
use super::driver::Driver;
use super::engine::Engine;
use super::timetable::{Plan, Timetable, arrivals_per_lap};
use crate::{Error, Random};

#[derive(Clone)]
pub(crate) struct Setup<'a> {
    pub(crate) engine: Engine<'a>,
    pub(crate) demand: Arc<Demand>,
}

impl<'a> Setup<'a> {
    pub(crate) fn of_facility(facility: &Facility, rewards: &Rewards) -> Result<Self, Error> {
        let Facility { resource, classes, periods, capacity, .. } = facility;
        if *resource != Resource::Servers && classes.iter().any(|class| class.patience.is_some()) {
            return Err(Error::unsupported("no patience where nobody waits"));
        }
        let demand = Arc::new(Demand::new(classes, periods)?);
        arrivals_per_lap(&demand)?;
        Ok(Self { engine: Engine::facility(classes.len(), resource, capacity, rewards)?, demand })
    }

    /// A pool of servers is run as the facility that it is, where an event costs the logarithm of
    /// the population and not its size. A policy that `needs_microstates` keeps it a chain.
    pub(crate) fn of_system(
        system: Arc<dyn QueueingSystem + 'a>,
        rewards: &Rewards,
        needs_microstates: bool,
    ) -> Result<Self, Error> {
        let demand = Arc::new(Demand::steady(system.arrival_rates())?);
        let is_by_counts = !needs_microstates && !rewards.depends_on_microstates();
        match system.pool().filter(|_| is_by_counts).as_ref().and_then(as_facility) {
            Some(facility) => Self::of_facility(&facility, rewards),
            None => Ok(Self { engine: Engine::chain(system, rewards)?, demand }),
        }
    }

    /// A run from empty, on the customers that `random` draws.
    pub(crate) fn start(&self, plan: Plan, random: Random) -> Driver<'a, Arrivals, Timetable> {
        let arrivals = Arrivals::new(self.demand.clone(), random);
        Driver::new(self.engine.clone(), 0.0, arrivals, Timetable::new(self.demand.clone(), plan))
    }
}

fn as_facility(pool: &Pool) -> Option<Facility> {
    let exponential = |mean| Law::Exponential { mean };
    let (resource, servers, classes) = match pool.discipline() {
        Discipline::FirstCome { servers, service_rate, abandonment_rate } => {
            let mut class = Customers::new(exponential(1.0 / service_rate));
            class.patience = (abandonment_rate > 0.0).then(|| exponential(1.0 / abandonment_rate));
            (Resource::Servers, servers, vec![class; pool.classes()])
        }
        Discipline::Sharing { servers } => {
            let means =
                pool.loads().iter().zip(pool.arrival_rates()).map(|(load, rate)| load / rate);
            (Resource::SharedServers, servers, means.map(exponential).map(Customers::new).collect())
        }
        _ => return None,
    };
    let period = Period::new(1.0, servers.into(), pool.arrival_rates());
    let mut facility = Facility::new(resource, classes, vec![period]);
    let in_all = pool
        .max_level()
        .map_or_else(Capacity::default, |max| Capacity::default().with_max_total(max));
    let limits = pool.max().iter().enumerate().filter_map(|(class, &max)| Some((class, max?)));
    facility.capacity = limits.fold(in_all, |capacity, (class, max)| capacity.with_max(class, max));
    Some(facility)
}
