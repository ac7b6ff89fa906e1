//! Scenario files: a model, its capacities, its rewards and its blocking limits.

mod examples;
mod fields;
mod kinds;
mod network;
mod rewards;

use qr_core::{Capacity, Capped, InputError, ProductForm, Rewards};
use qr_input::{Document, Table};

pub use examples::Example;
use fields::{named_tables, rate};
use kinds::{KINDS, Kind, Parts};
pub use rewards::RewardSheet;

/// The largest scenario file that is read.
pub const MAX_SCENARIO_BYTES: usize = 1 << 20;

const MAX_CLASSES: usize = 500;

/// A problem read from TOML. `docs/reference.md` lists the keys.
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
pub struct Scenario {
    kind: &'static str,
    model: Capped<Box<dyn ProductForm>>,
    sheet: RewardSheet,
}

impl Scenario {
    /// Reads the contents of a file, in UTF-8, UTF-16 or Windows-1252.
    pub fn parse(contents: impl AsRef<[u8]>) -> Result<Self, InputError> {
        Self::parse_with(contents, &[] as &[(&str, &str)])
    }

    /// Reads a file after changing some values, each given by a path such as `model.max_total`.
    pub fn parse_with(
        contents: impl AsRef<[u8]>,
        settings: &[(impl AsRef<str>, impl AsRef<str>)],
    ) -> Result<Self, InputError> {
        let document = load(contents.as_ref(), settings)?;
        let root = document.root();
        let Some(model) = root.get("model") else {
            root.allow(&Kind::any_keys(Kind::root_keys))?;
            return Err(InputError::new(
                "the file has no `[model]`",
                "add one with a `kind`; `qrq example` lists scenarios to start from",
            ));
        };
        let model = model.table()?;
        if model.get("kind").is_none() {
            model.allow(&Kind::any_keys(Kind::model_keys))?;
        }
        let kind = &KINDS[model
            .require("kind", "`kind = \"processor-sharing\"`, or another kind")?
            .choice("kind of model", &KINDS.map(|kind| kind.name))?];
        kind.allow(root, Kind::root_keys)?;
        kind.allow(model, Kind::model_keys)?;
        root.tables("class")?
            .into_iter()
            .try_for_each(|class| kind.allow(class, Kind::class_keys))?;
        let (classes, names) = named_tables(root, "class", None, MAX_CLASSES)?;
        let arrival_rates =
            classes.iter().map(|&class| rate(class, "arrival_rate")).collect::<Result<_, _>>()?;
        let capacity = capacity(model, &classes)?;
        let built = (kind.build)(&Parts {
            root,
            model,
            classes: &classes,
            names: &names,
            arrival_rates,
            capacity: &capacity,
        })?;
        let model = capacity
            .apply(built)
            .map_err(|error| InputError::new(error.to_string(), "check each class's `max`"))?;
        let sheet = RewardSheet::read(root, &classes, names)?;
        Ok(Self { kind: kind.name, model, sheet })
    }

    /// The `kind` of the model.
    pub fn kind(&self) -> &str {
        self.kind
    }

    /// The model, under its capacities.
    pub fn model(&self) -> &dyn ProductForm {
        &self.model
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

fn load(
    contents: &[u8],
    settings: &[(impl AsRef<str>, impl AsRef<str>)],
) -> Result<Document, InputError> {
    let mut document = Document::parse(contents, MAX_SCENARIO_BYTES)?;
    settings.iter().try_for_each(|(path, value)| document.set(path.as_ref(), value.as_ref()))?;
    Ok(document)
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
