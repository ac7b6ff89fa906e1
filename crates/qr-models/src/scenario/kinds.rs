//! The kinds of model, and the keys of each.

use qr_core::InputError;
use qr_input::Table;

use super::fields::AMOUNT_KEYS;
use super::parts::{Built, Parts};
use super::promises::PROMISE_KEYS;
use super::{facilities, network, queues};

#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub(super) name: &'static str,
    root: &'static [&'static str],
    model: &'static [&'static str],
    class: &'static [&'static str],
    pub(super) build: fn(&Parts<'_>) -> Result<Built, InputError>,
}

const KINDS: [Kind; 7] = [
    Kind {
        name: "processor-sharing",
        root: &["period"],
        model: &["servers", "speed", "proxy"],
        class: &["service_rate", "mean_service", "service", "timeout", "on_timeout", "retry"],
        build: facilities::processor_sharing,
    },
    Kind {
        name: "redundancy",
        root: &["server"],
        model: &[],
        class: &["servers", "abandonment_rate", "mean_patience"],
        build: queues::redundancy,
    },
    Kind {
        name: "multi-server",
        root: &["period", "group"],
        model: &[
            "servers",
            "routing",
            "speed",
            "proxy",
            "service_rate",
            "mean_service",
            "service",
            "abandonment_rate",
            "mean_patience",
            "patience",
        ],
        class: &[
            "priority",
            "service_rate",
            "mean_service",
            "service",
            "abandonment_rate",
            "mean_patience",
            "patience",
            "timeout",
            "on_timeout",
            "retry",
        ],
        build: facilities::multi_server,
    },
    Kind {
        name: "loss",
        root: &["link", "period"],
        model: &[],
        class: &["service_rate", "mean_service", "service", "demand", "retry"],
        build: facilities::loss,
    },
    Kind {
        name: "matching",
        root: &[],
        model: &[],
        class: &["matches", "abandonment_rate", "mean_patience"],
        build: queues::matching,
    },
    Kind {
        name: "order-independent",
        root: &[],
        model: &["rate"],
        class: &[],
        build: queues::order_independent,
    },
    Kind {
        name: "network",
        root: &["station"],
        model: &[],
        class: &["service_rates", "mean_service", "entry", "routing", "phases"],
        build: network::build,
    },
];

type Keys = fn(&Kind) -> Vec<&'static str>;

impl Kind {
    /// The kind of a file and its `[model]`, once every key in the file is known to suit it.
    pub(super) fn of(root: Table<'_>) -> Result<(Self, Table<'_>), InputError> {
        let Some(model) = root.get("model") else {
            root.allow(&Self::any_keys(Self::root_keys))?;
            return Err(InputError::new(
                "the file has no `[model]`",
                "add one with a `kind`; {qrq example} lists scenarios to start from",
            ));
        };
        let model = model.table()?;
        if model.get("kind").is_none() {
            model.allow(&Self::any_keys(Self::model_keys))?;
        }
        let name = model.require("kind", "`kind = \"processor-sharing\"`, or another kind")?;
        let kind = KINDS[name.choice("kind of model", &KINDS.map(|kind| kind.name))?];
        kind.allow(root, Self::root_keys)?;
        kind.allow(model, Self::model_keys)?;
        for class in root.tables("class")? {
            kind.allow(class, Self::class_keys)?;
        }
        Ok((kind, model))
    }

    pub(super) fn root_keys(&self) -> Vec<&'static str> {
        [&["format", "model", "class", "state_reward", "time_unit", "log", "evidence"], self.root]
            .concat()
    }

    fn model_keys(&self) -> Vec<&'static str> {
        [&["kind", "max_total"], self.model].concat()
    }

    pub(super) fn class_keys(&self) -> Vec<&'static str> {
        [&["name", "arrival_rate", "max", "paths"][..], &PROMISE_KEYS, &AMOUNT_KEYS, self.class]
            .concat()
    }

    /// The keys that any kind allows.
    pub(super) fn any_keys(keys: Keys) -> Vec<&'static str> {
        let mut all: Vec<&str> = KINDS.iter().flat_map(keys).collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    /// Refuses unknown keys, and says so when one belongs to another kind or another table.
    fn allow(&self, table: Table<'_>, keys: Keys) -> Result<(), InputError> {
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
                    in_words(&owners)
                ),
                "remove it, or change the model's `kind`",
            )),
            (None, true) => table.allow(&own),
        }
    }
}

/// The keys that a `[[class]]` may have, in a model of any kind.
pub fn class_keys() -> Vec<&'static str> {
    Kind::any_keys(Kind::class_keys)
}

/// A list such as "a, b and c".
fn in_words(items: &[String]) -> String {
    match items {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => items.concat(),
    }
}
