//! Multi-rate loss networks.

use qr_core::validate::require_length;
use qr_core::{Discipline, Pool, QueueingSystem, RateFunction, Service, Transition, Usage, total};

use crate::layout::{count_microstates, own_rate_function, serve_counts};
use crate::{Error, error, usage};

/// Calls that hold units on links for as long as they last, and are lost if they do not fit.
///
/// ```
/// // Erlang B with 10 lines.
/// let trunk = qr_models::Loss::new([9.0], [1.0])?.with_link(10, [1])?;
/// # Ok::<(), qr_models::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Loss {
    arrival_rates: Vec<f64>,
    service_rates: Vec<f64>,
    loads: Vec<f64>,
    /// Each link's capacity, and each class's demand on it.
    links: Vec<(u32, Vec<u32>)>,
}

impl Loss {
    /// A network with no link yet: an infinite-server queue.
    pub fn new(
        arrival_rates: impl Into<Vec<f64>>,
        service_rates: impl Into<Vec<f64>>,
    ) -> Result<Self, Error> {
        let (arrival_rates, service_rates) =
            (error::arrival_rates(arrival_rates)?, service_rates.into());
        let loads = error::loads(&arrival_rates, &service_rates)?;
        Ok(Self { arrival_rates, service_rates, loads, links: Vec::new() })
    }

    /// Adds a link of `capacity` units, of which a call of each class holds its entry in `demands`.
    pub fn with_link(mut self, capacity: u32, demands: impl Into<Vec<u32>>) -> Result<Self, Error> {
        let demands = demands.into();
        require_length("the list of demands", demands.len(), self.classes())?;
        self.links.push((capacity, demands));
        Ok(self)
    }

    /// The load on each link, given the `number` of calls of each class.
    fn link_usage(&self, number: impl Fn(usize) -> f64) -> impl Iterator<Item = Usage> {
        self.links.iter().map(move |(capacity, demands)| {
            let held = |(class, &demand): (usize, &u32)| f64::from(demand) * number(class);
            usage::share(demands.iter().enumerate().map(held).sum(), f64::from(*capacity))
        })
    }
}

impl QueueingSystem for Loss {
    count_microstates!();

    fn pool(&self) -> Option<Pool> {
        let pool = Pool::new(Discipline::Link, &self.arrival_rates, &self.loads).ok()?;
        match &self.links[..] {
            [] => Some(pool),
            [(capacity, demands)] => pool.on_link(*capacity, demands).ok(),
            _ => None,
        }
    }

    fn service(&self) -> Option<Service> {
        Some(Service::Separate)
    }

    fn transitions(&self, counts: &[u32], out: &mut Vec<Transition>) {
        serve_counts(&self.arrival_rates, &self.service_rates, counts, 1.0, out);
    }

    fn link_demands(&self) -> Vec<Vec<u32>> {
        self.links.iter().map(|(_, demands)| demands.clone()).collect()
    }

    fn usage(&self, counts: &[u32], out: &mut Vec<Usage>) {
        out.extend(self.link_usage(|class| counts[class].into()));
    }

    fn usage_from_means(&self, _throughputs: &[f64], numbers: &[f64]) -> Option<Vec<Usage>> {
        Some(self.link_usage(|class| numbers[class]).collect())
    }

    fn contains(&self, counts: &[u32]) -> bool {
        self.links.iter().all(|(capacity, demands)| {
            let held = demands
                .iter()
                .zip(counts)
                .map(|(&demand, &count)| u64::from(demand) * u64::from(count));
            held.fold(0, u64::saturating_add) <= u64::from(*capacity)
        })
    }
}

impl RateFunction for Loss {
    fn loads(&self) -> &[f64] {
        &self.loads
    }

    fn service_rate(&self, counts: &[u32]) -> f64 {
        total(counts) as f64
    }
}

own_rate_function!(Loss);
