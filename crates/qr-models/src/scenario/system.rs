//! What a scenario describes, and so what can be computed of it.

use std::sync::{Arc, OnceLock};

use qr_core::internal::Workload;
use qr_core::{Facility, ProductForm, QueueingSystem};

use super::nearest::{self, Rates};
use super::obstacles::{Exactness, Obstacle};

/// The system of a scenario, under its capacities.
#[derive(Clone)]
pub(super) enum System {
    /// A Markov chain with a product form. The kinds that take laws have a facility as well.
    Exact { model: Arc<dyn ProductForm>, facility: Option<Facility> },
    /// A facility whose laws of service have memory, which changes no mean of a balanced policy.
    Insensitive { model: Arc<dyn ProductForm>, facility: Facility },
    /// A facility with no product form.
    General {
        workload: Workload<'static>,
        obstacles: Vec<Obstacle>,
        /// Only built for a caller who asks for an approximation.
        nearest: OnceLock<Arc<dyn ProductForm>>,
    },
}

impl System {
    pub(super) fn general(facility: &Facility, obstacles: Vec<Obstacle>) -> Self {
        let workload = Workload::new(facility).into_owned();
        Self::General { workload, obstacles, nearest: OnceLock::new() }
    }

    pub(super) fn exactness(&self) -> Exactness {
        match self {
            Self::Exact { .. } => Exactness::Exact,
            Self::Insensitive { .. } => Exactness::Means,
            Self::General { .. } => Exactness::Approximate,
        }
    }

    pub(super) fn facility(&self) -> Option<&Facility> {
        match self {
            Self::Exact { facility, .. } => facility.as_ref(),
            Self::Insensitive { facility, .. } => Some(facility),
            Self::General { workload, .. } => Some(workload.facility()),
        }
    }

    pub(super) fn obstacles(&self) -> &[Obstacle] {
        if let Self::General { obstacles, .. } = self { obstacles } else { &[] }
    }

    pub(super) fn outline(&self) -> &dyn QueueingSystem {
        match self {
            Self::Exact { model, .. } | Self::Insensitive { model, .. } => &**model,
            Self::General { workload, .. } => workload,
        }
    }

    /// Its own product form, or else the nearest.
    pub(super) fn nearest(&self) -> &Arc<dyn ProductForm> {
        match self {
            Self::Exact { model, .. } | Self::Insensitive { model, .. } => model,
            Self::General { workload, nearest, .. } => nearest.get_or_init(|| {
                let facility = workload.facility();
                nearest::product_form(facility, &Rates::of_means(facility))
                    .expect("the reader keeps every rate and mean positive and finite")
            }),
        }
    }
}
