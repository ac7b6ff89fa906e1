//! An empty engine with its demand: all that a run starts from.

use std::sync::Arc;

use qr_core::{
    Capacity, Customers, Discipline, Facility, Law, Period, Pool, QueueingSystem, Resource, Rewards,
};

use super::demand::{Arrivals, Demand, Surge};
use super::driver::Driver;
use super::engine::Engine;
use super::timetable::{Plan, Role, Shift, Timetable, arrivals_per_lap};
use crate::{Error, Random};

#[derive(Clone)]
pub(crate) struct Setup<'a> {
    pub(crate) engine: Engine<'a>,
    pub(crate) demand: Arc<Demand>,
    /// A simulation has run away once so many are present or yet to come back.
    max_backlog: usize,
}

impl<'a> Setup<'a> {
    pub(crate) fn of_facility(facility: &Facility, rewards: &Rewards) -> Result<Self, Error> {
        let Facility { resource, classes, periods, .. } = facility;
        if *resource != Resource::Servers && classes.iter().any(|class| class.patience.is_some()) {
            return Err(Error::unsupported("no patience where nobody waits"));
        }
        let demand = Arc::new(Demand::new(classes, periods)?);
        arrivals_per_lap(&demand)?;
        Ok(Self {
            engine: Engine::facility(facility, rewards)?,
            demand,
            max_backlog: max_backlog(facility),
        })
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
            None => Ok(Self {
                engine: Engine::chain(system, rewards)?,
                demand,
                max_backlog: usize::MAX,
            }),
        }
    }

    /// A run from empty, on the customers that `random` draws, that only memory limits.
    pub(crate) fn start(&self, plan: Plan, random: Random) -> Driver<'a, Arrivals, Timetable> {
        let arrivals = Arrivals::new(self.demand.clone(), random);
        Driver::new(self.engine.clone(), 0.0, arrivals, Timetable::new(self.demand.clone(), plan))
    }

    /// The same, for an estimate of the long run, which a collapse makes pointless.
    pub(crate) fn start_watched(
        &self,
        plan: Plan,
        random: Random,
    ) -> Driver<'a, Arrivals, Timetable> {
        self.start(plan, random).with_max_backlog(self.max_backlog)
    }

    /// A run whose `plan` begins as a `surge` ends.
    pub(crate) fn start_after(
        &self,
        surge: Surge,
        plan: Plan,
        random: Random,
    ) -> Driver<'a, Arrivals, impl Iterator<Item = Shift> + use<>> {
        let arrivals = Arrivals::new(self.demand.clone(), random).after(surge);
        let first = Shift {
            end: 0.0,
            servers: self.demand.servers(surge.period),
            period: Some(surge.period),
            role: Role::WarmUp,
        };
        let shifts = std::iter::once(first).chain(Timetable::new(self.demand.clone(), plan));
        Driver::new(self.engine.clone(), -surge.length, arrivals, shifts)
    }
}

/// Where overload feeds itself, a backlog far above what the clients can account for is a collapse.
/// They account for those who arrive while one of them is served, waits or pauses between tries.
fn max_backlog(facility: &Facility) -> usize {
    const LEAST: f64 = 5_000.0;
    const MARGIN: f64 = 20.0;
    if !facility.has_feedback() {
        return usize::MAX;
    }
    let rates =
        |class: usize| facility.periods.iter().map(move |period| period.arrival_rates[class]);
    let slowest = facility.speed.as_ref().map_or(1.0, |speed| speed.fastest_each().recip());
    let present = |(class, customers): (usize, &Customers)| {
        let waits = customers.patience.as_ref().map_or(0.0, Law::mean);
        let own = customers.service.mean() * slowest + waits + time_to_give_up(customers);
        rates(class).fold(0.0, f64::max) * own
    };
    let usual: f64 = facility.classes.iter().enumerate().map(present).sum();
    // A busy period may leave all its arrivals to a quiet one.
    let arrivals = |period: &Period| period.length * period.arrival_rates.iter().sum::<f64>();
    let in_cycle: f64 = facility.periods.iter().map(arrivals).sum();
    let room = facility.capacity.max_total().map_or(0.0, f64::from);
    (LEAST + room + MARGIN * usual + if facility.periods.len() > 1 { in_cycle } else { 0.0 })
        as usize
}

/// The mean time that a customer spends on timeouts and between tries, if its first few all fail.
pub(crate) fn time_to_give_up(customers: &Customers) -> f64 {
    const MOST_TRIES: u32 = 4;
    let timeout = customers.timeout.map_or(0.0, |timeout| timeout.after);
    let Some(retry) = &customers.retry else { return timeout };
    let again = |before: u32| {
        let delay = retry.delay.mean() * retry.backoff.powi(before as i32 - 1);
        retry.probability.powi(before as i32) * (delay + timeout)
    };
    timeout + (1..retry.tries.unwrap_or(MOST_TRIES).min(MOST_TRIES)).map(again).sum::<f64>()
}

/// The facility that a pool of servers is.
pub(crate) fn as_facility(pool: &Pool) -> Option<Facility> {
    let exponential = |mean| Law::Exponential { mean };
    let (resource, servers, classes) = match pool.discipline() {
        Discipline::FirstCome { servers, service_rate, abandonment_rate } => {
            let mut class = Customers::new(exponential(1.0 / service_rate));
            class.patience = (abandonment_rate > 0.0).then(|| exponential(1.0 / abandonment_rate));
            (Resource::Servers, servers, vec![class; pool.classes()])
        }
        Discipline::Sharing { .. } | Discipline::SharedSpeed => {
            let servers = pool.knee()?;
            let means =
                pool.loads().iter().zip(pool.arrival_rates()).map(|(load, rate)| load / rate);
            (Resource::SharedServers, servers, means.map(exponential).map(Customers::new).collect())
        }
        _ => return None,
    };
    let period = Period::new(1.0, servers.into(), pool.arrival_rates());
    let mut facility = Facility::new(resource, classes, vec![period]);
    facility.speed = pool.shared_speed().filter(|speed| !speed.points().is_empty()).cloned();
    let in_all = pool
        .max_level()
        .map_or_else(Capacity::default, |max| Capacity::default().with_max_total(max));
    let limits = pool.max().iter().enumerate().filter_map(|(class, &max)| Some((class, max?)));
    facility.capacity = limits.fold(in_all, |capacity, (class, max)| capacity.with_max(class, max));
    Some(facility)
}
