//! The keys of servers with skills: `[[group]]`, `routing`, and each period's servers by group.

use qr_core::{Facility, Group, InputError, Routing};
use qr_input::{Node, Table};

use super::fields::{by_name, is_positive, named_tables, optional, references};
use super::parts::Parts;

const MAX_GROUPS: usize = 200;

/// Puts the servers of a `facility` into the file's groups, and returns their names.
pub(super) fn read(parts: &Parts<'_>, facility: &mut Facility) -> Result<Vec<String>, InputError> {
    refuse_misfits(parts)?;
    let keys = ["name", "servers", "serves", "speed", "cost"];
    let (tables, names) = named_tables(parts.root, "group", Some(&keys), MAX_GROUPS)?;
    facility.groups =
        tables.iter().map(|&own| group(own, parts.names)).collect::<Result<_, _>>()?;
    let routing = |node: &Node| node.choice("routing", &["longest-idle", "in-order"]);
    if optional(parts.model, "routing", routing)? == Some(1) {
        facility.routing = Routing::InOrder;
    }
    let usual = tables.iter().map(|&table| optional(table, "servers", |node| node.count(0)));
    let (usual, periods) = (usual.collect::<Result<Vec<_>, _>>()?, parts.root.tables("period")?);
    for (k, period) in facility.periods.iter_mut().enumerate() {
        let own = periods.get(k).and_then(|table| table.get("servers"));
        let own = own.map(|node| by_group(node, &names)).transpose()?;
        for (group, table) in tables.iter().enumerate() {
            let given = own.as_ref().and_then(|own| own[group]).or(usual[group]);
            period.groups.push(given.ok_or_else(|| {
                let cause = format!("group `{}` has no `servers`", names[group]);
                table
                    .node()
                    .error(cause, "add a line such as `servers = 10`, here or in every period")
            })?);
        }
        period.servers = period.groups.iter().copied().map(f64::from).sum();
    }
    for group in 0..names.len() {
        let mean = facility.time_average(|period| period.groups[group].into());
        facility.groups[group].servers = mean.ceil() as u32;
    }
    require_service(parts, facility)?;
    Ok(names)
}

fn group(table: Table<'_>, classes: &[String]) -> Result<Group, InputError> {
    let example = format!("a line such as `serves = [{:?}]`", classes[0]);
    let node = table.require("serves", &example)?;
    let mut group = Group::new(0, references(table, "serves", "class", classes)?);
    if group.serves.is_empty() {
        return Err(node.error("this group serves no class", "list a class, or remove the group"));
    }
    let positive = |node: &Node| {
        node.number_where(is_positive, "a positive, finite number (from 1e-30 to 1e30)")
    };
    group.speed = optional(table, "speed", positive)?.unwrap_or(1.0);
    group.cost = optional(table, "cost", positive)?.unwrap_or(1.0);
    Ok(group)
}

fn by_group(node: &Node, names: &[String]) -> Result<Vec<Option<u32>>, InputError> {
    if node.table().is_err() {
        let hint = format!("write a table such as `servers = {{ {:?} = 10 }}`", names[0]);
        return Err(node.error("with groups, a period gives its servers by group", hint));
    }
    by_name(node, "group", names, None, |own| own.count(0).map(Some))
}

fn refuse_misfits(parts: &Parts<'_>) -> Result<(), InputError> {
    if let Some(node) = parts.model.get("servers") {
        let cause = "the groups take the place of the model's `servers`";
        return Err(node
            .key_error(cause, "remove it, and give each group its own; {for=groups} sizes them"));
    }
    let timeouts = parts.classes.iter().filter_map(|class| class.get("timeout"));
    let shared = ["speed", "proxy"].into_iter().filter_map(|key| parts.model.get(key));
    shared.chain(timeouts).next().map_or(Ok(()), |node| {
        let cause = format!("a model with groups cannot have a `{}` here", node.key());
        Err(node.key_error(cause, "remove it; a group can have a `speed`, and a class a patience"))
    })
}

fn require_service(parts: &Parts<'_>, facility: &Facility) -> Result<(), InputError> {
    for (class, (table, name)) in parts.classes.iter().zip(parts.names).enumerate() {
        let own = || facility.groups.iter().filter(|group| group.serves.contains(&class));
        let (cause, hint) = match own().map(|group| group.servers).max() {
            None => ("no group serves", "add it to the `serves` of some group"),
            Some(0) => ("no server is ever at work for", "give a server to a group that serves it"),
            Some(_) => continue,
        };
        return Err(table
            .get("name")
            .unwrap_or(table.node())
            .error(format!("{cause} class `{name}`"), hint));
    }
    Ok(())
}
