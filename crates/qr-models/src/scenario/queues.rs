//! The kinds whose customers keep their order: `redundancy`, `matching` and `order-independent`.

use qr_core::InputError;

use super::fields::{MAX_RESOURCES, named_tables, references};
use super::laws::{abandonment_rate, required_service};
use super::parts::{Built, Parts};
use super::resources::ResourceKind;
use crate::queues::expression::Expression;
use crate::{Matching, OrderIndependent, Redundancy};

pub(super) fn redundancy(parts: &Parts<'_>) -> Result<Built, InputError> {
    let keys = ["name", "rate", "mean_service"];
    let (servers, names) = named_tables(parts.root, "server", Some(&keys), MAX_RESOURCES)?;
    let rates = servers.iter().map(|&server| Ok(required_service(server, "rate")?.rate));
    let rates = rates.collect::<Result<Vec<_>, InputError>>()?;
    let compatible = parts.per_class(|class| {
        class.require("servers", &format!("a line such as `servers = [\"{}\"]`", names[0]))?;
        references(class, "servers", "server", &names)
    })?;
    let built = parts.finish(Redundancy::new_with_abandonment(
        parts.arrival_rates()?,
        rates,
        &compatible,
        parts.per_class(abandonment_rate)?,
    ))?;
    Ok(built.with_resources(ResourceKind::Servers, names))
}

pub(super) fn matching(parts: &Parts<'_>) -> Result<Built, InputError> {
    let partners = parts.per_class(|class| references(class, "matches", "class", parts.names))?;
    let pairs: Vec<(usize, usize)> = partners
        .iter()
        .enumerate()
        .flat_map(|(a, list)| list.iter().map(move |&b| (a, b)))
        .collect();
    if let Some(&(a, b)) = pairs.iter().find(|&&(a, b)| !partners[b].contains(&a)) {
        let place = parts.classes[b].get("matches").unwrap_or(parts.classes[b].node());
        let (a, b) = (&parts.names[a], &parts.names[b]);
        let cause = format!(
            "matches must be symmetric: `{a}` matches `{b}`, but `{b}` does not match `{a}`"
        );
        return Err(place.error(
            cause,
            format!("add \"{a}\" to the `matches` of `{b}`, or remove \"{b}\" from those of `{a}`"),
        ));
    }
    parts.finish(Matching::new_with_abandonment(
        parts.arrival_rates()?,
        &pairs,
        parts.per_class(abandonment_rate)?,
    ))
}

pub(super) fn order_independent(parts: &Parts<'_>) -> Result<Built, InputError> {
    let node = parts
        .model
        .require("rate", &format!("a line such as `rate = \"min({}, 2)\"`", parts.names[0]))?;
    let text = node
        .number()
        .map(|constant| constant.to_string())
        .or_else(|_| node.text().map(String::from))?;
    let expression =
        Expression::parse(&text, parts.names).map_err(|(cause, hint)| node.error(cause, hint))?;
    match OrderIndependent::within(parts.arrival_rates()?, move |x| expression.evaluate(x), &|x| {
        parts.capacity.contains(x)
    }) {
        Ok(queue) => parts.finish(Ok(queue)),
        Err(error) => Err(node.error(
            error.to_string(),
            format!(
                "make the rate positive and non-decreasing in each count; states list {}",
                parts.names.join(", ")
            ),
        )),
    }
}
