//! The `network` kind.

use qr_core::InputError;
use qr_input::{Node, Table};

use super::fields::{by_name, duration, named_tables, one_of, rate};
use super::parts::{Built, Parts};
use super::resources::ResourceKind;
use crate::networks::routing::SLACK;
use crate::{Error, Network, PhaseType, Route, Routing, Station};

const MAX_STATIONS: usize = 200;
const MAX_PHASES_PER_CLASS: u32 = 200;

pub(super) fn build(parts: &Parts<'_>) -> Result<Built, InputError> {
    let (tables, names) = named_tables(
        parts.root,
        "station",
        Some(&["name", "discipline", "servers"]),
        MAX_STATIONS,
    )?;
    let stations = tables
        .iter()
        .zip(&names)
        .map(|(&table, name)| station(table, name))
        .collect::<Result<Vec<_>, _>>()?;
    let routes = parts.per_class(|class| route(class, &names))?;
    let built = parts.finish(Network::new(parts.arrival_rates()?, stations, routes))?;
    Ok(built.with_resources(ResourceKind::Stations, names))
}

fn station(table: Table<'_>, name: &str) -> Result<Station, InputError> {
    let discipline = table
        .require("discipline", "`discipline = \"processor-sharing\"` or `\"infinite-server\"`")?;
    match (
        discipline.choice("discipline", &["processor-sharing", "infinite-server"])?,
        table.get("servers"),
    ) {
        (0, servers) => {
            Ok(Station::processor_sharing(name, servers.map_or(Ok(1), |node| node.count(1))?))
        }
        (_, None) => Ok(Station::infinite_server(name)),
        (_, Some(servers)) => Err(servers.key_error(
            "an infinite-server station has no `servers`",
            "remove it, or use `processor-sharing`",
        )),
    }
}

fn route(class: Table<'_>, names: &[String]) -> Result<Route, InputError> {
    let (rates_node, rates) = service_rates(class, names)?;
    let entry_node = class.require("entry", &example("entry", names))?;
    let (entry, moves) = (entry(entry_node, names)?, moves(class, names)?);
    let fault = |error| routing_error(error, class.get("routing").unwrap_or(entry_node), names);
    let routing = Routing::new(entry.clone(), &moves).map_err(fault)?;
    let visited: Vec<usize> =
        (0..names.len()).filter(|&station| routing.visits()[station] > 0.0).collect();
    if let Some(&station) = visited.iter().find(|&&station| rates[station] == 0.0) {
        let name = &names[station];
        let what = if rates_node.key() == "mean_service" { "mean" } else { "rate" };
        return Err(rates_node.error(
            format!("the class visits `{name}`, but has no service rate there"),
            format!("add `{name} = 1`, with its {what}"),
        ));
    }
    let phases = phases(class, names, &visited)?;
    let stage = |&station: &usize| {
        Ok((station, PhaseType::erlang(phases[station] as usize, rates[station])?))
    };
    let stages = visited.iter().map(stage).collect::<Result<Vec<_>, Error>>().map_err(fault)?;
    let pick = |row: &[f64]| visited.iter().map(|&station| row[station]).collect::<Vec<_>>();
    let moves: Vec<Vec<f64>> = visited.iter().map(|&station| pick(&moves[station])).collect();
    let routing = Routing::new(pick(&entry), &moves);
    routing.and_then(|routing| Route::new(&stages, &routing)).map_err(fault)
}

fn example(key: &str, names: &[String]) -> String {
    format!("a line such as `{key} = {{ {} = 1 }}`", names[0])
}

/// Where the class gives its service, and its rate at each station; 0 where it gives none.
fn service_rates<'a>(
    class: Table<'a>,
    names: &[String],
) -> Result<(&'a Node, Vec<f64>), InputError> {
    let node = match one_of(class, &["service_rates", "mean_service"])? {
        Some(node) => node,
        None => class.require("service_rates", &example("service_rates", names))?,
    };
    let read = |entry: &Node| match node.key() {
        "mean_service" => duration(entry).map(f64::recip),
        _ => rate(entry),
    };
    Ok((node, by_name(node, "station", names, 0.0, read)?))
}

/// A probability for each station, and their sum.
fn row(node: &Node, names: &[String]) -> Result<(Vec<f64>, f64), InputError> {
    let row = by_name(node, "station", names, 0.0, Node::probability)?;
    let sum = row.iter().sum();
    Ok((row, sum))
}

fn entry(node: &Node, names: &[String]) -> Result<Vec<f64>, InputError> {
    let (entry, sum) = row(node, names)?;
    if (sum - 1.0).abs() > SLACK {
        let cause = format!("the entry probabilities add up to {}", tidy(sum));
        return Err(node.error(cause, "make them add up to 1"));
    }
    Ok(entry)
}

/// The probability of going from each station to each.
fn moves(class: Table<'_>, names: &[String]) -> Result<Vec<Vec<f64>>, InputError> {
    let checked_row = |node: &Node| {
        let (row, sum) = row(node, names)?;
        if sum <= 1.0 + SLACK {
            return Ok(row);
        }
        Err(node.error(
            format!(
                "the routing row of `{}` adds up to {}, which is above 1",
                node.key(),
                tidy(sum)
            ),
            "make it add up to at most 1; what it lacks of 1 leaves the network",
        ))
    };
    let leave = vec![0.0; names.len()];
    match class.get("routing") {
        Some(node) => by_name(node, "station", names, leave, checked_row),
        None => Ok(vec![leave; names.len()]),
    }
}

fn routing_error(error: Error, place: &Node, names: &[String]) -> InputError {
    let cause = match error {
        Error::NoWayOut { stage } => format!(
            "there is no way out from station `{}`, so the class can never leave",
            names[stage]
        ),
        other => other.to_string(),
    };
    place.error(cause, "let a row that it leads to add up to less than 1")
}

/// The number of Erlang phases at each station.
fn phases(class: Table<'_>, names: &[String], visited: &[usize]) -> Result<Vec<u32>, InputError> {
    let Some(node) = class.get("phases") else { return Ok(vec![1; names.len()]) };
    let phases = by_name(node, "station", names, 1, |count| count.count(1))?;
    let in_all: u64 = visited.iter().map(|&station| u64::from(phases[station])).sum();
    if in_all > MAX_PHASES_PER_CLASS.into() {
        return Err(node.error(
            format!(
                "the class has more than {MAX_PHASES_PER_CLASS} phases in all, which is the limit"
            ),
            "use fewer; a balanced policy's performance does not depend on them",
        ));
    }
    Ok(phases)
}

/// A sum without the noise of binary fractions.
fn tidy(sum: f64) -> f64 {
    (sum * 1e13).round() / 1e13
}
