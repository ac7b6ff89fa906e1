//! Another system for a log's customers, from a scenario.

use qr_core::{Capacity, Facility, Resource};

use super::reading::Reading;
use crate::{Error, Result, Scenario};

/// The system of a `scenario`, with the classes of the log. Its clients behave as the log's do,
/// unless the scenario says otherwise.
pub(super) fn for_log(scenario: &Scenario, reading: &Reading) -> Result<Facility> {
    let names = reading.records.class_names();
    let scenario = completed(scenario, names);
    let parsed = scenario.parsed()?;
    let Some(given) = parsed.facility().filter(|own| !matches!(own.resource, Resource::Links(_)))
    else {
        let cause = format!("a log cannot be run through a model of the kind `{}`", parsed.kind());
        return Err(Error::bad_input(
            cause,
            "give {system} a `multi-server` or `processor-sharing` scenario",
        ));
    };
    let (stated, mut system) = (parsed.sheet().stated(), given.clone());
    system.classes.clear();
    system.capacity =
        given.capacity.max_total().into_iter().fold(Capacity::default(), Capacity::with_max_total);
    for (logged, name) in names.iter().enumerate() {
        let Some(own) = parsed.class_names().iter().position(|own| own == name) else {
            let cause =
                format!("{} has no class `{name}`, which the log has", scenario.short_name());
            return Err(Error::bad_input(
                cause,
                "add that `[[class]]`, or remove them all to take the log's",
            ));
        };
        let mut class = given.classes[own].clone();
        if stated.timeouts[own].is_none() {
            class.timeout = reading.findings.timeout(logged);
            system.has_proxy |= stated.has_proxy.is_none() && reading.findings.system().has_proxy;
        }
        if stated.retries[own].is_none() {
            class.retry = reading.findings.retry(logged).cloned();
        }
        system.classes.push(class);
        if let Some(max) = given.capacity.max(own) {
            system.capacity = system.capacity.with_max(logged, max);
        }
    }
    for group in &mut system.groups {
        let logged =
            |&own: &usize| names.iter().position(|name| *name == parsed.class_names()[own]);
        group.serves = group.serves.iter().filter_map(logged).collect();
    }
    if let Some(idle) = system.groups.iter().position(|group| group.serves.is_empty()) {
        let name = parsed.resources().map_or("", |own| &own.names()[idle]);
        let cause = format!("the log has none of the classes that group `{name}` serves");
        return Err(Error::bad_input(cause, "remove that group, and its classes"));
    }
    if !system.groups.is_empty() && system.classes.iter().any(|class| class.timeout.is_some()) {
        let cause = "the log's clients time out, which a model with groups cannot have";
        return Err(Error::bad_input(cause, "give each class of {rewards} a `timeout = inf`"));
    }
    Ok(system)
}

/// The log brings the arrivals and their work, so the scenario need not: it may even have no classes.
fn completed(scenario: &Scenario, names: &[String]) -> Scenario {
    let Ok(file) = scenario.text().parse::<toml::Table>() else { return scenario.clone() };
    let named = |name: &String| {
        toml::Value::from(toml::Table::from_iter([("name".into(), name.as_str().into())]))
    };
    let mut settings = Vec::new();
    let classes = file.get("class").and_then(toml::Value::as_array).cloned().unwrap_or_else(|| {
        let classes: Vec<toml::Value> = names.iter().map(named).collect();
        settings.extend(
            (!file.contains_key("class"))
                .then(|| ("class".into(), toml::Value::from(classes.clone()).to_string())),
        );
        classes
    });
    for class in &classes {
        let Some(name) = class.get("name").and_then(toml::Value::as_str) else { continue };
        for keys in [&["arrival_rate"][..], &["mean_service", "service_rate", "service"]] {
            if keys.iter().all(|key| class.get(key).is_none()) {
                settings.push((format!("class.{name}.{}", keys[0]), "1".into()));
            }
        }
    }
    scenario.with_all(&settings)
}
