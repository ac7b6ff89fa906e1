//! The kinds of model: the keys of each, and how to build it.

use qr_core::{Capacity, InputError, ProductForm};
use qr_input::Table;

use super::fields::{abandonment_rate, by_name, named_tables, rate, references};
use super::rewards::AMOUNT_KEYS;
use crate::queues::expression::Expression;
use crate::{Error, Loss, Matching, MultiServer, OrderIndependent, ProcessorSharing, Redundancy};

const MAX_RESOURCES: usize = 5_000;

pub(super) type Built = Result<Box<dyn ProductForm>, InputError>;

/// What every kind is built from.
pub(super) struct Parts<'a> {
    pub(super) root: Table<'a>,
    pub(super) model: Table<'a>,
    pub(super) classes: &'a [Table<'a>],
    pub(super) names: &'a [String],
    pub(super) arrival_rates: Vec<f64>,
    pub(super) capacity: &'a Capacity,
}

impl Parts<'_> {
    pub(super) fn per_class<T>(
        &self,
        read: impl Fn(Table<'_>) -> Result<T, InputError>,
    ) -> Result<Vec<T>, InputError> {
        self.classes.iter().map(|&class| read(class)).collect()
    }

    /// Boxes a model, or points its constructor's error at the file.
    pub(super) fn finish(&self, model: Result<impl ProductForm + 'static, Error>) -> Built {
        match model {
            Ok(model) => Ok(Box::new(model)),
            Err(Error::NeverLeaves { class }) => {
                let list = if self.root.get("server").is_some() { "servers" } else { "matches" };
                let place = self.classes[class].get(list).unwrap_or(self.classes[class].node());
                let mend = format!(
                    "list at least one name in `{list}`, or give the class an `abandonment_rate`"
                );
                Err(place.error(format!("class `{}` can never leave", self.names[class]), mend))
            }
            Err(other) => Err(self
                .model
                .node()
                .error(other.to_string(), "change the model so that this holds")),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub(super) name: &'static str,
    root: &'static [&'static str],
    model: &'static [&'static str],
    class: &'static [&'static str],
    pub(super) build: fn(&Parts<'_>) -> Built,
}

pub(super) const KINDS: [Kind; 7] = [
    Kind {
        name: "processor-sharing",
        root: &[],
        model: &["servers"],
        class: &["service_rate"],
        build: processor_sharing,
    },
    Kind {
        name: "redundancy",
        root: &["server"],
        model: &[],
        class: &["servers", "abandonment_rate"],
        build: redundancy,
    },
    Kind {
        name: "multi-server",
        root: &[],
        model: &["servers", "service_rate", "abandonment_rate"],
        class: &[],
        build: multi_server,
    },
    Kind {
        name: "loss",
        root: &["link"],
        model: &[],
        class: &["service_rate", "demand"],
        build: loss,
    },
    Kind {
        name: "matching",
        root: &[],
        model: &[],
        class: &["matches", "abandonment_rate"],
        build: matching,
    },
    Kind {
        name: "order-independent",
        root: &[],
        model: &["rate"],
        class: &[],
        build: order_independent,
    },
    Kind {
        name: "network",
        root: &["station"],
        model: &[],
        class: &["service_rates", "entry", "routing", "phases"],
        build: super::network::build,
    },
];

type Keys = fn(&Kind) -> Vec<&'static str>;

impl Kind {
    pub(super) fn root_keys(&self) -> Vec<&'static str> {
        [&["format", "model", "class", "state_reward"], self.root].concat()
    }

    pub(super) fn model_keys(&self) -> Vec<&'static str> {
        [&["kind", "max_total"], self.model].concat()
    }

    pub(super) fn class_keys(&self) -> Vec<&'static str> {
        [&["name", "arrival_rate", "max", "max_blocking"][..], &AMOUNT_KEYS, self.class].concat()
    }

    /// The keys that any kind allows.
    pub(super) fn any_keys(keys: Keys) -> Vec<&'static str> {
        let mut all: Vec<&str> = KINDS.iter().flat_map(keys).collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    /// Refuses unknown keys, and says so when one belongs to another kind or another table.
    pub(super) fn allow(&self, table: Table<'_>, keys: Keys) -> Result<(), InputError> {
        let own = keys(self);
        let Some(entry) = table.entries().iter().find(|entry| !own.contains(&entry.key())) else {
            return Ok(());
        };
        let key = entry.key();
        let owners: Vec<String> = KINDS
            .iter()
            .filter(|kind| keys(kind).contains(&key))
            .map(|kind| format!("`{}`", kind.name))
            .collect();
        let home = [("[model]", self.model_keys()), ("each [[class]]", self.class_keys())]
            .into_iter()
            .find(|(_, keys)| keys.contains(&key));
        match (home, owners.is_empty()) {
            (Some((home, _)), _) => Err(entry.key_error(
                format!("`{key}` does not go here in a `{}` model", self.name),
                format!("move it to {home}"),
            )),
            (None, false) => Err(entry.key_error(
                format!(
                    "`{key}` is not a key of kind `{}`; it belongs to {}",
                    self.name,
                    owners.join(" and ")
                ),
                "remove it, or change the model's `kind`",
            )),
            (None, true) => table.allow(&own),
        }
    }
}

