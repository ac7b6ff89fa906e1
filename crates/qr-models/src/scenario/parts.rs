//! What every kind of model is built from, and what building it gives.

use qr_core::{Capacity, Facility, InputError, ProductForm};
use qr_input::Table;

use super::fields::rate;
use super::resources::{ResourceKind, Resources};
use crate::Error;

/// The tables of a scenario.
pub(super) struct Parts<'a> {
    pub(super) root: Table<'a>,
    pub(super) model: Table<'a>,
    pub(super) classes: &'a [Table<'a>],
    pub(super) names: &'a [String],
    pub(super) capacity: &'a Capacity,
}

/// A model before its capacities, and what else its kind knows.
pub(super) struct Built {
    pub(super) model: Box<dyn ProductForm>,
    pub(super) resources: Option<Resources>,
    pub(super) facility: Option<Facility>,
}

impl Built {
    pub(super) fn new(model: impl ProductForm + 'static) -> Self {
        Self { model: Box::new(model), resources: None, facility: None }
    }

    pub(super) fn with_resources(self, kind: ResourceKind, names: Vec<String>) -> Self {
        Self { resources: Some(Resources { kind, names }), ..self }
    }

    pub(super) fn with_facility(self, facility: Facility) -> Self {
        Self { facility: Some(facility), ..self }
    }
}

impl Parts<'_> {
    pub(super) fn per_class<T>(
        &self,
        read: impl Fn(Table<'_>) -> Result<T, InputError>,
    ) -> Result<Vec<T>, InputError> {
        self.classes.iter().map(|&class| read(class)).collect()
    }

    /// Each class's `arrival_rate`, where it has no other.
    pub(super) fn arrival_rates(&self) -> Result<Vec<f64>, InputError> {
        self.per_class(|class| {
            rate(class.require("arrival_rate", "a line such as `arrival_rate = 1`")?)
        })
    }

    /// Takes a model, or points its constructor's error at the file.
    pub(super) fn finish(
        &self,
        model: Result<impl ProductForm + 'static, Error>,
    ) -> Result<Built, InputError> {
        match model {
            Ok(model) => Ok(Built::new(model)),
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
