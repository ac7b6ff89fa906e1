//! Arrival rates and staffing over time.

use qr_core::{InputError, Period};
use qr_input::{Node, Table};

use super::fields::{by_name, duration, new_name, optional, rate_or_zero};
use super::parts::Parts;

/// A week of minutes fits.
const MAX_PERIODS: usize = 12_000;
const MAX_SERVERS: f64 = 1e9;

/// Where the periods' servers come from when they give none.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Staffing {
    /// `model.servers`, which must then be there.
    Required,
    /// `model.servers`, or else one.
    OneByDefault,
    /// The model has a speed in their place.
    BySpeed,
    /// The groups have the servers, which are read with them.
    ByGroup,
    /// The model has links, and no servers.
    Absent,
}

/// The periods of the cycle; one of length 1 if the file has none.
pub(super) fn read(parts: &Parts<'_>, staffing: Staffing) -> Result<Vec<Period>, InputError> {
    let tables = parts.root.tables("period")?;
    if let Some(extra) = tables.get(MAX_PERIODS) {
        return Err(extra.node().error(
            format!("there are more than {MAX_PERIODS} `[[period]]` entries, which is the limit"),
            "use longer periods, or a shorter cycle",
        ));
    }
    let least = u32::from(tables.is_empty());
    let servers = match (parts.model.get("servers"), staffing) {
        (_, Staffing::Absent) => Some(0),
        (_, Staffing::ByGroup) => Some(1),
        (None, Staffing::OneByDefault | Staffing::BySpeed) => Some(1),
        (None, _) if !tables.is_empty() => None,
        _ => Some(parts.model.require("servers", "a line such as `servers = 10`")?.count(least)?),
    };
    if let (Some(servers), true) = (servers, tables.is_empty()) {
        return Ok(vec![Period::new(1.0, servers.into(), parts.arrival_rates()?)]);
    }
    let rates = parts.per_class(|class| optional(class, "arrival_rate", rate_or_zero))?;
    let defaults = Defaults { staffing, servers: servers.map(f64::from), rates };
    let periods = tables.iter().map(|&table| defaults.period(table, parts.names));
    let periods = periods.collect::<Result<Vec<_>, _>>()?;
    check_in_use(parts, &periods, tables[0], staffing)?;
    Ok(periods)
}

/// Each period's `name`, or else its number.
pub(super) fn names(root: Table<'_>) -> Result<Vec<String>, InputError> {
    let name = |(k, table): (usize, Table<'_>)| {
        table.get("name").map_or(Ok((k + 1).to_string()), |node| new_name(node, "period", &[]))
    };
    root.tables("period")?.into_iter().enumerate().map(name).collect()
}

/// What holds in a period that does not say otherwise.
struct Defaults {
    staffing: Staffing,
    servers: Option<f64>,
    rates: Vec<Option<f64>>,
}

impl Defaults {
    fn period(&self, table: Table<'_>, classes: &[String]) -> Result<Period, InputError> {
        table.allow(&["name", "length", "servers", "arrival_rates"])?;
        let length = duration(table.require("length", "a line such as `length = 60`")?)?;
        Ok(Period::new(length, self.servers(table)?, self.arrival_rates(table, classes)?))
    }

    fn servers(&self, table: Table<'_>) -> Result<f64, InputError> {
        match (table.get("servers"), self.servers) {
            _ if self.staffing == Staffing::ByGroup => Ok(1.0),
            (Some(node), _) if self.staffing == Staffing::Absent => Err(node.key_error(
                "a period of a `loss` model has no `servers`",
                "remove it; the links keep their capacity in every period",
            )),
            (Some(node), _) if self.staffing == Staffing::BySpeed => Err(node.key_error(
                "the model has a `speed`, which takes the place of `servers`",
                "remove one of them",
            )),
            (Some(node), _) => node.number_where(
                |servers| (0.0..=MAX_SERVERS).contains(&servers),
                "a number from 0 to 1_000_000_000",
            ),
            (None, Some(servers)) => Ok(servers),
            (None, None) => Err(table.node().error(
                "this `period` has no `servers`",
                "add a line such as `servers = 10`, here or as a default in [model]",
            )),
        }
    }

    fn arrival_rates(&self, table: Table<'_>, classes: &[String]) -> Result<Vec<f64>, InputError> {
        let given =
            |node: &Node| by_name(node, "class", classes, None, |n| rate_or_zero(n).map(Some));
        let given = optional(table, "arrival_rates", given)?;
        let rate = |(class, name): (usize, &String)| {
            given.as_ref().and_then(|rates| rates[class]).or(self.rates[class]).ok_or_else(|| {
                table.get("arrival_rates").unwrap_or(table.node()).error(
                    format!("this `period` has no arrival rate for `{name}`"),
                    "add it to `arrival_rates`, or give the class an `arrival_rate`, which may be 0",
                )
            })
        };
        classes.iter().enumerate().map(rate).collect()
    }
}

/// Refuses a cycle in which a class never arrives, or no server ever works.
fn check_in_use(
    parts: &Parts<'_>,
    periods: &[Period],
    first: Table<'_>,
    staffing: Staffing,
) -> Result<(), InputError> {
    for (class, (table, name)) in parts.classes.iter().zip(parts.names).enumerate() {
        if periods.iter().all(|period| period.arrival_rates[class] == 0.0) {
            return Err(table.get("arrival_rate").unwrap_or(table.node()).error(
                format!("class `{name}` never arrives, as its rate is 0 in every period"),
                "give it a positive rate in some period, or remove the class",
            ));
        }
    }
    if staffing != Staffing::Absent && periods.iter().all(|period| period.servers == 0.0) {
        return Err(first
            .get("servers")
            .or(parts.model.get("servers"))
            .unwrap_or(first.node())
            .error(
                "no one is ever served, as `servers` is 0 in every period",
                "give some period a server",
            ));
    }
    Ok(())
}
