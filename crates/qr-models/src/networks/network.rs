//! Networks of processor-sharing and infinite-server stations.

use qr_core::validate::{require, require_length};
use qr_core::{QueueingSystem, Service, Transition, Usage};

use crate::{Error, PhaseType, Routing, error};

/// A place where customers are served.
#[derive(Clone, Debug, PartialEq)]
pub struct Station {
    pub(crate) name: String,
    /// Infinite for an infinite-server station.
    pub(crate) servers: f64,
}

impl Station {
    /// A station that serves each customer at speed `min(1, servers / present)`.
    pub fn processor_sharing(name: impl Into<String>, servers: u32) -> Self {
        Self { name: name.into(), servers: servers.into() }
    }

    /// A station that serves every customer at full speed: a pure delay.
    pub fn infinite_server(name: impl Into<String>) -> Self {
        Self { name: name.into(), servers: f64::INFINITY }
    }

    /// Its load with `busy` servers at work and `number` customers there.
    pub(crate) fn usage(&self, busy: f64, number: f64) -> Usage {
        let utilization = self.servers.is_finite().then(|| (busy / self.servers).min(1.0));
        Usage::new(utilization, Some(number))
    }
}

/// The way of one class through a network.
#[derive(Clone, Debug, PartialEq)]
pub struct Route {
    /// The station and the service rate of each phase.
    phases: Vec<(usize, f64)>,
    routing: Routing,
}

impl Route {
    /// A route whose stages, each a station and a service time, are visited as `routing` says.
    /// Several stages may use the same station.
    pub fn new(stages: &[(usize, PhaseType)], routing: &Routing) -> Result<Self, Error> {
        require_length("the list of stages", stages.len(), routing.stages())?;
        let phases = stages
            .iter()
            .flat_map(|(station, time)| time.rates.iter().map(|&rate| (*station, rate)))
            .collect();
        let routing =
            routing.expand(&stages.iter().map(|(_, time)| &time.routing).collect::<Vec<_>>())?;
        Ok(Self { phases, routing })
    }
}

/// A multi-class network: a Whittle network whose balance function is a product over stations.
///
/// ```
/// use qr_models::{Network, PhaseType, Route, Routing, Station};
///
/// let stations = [Station::processor_sharing("cpu", 2), Station::infinite_server("remote")];
/// let stages = [(0, PhaseType::erlang(3, 8.0)?), (1, PhaseType::exponential(2.0)?)];
/// let network = Network::new([6.0], stations, [Route::new(&stages, &Routing::series(2)?)?])?;
/// # Ok::<(), qr_models::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Network {
    arrival_rates: Vec<f64>,
    pub(crate) stations: Vec<Station>,
    routes: Vec<Route>,
    /// For each station, the work that each class brings to it per unit time.
    pub(crate) loads: Vec<Vec<f64>>,
}

impl Network {
    /// A network with one arrival rate and one route for each class.
    pub fn new(
        arrival_rates: impl Into<Vec<f64>>,
        stations: impl Into<Vec<Station>>,
        routes: impl Into<Vec<Route>>,
    ) -> Result<Self, Error> {
        let (arrival_rates, stations, routes) =
            (error::arrival_rates(arrival_rates)?, stations.into(), routes.into());
        require_length("the list of routes", routes.len(), arrival_rates.len())?;
        require(
            stations.iter().all(|station| station.servers > 0.0),
            "a number of servers",
            0.0,
            "at least 1",
        )?;
        let mut loads = vec![vec![0.0; routes.len()]; stations.len()];
        for (class, route) in routes.iter().enumerate() {
            for (&(station, rate), visits) in route.phases.iter().zip(route.routing.visits()) {
                error::require_index("a station", station, stations.len())?;
                loads[station][class] += arrival_rates[class] * visits / rate;
            }
        }
        Ok(Self { arrival_rates, stations, routes, loads })
    }

    /// The number of customers at each station.
    fn present(&self, state: &[u32]) -> Vec<f64> {
        let mut present = vec![0.0; self.stations.len()];
        self.phases()
            .zip(state)
            .for_each(|((_, station), &count)| present[station] += f64::from(count));
        present
    }

    fn phases(&self) -> impl Iterator<Item = (usize, usize)> {
        self.routes.iter().enumerate().flat_map(|(class, route)| {
            route.phases.iter().map(move |&(station, _)| (class, station))
        })
    }
}

impl QueueingSystem for Network {
    fn arrival_rates(&self) -> &[f64] {
        &self.arrival_rates
    }

    fn empty(&self) -> Vec<u32> {
        vec![0; self.phases().count()]
    }

    fn count(&self, state: &[u32], counts: &mut [u32]) {
        self.phases().zip(state).for_each(|((class, _), count)| counts[class] += count);
    }

    fn service(&self) -> Option<Service> {
        Some(Service::Shared)
    }

    fn transitions(&self, state: &[u32], out: &mut Vec<Transition>) {
        let present = self.present(state);
        let mut first = 0;
        for (class, route) in self.routes.iter().enumerate() {
            let service = |phase: usize| {
                let (station, rate) = route.phases[phase];
                rate * f64::from(state[first + phase])
                    * qr_core::Speed::of_servers(self.stations[station].servers)
                        .each(present[station])
            };
            route.routing.transitions(class, self.arrival_rates[class], first, service, out);
            first += route.phases.len();
        }
    }

    fn usage(&self, state: &[u32], out: &mut Vec<Usage>) {
        let stations = self.stations.iter().zip(self.present(state));
        out.extend(stations.map(|(station, present)| station.usage(present, present)));
    }

    fn microstates_in(&self, counts: &[u32]) -> Option<f64> {
        Some(
            self.routes
                .iter()
                .zip(counts)
                .map(|(route, &count)| route.routing.placements(count))
                .product(),
        )
    }
}
