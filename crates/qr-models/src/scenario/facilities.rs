//! The kinds that take laws and periods: `multi-server`, `processor-sharing` and `loss`.
//!
//! Each is read as a [`Facility`]. Its model is the nearest with a product form: rates and servers
//! are averaged over time, and means over the arrivals, which keeps the load.

use qr_core::{Customers, Facility, InputError, Period, Resource};
use qr_input::{Node, Table};

use super::fields::{MAX_RESOURCES, by_name, named_tables, optional};
use super::laws::{Lifetime, no_service, patience, required_service, service};
use super::obstacles::{alike, has_waiting};
use super::parts::{Built, Parts};
use super::periods::{self, Staffing, time_average};
use super::resources::ResourceKind;
use crate::{Loss, MultiServer, ProcessorSharing};

pub(super) fn multi_server(parts: &Parts<'_>) -> Result<Built, InputError> {
    let periods = periods::read(parts, Staffing::Required)?;
    let services = services_by_default(parts)?;
    let usual_patience = patience(parts.model, None)?;
    let patiences = parts.per_class(|class| patience(class, usual_patience.as_ref()))?;
    let mut facility = facility(parts, Resource::Servers, &services, periods);
    for (class, customers) in facility.classes.iter_mut().enumerate() {
        customers.patience = patiences[class].as_ref().map(|patience| patience.law.clone());
        customers.priority = optional(parts.classes[class], "priority", priority)?.unwrap_or(0);
    }
    let (arrivals, servers) = (mean_arrival_rates(&facility), mean_servers(&facility));
    let service_rates = rates(&services);
    let built = if has_waiting(&facility) || alike(service_rates.iter().copied()) {
        let abandonment_rates: Vec<f64> =
            patiences.iter().map(|own| own.as_ref().map_or(0.0, |own| own.rate)).collect();
        let abandonment_rate = common_abandonment_rate(&arrivals, &abandonment_rates);
        let service_rate = common_service_rate(&arrivals, &service_rates);
        let queue = MultiServer::new(arrivals, servers, service_rate);
        parts.finish(queue.and_then(|queue| queue.with_abandonment(abandonment_rate)))?
    } else {
        // With a server for everyone, sharing them changes nothing, and each class keeps its rate.
        parts.finish(ProcessorSharing::new(arrivals, service_rates, servers))?
    };
    Ok(with_identical_servers(built, facility))
}

pub(super) fn processor_sharing(parts: &Parts<'_>) -> Result<Built, InputError> {
    let periods = periods::read(parts, Staffing::OneByDefault)?;
    let services = parts.per_class(|class| required_service(class, "service_rate"))?;
    let facility = facility(parts, Resource::SharedServers, &services, periods);
    let (arrivals, servers) = (mean_arrival_rates(&facility), mean_servers(&facility));
    let built = parts.finish(ProcessorSharing::new(arrivals, rates(&services), servers))?;
    Ok(with_identical_servers(built, facility))
}

pub(super) fn loss(parts: &Parts<'_>) -> Result<Built, InputError> {
    let periods = periods::read(parts, Staffing::Absent)?;
    let keys = ["name", "capacity"];
    let (tables, names) = named_tables(parts.root, "link", Some(&keys), MAX_RESOURCES)?;
    let example = format!("a line such as `demand = {{ {} = 1 }}`", names[0]);
    let demands = parts.per_class(|class| {
        by_name(class.require("demand", &example)?, "link", &names, 0, |units| units.count(0))
    })?;
    let services = parts.per_class(|class| required_service(class, "service_rate"))?;
    let link = |(link, table): (usize, &Table<'_>)| {
        let capacity = table.require("capacity", "a line such as `capacity = 10`")?.count(0)?;
        Ok((capacity, demands.iter().map(|demand| demand[link]).collect()))
    };
    let links = tables.iter().enumerate().map(link).collect::<Result<Vec<_>, InputError>>()?;
    let facility = facility(parts, Resource::Links(links.clone()), &services, periods);
    let network = Loss::new(mean_arrival_rates(&facility), rates(&services)).and_then(|network| {
        links.into_iter().try_fold(network, |network, link| network.with_link(link.0, link.1))
    });
    Ok(parts.finish(network)?.with_resources(ResourceKind::Links, names).with_facility(facility))
}

/// Each class's own service, or else the model's.
fn services_by_default(parts: &Parts<'_>) -> Result<Vec<Lifetime>, InputError> {
    let usual = service(parts.model, "service_rate")?;
    let own = parts.per_class(|class| service(class, "service_rate"))?;
    let none_has_its_own = own.iter().all(Option::is_none);
    let or_usual = |(own, &class): (Option<Lifetime>, &Table<'_>)| {
        let lacking = if none_has_its_own { parts.model } else { class };
        own.or_else(|| usual.clone()).ok_or_else(|| no_service(lacking, "service_rate"))
    };
    own.into_iter().zip(parts.classes).map(or_usual).collect()
}

fn priority(node: &Node) -> Result<i32, InputError> {
    let is_whole = |priority: f64| f64::from(priority as i32) == priority;
    Ok(node.number_where(is_whole, "a whole number; higher priorities are served first")? as i32)
}

fn facility(
    parts: &Parts<'_>,
    resource: Resource,
    services: &[Lifetime],
    periods: Vec<Period>,
) -> Facility {
    let classes = services.iter().map(|service| Customers::new(service.law.clone())).collect();
    let mut facility = Facility::new(resource, classes, periods);
    facility.capacity = parts.capacity.clone();
    facility
}

fn with_identical_servers(built: Built, facility: Facility) -> Built {
    built.with_resources(ResourceKind::Servers, vec!["servers".into()]).with_facility(facility)
}

fn rates(lifetimes: &[Lifetime]) -> Vec<f64> {
    lifetimes.iter().map(|lifetime| lifetime.rate).collect()
}

fn mean_arrival_rates(facility: &Facility) -> Vec<f64> {
    let mean = |class| time_average(&facility.periods, |period| period.arrival_rates[class]);
    (0..facility.classes.len()).map(mean).collect()
}

fn mean_servers(facility: &Facility) -> u32 {
    time_average(&facility.periods, |period| period.servers).round().max(1.0) as u32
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
