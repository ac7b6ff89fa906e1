//! A scenario, put together from its parts.

use std::sync::Arc;

use qr_core::{
    Capacity, Facility, InputError, ProductForm, Promise, QueueingSystem, Resource, Rewards,
};
use qr_input::{Node, Table};

use super::evidence::Evidence;
use super::fields::{MAX_CLASSES, load, named_tables, optional};
use super::kinds::Kind;
use super::obstacles::{Exactness, Obstacle};
use super::parts::{Built, Parts};
use super::periods;
use super::resources::Resources;
use super::rewards::RewardSheet;
use super::system::System;

/// A problem read from TOML. `docs/reference/scenario-files.md` lists the keys.
///
/// ```
/// use qr_models::Scenario;
///
/// let text = r#"
///     model = { kind = "multi-server", servers = 10, service_rate = 1 }
///     class = [{ name = "calls", arrival_rate = 9, holding_cost = 1 }]
/// "#;
/// let scenario = Scenario::parse_with(text, &[("class.calls.arrival_rate", "8")])?;
/// assert_eq!(scenario.model().arrival_rates(), [8.0]);
/// # Ok::<(), qr_core::InputError>(())
/// ```
#[derive(Clone)]
pub struct Scenario {
    kind: &'static str,
    system: System,
    sheet: RewardSheet,
    resources: Option<Resources>,
    period_names: Vec<String>,
    evidence: Option<Evidence>,
}

impl Scenario {
    /// Reads the contents of a file, in UTF-8, UTF-16 or Windows-1252.
    ///
    /// # Errors
    /// A fault in the file, or an [`Obstacle`] to the product form.
    pub fn parse(contents: impl AsRef<[u8]>) -> Result<Self, InputError> {
        Self::parse_with(contents, &[] as &[(&str, &str)])
    }

    /// Reads a file after changing some values, each given by a path such as `model.max_total`.
    pub fn parse_with(
        contents: impl AsRef<[u8]>,
        settings: &[(impl AsRef<str>, impl AsRef<str>)],
    ) -> Result<Self, InputError> {
        let document = load(contents.as_ref(), settings)?;
        let scenario = Self::read(document.root())?;
        let Some(obstacle) = scenario.obstacles().first() else { return Ok(scenario) };
        Err(place_of(obstacle, document.root()).error(
            format!("the scenario has no product form, as {obstacle}"),
            "change that, or read it with `Scenario::parse_general` and simulate it",
        ))
    }

    /// As [`parse_with`](Self::parse_with), but accepts a scenario with
    /// [`obstacles`](Self::obstacles). It then has no [`product_form`](Self::product_form).
    pub fn parse_general(
        contents: impl AsRef<[u8]>,
        settings: &[(impl AsRef<str>, impl AsRef<str>)],
    ) -> Result<Self, InputError> {
        Self::read(load(contents.as_ref(), settings)?.root())
    }

    pub(super) fn read(root: Table<'_>) -> Result<Self, InputError> {
        let (kind, model) = Kind::of(root)?;
        let (classes, names) = named_tables(root, "class", None, MAX_CLASSES)?;
        let capacity = capacity(model, &classes)?;
        let parts = Parts { root, model, classes: &classes, names: &names, capacity: &capacity };
        let Built { system, resources } = (kind.build)(&parts)?;
        Ok(Self {
            kind: kind.name,
            system,
            period_names: periods::names(root)?,
            evidence: optional(root, "evidence", Evidence::read)?,
            sheet: RewardSheet::read(root, &classes, names)?,
            resources,
        })
    }

    /// The `kind` of the model.
    pub fn kind(&self) -> &str {
        self.kind
    }

    /// The model under its capacities, unless the scenario has [`obstacles`](Self::obstacles).
    /// [`exactness`](Self::exactness) says how much of what is computed from it holds.
    pub fn product_form(&self) -> Option<&dyn ProductForm> {
        self.obstacles().is_empty().then(|| self.model())
    }

    /// The classes, their mean arrival rates, and the room for them. It may have no transitions.
    #[doc(hidden)]
    pub fn outline(&self) -> &dyn QueueingSystem {
        self.system.outline()
    }

    /// Whether all classes wait for servers, who serve one each.
    #[doc(hidden)]
    pub fn has_one_queue(&self) -> bool {
        self.facility().is_some_and(|facility| facility.resource == Resource::Servers)
    }

    /// The [`product_form`](Self::product_form), or an approximation where there is none.
    ///
    /// With [`obstacles`](Self::obstacles) it is only the nearest that has a product form: rates
    /// and servers are averaged over time, and the classes of a queue share a mean service that
    /// keeps the load. Every law is taken as exponential; see [`exactness`](Self::exactness).
    pub fn model(&self) -> &dyn ProductForm {
        &**self.system.nearest()
    }