fn processor_sharing(parts: &Parts<'_>) -> Built {
    let servers = parts.model.get("servers").map_or(Ok(1), |node| node.count(1))?;
    let service_rates = parts.per_class(|class| rate(class, "service_rate"))?;
    parts.finish(ProcessorSharing::new(parts.arrival_rates.clone(), service_rates, servers))
}

fn redundancy(parts: &Parts<'_>) -> Built {
    let (servers, names) =
        named_tables(parts.root, "server", Some(&["name", "rate"]), MAX_RESOURCES)?;
    let rates =
        servers.iter().map(|&server| rate(server, "rate")).collect::<Result<Vec<_>, _>>()?;
    let compatible = parts.per_class(|class| {
        class.require("servers", &format!("a line such as `servers = [\"{}\"]`", names[0]))?;
        references(class, "servers", "server", &names)
    })?;
    parts.finish(Redundancy::new_with_abandonment(
        parts.arrival_rates.clone(),
        rates,
        &compatible,
        parts.per_class(abandonment_rate)?,
    ))
}

fn multi_server(parts: &Parts<'_>) -> Built {
    let servers = parts.model.require("servers", "a line such as `servers = 10`")?.count(1)?;
    let (service, abandonment) =
        (rate(parts.model, "service_rate")?, abandonment_rate(parts.model)?);
    parts.finish(
        MultiServer::new(parts.arrival_rates.clone(), servers, service)
            .and_then(|queue| queue.with_abandonment(abandonment)),
    )
}

fn loss(parts: &Parts<'_>) -> Built {
    let (links, names) =
        named_tables(parts.root, "link", Some(&["name", "capacity"]), MAX_RESOURCES)?;
    let example = format!("a line such as `demand = {{ {} = 1 }}`", names[0]);
    let demands = parts.per_class(|class| {
        by_name(class.require("demand", &example)?, "link", &names, 0, |units| units.count(0))
    })?;
    let mut network = Loss::new(
        parts.arrival_rates.clone(),
        parts.per_class(|class| rate(class, "service_rate"))?,
    );
    for (link, table) in links.iter().enumerate() {
        let capacity = table.require("capacity", "a line such as `capacity = 10`")?.count(0)?;
        network = network.and_then(|network| {
            network
                .with_link(capacity, demands.iter().map(|demand| demand[link]).collect::<Vec<_>>())
        });
    }
    parts.finish(network)
}

fn matching(parts: &Parts<'_>) -> Built {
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
        parts.arrival_rates.clone(),
        &pairs,
        parts.per_class(abandonment_rate)?,
    ))
}

fn order_independent(parts: &Parts<'_>) -> Built {
    let node = parts
        .model
        .require("rate", &format!("a line such as `rate = \"min({}, 2)\"`", parts.names[0]))?;
    let text = node
        .number()
        .map(|constant| constant.to_string())
        .or_else(|_| node.text().map(String::from))?;
    let expression =
        Expression::parse(&text, parts.names).map_err(|(cause, mend)| node.error(cause, mend))?;
    match OrderIndependent::within(
        parts.arrival_rates.clone(),
        move |x| expression.evaluate(x),
        &|x| parts.capacity.contains(x),
    ) {
        Ok(queue) => Ok(Box::new(queue)),
        Err(error) => Err(node.error(
            error.to_string(),
            format!(
                "make the rate positive and non-decreasing in each count; states list {}",
                parts.names.join(", ")
            ),
        )),
    }
}
