//! The rewards and costs of a scenario.

use qr_core::internal::Stated;
use qr_core::{InputError, Promise, Rewards};
use qr_input::{ClassPaths, Node, Table};

use super::fields::{AMOUNT_KEYS, MAX_CLASSES, amount, load, named_tables, optional};
use super::kinds::Kind;
use super::{overload, promises};

/// The names, rewards, costs and promises of the classes: all that is needed beside a log.
#[derive(Clone, Debug)]
pub struct RewardSheet {
    names: Vec<String>,
    rewards: Rewards,
    promises: Vec<Promise>,
    max_blocking: Vec<Option<f64>>,
    paths: ClassPaths,
    time_unit: Option<String>,
    log: Option<Node>,
    stated: Stated,
}

impl RewardSheet {
    /// Reads a scenario file, in which the model and the rates may be left out.
    pub fn parse(contents: impl AsRef<[u8]>) -> Result<Self, InputError> {
        Self::parse_with(contents, &[] as &[(&str, &str)])
    }

    /// Reads it after changing some values, as [`Scenario::parse_with`](crate::Scenario::parse_with) does.
    pub fn parse_with(
        contents: impl AsRef<[u8]>,
        settings: &[(impl AsRef<str>, impl AsRef<str>)],
    ) -> Result<Self, InputError> {
        let document = load(contents.as_ref(), settings)?;
        document.root().allow(&Kind::any_keys(Kind::root_keys))?;
        let (classes, names) = named_tables(
            document.root(),
            "class",
            Some(&Kind::any_keys(Kind::class_keys)),
            MAX_CLASSES,
        )?;
        Self::read(document.root(), &classes, names)
    }

    pub(super) fn read(
        root: Table<'_>,
        classes: &[Table<'_>],
        names: Vec<String>,
    ) -> Result<Self, InputError> {
        let column = |key| {
            classes
                .iter()
                .map(|class| class.get(key).map_or(Ok(0.0), amount))
                .collect::<Result<Vec<_>, _>>()
        };
        let [admission, completion, rejection, abandonment, holding] = AMOUNT_KEYS.map(column);
        let mut rewards = Rewards::default()
            .with_admission_rewards(admission?)
            .with_completion_rewards(completion?)
            .with_rejection_costs(rejection?)
            .with_abandonment_costs(abandonment?)
            .with_holding_costs(holding?);
        for table in root.tables("state_reward")? {
            rewards = with_state_reward(rewards, table, &names)?;
        }
        let promises: Vec<Promise> =
            classes.iter().map(|&class| promises::read(class)).collect::<Result<_, _>>()?;
        let max_blocking = promises.iter().map(|promise| promise.max_blocking).collect();
        let model = root.get("model").map(Node::table).transpose()?;
        Ok(Self {
            stated: overload::read(model, classes)?,
            names,
            rewards,
            promises,
            max_blocking,
            paths: ClassPaths::read(classes.iter().map(|class| class.get("paths")))?,
            time_unit: optional(root, "time_unit", time_unit)?,
            log: optional(root, "log", |node| node.table().map(|_| node.clone()))?,
        })
    }

    /// The URLs of each class.
    pub fn paths(&self) -> &ClassPaths {
        &self.paths
    }

    /// The name of the unit that its times are in and its rates are per, if it gives one.
    pub fn time_unit(&self) -> Option<&str> {
        self.time_unit.as_deref()
    }

    /// The table `[log]`, whose keys the reader of logs checks.
    #[doc(hidden)]
    pub fn log(&self) -> Option<&Node> {
        self.log.as_ref()
    }

    /// What it says of the speed, the timeouts and the retries.
    #[doc(hidden)]
    pub fn stated(&self) -> &Stated {
        &self.stated
    }

    /// Each class's targets for delay, and its limits.
    pub fn promises(&self) -> &[Promise] {
        &self.promises
    }

    /// Each class's limit on its blocking probability, if it has one.
    pub fn max_blocking(&self) -> &[Option<f64>] {
        &self.max_blocking
    }

    /// The names of the classes, in order.
    pub fn class_names(&self) -> &[String] {
        &self.names
    }

    /// The rewards and costs.
    pub fn rewards(&self) -> &Rewards {
        &self.rewards
    }
}

fn time_unit(node: &Node) -> Result<String, InputError> {
    const MAX_BYTES: usize = 40;
    let name = node.text()?.trim();
    if name.is_empty() || name.len() > MAX_BYTES || name.contains(char::is_control) {
        return Err(node.error(
            "this is no name of a unit of time",
            "write one such as \"second\" or \"minute\"",
        ));
    }
    Ok(name.into())
}

fn with_state_reward(
    rewards: Rewards,
    table: Table<'_>,
    names: &[String],
) -> Result<Rewards, InputError> {
    table.allow(&["state", "rate", "admit", "amount"])?;
    let state = table
        .require("state", "the count of each class, such as `state = [5, 0]`")?
        .counts(names.len())?;
    Ok(match (table.get("rate"), table.get("admit"), table.get("amount")) {
        (Some(rate), None, None) => rewards.with_state_rate(&state, amount(rate)?),
        (None, Some(class), Some(paid)) => {
            rewards.with_state_admission(&state, class.choice("class", names)?, amount(paid)?)
        }
        _ => {
            return Err(table.node().error(
                "this `state_reward` does not say what it pays",
                "give either `rate`, or both `admit` and `amount`",
            ));
        }
    })
}