    /// The [`model`](Self::model), to keep beyond the scenario's life.
    pub fn shared_model(&self) -> Arc<dyn ProductForm> {
        self.system.nearest().clone()
    }

    /// The system as written, for a `multi-server`, `processor-sharing` or `loss` scenario.
    /// Without `[[period]]` it has one period, of length 1.
    pub fn facility(&self) -> Option<&Facility> {
        self.system.facility()
    }

    /// The facility, if its groups are its only obstacle and no reward is tied to a state.
    /// `qr_control::delay::evaluate_groups` is then exact for it.
    pub fn exact_groups(&self) -> Option<&Facility> {
        let has_plain_rewards = self.rewards().state_rewards().next().is_none();
        self.facility().filter(|_| self.obstacles() == [Obstacle::Groups] && has_plain_rewards)
    }

    /// What breaks the product form.
    pub fn obstacles(&self) -> &[Obstacle] {
        self.system.obstacles()
    }

    /// How much of what is computed from the [`model`](Self::model) holds for the scenario.
    pub fn exactness(&self) -> Exactness {
        self.system.exactness()
    }

    /// The stations, servers or links, if the kind has any.
    pub fn resources(&self) -> Option<&Resources> {
        self.resources.as_ref()
    }

    /// The `name` of each `[[period]]`, or else its number, counted from 1.
    pub fn period_names(&self) -> &[String] {
        &self.period_names
    }

    /// What the log showed, if the scenario was fitted to one.
    pub fn evidence(&self) -> Option<&Evidence> {
        self.evidence.as_ref()
    }

    /// The names, rewards and promises of the classes.
    pub fn sheet(&self) -> &RewardSheet {
        &self.sheet
    }

    /// Each class's targets for delay, and its limits.
    pub fn promises(&self) -> &[Promise] {
        self.sheet.promises()
    }

    /// The names of the classes, in order.
    pub fn class_names(&self) -> &[String] {
        self.sheet.class_names()
    }

    /// The rewards and costs.
    pub fn rewards(&self) -> &Rewards {
        self.sheet.rewards()
    }

    /// The largest fraction of its arrivals that each class may lose.
    pub fn max_blocking(&self) -> &[Option<f64>] {
        self.sheet.max_blocking()
    }
}

impl std::fmt::Debug for Scenario {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Scenario")
            .field("kind", &self.kind)
            .field("classes", &self.class_names())
            .finish_non_exhaustive()
    }
}

fn capacity(model: Table<'_>, classes: &[Table<'_>]) -> Result<Capacity, InputError> {
    let mut capacity = Capacity::default();
    if let Some(max_total) = model.get("max_total") {
        capacity = capacity.with_max_total(max_total.count(0)?);
    }
    for (class, max) in
        classes.iter().enumerate().filter_map(|(class, table)| Some((class, table.get("max")?)))
    {
        capacity = capacity.with_max(class, max.count(0)?);
    }
    Ok(capacity)
}

/// The line of a valid file that best shows an obstacle.
fn place_of<'a>(obstacle: &Obstacle, root: Table<'a>) -> &'a Node {
    let (list, keys): (&str, &[&str]) = match obstacle {
        Obstacle::ArrivalRatesVary => ("period", &["arrival_rates"]),
        Obstacle::ServersVary => ("period", &["servers"]),
        Obstacle::Priorities => ("class", &["priority"]),
        Obstacle::ServiceRatesDiffer => ("class", &["service_rate", "mean_service", "service"]),
        Obstacle::AbandonmentRatesDiffer => {
            ("class", &["abandonment_rate", "mean_patience", "patience"])
        }
        Obstacle::ServiceLaw { .. } => ("class", &["service"]),
        Obstacle::PatienceLaw { .. } => ("class", &["patience"]),
        Obstacle::SlowdownBehindPool => ("class", &["speed"]),
        Obstacle::Timeouts => ("class", &["timeout"]),
        Obstacle::Retries => ("class", &["retry"]),
        Obstacle::Groups => ("group", &["name"]),
        Obstacle::RoutingInOrder => ("group", &["routing"]),
        Obstacle::LimitedRoom => ("class", &["max", "max_total"]),
    };
    let mut tables = root.tables(list).unwrap_or_default();
    if let Obstacle::ServiceLaw { class } | Obstacle::PatienceLaw { class } = obstacle {
        tables.retain(|table| table.get("name").is_some_and(|name| name.text() == Ok(class)));
    }
    tables.extend(root.get("model").and_then(|model| model.table().ok()));
    let mut entries = tables.into_iter().flat_map(Table::entries);
    entries.find(|entry| keys.contains(&entry.key())).unwrap_or(root.node())
}
