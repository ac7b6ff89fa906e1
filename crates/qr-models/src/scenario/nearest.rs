//! The product form of a facility, or the nearest if it has none.
//!
//! Every law is taken as exponential. Rates and servers are averaged over time, and the classes of
//! a queue get the one mean service that keeps the load. Nobody times out or tries again.

use std::sync::Arc;

use qr_core::internal::{Workload, alike};
use qr_core::{Customers, Facility, ProductForm, QueueingSystem, Resource};

use super::obstacles::has_waiting;
use crate::{Error, Loss, MultiServer, ProcessorSharing};

/// The inverses of each class's means.
pub(super) struct Rates {
    pub(super) service: Vec<f64>,
    /// 0 for a class that waits for ever.
    pub(super) abandonment: Vec<f64>,
}

impl Rates {
    pub(super) fn of_means(facility: &Facility) -> Self {
        let of_each = |rate: fn(&Customers) -> f64| facility.classes.iter().map(rate).collect();
        Self {
            service: of_each(|class| class.service.mean().recip()),
            abandonment: of_each(|class| {
                class.patience.as_ref().map_or(0.0, |law| law.mean().recip())
            }),
        }
    }
}

pub(super) fn product_form(
    facility: &Facility,
    rates: &Rates,
) -> Result<Arc<dyn ProductForm>, Error> {
    let arrivals = Workload::new(facility).arrival_rates().to_vec();
    let servers = facility.time_average(|period| period.servers).round().max(1.0) as u32;
    let model: Box<dyn ProductForm> = match (&facility.resource, &facility.speed) {
        (Resource::Links(links), _) => {
            let unlinked = Loss::new(arrivals, rates.service.clone())?;
            Box::new(links.iter().try_fold(unlinked, |network, (capacity, demands)| {
                network.with_link(*capacity, demands.clone())
            })?)
        }
        // A pool in front changes who is served, and stops the speed at its size.
        (resource, Some(speed)) => {
            let most = if *resource == Resource::Servers { servers } else { u32::MAX };
            Box::new(ProcessorSharing::at_speed(
                arrivals,
                rates.service.clone(),
                speed.up_to(most),
            )?)
        }
        (Resource::Servers, _) if has_waiting(facility) || alike(rates.service.iter().copied()) => {
            let service_rate = common_service_rate(&arrivals, &rates.service);
            let abandonment_rate = common_abandonment_rate(&arrivals, &rates.abandonment);
            let queue = MultiServer::new(arrivals, servers, service_rate)?;
            Box::new(queue.with_abandonment(abandonment_rate)?)
        }
        // With a server for everyone, sharing them changes nothing, and each class keeps its rate.
        _ => Box::new(ProcessorSharing::new(arrivals, rates.service.clone(), servers)?),
    };
    Ok(Arc::new(facility.capacity.clone().apply(model)?))
}

/// The one rate at which the classes would bring the same load in all.
fn common_service_rate(arrivals: &[f64], rates: &[f64]) -> f64 {
    if alike(rates.iter().copied()) {
        return rates[0];
    }
    let load: f64 = arrivals.iter().zip(rates).map(|(arrivals, rate)| arrivals / rate).sum();
    arrivals.iter().sum::<f64>() / load
}

/// The mean over the arrivals. Rates are averaged, as the mean patience of some may be infinite.
fn common_abandonment_rate(arrivals: &[f64], rates: &[f64]) -> f64 {
    if alike(rates.iter().copied()) {
        return rates[0];
    }
    let sum: f64 = arrivals.iter().zip(rates).map(|(arrivals, rate)| arrivals * rate).sum();
    sum / arrivals.iter().sum::<f64>()
}
