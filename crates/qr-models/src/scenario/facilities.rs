//! The kinds that take laws and periods: `multi-server`, `processor-sharing` and `loss`.
//!
//! Each is read as a [`Facility`], which has a product form unless it has obstacles.

use qr_core::{Customers, Facility, InputError, Period, Resource};
use qr_input::{Node, Table};

use super::fields::{MAX_RESOURCES, by_name, named_tables, one_of, optional};
use super::laws::{Lifetime, no_service, patience, required_service, service};
use super::nearest::{Rates, product_form};
use super::parts::{Built, Parts};
use super::periods::{self, Staffing};
use super::resources::ResourceKind;
use super::system::System;
use super::{groups, obstacles, overload};

pub(super) fn multi_server(parts: &Parts<'_>) -> Result<Built, InputError> {
    let has_groups = parts.root.get("group").is_some();
    if let Some(node) = parts.model.get("routing").filter(|_| !has_groups) {
        let cause = "there are no groups to route among";
        return Err(node.key_error(cause, "add some `[[group]]`, or remove `routing`"));
    }
    let staffing = if has_groups { Staffing::ByGroup } else { Staffing::Required };
    let periods = periods::read(parts, staffing)?;
    let services = services_by_default(parts)?;
    let usual_patience = patience(parts.model, None)?;
    let patiences = parts.per_class(|class| patience(class, usual_patience.as_ref()))?;
    let mut facility = facility(parts, Resource::Servers, &services, periods)?;
    for (class, customers) in facility.classes.iter_mut().enumerate() {
        customers.patience = patiences[class].as_ref().map(|patience| patience.law.clone());
        customers.priority = optional(parts.classes[class], "priority", priority)?.unwrap_or(0);
    }
    let abandonment = patiences.iter().map(|own| own.as_ref().map_or(0.0, |own| own.rate));
    let rates = Rates { abandonment: abandonment.collect(), ..rates(&services) };
    if has_groups {
        let names = groups::read(parts, &mut facility)?;
        return Ok(build(parts, facility, &rates)?.with_resources(ResourceKind::Servers, names));
    }
    Ok(with_identical_servers(build(parts, facility, &rates)?))
}

pub(super) fn processor_sharing(parts: &Parts<'_>) -> Result<Built, InputError> {
    let has_speed =
        one_of(parts.model, &["servers", "speed"])?.is_some_and(|node| node.key() == "speed");
    let staffing = if has_speed { Staffing::BySpeed } else { Staffing::OneByDefault };
    let periods = periods::read(parts, staffing)?;
    let services = parts.per_class(|class| required_service(class, "service_rate"))?;
    let facility = facility(parts, Resource::SharedServers, &services, periods)?;
    Ok(with_identical_servers(build(parts, facility, &rates(&services))?))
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
    let facility = facility(parts, Resource::Links(links), &services, periods)?;
    Ok(build(parts, facility, &rates(&services))?.with_resources(ResourceKind::Links, names))
}

/// The facility, and its product form if it has one. The `rates` keep the digits that were given.
fn build(parts: &Parts<'_>, facility: Facility, rates: &Rates) -> Result<Built, InputError> {
    let obstacles = obstacles::find(&facility, parts.names);
    if !obstacles.is_empty() {
        return Ok(Built { system: System::general(&facility, obstacles), resources: None });
    }
    let model = product_form(&facility, rates).map_err(|error| parts.locate(error))?;
    let system = if facility.classes.iter().all(|class| class.service.is_exponential()) {
        System::Exact { model, facility: Some(facility) }
    } else {
        System::Insensitive { model, facility }
    };
    Ok(Built { system, resources: None })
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
) -> Result<Facility, InputError> {
    let classes = services.iter().map(|service| Customers::new(service.law.clone())).collect();
    let mut facility = Facility::new(resource, classes, periods);
    facility.capacity = parts.capacity.clone();
    let mut untimed = parts.classes.iter().filter(|class| class.get("timeout").is_none());
    if let Some(node) = untimed.find_map(|class| class.get("on_timeout")) {
        let hint = "add a line such as `timeout = 1`, or remove `on_timeout`";
        return Err(node.key_error("this class has no `timeout`", hint));
    }
    overload::read(Some(parts.model), parts.classes)?.apply_to(&mut facility);
    Ok(facility)
}

fn with_identical_servers(built: Built) -> Built {
    built.with_resources(ResourceKind::Servers, vec!["servers".into()])
}

/// The rates of classes that never abandon.
fn rates(services: &[Lifetime]) -> Rates {
    let service = services.iter().map(|service| service.rate).collect();
    Rates { service, abandonment: vec![0.0; services.len()] }
}
