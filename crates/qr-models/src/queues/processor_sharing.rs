//! Servers shared equally among all the customers present.

use qr_core::validate::require;
use qr_core::{
    Discipline, Pool, QueueingSystem, RateFunction, Service, Speed, Transition, Usage, total,
};

use crate::layout::{count_microstates, own_rate_function, serve_counts};
use crate::{Error, error, usage};

/// A processor-sharing queue: each customer is served at speed `min(1, servers / present)`, or at an
/// equal share of any [`Speed`].
#[derive(Clone, Debug)]
pub struct ProcessorSharing {
    arrival_rates: Vec<f64>,
    service_rates: Vec<f64>,
    loads: Vec<f64>,
    speed: Speed,
}

impl ProcessorSharing {
    /// A queue with one arrival rate and one service rate for each class.
    pub fn new(
        arrival_rates: impl Into<Vec<f64>>,
        service_rates: impl Into<Vec<f64>>,
        servers: u32,
    ) -> Result<Self, Error> {
        let queue =
            Self::at_speed(arrival_rates, service_rates, Speed::of_servers(servers.into()))?;
        require(servers > 0, "the number of servers", 0.0, "at least 1")?;
        Ok(queue)
    }

    /// The same, where those present share a `speed` that depends on their number, and may fall.
    pub fn at_speed(
        arrival_rates: impl Into<Vec<f64>>,
        service_rates: impl Into<Vec<f64>>,
        speed: Speed,
    ) -> Result<Self, Error> {
        let (arrival_rates, service_rates) =
            (error::arrival_rates(arrival_rates)?, service_rates.into());
        let loads = error::loads(&arrival_rates, &service_rates)?;
        Ok(Self { arrival_rates, service_rates, loads, speed })
    }
}

impl QueueingSystem for ProcessorSharing {
    count_microstates!();

    fn pool(&self) -> Option<Pool> {
        let pool = Pool::new(Discipline::SharedSpeed, &self.arrival_rates, &self.loads);
        Some(pool.ok()?.sharing(&self.speed))
    }

    fn usage(&self, counts: &[u32], out: &mut Vec<Usage>) {
        out.push(usage::share(self.speed.total(total(counts) as f64), self.speed.peak()));
    }

    fn usage_from_means(&self, throughputs: &[f64], _numbers: &[f64]) -> Option<Vec<Usage>> {
        let busy = throughputs.iter().zip(&self.service_rates).map(|(done, rate)| done / rate);
        Some(vec![usage::share(busy.sum(), self.speed.peak())])
    }

    fn service(&self) -> Option<Service> {
        Some(Service::Shared)
    }

    fn transitions(&self, counts: &[u32], out: &mut Vec<Transition>) {
        let speed = self.speed.each(total(counts) as f64);
        serve_counts(&self.arrival_rates, &self.service_rates, counts, speed, out);
    }
}

impl RateFunction for ProcessorSharing {
    fn loads(&self) -> &[f64] {
        &self.loads
    }

    fn service_rate(&self, counts: &[u32]) -> f64 {
        self.speed.total(total(counts) as f64)
    }

    fn curve(&self) -> Option<&Speed> {
        Some(&self.speed).filter(|speed| !speed.points().is_empty())
    }
}

own_rate_function!(ProcessorSharing);
