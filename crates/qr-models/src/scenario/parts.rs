//! What every kind of model is built from, and what building it gives.

use std::sync::Arc;

use qr_core::{Capacity, InputError, ProductForm};
use qr_input::Table;

use super::fields::rate;
use super::resources::{ResourceKind, Resources};
use super::system::System;
use crate::Error;

/// The tables of a scenario.
pub(super) struct Parts<'a> {
    pub(super) root: Table<'a>,
    pub(super) model: Table<'a>,
    pub(super) classes: &'a [Table<'a>],
    pub(super) names: &'a [String],
    pub(super) capacity: &'a Capacity,
}

/// A system, and what else its kind knows.
pub(super) struct Built {
    pub(super) system: System,
    pub(super) resources: Option<Resources>,
}

impl Built {
    pub(super) fn with_resources(self, kind: ResourceKind, names: Vec<String>) -> Self {
        Self { resources: Some(Resources { kind, names }), ..self }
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

    /// Puts a model under its capacities, or points its constructor's error at the file.
    pub(super) fn finish(
        &self,
        model: Result<impl ProductForm + 'static, Error>,
    ) -> Result<Built, InputError> {
        let capped = model.and_then(|model| Ok(self.capacity.clone().apply(model)?));
        let model = Arc::new(capped.map_err(|error| self.locate(error))?);
        Ok(Built { system: System::Exact { model, facility: None }, resources: None })
    }

    /// Points the error of a model's constructor at the file.
    pub(super) fn locate(&self, error: Error) -> InputError {
        match error {
            Error::NeverLeaves { class } => {
                let list = if self.root.get("server").is_some() { "servers" } else { "matches" };
                let place = self.classes[class].get(list).unwrap_or(self.classes[class].node());
                let hint = format!(
                    "list at least one name in `{list}`, or give the class an `abandonment_rate`"
                );
                place.error(format!("class `{}` can never leave", self.names[class]), hint)
            }
            other => {
                self.model.node().error(other.to_string(), "change the model so that this holds")
            }
        }
    }
}
