//! The `network` kind.

use qr_core::InputError;
use qr_input::{Node, Table};

use super::fields::{by_name, named_tables, positive};
use super::kinds::{Built, Parts};
use crate::networks::routing::SLACK;
use crate::{Error, Network, PhaseType, Route, Routing, Station};

const MAX_STATIONS: usize = 200;
const MAX_PHASES_PER_CLASS: u32 = 200;

pub(super) fn build(parts: &Parts<'_>) -> Built {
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
    parts.finish(Network::new(parts.arrival_rates.clone(), stations, routes))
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
    let m = names.len();
    let example = |key: &str| format!("a line such as `{key} = {{ {} = 1 }}`", names[0]);
    let row = |node: &Node| by_name(node, "station", names, 0.0, Node::probability);
    let rates_node = class.require("service_rates", &example("service_rates"))?;
    let rates = by_name(rates_node, "station", names, 0.0, positive)?;
    let entry_node = class.require("entry", &example("entry"))?;
    let entry = row(entry_node)?;
    let entering: f64 = entry.iter().sum();
    if (entering - 1.0).abs() > SLACK {
        return Err(entry_node.error(
            format!("the entry probabilities add up to {}", tidy(entering)),
            "make them add up to 1",
        ));
    }
    let checked_row = |node: &Node| {
        let row = row(node)?;
        let sum: f64 = row.iter().sum();
        if sum <= 1.0 + SLACK {
            return Ok(row);
        }
        let cause = format!(
            "the routing row of `{}` adds up to {}, which is above 1",
            node.key(),
            tidy(sum)
        );
        Err(node.error(cause, "make it add up to at most 1; what it lacks of 1 leaves the network"))
    };
    let routing_node = class.get("routing");
    let stay = vec![0.0; m];
    let moves = routing_node.map_or(Ok(vec![stay.clone(); m]), |node| {
        by_name(node, "station", names, stay.clone(), checked_row)
    })?;
    let fault = |error: Error| {
        let cause = match error {
            Error::NoWayOut { stage } => format!(
                "there is no way out from station `{}`, so the class can never leave",
                names[stage]
            ),
            other => other.to_string(),
        };
        routing_node
            .unwrap_or(entry_node)
            .error(cause, "let a row that it leads to add up to less than 1")
    };
    let routing = Routing::new(entry.clone(), &moves).map_err(fault)?;
    let visited: Vec<usize> = (0..m).filter(|&station| routing.visits()[station] > 0.0).collect();
    if let Some(&station) = visited.iter().find(|&&station| rates[station] == 0.0) {
        let name = &names[station];
        return Err(rates_node.error(
            format!("the class visits `{name}`, but has no service rate there"),
            format!("add `{name} = 1`, with its rate"),
        ));
    }
    let phases_node = class.get("phases");
    let phases = phases_node.map_or(Ok(vec![1; m]), |node| {
        by_name(node, "station", names, 1, |count| count.count(1))
    })?;
    if visited.iter().map(|&station| u64::from(phases[station])).sum::<u64>()
        > MAX_PHASES_PER_CLASS.into()
    {
        let cause = format!(
            "the class has more than {MAX_PHASES_PER_CLASS} phases in all, which is the limit"
        );
        return Err(phases_node
            .unwrap_or(entry_node)
            .error(cause, "use fewer; a balanced policy's performance does not depend on them"));
    }
    let pick = |row: &[f64]| visited.iter().map(|&station| row[station]).collect::<Vec<_>>();
    let stage = |&station: &usize| {
        Ok((station, PhaseType::erlang(phases[station] as usize, rates[station])?))
    };
    let stages = visited.iter().map(stage).collect::<Result<Vec<_>, Error>>().map_err(fault)?;
    let routing = Routing::new(
        pick(&entry),
        &visited.iter().map(|&station| pick(&moves[station])).collect::<Vec<_>>(),
    );
    routing.and_then(|routing| Route::new(&stages, &routing)).map_err(fault)
}

/// A sum without the noise of binary fractions.
fn tidy(sum: f64) -> f64 {
    (sum * 1e13).round() / 1e13
}
