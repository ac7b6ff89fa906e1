//! Systems where no one waits: service starts on arrival, and only the stay has a law to find.

mod levels;
mod steady;
mod tagged;

use std::cell::{Cell, OnceCell};

use qr_core::{ProductForm, Service, Speed};

use crate::delay::fate::{Fate, Method, Waits};
use crate::delay::law::{Formula, Law};
use crate::delay::phases::Scale;
use crate::{Error, Metrics, Policy};
use levels::EqualRates;
use steady::Steady;

/// The rate at which a customer of `class` completes when nothing slows it.
pub(super) fn own_rate(model: &dyn ProductForm, class: usize) -> Option<f64> {
    Some(model.arrival_rates()[class] / model.rate_function()?.loads()[class])
}

pub(super) struct NoWaiting<'a> {
    model: &'a dyn ProductForm,
    policy: &'a Policy,
    metrics: &'a Metrics,
    /// Built when a stay is first asked for.
    surroundings: OnceCell<Result<Surroundings, Error>>,
}

/// What is followed of the other customers.
enum Surroundings {
    Level(Box<EqualRates>),
    Microstate(Box<Steady>),
}

impl<'a> NoWaiting<'a> {
    pub(super) fn new(
        model: &'a dyn ProductForm,
        policy: &'a Policy,
        metrics: &'a Metrics,
    ) -> Self {
        Self { model, policy, metrics, surroundings: OnceCell::new() }
    }

    fn surroundings(&self) -> Result<&Surroundings, Error> {
        let build = || match EqualRates::new(self.model, self.policy) {
            Some(pool) => Ok(Surroundings::Level(Box::new(pool))),
            None => Ok(Surroundings::Microstate(Box::new(Steady::new(self.model, self.policy)?))),
        };
        self.surroundings.get_or_init(build).as_ref().map_err(Error::clone)
    }
}

impl Method for NoWaiting<'_> {
    fn fate(&self, class: usize) -> Box<dyn Fate + '_> {
        let admitted = 1.0 - self.metrics.classes[class].blocking;
        Box::new(Served { system: self, class, admitted, error: Cell::new(0.0) })
    }
}

struct Served<'a> {
    system: &'a NoWaiting<'a>,
    class: usize,
    admitted: f64,
    error: Cell<f64>,
}

impl Fate for Served<'_> {
    fn waits(&self) -> Option<Waits> {
        None
    }

    fn start(&self) -> Box<dyn Law + '_> {
        Box::new(Formula(self.admitted, |_| 0.0))
    }

    fn stay(&self) -> Result<Box<dyn Law + '_>, Error> {
        let Self { system: NoWaiting { model, metrics, .. }, class, admitted, .. } = *self;
        if let Some(rate) = unslowed_rate(*model, class) {
            return Ok(Box::new(Formula(admitted, move |time: f64| {
                admitted * (-rate * time).exp()
            })));
        }
        let stay = metrics.classes[class].mean_sojourn.unwrap_or(0.0);
        let scale = Scale { stay, classes: model.classes() };
        let (passage, error) = match self.system.surroundings()? {
            Surroundings::Level(pool) => pool.follow(class, scale),
            Surroundings::Microstate(steady) => tagged::follow(steady, class, scale)?,
        };
        self.error.set(error);
        Ok(Box::new(passage))
    }

    fn error(&self) -> f64 {
        self.error.get()
    }
}

/// The rate of a stay that no one else can slow: on links, or where no server is ever shared.
fn unslowed_rate(model: &dyn ProductForm, class: usize) -> Option<f64> {
    let never_shares = || {
        model.pool().is_some_and(|pool| {
            let by_class = pool.max().iter().try_fold(0u32, |sum, &max| sum.checked_add(max?));
            let most = pool.max_level().into_iter().chain(by_class).min();
            let points = pool.shared_speed().map_or(&[][..], Speed::points);
            most.is_some_and(|most| {
                let bends = points.iter().map(|point| point.0).filter(|&level| level < most);
                bends.chain([most]).all(|level| pool.speed(level) == f64::from(level))
            })
        })
    };
    match model.service()? {
        Service::Separate => own_rate(model, class),
        Service::Shared if never_shares() => own_rate(model, class),
        _ => None,
    }
}

/// Each class's chance of outstaying its deadline, if every one is the same in all states. It is 0
/// for a class with no deadline.
pub(super) fn fixed_lateness(
    model: &dyn ProductForm,
    deadlines: impl Iterator<Item = Option<f64>>,
) -> Option<Vec<f64>> {
    let late = |(class, deadline): (usize, Option<f64>)| match deadline {
        Some(deadline) => unslowed_rate(model, class).map(|rate| (-rate * deadline).exp()),
        None => Some(0.0),
    };
    deadlines.enumerate().map(late).collect()
}
